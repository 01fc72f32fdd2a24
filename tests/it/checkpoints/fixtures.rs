//! Checkpoints that earlier releases have stored. A change of the format adds a folder and keeps these.

use std::fs;

use crate::support::Sandbox;

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/checkpoint_format_1");

/// Each folder is the first 150 ms of `scenario.toml`, which has every model that keeps a state.
#[test]
fn format_1_goes_on_to_the_results_of_a_straight_run() {
    for (folder, flags) in [("exact", ""), ("clock", "--dt 0.5ms --method exact --format parquet")] {
        let sandbox = Sandbox::with(fs::read(format!("{FIXTURES}/scenario.toml")).unwrap());
        for name in sandbox.list(&format!("{FIXTURES}/{folder}")) {
            sandbox.write(&format!("out/{name}"), fs::read(format!("{FIXTURES}/{folder}/{name}")).unwrap());
        }
        let resumed = sandbox.spikewise("resume out --set duration=300ms --json").json();
        let straight = sandbox.spikewise(&format!("run s.toml --out straight --json {flags}")).json();
        for key in ["events", "neurons", "measures"] {
            assert_eq!(resumed[key], straight[key], "{folder}");
        }
        let names = sandbox.list("straight");
        assert_eq!(sandbox.list("out"), names);
        for name in names.iter().filter(|name| name.ends_with(".csv") || name.ends_with(".parquet")) {
            let read = |folder| fs::read(sandbox.path(&format!("{folder}/{name}"))).unwrap();
            assert!(read("out") == read("straight"), "{folder}: {name}");
        }
    }
}
