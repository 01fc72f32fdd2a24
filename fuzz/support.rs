//! What the targets share.

use spikewise::{Builder, Error, Run, RunOptions, Table};

/// A network that needs more is refused, which keeps each case quick.
pub const MEMORY: &str = "18 MB";

/// A refusal must say something, and must be printable.
pub fn check_refusal(error: &Error) {
    assert!(!error.message().is_empty() && error.to_string().contains("error:"));
}

/// Sets up a run of the scenario on one thread, unless that is refused.
pub fn start(builder: Builder) -> Option<Run> {
    let scenario = builder.set("limits.max_memory", MEMORY).build();
    scenario
        .and_then(|scenario| Run::new(&scenario, &RunOptions::new().threads(1)))
        .inspect_err(check_refusal)
        .ok()
}

/// Runs on a file of spikes or of synapses. The `choice` picks which, the file's name and the keys.
pub fn read_table(choice: u8, content: &[u8]) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(["a.csv", "a.csv", "a.gdf", "a.ras"][usize::from(choice) % 4]);
    std::fs::write(&path, content).unwrap();
    let (has, is_synapses) = (|bit: u8| choice >> bit & 1 == 1, choice >= 128);

    let mut file =
        Table::model(if is_synapses { "file" } else { "spike_file" }).with("path", path.to_str().unwrap());
    if has(2) {
        file = file.with(
            "columns",
            if is_synapses { vec!["source", "target", "weight"] } else { vec!["neuron", "time"] },
        );
    }
    file = match (has(3), has(4)) {
        (true, _) => file.with("time_unit", "ms"),
        (_, true) => file.with("sample_rate", "30 kHz"),
        _ => file,
    };
    if has(5) {
        file = file.with("decimal_mark", if has(6) { "comma" } else { "point" });
    }
    let builder = Builder::new().set("duration", "600 h");
    let builder = if is_synapses {
        let cells = Table::model("lif").with("size", 100).with("tau_m", "1 ms");
        builder.neurons("a", cells).connection("b", "a", "a", Table::new().with("connect", file))
    } else {
        builder.input("a", file).set("record.spikes", ["a"])
    };
    // Every row is checked before the run starts, so nothing may fail later.
    if let Some(run) = start(builder) {
        let results = run.finish().unwrap();
        assert!(
            results
                .spikes("a")
                .is_none_or(|spikes| spikes.is_sorted_by_key(|spike| (spike.time, spike.neuron)))
        );
    }
}
