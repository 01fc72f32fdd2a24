//! Streams rows of numbers to a file. They need no quoting, so they are formatted straight into the buffer.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use spikewise_engine::Time;

use super::folder::cannot_write;
use crate::Result;

const BUFFER_BYTES: usize = 1 << 16;

/// A row of a recorded table.
pub(super) trait Row: Copy {
    /// What the names of its files start with.
    const PREFIX: &str;
    const COLUMNS: &[&str];

    fn write(&self, line: &mut Line);
}

/// A file that holds whole rows only, also after a failed write.
pub(super) struct CsvFile {
    path: PathBuf,
    file: File,
    columns: usize,
    buffer: Vec<u8>,
    /// The bytes that are safely in the file.
    written: u64,
}

impl CsvFile {
    pub fn create(path: PathBuf, columns: &[&str]) -> Result<Self> {
        let file = File::create_new(&path).map_err(|error| cannot_write(&path, &error))?;
        let buffer = (columns.join(",") + "\n").into_bytes();
        let mut csv = Self { path, file, columns: columns.len(), buffer, written: 0 };
        csv.flush()?;
        Ok(csv)
    }

    #[inline]
    pub fn push(&mut self, row: &impl Row) -> Result {
        row.write(&mut Line { bytes: &mut self.buffer, cells_left: self.columns });
        if self.buffer.len() < BUFFER_BYTES { Ok(()) } else { self.flush() }
    }

    pub fn flush(&mut self) -> Result {
        let outcome = self.file.write_all(&self.buffer);
        match outcome {
            Ok(()) => self.written += self.buffer.len() as u64,
            // Half a number would be read as a wrong one. The write's error is the one to report.
            Err(_) => drop(self.file.set_len(self.written)),
        }
        self.buffer.clear();
        outcome.map_err(|error| cannot_write(&self.path, &error))
    }
}

/// Keeps what a run that is dropped unfinished has recorded.
impl Drop for CsvFile {
    fn drop(&mut self) {
        let _ = self.flush();
    }
}

/// The row that is being written.
pub(super) struct Line<'a> {
    bytes: &'a mut Vec<u8>,
    cells_left: usize,
}

impl Line<'_> {
    /// Whether the file has a further column.
    pub fn has_room(&self) -> bool {
        self.cells_left > 0
    }

    #[inline]
    pub fn index(&mut self, index: u32) -> &mut Self {
        self.end_cell(itoa::Buffer::new().format(index).as_bytes())
    }

    /// The shortest digits that read back as `number`.
    #[inline]
    pub fn number(&mut self, number: f64) -> &mut Self {
        self.end_cell(zmij::Buffer::new().format(number).as_bytes())
    }

    /// Milliseconds, exactly, for a time from 0. The point stays, so that readers take the column for floats.
    #[inline]
    pub fn time(&mut self, time: Time) -> &mut Self {
        const PS_PER_MS: u64 = 1_000_000_000;
        let (ps, mut digits) = (time.ps().unsigned_abs(), itoa::Buffer::new());
        self.bytes.extend_from_slice(digits.format(ps / PS_PER_MS).as_bytes());
        self.bytes.push(b'.');
        // The added 1 keeps the fraction's leading zeros.
        let fraction = &digits.format((PS_PER_MS + ps % PS_PER_MS) as u32).as_bytes()[1..];
        self.end_cell(&fraction[..=fraction.iter().rposition(|&digit| digit != b'0').unwrap_or(0)])
    }

    #[inline]
    fn end_cell(&mut self, text: &[u8]) -> &mut Self {
        self.cells_left -= 1;
        self.bytes.extend_from_slice(text);
        self.bytes.push(if self.has_room() { b',' } else { b'\n' });
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_keep_every_picosecond() {
        let mut bytes = Vec::new();
        let times = [0, 1, 300_000_000, 20_000_000_000, 86_400_000_000_000_010];
        let mut line = Line { bytes: &mut bytes, cells_left: times.len() };
        for ps in times {
            line.time(Time::from_ps(ps));
        }
        assert_eq!(bytes, b"0.0,0.000000001,0.3,20.0,86400000.00000001\n");
    }
}
