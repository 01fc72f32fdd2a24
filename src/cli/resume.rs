//! `spikewise resume`.

use std::path::PathBuf;

use clap::Args;

use super::plugins::SearchArguments;
use super::{Exit, ReportArguments, ThreadArguments, sweep};
use crate::{Result, Sweep};

#[derive(Args)]
pub(super) struct Arguments {
    /// The folder of its results
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    threads: ThreadArguments,
    #[command(flatten)]
    search: SearchArguments,
    #[command(flatten)]
    report: ReportArguments,
}

pub(super) fn execute(Arguments { folder, threads, search, report }: &Arguments, json: bool) -> Result<Exit> {
    let options = report.add_to(threads.options(), folder);
    sweep::conclude(&Sweep::resume(folder, &search.plugin_dir, &options, sweep::watcher()?)?, json)
}
