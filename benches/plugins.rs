//! What a plugin costs: `masquelier2017_mode2` with one model swapped, against the built-in models.
//!
//! `cargo bench --bench plugins` fails if a built-in model, exported as a plugin, takes more than `LIMIT` times
//! as long. The example models do other work than those they replace, so they are only reported.

use std::process::ExitCode;
use std::time::Instant;

use spikewise::{Builder, Run, RunOptions, Scenario, Table, Value};

const LIMIT: f64 = 1.25;
const ROUNDS: usize = 9;

fn main() -> spikewise::Result<ExitCode> {
    // Cargo builds the two libraries beside this program, as its dependencies.
    let program = std::env::current_exe().expect("a benchmark has a path");
    let base = Builder::load("masquelier2017_mode2")?
        .plugin_dir(program.with_file_name(""))
        .set("plugins", ["spikewise_fixtures", "spikewise_examples"]);
    let built_in = base.clone().build()?;
    let (input, rule) = ("inputs.afferents", "connections.feedforward.plasticity");
    let soft_bound =
        Table::model("soft_bound_stdp").with("a_pre", 0.1).with("tau_pre", "20 ms").with("w_out", -0.016);
    let swaps: [(&str, String, Option<Table>); 9] = [
        ("copied_lif", "neurons.detector".into(), None),
        ("copied_frozen_pattern", input.into(), None),
        ("copied_uniform", format!("{input}.jitter"), None),
        ("copied_stdp", rule.into(), None),
        ("copied_homeostatic", format!("{rule}.depression"), None),
        ("adaptive_threshold", "neurons.detector".into(), None),
        ("laplace", format!("{input}.jitter"), Some(Table::model("laplace").with("scale", "1.6 ms"))),
        ("soft_bound_stdp", rule.into(), Some(soft_bound)),
        ("multiplicative", format!("{rule}.depression"), None),
    ];

    println!("{:24} {:>9} {:>9} {:>6}", "model", "built-in", "plugin", "ratio");
    let mut is_met = true;
    for (model, path, table) in swaps {
        let (path, value) =
            table.map_or((format!("{path}.model"), model.into()), |table| (path, Value::from(table)));
        let swapped = base.clone().set(&path, value).build()?;
        // Taking turns, and the best of each, keeps the machine's other work out of the ratio.
        let (mut before, mut after) = (f64::INFINITY, f64::INFINITY);
        for _ in 0..ROUNDS {
            (before, after) = (before.min(seconds(&built_in)?), after.min(seconds(&swapped)?));
        }
        println!("{model:24} {:6.1} ms {:6.1} ms {:6.2}", 1e3 * before, 1e3 * after, after / before);
        is_met &= !model.starts_with("copied_") || after / before <= LIMIT;
    }
    if !is_met {
        eprintln!("a copied model takes more than {LIMIT} times as long as the built-in one");
    }
    Ok(if is_met { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

/// The time to build and run on one thread.
fn seconds(scenario: &Scenario) -> spikewise::Result<f64> {
    let start = Instant::now();
    Run::new(scenario, &RunOptions::new().threads(1))?.finish()?;
    Ok(start.elapsed().as_secs_f64())
}
