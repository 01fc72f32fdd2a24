//! `spikewise resume`.

use std::path::PathBuf;

use clap::Args;

use super::plugins::SearchArguments;
use super::{Exit, ThreadArguments, sweep};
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
}

pub(super) fn execute(Arguments { folder, threads, search }: &Arguments, json: bool) -> Result<Exit> {
    sweep::conclude(&Sweep::resume(folder, &search.plugin_dir, &threads.options(), sweep::watcher()?)?, json)
}
