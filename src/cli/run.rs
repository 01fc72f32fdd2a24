//! `spikewise run`.

use std::path::PathBuf;

use clap::Args;

use super::{Exit, ScenarioArguments, progress, story, terminal};
use crate::Result;

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    /// Write the results here [default: a new folder under results/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in DIR; other files there are kept
    #[arg(long)]
    force: bool,
}

pub(super) fn execute(arguments: &Arguments, json: bool) -> Result<Exit> {
    let (scenario, name) = (arguments.scenario.load()?, arguments.scenario.name());
    let options = arguments.scenario.options().force(arguments.force);
    let options = match &arguments.out {
        Some(folder) => options.folder(folder),
        None => options.numbered_folder("results", name.clone()),
    };
    let (results, exit) = progress::drive(&scenario, &options)?;
    let text = if json { results.summary_json() } else { story::tell(&name, &scenario.plan, &results) };
    let printed = terminal::print(&text);
    if let Some(folder) = results.folder().filter(|_| results.is_finished()) {
        terminal::say(&format!("Results are in {}", folder.display()));
    }
    printed.map(|_| exit)
}
