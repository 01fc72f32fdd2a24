//! `spikewise run`.

use clap::Args;

use super::{Exit, FolderArguments, ReportArguments, ScenarioArguments, progress, terminal};
use crate::report;
use crate::scenario::Plan;
use crate::{Result, Results};

#[derive(Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    scenario: ScenarioArguments,
    #[command(flatten)]
    folder: FolderArguments,
    #[command(flatten)]
    report: ReportArguments,
}

pub(super) fn execute(arguments: &Arguments, json: bool) -> Result<Exit> {
    let (scenario, name) = (arguments.scenario.load()?, arguments.scenario.name());
    let options = arguments.folder.add_to(arguments.scenario.options(), name.clone());
    let options = arguments.report.add_to(options, &arguments.scenario.source.scenario);
    let (results, exit) = progress::drive(&scenario, &options)?;
    let text = if json { results.summary_json() } else { tell(&name, &scenario.plan, &results) };
    let printed = terminal::print(&text);
    if let Some(folder) = results.folder().filter(|_| results.is_finished()) {
        terminal::say_where(folder, &results.summary.files);
    }
    printed.map(|_| exit)
}

fn tell(name: &str, plan: &Plan, Results { summary, .. }: &Results) -> String {
    let overview =
        format!("{name}, {}\n\n{}", report::effort(summary), terminal::columns(&report::activity(summary)));
    [vec![overview], report::findings(plan, summary)].concat().join("\n")
}
