//! What the Python package needs beyond the public API. It may change in any release.

mod columns;
mod interrupt;
mod load;
mod outcome;
mod recordings;
mod request;
mod run;
mod sweep;
mod table_files;

use serde_json::Value as Json;
use spikewise_models::quantity::{Decimal, time_unit};

pub use self::columns::{Cell, Column, Columns};
pub use self::interrupt::Interrupt;
pub use self::load::load;
pub use self::outcome::Outcome;
pub use self::request::{Options, Request, Source};
pub use self::run::{resume_run, run};
pub use self::sweep::{OpenSweep, holds_sweep};
use crate::cli::{self, compare::Settings, theory};
use crate::compare::Comparison;
pub use crate::sweep::{Consignment, Worker};
use crate::words::clipped;
use crate::{Error, Result, Time};
pub use spikewise_host::set_program_folder;

/// Does what `spikewise compare` does, given those of its `flags` that say what to compare.
pub fn compare(
    request: &Request,
    flags: &[String],
    options: &Options,
    interrupt: &Interrupt,
) -> Result<Outcome> {
    let settings: Settings = cli::parse_flags(flags)?;
    let mut comparison = Comparison::new(request.builder(options)?, &settings.request())?;
    let destination = options.for_run(&request.name());
    interrupt.hold_for(options)?;
    let folder = comparison.claim_folder(&destination)?;
    let compared = comparison.run(&options.threads_alone(), |_| interrupt.goes_on())?;
    let mut compared = compared.ok_or_else(Interrupt::error)?;
    let mut page = comparison.page(&compared, &destination);
    folder.map(|folder| compared.save(folder, page.take())).transpose()?;
    Outcome::new(compared.to_json(), options.out.as_deref(), page.map(|page| page.into_html()))
}

/// The JSON and the warnings of `spikewise snr` with these `flags`.
pub fn snr(flags: &[String]) -> Result<(String, Vec<String>)> {
    cli::parse_flags::<theory::SnrArguments>(flags)?.answer().map(in_text)
}

/// The JSON and the warnings of `spikewise optimize` with these `flags`.
pub fn optimize(flags: &[String]) -> Result<(String, Vec<String>)> {
    cli::parse_flags::<theory::OptimizeArguments>(flags)?.answer().map(in_text)
}

fn in_text(answer: theory::Answer) -> (String, Vec<String>) {
    (answer.to_json().to_string(), answer.warnings)
}

/// A number that can be a time, once it has a unit.
pub trait Number: Copy + std::fmt::Debug {
    /// As a file would state it; none unless it is finite.
    fn exactly(self) -> Option<Decimal>;
}

impl Number for i64 {
    fn exactly(self) -> Option<Decimal> {
        Some(Decimal::scaled(self.into(), 0))
    }
}

impl Number for f32 {
    fn exactly(self) -> Option<Decimal> {
        Decimal::from_float(self)
    }
}

impl Number for f64 {
    fn exactly(self) -> Option<Decimal> {
        Decimal::from_float(self)
    }
}

/// The `times` in `unit` as picoseconds, by the rules for spike files. Errors call the array `name`.
pub fn picoseconds(name: &str, times: &[impl Number], unit: &str) -> Result<Vec<i64>> {
    let scale = time_unit(unit).ok_or_else(|| {
        Error::input(format!("`{}` is not a unit of time", clipped(unit)))
            .with_help("use ps, ns, us, ms, s, min or h")
    })?;
    let mut converted = Vec::with_capacity(times.len());
    for (index, number) in times.iter().enumerate() {
        let (problem, help) = match number.exactly().map(|number| number.to_time(scale)) {
            Some(Some(time)) if time >= Time::ZERO => {
                converted.push(time.ps());
                continue;
            }
            Some(Some(_)) => ("is negative", "use times from 0"),
            Some(None) => ("is beyond the limit of 600 h", "check the unit, and count times from 0"),
            None => ("is not finite", "leave out the spikes that have no time"),
        };
        return Err(Error::input(format!("{name}[{index}] = {number:?} {unit} {problem}")).with_help(help));
    }
    Ok(converted)
}

/// The members of what should be a list.
fn members(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}
