//! `reproduce` as a command. The library's own tests take it to its end, with fewer runs than any flag asks for.
#![cfg(unix)]

use crate::browser::assert_reads_well;
use crate::outputs::assert_keeps_shape;
use crate::support::{Sandbox, signal_when};

#[test]
fn a_signal_keeps_the_parts_that_are_done_and_force_clears_them() {
    let sandbox = Sandbox::new();
    let has_refused_another = || {
        let has_begun = sandbox.size("out/UNFINISHED") > 0;
        if has_begun {
            sandbox.spikewise("reproduce --quick --out out --force").exits(2).says("another run is writing");
        }
        has_begun
    };
    let command = sandbox.command("reproduce --out out --json --threads 1");
    let outcome = signal_when(command, "INT", has_refused_another).exits(130).says("Parts are missing");
    assert_eq!(outcome.stdout, sandbox.read("out/summary.json"));
    let summary = sandbox.summary("out");
    assert_eq!((&summary["status"], &summary["quick"]), (&"interrupted".into(), &false.into()));
    assert_eq!(summary["comparisons"][0]["agrees"], true);
    let format_1 = include_str!("../fixtures/reproduce_format_1/summary.json");
    assert_keeps_shape(&serde_json::from_str(format_1).unwrap(), &summary, "summary");
    assert_reads_well(&sandbox, "out", 3, &["was interrupted", "Figure 3"]);

    sandbox.spikewise("reproduce --quick --out out").exits(2).says("--force");
    sandbox
        .spikewise(
            "run masquelier2017_mode2 --set duration=1ms --set record={} --no-report --no-checkpoint --out out --force",
        )
        .exits(0);
    assert_eq!(sandbox.list("out"), ["summary.json"]);
}
