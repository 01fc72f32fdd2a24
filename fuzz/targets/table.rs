//! Files of spikes and of synapses, as text or `.npy`, after a byte that chooses the name and the keys.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    if let Some((&choice, content)) = data.split_first().filter(|(_, content)| !content.starts_with(b"PAR1"))
    {
        spikewise_fuzz::read_table(choice, content);
    }
});
