//! Parquet files of spikes, between their two marks.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| spikewise_fuzz::read_table(8, &[b"PAR1", data, b"PAR1"].concat()));
