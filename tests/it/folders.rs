//! The results folder: nothing is lost, and a run that did not finish cannot pass for one that did.

use spikewise::{Run, RunOptions, Scenario};

use crate::support::{PAIR, Sandbox};

const FILES: [&str; 4] = ["checkpoint.bin", "spikes_cell.csv", "summary.json", "weights_feed.csv"];

/// Makes the cell fire by itself every `10 ln 2` ms, for longer than any test lasts.
#[cfg(unix)]
const ENDLESS: &str = "--set duration=500h --set neurons.cell.v_rest=2 --set neurons.cell.v_reset=0";

#[test]
fn each_run_gets_a_new_folder() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.spikewise("run s.toml --no-report").exits(0).says("s-001");
    sandbox.write("results/s-041/notes.txt", "");
    sandbox.spikewise("run s.toml --no-report").exits(0);
    assert_eq!(sandbox.list("results"), ["s-001", "s-041", "s-042"]);
    assert_eq!(sandbox.list("results/s-042"), FILES);
}

#[test]
fn only_force_replaces_results_and_it_removes_nothing_else() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.write("out/spikes_mine.csv", "mine");
    sandbox.spikewise("run s.toml --no-report --out out").exits(0);
    let before = (sandbox.list("out"), sandbox.summary("out"));
    sandbox.spikewise("run s.toml --no-report --out out").exits(2).says("--force");
    sandbox.spikewise("run s.toml --no-report --out out --force --set duration=3").exits(2);
    assert_eq!((sandbox.list("out"), sandbox.summary("out")), before);

    sandbox.spikewise("run s.toml --no-report --out out --force --set record={spikes=['pair']}").exits(0);
    assert_eq!(sandbox.list("out"), ["checkpoint.bin", "spikes_mine.csv", "spikes_pair.csv", "summary.json"]);
}

#[test]
fn a_foreign_file_in_the_way_is_kept() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.write("out/summary.json", r#"{"program": "other", "files": ["data.csv"]}"#);
    sandbox.write("out/data.csv", "mine");
    sandbox.spikewise("run s.toml --no-report --out out").exits(2);
    sandbox.spikewise("run s.toml --no-report --out out --force").exits(0).says("kept as summary.json.bak");
    assert!(sandbox.read("out/summary.json.bak").contains("other"));
    assert_eq!(sandbox.read("out/data.csv"), "mine");
    sandbox.spikewise("run s.toml --no-report --out out/data.csv --force").exits(2).says("it is a file");
}

#[test]
fn an_edited_summary_cannot_lead_force_out_of_the_folder() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.write("keep.txt", "mine");
    sandbox.write("out/summary.json", r#"{"program": "spikewise", "files": ["../keep.txt"]}"#);
    sandbox.spikewise("run s.toml --no-report --out out --force").exits(0);
    assert_eq!(
        (sandbox.read("keep.txt"), sandbox.list("out")),
        ("mine".into(), FILES.map(String::from).into())
    );
}

#[test]
fn force_spares_what_the_run_reads() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.spikewise("run s.toml --no-report --out out").exits(0);
    let replay = "run s.toml --no-report --out out --force --set inputs.pair={model='spike_file',path='out/spikes_cell.csv'}";
    sandbox.spikewise(replay).exits(2).says("would write over it");
    sandbox.spikewise(&format!("{replay} --set record.spikes=['pair']")).exits(0);
    assert_eq!(sandbox.rows("out/spikes_cell.csv"), [[0.0, 2.5]]);
    assert_eq!(sandbox.rows("out/spikes_pair.csv"), [[0.0, 2.5]]);
}

#[test]
fn a_folder_has_one_writer_and_stays_marked_if_that_one_vanishes() {
    let sandbox = Sandbox::with(PAIR);
    let scenario = Scenario::load(sandbox.path("s.toml")).unwrap();
    let mut run = Run::new(&scenario, &RunOptions::new().folder(sandbox.path("out"))).unwrap();
    run.advance_to(spikewise::Time::from_ms(5));
    sandbox.spikewise("run s.toml --no-report --out out --force").exits(2).says("another run is writing");
    drop(run);
    assert_eq!(sandbox.list("out"), ["UNFINISHED", "checkpoint.bin", "spikes_cell.csv"]);
    assert_eq!(sandbox.rows("out/spikes_cell.csv"), [[0.0, 2.5]]);
    sandbox.spikewise("run s.toml --no-report --out out").exits(2).says("--force");
    sandbox.spikewise("run s.toml --no-report --out out --force").exits(0);
    assert_eq!(sandbox.list("out"), FILES);
}

#[test]
fn a_runaway_names_its_limit_and_leaves_its_spikes() {
    let sandbox = Sandbox::with(PAIR);
    // Each spike causes the next a microsecond later, in every neuron.
    let echo = "run s.toml --no-report --set neurons.cell.size=200 \
                --set connections.echo={from='cell',to='cell',connect='one_to_one',weight=2,delay='1us'}";
    sandbox
        .spikewise(&format!("{echo} --out out"))
        .exits(1)
        .says("`cell` has run away")
        .says("limits.max_rate");
    assert_eq!(sandbox.list("out"), ["UNFINISHED", "checkpoint.bin", "spikes_cell.csv", "summary.json"]);
    let summary = sandbox.summary("out");
    assert_eq!(summary["status"], "failed");
    assert_eq!(summary["events"]["neuron_spikes"], sandbox.read("out/spikes_cell.csv").lines().count() - 1);
    let allowed =
        sandbox.spikewise(&format!("{echo} --set limits.max_rate=1000kHz --set record={{}} --json"));
    assert_eq!(allowed.json()["events"]["neuron_spikes"], 200 * 7500);
}

#[cfg(unix)]
#[test]
fn a_signal_stops_the_run_with_every_spike_on_disk() {
    for signal in ["INT", "TERM"] {
        let sandbox = Sandbox::with(PAIR);
        let command = sandbox.command(&format!("run s.toml --no-report --out out {ENDLESS}"));
        let stopped =
            crate::support::signal_when(command, signal, || sandbox.size("out/spikes_cell.csv") >= 1000);
        stopped.exits(130).says("unfinished");
        let summary = sandbox.summary("out");
        assert_eq!(summary["status"], "interrupted");
        assert_eq!(summary["events"]["neuron_spikes"], sandbox.rows("out/spikes_cell.csv").len());
        assert_eq!(sandbox.list("out"), [&["UNFINISHED"], &FILES[..]].concat());
    }
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_whole_rows() {
    let sandbox = Sandbox::with(PAIR);
    let mut shell = std::process::Command::new("sh");
    let script = format!("ulimit -f 400; exec \"$0\" run s.toml --no-report --out out {ENDLESS}");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_spikewise")]).current_dir(sandbox.path("."));
    crate::support::Outcome::from(shell.output().unwrap())
        .exits(1)
        .says("spikes_cell.csv")
        .says("free some space");
    assert_eq!(sandbox.summary("out")["status"], "failed");
    assert!(sandbox.read("out/spikes_cell.csv").ends_with('\n'));
    let rows = sandbox.rows("out/spikes_cell.csv");
    let [.., before, last] = &rows[..] else { panic!("nothing was kept") };
    assert!((last[1] - before[1] - 10.0 * std::f64::consts::LN_2).abs() < 1e-6);
}
