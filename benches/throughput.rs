//! Events per second of the queue, the inputs, delivery and plasticity, each in a network that isolates it.

use criterion::{BatchSize, Criterion, Throughput};
use serde_json::Value;
use spikewise::{Builder, Run, RunOptions, Table};

/// Times whole runs without their set-up, and divides by the events of the kind `counted`.
fn measure(criterion: &mut Criterion, name: &str, counted: &str, scenario: Builder) {
    let scenario = scenario.build().expect("a valid scenario");
    let start = || Run::new(&scenario, &RunOptions::new().threads(1).in_memory(false)).expect("a network");
    let finish = |run: Run| run.finish().expect("a run");
    let summary: Value = serde_json::from_str(&finish(start()).summary_json()).expect("JSON");
    let (group, case) = name.split_once('/').expect("a group and a case");
    let mut group = criterion.benchmark_group(group);
    group
        .sample_size(10)
        .throughput(Throughput::Elements(summary["events"][counted].as_u64().expect("a count")));
    group.bench_function(case, |bencher| bencher.iter_batched(start, finish, BatchSize::PerIteration));
}

fn lasting(duration: &str) -> Builder {
    Builder::new().set("duration", duration)
}

fn poisson(size: i64, rate: &str) -> Table {
    Table::model("poisson").with("size", size).with("rate", rate)
}

fn lif(size: i64) -> Table {
    Table::model("lif").with("size", size).with("tau_m", "20 ms")
}

fn uniform(low: impl Into<spikewise::Value>, high: impl Into<spikewise::Value>) -> Table {
    Table::model("uniform").with("low", low).with("high", high)
}

fn queue(criterion: &mut Criterion) {
    let driven = lif(2000).with("v_rest", 2).with("v_th", 1).with("v_reset", 0).with("v_init", uniform(0, 1));
    measure(criterion, "queue/crossings", "neuron_spikes", lasting("1 s").neurons("cells", driven.clone()));
    // Delays that reach down to 0 on a loop leave no window, so each arrival goes through the queue.
    let loop_back = Table::new()
        .with("connect", Table::model("fixed_indegree").with("indegree", 20))
        .with("weight", -0.001)
        .with("delay", uniform("0 ms", "2 ms"));
    let network = lasting("100 ms").neurons("cells", driven).connection("back", "cells", "cells", loop_back);
    measure(criterion, "queue/arrivals", "arrivals", network);
}

fn inputs(criterion: &mut Criterion) {
    let pattern = Table::model("frozen_pattern")
        .with("size", 10_000)
        .with("rate", "3.2 Hz")
        .with("length", "100 ms")
        .with("period", "400 ms")
        .with("jitter", Table::model("uniform").with("half_width", "3.2 ms"));
    let wandering = Table::model("wandering_rate").with("size", 500);
    for (name, input) in [
        ("inputs/wandering_rate", wandering),
        ("inputs/poisson", poisson(10_000, "3.2 Hz")),
        ("inputs/frozen_pattern", pattern),
    ] {
        measure(criterion, name, "input_spikes", lasting("100 s").input("afferents", input));
    }
}

fn delivery(criterion: &mut Criterion) {
    let currents = Table::model("lif_exp").with("size", 2000).with("tau_m", "20 ms").with("v_th", 1);
    let currents = currents.with("tau_exc", "5 ms").with("tau_inh", "10 ms");
    let weak = || Table::new().with("weight", 1e-3);
    let sparse = || weak().with("connect", Table::model("random").with("probability", 0.1));
    for (name, rate, cells, synapses) in [
        ("delivery/one_neuron", "1 kHz", lif(1), weak()),
        ("delivery/one_to_one", "1 kHz", lif(2000), weak().with("connect", "one_to_one")),
        ("delivery/rows", "20 Hz", lif(2000), sparse()),
        ("delivery/distributed_delays", "5 Hz", lif(2000), sparse().with("delay", uniform("1 ms", "3 ms"))),
        ("delivery/currents", "2 Hz", currents, sparse()),
    ] {
        let network = lasting("1 s").input("afferents", poisson(2000, rate)).neurons("cells", cells);
        measure(criterion, name, "arrivals", network.connection("feed", "afferents", "cells", synapses));
    }
}

fn plasticity(criterion: &mut Criterion) {
    let paper = || Builder::load("masquelier2017_mode2").expect("a bundled scenario");
    measure(criterion, "plasticity/homeostatic", "arrivals", paper());
    let timing = Table::model("spike_timing").with("a_post", -0.009).with("tau_post", "25 ms");
    let timed = paper().set("connections.feedforward.plasticity.depression", timing);
    measure(criterion, "plasticity/spike_timing", "arrivals", timed);
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    for benchmarks in [queue, inputs, delivery, plasticity] {
        benchmarks(&mut criterion);
    }
    criterion.final_summary();
}
