//! Checkpoints, up to a run that is ready to go on. The checksum is mended, or no change would get past it.
#![no_main]

use spikewise::{ResumeOptions, Run};
use spikewise_fuzz::{MEMORY, check_refusal};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let content = &data[..data.len().saturating_sub(4)];
    // The `table` target reads files, and only its own.
    if content.windows(7).any(|bytes| bytes == b"path\":\"" || bytes == b"_file\":") {
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("checkpoint.bin", [content, &crc32fast::hash(content).to_le_bytes()].concat()),
        ("spikes_jumps.parquet", b"PAR1".to_vec()),
    ];
    files.iter().for_each(|(name, bytes)| std::fs::write(folder.path().join(name), bytes).unwrap());
    let options = ResumeOptions::new().threads(1).set("limits.max_memory", MEMORY);
    let _ = Run::resume(folder.path(), &options).inspect_err(check_refusal);
});
