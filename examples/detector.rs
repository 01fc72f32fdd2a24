//! Builds the detector of Masquelier (2017) in code, and lets it learn five different patterns.
//!
//! `cargo run --release --example detector`

use spikewise::{Builder, Table};

fn main() -> spikewise::Result {
    let afferents = Table::model("frozen_pattern")
        .with("size", 10_000)
        .with("rate", "3.2 Hz")
        .with("length", "100 ms")
        .with("period", "400 ms")
        .with("jitter", Table::model("uniform").with("half_width", "3.2 ms"));
    let stdp = Table::model("stdp")
        .with("a_pre", 0.01)
        .with("tau_pre", "20 ms")
        .with("depression", Table::model("homeostatic").with("w_out", -1.6e-3));
    let synapses = Table::new()
        .with("weight", Table::model("noise_above_threshold").with("sigmas", 2))
        .with("plasticity", stdp);
    let network = Builder::new()
        .set("duration", "200 s")
        .input("afferents", afferents)
        .neurons("detector", Table::model("lif").with("tau_m", "18 ms").with("v_th", 250))
        .connection("feedforward", "afferents", "detector", synapses)
        .set("measure.detection.connection", "feedforward")
        .set("record.spikes", ["detector"]);

    for seed in 1..=5 {
        let results = network.clone().set("seed", seed).build()?.run()?;
        let spikes = results.spikes("detector").unwrap_or_default().len();
        for neuron in results.detection().unwrap_or_default() {
            let hits = 100.0 * neuron.hit_rate.unwrap_or(0.0);
            println!(
                "seed {seed}: {spikes} spikes, {hits:.0}% hits, {} synapses reinforced",
                neuron.reinforced
            );
        }
    }
    Ok(())
}
