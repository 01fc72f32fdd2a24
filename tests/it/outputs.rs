//! The files of a run.

use serde_json::Value;

use crate::support::{PAIR, Sandbox};

/// Runs [`PAIR`] with `flags` into `out`.
fn run(flags: &str) -> Sandbox {
    let sandbox = Sandbox::with(PAIR);
    sandbox.spikewise(&format!("run s.toml --out out {flags}")).exits(0);
    sandbox
}

#[test]
fn spikes_come_by_time_and_then_neuron_to_the_picosecond() {
    let flags =
        "--set neurons.cell.size=2 --set connections.feed.delay=1ps --set record.spikes=['cell','pair']";
    let sandbox = run(flags);
    assert_eq!(sandbox.read("out/spikes_cell.csv"), "neuron,time_ms\n0,2.500000001\n1,2.500000001\n");
    assert_eq!(sandbox.read("out/spikes_pair.csv"), "neuron,time_ms\n0,1.0\n0,2.5\n");
    assert_eq!(sandbox.read("out/weights_feed.csv"), "source,target,weight\n0,0,0.6\n0,1,0.6\n");
}

#[test]
fn every_spike_of_a_busy_input_reaches_its_file() {
    // Far more spikes than are generated at once, and none on the grid of the clock.
    let rows: String =
        (0..50_000).map(|row| format!("{},{}.{:03}5\n", row % 7, row / 1000, row % 1000)).collect();
    let sandbox = Sandbox::with(PAIR);
    sandbox.write("in.csv", format!("neuron,time_ms\n{rows}"));
    for engine in ["--engine exact", "--dt 0.1ms"] {
        let flags = "--set inputs.pair={model='spike_file',path='in.csv'} --set record.spikes=['pair']";
        let quiet = "--set duration=50ms --set connections.feed.weight=0";
        sandbox.spikewise(&format!("run s.toml --out out --force {flags} {quiet} {engine}")).exits(0);
        assert!(sandbox.read("out/spikes_pair.csv") == sandbox.read("in.csv"), "{engine}");
    }
}

#[test]
fn potentials_of_some_neurons_in_a_span_follow_the_leak() {
    let sandbox = run("--set neurons.cell.size=3 --set neurons.cell.v_init=[0.1,0.2,0.3] \
         --set record.potential={of='cell',every='0.5ms',from='0.5ms',until='1.5ms',neurons=[2,0]}");
    let rows = sandbox.rows("out/potential_cell.csv");
    let expected = [(0.0, 0.5, 0.0), (2.0, 0.5, 0.0), (0.0, 1.0, 0.6), (2.0, 1.0, 0.6)];
    assert_eq!(rows.len(), expected.len());
    for (row, (neuron, time, jump)) in rows.iter().zip(expected) {
        assert_eq!(row[..2], [neuron, time]);
        assert!((row[2] - (0.1 * (neuron + 1.0) * f64::exp(-time / 10.0) + jump)).abs() < 1e-12, "{row:?}");
    }
}

#[test]
fn a_sample_of_weights_holds_the_changes_of_its_own_instant() {
    let sandbox = run("--set connections.feed.plasticity={model='stdp',a_pre=0.1,tau_pre='3ms'} \
         --set record.weight_history=[{of='feed',every='2.5ms'}]");
    let learned = 0.6 + 0.1 * (1.0 + f64::exp(-0.5));
    let rows = sandbox.rows("out/weight_history_feed.csv");
    assert_eq!(rows.iter().map(|row| row[2]).collect::<Vec<_>>(), [0.0, 2.5, 5.0, 7.5]);
    assert_eq!(rows[0][3], 0.6);
    assert!(rows[1..].iter().all(|row| (row[3] - learned).abs() < 1e-12), "{rows:?}");
}

#[test]
fn saved_weights_and_delays_load_as_they_are() {
    let sandbox =
        run("--set neurons.cell.size=50 --set connections.feed.weight={model='normal',mean=0.6,sigma=0.1} \
         --set connections.feed.delay={model='uniform',low='0ms',high='2ms'}");
    let load =
        "--set connections.feed={from='pair',to='cell',connect={model='file',path='out/weights_feed.csv'}}";
    sandbox.spikewise(&format!("run s.toml --out again --set neurons.cell.size=50 {load}")).exits(0);
    assert!(sandbox.read("out/weights_feed.csv").starts_with("source,target,weight,delay_ms\n"));
    for file in ["weights_feed.csv", "spikes_cell.csv"] {
        assert_eq!(sandbox.read(&format!("again/{file}")), sandbox.read(&format!("out/{file}")));
    }
}

#[test]
fn json_prints_the_summary_file() {
    let sandbox = Sandbox::with(PAIR);
    let summary = sandbox.spikewise("run s.toml --out out --json --no-report").json();
    assert_eq!(summary, sandbox.summary("out"));
    assert_eq!(summary["neurons"]["cell"], serde_json::json!({ "size": 1, "spikes": 1, "rate_hz": 100.0 }));
    assert_eq!(summary["events"]["arrivals"], 2);
    assert_eq!(
        summary["files"],
        serde_json::json!(["spikes_cell.csv", "weights_feed.csv", "checkpoint.bin"])
    );
}

/// Keys may be added to a format, but none may go or change its type.
pub fn assert_keeps_shape(old: &Value, new: &Value, path: &str) {
    match (old, new) {
        (Value::Object(old), Value::Object(new)) => old.iter().for_each(|(key, old)| {
            let path = format!("{path}.{key}");
            assert_keeps_shape(old, new.get(key).unwrap_or_else(|| panic!("{path} is gone")), &path);
        }),
        (Value::Array(old), Value::Array(new)) => {
            old.iter().zip(new).for_each(|(old, new)| assert_keeps_shape(old, new, path));
        }
        (Value::Null, _) | (_, Value::Null) => {}
        _ => assert_eq!(std::mem::discriminant(old), std::mem::discriminant(new), "{path}"),
    }
}

#[test]
fn format_1_is_still_read_and_written() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format_1");
    let sandbox = Sandbox::with(include_str!("../fixtures/format_1/scenario.toml"));
    let stored = sandbox.list(&format!("{fixture}/out"));
    let old = |name: &str| sandbox.read(&format!("{fixture}/out/{name}"));
    stored.iter().for_each(|name| sandbox.write(&format!("out/{name}"), old(name)));

    let summary = sandbox.spikewise("run s.toml --out out --force --json").json();
    assert_eq!(summary["format"], 1);
    assert_eq!(summary["warnings"], serde_json::json!([]), "the old results were not recognised");
    assert_keeps_shape(&serde_json::from_str(&old("summary.json")).unwrap(), &summary, "summary");
    for name in stored.iter().filter(|name| name.ends_with(".csv")) {
        assert_eq!(sandbox.read(&format!("out/{name}")).lines().next(), old(name).lines().next());
    }
}

#[test]
fn format_1_of_a_comparison_keeps_its_keys() {
    let sandbox = Sandbox::with(include_str!("../fixtures/format_1/scenario.toml"));
    let summary = sandbox.spikewise("compare s.toml --dt 0.1ms,0.05ms --seeds 2 --out out --json").json();
    let old = include_str!("../fixtures/compare_format_1/summary.json");
    assert_keeps_shape(&serde_json::from_str(old).unwrap(), &summary, "summary");
}
