//! The quick way through a file of spikes: most rows differ from the one before only in their digits.
//!
//! One comparison of vectors finds all that is not a digit in a row. If that is as in a row that the careful
//! reader has accepted, the numbers lie between the same marks, and are converted eight digits at a time.

use std::ops::Range;

use spikewise_engine::Time;
use wide::u8x16;

use crate::quantity::{Decimal, POWERS_OF_TEN, TimeUnit, eight_digits};

/// The longest row, with its line end.
const ROW: usize = 64;
/// A row, and what is loaded past its last number.
type Window = [u8; 2 * ROW];
const MOST_MARKS: usize = 15;

/// What rows of one shape have in common.
pub struct Shape {
    marks: Vec<Mark>,
    id: Field,
    time: Field,
    unit: TimeUnit,
    point: u8,
}

/// A byte that is not a digit, and whether a digit comes just before it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Mark(u16);

/// Where each run of digits starts; each ends at the mark before the next. A run may be empty.
type Runs = [u8; MOST_MARKS + 1];

/// A number with no sign, by its runs.
#[derive(Clone, Copy)]
struct Field {
    whole: usize,
    has_fraction: bool,
    /// With its sign.
    exponent: Option<(usize, i32)>,
}

impl Shape {
    /// That of the row of so many bytes at the start of `text`, whose id and time lie at `spans`.
    pub fn of(
        text: &[u8],
        length: usize,
        spans: [Range<usize>; 2],
        unit: TimeUnit,
        point: u8,
    ) -> Option<Self> {
        // A carriage return alone ends a line only if no line feed follows, which a shape cannot tell.
        let row = text.get(..length).filter(|row| row.len() <= ROW && row.ends_with(b"\n"))?;
        let places: Vec<usize> = (0..length).filter(|&at| !row[at].is_ascii_digit()).collect();
        let marks = places.iter().map(|&at| Mark::new(row[at], at > 0 && row[at - 1].is_ascii_digit()));
        let [id, time] = spans.map(|span| Field::of(row, &places, span, point));
        (places.len() <= MOST_MARKS).then_some(Self {
            marks: marks.collect(),
            id: id?,
            time: time?,
            unit,
            point,
        })
    }

    /// The spike and the length of the row at the start of `text`, if it has this shape and valid numbers.
    #[inline(always)]
    pub fn read(&self, text: &[u8]) -> Option<((Time, u32), usize)> {
        let text: &Window = text.first_chunk()?;
        let (mut others, mut runs, mut start, mut fits) = (non_digits(text), Runs::default(), 0, true);
        for (&mark, next) in self.marks.iter().zip(&mut runs[1..]) {
            let at = others.trailing_zeros() as usize;
            others &= others.wrapping_sub(1);
            fits &= mark == Mark::new(text[at], at > start);
            start = at + 1;
            *next = start as u8;
        }
        if !fits || start > ROW {
            return None;
        }
        let id = match self.id.scaled(text, &runs, 0) {
            Some((id, rest)) => rest.iter().all(|&digit| digit == b'0').then_some(id)?.try_into().ok()?,
            None => self.id.exactly(text, &runs, self.point)?.to_index()?,
        };
        let time = match self.unit.power_of_ten().and_then(|power| self.time.scaled(text, &runs, power)) {
            Some((ps, rest)) => {
                let ps = ps.saturating_add(rest.first().is_some_and(|&digit| digit >= b'5').into());
                Time::from_ps((ps <= Time::MAX.ps() as u64).then_some(ps as i64)?)
            }
            None => self.time.exactly(text, &runs, self.point)?.to_time(self.unit)?,
        };
        Some(((time, id), start))
    }
}

impl Mark {
    #[inline(always)]
    fn new(byte: u8, follows_digit: bool) -> Self {
        Self(u16::from(byte) << 1 | u16::from(follows_digit))
    }
}

impl Field {
    /// The number at `span` of a `row` whose marks are at `places`.
    fn of(row: &[u8], places: &[usize], span: Range<usize>, point: u8) -> Option<Self> {
        let whole = places.partition_point(|&at| at < span.start);
        let inner: Vec<u8> = places.iter().filter(|at| span.contains(at)).map(|&at| row[at]).collect();
        let has_fraction = inner.first() == Some(&point);
        let sign = match inner[usize::from(has_fraction)..] {
            [] => None,
            [b'e' | b'E'] | [b'e' | b'E', b'+'] => Some(1),
            [b'e' | b'E', b'-'] => Some(-1),
            _ => return None,
        };
        Some(Self { whole, has_fraction, exponent: sign.map(|sign| (whole + inner.len(), sign)) })
    }

    /// The whole part of the number times `10^power` and the digits after that, unless a part is too long.
    #[inline(always)]
    fn scaled<'a>(&self, text: &'a Window, runs: &Runs, mut power: i32) -> Option<(u64, &'a [u8])> {
        let run = |index: usize| {
            let [start, next] = [index, index + 1].map(|index| usize::from(runs[index % runs.len()]) % 128);
            (start.min(ROW), next.wrapping_sub(start + 1))
        };
        if let Some((index, sign)) = self.exponent {
            let (start, count) = run(index);
            power += sign * (count <= 8).then(|| padded(text, start, count, count))? as i32;
        }
        let ((start, count), power) = (run(self.whole), usize::try_from(power).ok()?);
        if count.max(power) > 16 {
            return None;
        }
        let whole = padded(text, start, count, count).checked_mul(POWERS_OF_TEN[power])?;
        if !self.has_fraction {
            return Some((whole, &[]));
        }
        let (start, count) = run(self.whole + 1);
        let rest = text.get(start + count.min(power)..start + count)?;
        Some((whole.checked_add(padded(text, start, count, power))?, rest))
    }

    #[inline(never)]
    fn exactly(&self, text: &Window, runs: &Runs, point: u8) -> Option<Decimal> {
        Some(Decimal::prefix(&text[runs[self.whole].into()..], point)?.0)
    }
}

/// A bit for each byte of the row that is not a digit.
#[inline(always)]
fn non_digits(text: &Window) -> u64 {
    let mut digits = 0;
    for (index, &bytes) in text[..ROW].as_chunks().0.iter().enumerate() {
        let values = u8x16::from_array(bytes) - u8x16::splat(b'0');
        digits |= u64::from(values.min(u8x16::splat(9)).simd_eq(values).to_bitmask()) << (16 * index);
    }
    !digits
}

/// The first `width` of the `count` digits at `start`, with zeros for any that lack; `width` is at most 16.
#[inline(always)]
fn padded(text: &Window, start: usize, count: usize, width: usize) -> u64 {
    let word = |start: usize, count: usize, width: usize| {
        let bytes = u64::from_le_bytes(*text[start..].first_chunk().expect("the window is long enough"));
        let values = bytes & 0x0f0f_0f0f_0f0f_0f0f & !u64::MAX.unbounded_shl(8 * count as u32);
        eight_digits(values.unbounded_shl(64 - 8 * width as u32))
    };
    if width <= 8 {
        return word(start, count, width);
    }
    word(start, count, 8) * POWERS_OF_TEN[width - 8] + word(start + 8, count.saturating_sub(8), width - 8)
}
