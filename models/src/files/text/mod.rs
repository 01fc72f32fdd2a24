//! Delimited text.

mod cells;
mod layout;
mod numbers;
mod records;

use std::path::Path;

use cells::{Separator, filled, is_blank, is_comment, trim, without_comment};
use layout::Layout;
use numbers::Numbers;
use records::{Extent, Records, line_ending};
use spikewise_engine::model::{ModelError, ModelResult};

use super::names::Schema;
use super::options::ReadOptions;
use super::table::{Opened, Table, column_label, quoted};
use crate::quantity::Decimal;

pub fn open(path: &Path, schema: &Schema, options: &ReadOptions) -> ModelResult<Opened> {
    let Layout { separator, preamble, header, heading } = Layout::of(path, schema)?;
    let mut records = Records::open(path)?;
    while records.line < preamble && records.advance()? {}
    let numbers = Numbers::new(options.decimal_mark, separator);
    let names = heading.names.clone();
    Ok((
        heading,
        Box::new(Text { records, separator, header, names, numbers, chosen: Vec::new(), slots: Vec::new() }),
    ))
}

/// The lines of a small text file in any encoding.
pub fn lines(path: &Path) -> ModelResult<Vec<String>> {
    const MOST: usize = 1 << 24;
    let (mut records, mut lines, mut bytes) = (Records::open(path)?, Vec::new(), 0);
    while records.advance()? {
        lines.push(records.text().into_owned());
        bytes += size_of::<String>() + records.text().len();
        if bytes > MOST {
            return Err(
                ModelError::new("the file is too large for its kind").help("check that it is the right one")
            );
        }
    }
    Ok(lines)
}

struct Text {
    records: Records,
    separator: Separator,
    header: Option<String>,
    names: Vec<String>,
    numbers: Numbers,
    /// The column of each slot, and the slot of each column.
    chosen: Vec<usize>,
    slots: Vec<Option<usize>>,
}

impl Text {
    /// Reads a row in one sweep, if it is at hand and has nothing unusual. Nearly all rows go this way.
    #[inline]
    fn read_plain_row(&self, cells: &mut [Decimal]) -> Option<Extent> {
        let (text, separator) = (self.records.unread(), self.separator);
        let blanks = separator == Separator::Blanks;
        let past_padding = |mut at: usize| {
            while text.get(at).is_some_and(|&byte| byte == b' ' || blanks && byte == b'\t') {
                at += 1;
            }
            at
        };
        // Until the mark is known only whole numbers are plain: a digit never follows their digits.
        let mark = self.numbers.mark.map_or(b'0', |mark| mark as u8);
        let mut at = 0;
        for (column, slot) in self.slots.iter().enumerate() {
            if column > 0 {
                at = if blanks { at } else { past_padding(at) };
                separator.matches(*text.get(at)?).then_some(())?;
                at += 1;
            }
            at = past_padding(at);
            let quoted = *text.get(at)? == b'"';
            at += usize::from(quoted);
            if let Some(slot) = *slot {
                let (number, length) = Decimal::prefix(
                    &text[at..],
                    if !quoted && separator.matches(mark) { b'0' } else { mark },
                )?;
                cells[slot] = number;
                at += length;
            } else {
                let ordinary =
                    |byte: u8| !b"\r\n\"#%/([".contains(&byte) && (quoted || !separator.matches(byte));
                let length = text[at..].iter().position(|&byte| !ordinary(byte))?;
                (length > 0 || !blanks).then_some(())?;
                at += length;
            }
            if quoted {
                (*text.get(at)? == b'"').then_some(())?;
                at += 1;
            }
        }
        while text.get(at).is_some_and(|&byte| byte == b' ' || separator.matches(byte)) {
            at += 1;
        }
        (at > 0).then_some(Extent { length: at, ending: line_ending(&text[at..])?, lines: 1 })
    }

    #[cold]
    fn read_any_row(&mut self, cells: &mut [Decimal]) -> ModelResult<bool> {
        while self.records.advance()? {
            let text = self.records.text();
            if is_blank(&text)
                || is_comment(text.as_bytes())
                || self.header.as_deref().map(trim) == Some(trim(&text))
            {
                continue;
            }
            let row = self.separator.split(without_comment(&text));
            let (line, found, width) = (self.records.line, filled(&row), self.names.len());
            // Between blanks, a missing cell would move the next one into its place.
            if found > width || found < width && self.separator == Separator::Blanks {
                let problem =
                    format!("line {line}: {} has {found} cells in place of {width}", quoted(trim(&text)));
                return Err(ModelError::new(problem).help(if self.separator == Separator::Byte(b',') {
                    "correct the row; a decimal comma needs quotes, or semicolons between the cells"
                } else {
                    "correct the row, or start it with # to pass over it"
                }));
            }
            for (cell, &column) in cells.iter_mut().zip(&self.chosen) {
                let place = || format!("line {line}: {}", column_label(&self.names, column));
                *cell = match row.get(column) {
                    Some(written) => self.numbers.read(written, place)?,
                    None => {
                        let problem = format!("{} is missing from {}", place(), quoted(&text));
                        return Err(ModelError::new(problem).help("part the cells as in the other rows"));
                    }
                };
            }
            return Ok(true);
        }
        self.numbers.finish().map(|()| false)
    }
}

impl Table for Text {
    fn select(&mut self, columns: &[usize]) -> ModelResult {
        self.slots =
            (0..self.names.len()).map(|column| columns.iter().position(|&other| other == column)).collect();
        self.chosen = columns.to_vec();
        Ok(())
    }

    fn read_row(&mut self, cells: &mut [Decimal]) -> ModelResult<bool> {
        let Some(extent) = self.read_plain_row(cells) else { return self.read_any_row(cells) };
        self.records.pass(extent);
        Ok(true)
    }

    fn place(&self) -> String {
        format!("line {}", self.records.line)
    }

    fn written(&self, index: usize) -> Option<String> {
        self.separator.split(without_comment(&self.records.text())).into_iter().nth(self.chosen[index])
    }
}
