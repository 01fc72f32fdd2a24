//! The bytes of a checkpoint: a line that names it, a version, parts with their lengths, and a checksum.
//!
//! Numbers are little-endian. `docs/checkpoints.md` describes the layout.

use std::fs::File;
use std::io::{self, BufWriter, Write};

const MAGIC: &[u8] = b"spikewise checkpoint\n";
/// Raise it with any change to a part, or to how a network is cut into shards, and keep reading the old ones.
pub(super) const FORMAT: u32 = 1;

/// Writes parts until one fails, and reports that at the end.
pub(super) struct Writer {
    file: BufWriter<File>,
    checksum: crc32fast::Hasher,
    outcome: io::Result<()>,
}

impl Writer {
    pub fn new(file: File) -> Self {
        let file = BufWriter::with_capacity(1 << 16, file);
        let mut writer = Self { file, checksum: crc32fast::Hasher::new(), outcome: Ok(()) };
        writer.write(MAGIC);
        writer.write(&FORMAT.to_le_bytes());
        writer
    }

    pub fn part(&mut self, bytes: &[u8]) {
        self.write(&(bytes.len() as u64).to_le_bytes());
        self.write(bytes);
    }

    fn write(&mut self, bytes: &[u8]) {
        if self.outcome.is_ok() {
            self.checksum.update(bytes);
            self.outcome = self.file.write_all(bytes);
        }
    }

    pub fn finish(mut self) -> io::Result<File> {
        self.outcome?;
        self.file.write_all(&self.checksum.finalize().to_le_bytes())?;
        self.file.into_inner().map_err(io::IntoInnerError::into_error)
    }
}

/// Why some bytes are not a checkpoint that can be read.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Flaw {
    Foreign,
    Damaged,
    Format(u32),
}

/// The parts of a checkpoint. Every format ends with the same checksum, so damage is not taken for a newer one.
pub(super) fn parts(bytes: &[u8]) -> Result<Vec<&[u8]>, Flaw> {
    if !bytes.starts_with(MAGIC) {
        return Err(if MAGIC.starts_with(bytes) { Flaw::Damaged } else { Flaw::Foreign });
    }
    let (content, checksum) = bytes.split_last_chunk().ok_or(Flaw::Damaged)?;
    let content = Some(content).filter(|content| crc32fast::hash(content) == u32::from_le_bytes(*checksum));
    let versioned = content.and_then(|content| content.strip_prefix(MAGIC)?.split_first_chunk());
    let (format, mut rest) = versioned.ok_or(Flaw::Damaged)?;
    if u32::from_le_bytes(*format) != FORMAT {
        return Err(Flaw::Format(u32::from_le_bytes(*format)));
    }
    let mut parts = Vec::new();
    while !rest.is_empty() {
        let split = rest
            .split_first_chunk()
            .and_then(|(length, rest)| rest.split_at_checked(u64::from_le_bytes(*length).try_into().ok()?));
        let (part, later) = split.ok_or(Flaw::Damaged)?;
        parts.push(part);
        rest = later;
    }
    Ok(parts)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_and_every_flipped_bit_is_noticed() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let (mut writer, written) = (Writer::new(file.reopen().unwrap()), [&b"first"[..], b"", b"third"]);
        written.iter().for_each(|part| writer.part(part));
        writer.finish().unwrap();
        let bytes = std::fs::read(file.path()).unwrap();
        assert_eq!(parts(&bytes), Ok(written.to_vec()));
        assert!((0..bytes.len()).all(|length| parts(&bytes[..length]) == Err(Flaw::Damaged)));
        for bit in 0..8 * bytes.len() {
            let mut flipped = bytes.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(
                parts(&flipped),
                Err(if bit / 8 < MAGIC.len() { Flaw::Foreign } else { Flaw::Damaged })
            );
        }
    }
}
