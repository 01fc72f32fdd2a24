//! The tables of a sweep, against lone runs.

use serde_json::Value;
use spikewise::{Builder, RunOptions, Sweep};

use super::LEARNER;
use crate::support::{Outcome, PAIR, Sandbox};

/// Sweeps on one and on three threads, holds each row to its lone run, and returns the rows' errors.
fn errors_of_rows_that_equal_lone_runs(sandbox: &Sandbox) -> Vec<String> {
    sandbox.with_plugins("sweep s.toml --out out --threads 1").exits(0);
    let summary = sandbox.with_plugins("sweep s.toml --out three --threads 3 --json").json();
    sandbox.assert_same_tables("out", "three");
    let paths: Vec<&str> =
        summary["axes"].as_array().unwrap().iter().map(|axis| axis["path"].as_str().unwrap()).collect();
    for row in sandbox.table("out/results.csv") {
        let mut command =
            sandbox.command(&format!("run s.toml --json --out lone --force --seed {}", row["seed"]));
        command.args(paths.iter().map(|path| format!("--set={path}={}", row[*path])));
        let lone =
            Outcome::from(command.env("SPIKEWISE_PLUGIN_PATH", crate::plugins::built()).output().unwrap());
        if !row["error"].is_empty() {
            assert_ne!(lone.says(&row["error"]).status, Some(0));
            continue;
        }
        let (lone, mut expected) = (lone.json(), serde_json::Map::new());
        for neurons in lone["measures"].as_object().unwrap().values() {
            expected.extend(neurons[row["neuron"].parse::<usize>().unwrap()].as_object().unwrap().clone());
        }
        let groups = lone["neurons"].as_object().unwrap();
        expected
            .extend(groups.iter().map(|(name, group)| (format!("rate_hz.{name}"), group["rate_hz"].clone())));
        for (column, value) in expected {
            let text = if value.is_null() { String::new() } else { value.to_string() };
            assert_eq!(row[&column], text, "{column} in {row:?}");
        }
    }
    sandbox.column("out/results.csv", "error")
}

#[test]
fn rows_equal_lone_runs_whether_or_not_they_share_an_input() {
    let vary = "inputs.afferents.jitter = ['none', { model = 'normal', sigma = '2 ms' }]\n\
                neurons.cell.v_th = [45, 55]\n\
                duration = ['1.5 s', '30 s']";
    let sandbox = Sandbox::sweeping(LEARNER, 2, vary);
    assert_eq!(errors_of_rows_that_equal_lone_runs(&sandbox), [""; 32]);
    let rows = sandbox.table("out/results.csv");
    let keys: Vec<_> = rows
        .iter()
        .take(5)
        .map(|row| ["duration", "seed", "neuron"].map(|key| &*row[key]).join(","))
        .collect();
    assert_eq!(keys, ["1.5 s,1,0", "1.5 s,1,1", "1.5 s,2,0", "1.5 s,2,1", "30 s,1,0"]);
    let rates: std::collections::BTreeSet<_> = rows.iter().map(|row| &row["rate_hz.cell"]).collect();
    assert!(rates.len() > 12, "the points hardly differ: {rates:?}");
}

#[test]
fn rows_equal_lone_runs_with_files_plugins_and_an_input_in_pieces() {
    let scenario = format!(
        "plugins = ['spikewise_examples']\n{LEARNER}\n\
         [inputs.drive]\nmodel = 'poisson'\nsize = 5000\nrate = '200 Hz'\n\
         [inputs.kicks]\nmodel = 'spike_file'\npath = 'a.csv'\n\
         [connections.drive]\nfrom = 'drive'\nto = 'cell'\nweight = 0.0005\ndelay = '1 ms'\n\
         [connections.kicks]\nfrom = 'kicks'\nto = 'cell'\nweight = 60\n\
         [measure.snr]\nconnection = 'feed'\nsettle = '50 ms'"
    );
    let vary = "duration = ['1 s']\ninputs.kicks.path = ['a.csv', 'b.csv']\n\
                inputs.afferents.jitter = ['none', { model = 'laplace', scale = '1 ms' }]";
    let sandbox = Sandbox::sweeping(&scenario, 1, vary);
    sandbox.write("a.csv", "neuron,time_ms\n0,10\n0,700\n");
    sandbox.write("b.csv", "neuron,time_ms\n1,20\n");
    assert_eq!(errors_of_rows_that_equal_lone_runs(&sandbox), [""; 8]);
}

#[test]
fn a_network_with_no_input_is_swept_over_models() {
    let scenario =
        "duration = '1 s'\nneurons.cell = { tau_m = '10 ms', v_rest = 2, v_reset = 0, v_init = 0, v_th = 1 }";
    let sandbox = Sandbox::sweeping(
        scenario,
        1,
        "neurons.cell.model = ['lif', 'lif_exp']\nneurons.cell.v_th = [1, 1.5]",
    );
    let errors = errors_of_rows_that_equal_lone_runs(&sandbox);
    assert!(errors[2].contains("tau_exc"), "{errors:?}");
    // It fires every `tau_m ln(2 / (2 - v_th))`.
    assert_eq!(sandbox.column("out/results.csv", "rate_hz.cell"), ["144.0", "72.0", "", ""]);
}

#[test]
fn points_that_fail_are_recorded_and_the_rest_go_on() {
    let scenario =
        format!("{LEARNER}\n[connections.echo]\nfrom = 'cell'\nto = 'cell'\nweight = 100\ndelay = '1 ms'");
    let vary = "connections.echo.weight = [100, 0]\nconnections.echo.delay = ['0 s', '1 Hz']";
    let sandbox = Sandbox::sweeping(&scenario, 1, vary);
    let errors = errors_of_rows_that_equal_lone_runs(&sandbox);
    assert_eq!(errors.iter().map(String::is_empty).collect::<Vec<_>>(), [false, false, true, true, false]);
    assert!(errors[0].contains("twice") && errors[1].contains("is a rate"), "{errors:?}");
    sandbox.spikewise("sweep s.toml").exits(0).says("2 of 4 points cannot run").says("3 of 4 runs failed");
    assert_eq!(sandbox.summary("results/s-001")["failed"], 3);
    sandbox
        .spikewise("sweep s.toml --set sweep.vary.connections.echo.weight=[100]")
        .exits(1)
        .says("2 of 2 runs failed");
}

#[test]
fn a_tight_memory_limit_changes_no_row() {
    let sandbox = Sandbox::sweeping(LEARNER, 1, "neurons.cell.v_th = { from = 40, step = 2, count = 9 }");
    sandbox.spikewise("sweep s.toml --out free").exits(0);
    sandbox.spikewise("sweep s.toml --out tight --threads 4 --set limits.max_memory=20MB").exits(0);
    sandbox.assert_same_tables("free", "tight");
}

#[test]
fn shares_count_the_rows_of_each_point_and_neuron() {
    let sandbox = Sandbox::sweeping(LEARNER, 6, "neurons.cell.v_th = [55, 70, 1000]");
    let told = sandbox.spikewise("sweep s.toml --out out").exits(0).stdout;
    let (rows, shares) = (sandbox.table("out/results.csv"), sandbox.table("out/shares.csv"));
    assert_eq!(shares.len(), 3 * 2 * 4);
    for (share, in_summary) in shares.iter().zip(sandbox.summary("out")["shares"].as_array().unwrap()) {
        let own = rows
            .iter()
            .filter(|row| ["neurons.cell.v_th", "neuron"].iter().all(|&key| row[key] == share[key]));
        let count = own.filter(|row| row[&share["field"]] == "true").count();
        assert_eq!([&*share["count"], &*share["runs"]], [&*count.to_string(), "6"]);
        assert_eq!(in_summary["low"].to_string(), share["low"]);
    }
    // With all of n, the Wilson interval starts at n / (n + 1.96^2).
    assert!(told.contains("61% to 100%  6 of 6"), "{told}");
}

#[test]
fn text_stays_text() {
    let sandbox = Sandbox::sweeping(
        PAIR,
        1,
        "connections.feed.to = ['cell', '=1+1', \"a,\\\"b\\\"\\nc\"]\nneurons.cell.v_rest = ['-1 mV']",
    );
    sandbox.spikewise("sweep s.toml --out out").exits(0).says("[record]");
    assert_eq!(sandbox.column("out/results.csv", "connections.feed.to"), ["cell", "'=1+1", "a,\"b\" c"]);
    assert_eq!(sandbox.column("out/results.csv", "neurons.cell.v_rest"), ["-1.0"; 3]);
    assert_eq!(sandbox.read("out/results.csv").lines().count(), 4);
}

#[test]
fn the_library_gives_the_table_with_no_folder() {
    let builder =
        Builder::from_toml(PAIR).unwrap().set("sweep.vary.connections.feed.weight", [0.5, 0.6, 1.0]);
    let mut last = None;
    let watch = |progress| {
        last = Some(progress);
        true
    };
    let results = Sweep::new(builder).unwrap().run_while(&RunOptions::new(), watch).unwrap();
    let rows: Vec<_> = results
        .rows()
        .map(|row| (row.value("connections.feed.weight").unwrap(), row.rate_hz("cell").unwrap()))
        .collect();
    assert_eq!(rows, [("0.5".into(), 0.0), ("0.6".into(), 100.0), ("1.0".into(), 200.0)]);
    assert_eq!(last.map(|last| (last.runs, last.ended, last.fraction)), Some((3, 3, 1.0)));
    assert_eq!(serde_json::from_str::<Value>(&results.summary_json()).unwrap()["status"], "finished");
    assert_eq!(results.folder(), None);
}
