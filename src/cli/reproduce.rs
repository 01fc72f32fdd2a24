//! `spikewise reproduce`.

use std::path::PathBuf;

use clap::Args;

use super::progress::Monitor;
use super::{Exit, ThreadArguments, terminal};
use crate::Result;
use crate::reproduce::{Effort, Reproduction};
use crate::run::Status;

#[derive(Args)]
pub(super) struct Arguments {
    /// Write the results here [default: a new folder under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in DIR; other files there are kept
    #[arg(long)]
    force: bool,
    /// Take fewer runs: seconds instead of minutes, with wider intervals
    #[arg(long)]
    quick: bool,
    #[command(flatten)]
    threads: ThreadArguments,
}

pub(super) fn execute(arguments: &Arguments, json: bool) -> Result<Exit> {
    let options = arguments.threads.options().force(arguments.force);
    let options = match &arguments.out {
        Some(folder) => options.folder(folder),
        None => options.numbered_folder("results", "masquelier2017".into()),
    };
    let (effort, mut monitor) =
        (if arguments.quick { Effort::QUICK } else { Effort::FULL }, Monitor::new()?.with_log());
    let paper = Reproduction::run(effort, &options, move |fraction, part| {
        monitor.goes_on(fraction, || part.to_lowercase())
    })?;
    terminal::warn(&paper.warnings);
    let printed = terminal::print(&if json {
        paper.to_json()
    } else {
        format!("{}\n{}", terminal::columns(&paper.table()), paper.verdict())
    });
    paper.caveats().for_each(|caveat| terminal::say(&caveat));
    terminal::say_where(&paper.folder, &paper.files);
    printed.map(|_| if paper.status == Status::Finished { Exit::Done } else { Exit::Interrupted })
}
