//! The clock against closed forms, what it rounds and refuses, and its place in sweeps.

use spikewise::{Builder, Results, Table, Time};

use crate::support::{Outcome, PAIR, Sandbox};

/// A cell that gets one weight of 1 at time 0, and has its potential sampled every millisecond.
fn kicked(cell: Table) -> Builder {
    Builder::new()
        .set("duration", "31 ms")
        .input("kick", Table::model("spike_list").with("times", [["0 ms"]]))
        .neurons("cell", cell.with("tau_m", "10 ms"))
        .connection("feed", "kick", "cell", Table::new().with("weight", 1))
        .set("record.spikes", ["cell"])
        .set("record.potential", [Table::new().with("of", "cell").with("every", "1 ms")])
}

fn on(builder: &Builder, method: &str, dt: &str) -> Results {
    let clock = Table::model("clock").with("method", method).with("dt", dt);
    builder.clone().set("engine", clock).build().unwrap().run().unwrap()
}

fn kernel(t: f64) -> f64 {
    (-t / 10.0).exp() - (-t / 2.5).exp()
}

fn spike_response(v_th: f64) -> Table {
    Table::model("spike_response").with("tau_s", "2.5 ms").with("v_th", v_th)
}

/// The peak of `kernel`.
fn peak() -> f64 {
    kernel(10.0 * 2.5 / 7.5 * 4_f64.ln())
}

fn largest_error(results: &Results, truth: impl Fn(f64) -> f64) -> f64 {
    let samples = results.potentials("cell").unwrap();
    assert_eq!(samples.len(), 31);
    samples.iter().map(|sample| (sample.v - truth(sample.time.ms())).abs()).fold(0.0, f64::max)
}

#[track_caller]
fn assert_first_order(error: impl Fn(&str, &str) -> f64) {
    let errors = ["0.1 ms", "0.01 ms", "0.001 ms"].map(|dt| error("euler", dt));
    assert!(errors.windows(2).all(|pair| (9.7..10.3).contains(&(pair[0] / pair[1]))), "{errors:?}");
    assert!(error("exact", "0.1 ms") < 1e-13);
}

#[test]
fn eulers_error_in_the_potential_falls_tenfold_with_the_step() {
    let currents = |tau| Table::model("lif_exp").with("tau_exc", tau).with("tau_inh", "7 ms");
    type Truth = fn(f64) -> f64;
    let cases: [(Table, Truth); 5] = [
        (Table::model("lif"), |t| (-t / 10.0).exp()),
        (currents("2.5 ms"), |t| kernel(t) / 3.0),
        (currents("10 ms"), |t| t / 10.0 * (-t / 10.0).exp()),
        (spike_response(2.0), |t| kernel(t) / peak()),
        (Table::model("adaptive_threshold").with("v_th", 2), |t| (-t / 10.0).exp()),
    ];
    for (cell, truth) in cases {
        let builder = kicked(cell).set("plugins", ["spikewise_examples"]);
        assert_first_order(|method, dt| largest_error(&on(&builder, method, dt), truth));
        assert!(largest_error(&builder.build().unwrap().run().unwrap(), truth) < 1e-13);
    }
}

#[test]
fn eulers_error_in_a_trace_falls_tenfold_with_the_step() {
    let rule = |name| Table::model(name).with("a_pre", 0.1).with("tau_pre", "20 ms");
    for (rule, scale) in [(rule("stdp"), 0.1), (rule("soft_bound_stdp").with("w_out", 0), 0.1 * 0.25)] {
        let builder = kicked(Table::model("lif").with("v_th", 2))
            .set("plugins", ["spikewise_examples"])
            .set("connections.feed.weight", 0.5)
            .set("connections.feed.plasticity", rule)
            .connection("teach", "kick", "cell", Table::new().with("weight", 5).with("delay", "10 ms"))
            .set("record.weights", ["feed"]);
        let truth = 0.5 + scale * (-0.5_f64).exp();
        assert_first_order(|method, dt| {
            (on(&builder, method, dt).weights("feed").unwrap()[0].weight - truth).abs()
        });
    }
}

#[test]
fn a_spike_response_neuron_fires_at_the_crossing_and_starts_its_after_potential() {
    let v_th = kernel(2.05) / peak();
    let builder = kicked(spike_response(v_th));
    let exact = builder.clone().build().unwrap().run().unwrap();
    for (results, expected) in [(exact, 2_050_000_000), (on(&builder, "exact", "0.1 ms"), 2_100_000_000)] {
        let [spike] = results.spikes("cell").unwrap() else { panic!("not one spike") };
        assert!((0..=1).contains(&(spike.time.ps() - expected)), "{}", spike.time);
        let truth = |t: f64| match t - spike.time.ms() {
            ..0.0 => kernel(t) / peak(),
            since => v_th * (2.0 * (-since / 10.0).exp() - 4.0 * kernel(since)),
        };
        assert!(largest_error(&results, truth) < 1e-13);
    }
}

#[test]
fn a_clock_sees_and_records_the_input_spikes_of_the_exact_run() {
    let builder = kicked(Table::model("lif"))
        .set("duration", "30.4 ms")
        .input("kick", Table::model("poisson").with("size", 5000).with("rate", "200 Hz"))
        .set("record.spikes", ["kick"]);
    let (exact, clocked) = (builder.clone().build().unwrap().run().unwrap(), on(&builder, "exact", "1 ms"));
    let spikes = exact.spikes("kick").unwrap();
    assert!(spikes == clocked.spikes("kick").unwrap());
    let left_at_the_end = |time: Time| (-(30.0 - time.ms().floor()) / 10.0).exp();
    let expected: f64 = spikes.iter().map(|spike| left_at_the_end(spike.time)).sum();
    assert!((clocked.potentials("cell").unwrap()[30].v / expected - 1.0).abs() < 1e-12);
}

#[test]
fn times_off_the_grid_are_rounded_with_a_warning() {
    let sandbox = Sandbox::with(PAIR);
    // Arrivals in the steps at 2 and 3 ms both fire: the refractory period has ended at the second.
    let changes =
        "--set connections.feed.weight=1 --set connections.feed.delay=0.6ms --set neurons.cell.t_ref=1.4ms";
    (sandbox.spikewise(&format!("run s.toml --out o --engine clock --dt 1ms {changes}")).exits(0))
        .says("connections.feed.delay = \"600 us\" is off the grid of 1 ms, and is rounded to 1 ms")
        .says("neurons.cell.t_ref = \"1.4 ms\" is off the grid of 1 ms, and is rounded to 1 ms");
    assert_eq!(sandbox.rows("o/spikes_cell.csv"), [[0.0, 2.0], [0.0, 3.0]]);
    let engine = serde_json::json!({ "model": "clock", "dt": "1 ms", "method": "euler" });
    assert_eq!(sandbox.summary("o")["scenario"]["engine"], engine);

    sandbox.write("w.csv", "source,target,weight,delay_ms\n0,0,1,0.25\n");
    sandbox.write("f.toml", PAIR.replace("weight = 0.6", "connect = { model = \"file\", path = \"w.csv\" }"));
    for command in ["check", "bench"] {
        let arguments = format!("{command} f.toml --dt 0.1ms");
        sandbox.spikewise(&arguments).exits(0).says("the delays of connections.feed are rounded");
    }
    assert_eq!(sandbox.spikewise("bench f.toml --dt 0.05ms").exits(0).stderr, "");
}

/// The inputs lie on the grid, so both engines must give what Brian 2.10.1 gave.
#[test]
fn closed_loop_stdp_matches_brian_on_both_engines() {
    for case in ["brian_stdp_1", "brian_stdp_2"] {
        let (sandbox, folder) =
            (Sandbox::new(), format!("{}/tests/fixtures/{case}", env!("CARGO_MANIFEST_DIR")));
        for engine in ["--engine exact", "--method exact --dt 0.1ms"] {
            let mut command = sandbox.command(&format!("run --out out --force {engine}"));
            Outcome::from(command.arg(format!("{folder}/scenario.toml")).output().unwrap()).exits(0);
            for table in ["spikes_cell.csv", "weights_feed.csv"] {
                let [found, expected] = ["out".into(), format!("{folder}/expected")]
                    .map(|from| sandbox.rows(&format!("{from}/{table}")).concat());
                let agrees =
                    found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 1e-9);
                assert!(agrees && found.len() == expected.len(), "{case}, {engine}: {table}");
            }
        }
    }
}

#[test]
fn steps_that_cannot_be_meant_are_refused() {
    let sandbox = Sandbox::with(PAIR);
    for (arguments, words) in [
        ("s.toml --dt 10ms", "unstable"),
        ("masquelier2008 --dt 1ms --set neurons.detector.tau_s=1ms", "neurons.detector.tau_s"),
        ("masquelier2008 --dt 2.5ms", "the clock has rounded t_ref"),
        (
            "masquelier2008 --dt 1ms --set connections.feedforward.plasticity.depression.tau_post=1ms",
            "tau_post",
        ),
        ("masquelier2008 --dt 1ns", "limits.max_steps"),
        ("s.toml --engine clock", "needs the key `dt`"),
        ("s.toml --dt 0.1", "has no unit"),
        ("s.toml --dt -1ms", "above 0"),
    ] {
        sandbox.spikewise(&format!("check {arguments}")).exits(2).says(words);
    }
    sandbox.spikewise("check s.toml --dt 10ms --method exact").exits(0);
    sandbox.spikewise("check s.toml --dt 1ms --engine exact").exits(0).says("the exact engine has no dt");
}

#[test]
fn a_plugin_that_ignores_the_clock_runs_with_the_exact_method_only() {
    let sandbox = Sandbox::with(
        r#"
        duration = "8.5 ms"
        plugins = ["spikewise_fixtures"]
        neurons.cell = { model = "pacemaker", period = "2.5 ms" }
        record = { spikes = ["cell"], potential = { of = "cell", every = "1 s", from = "4.7 ms" } }
        "#,
    );
    sandbox
        .with_plugins("run s.toml --dt 1ms")
        .exits(2)
        .says("neurons.cell.model = \"pacemaker\" has no Euler form");
    sandbox.with_plugins("run s.toml --dt 1ms --method exact --out o").exits(0);
    assert_eq!(sandbox.rows("o/spikes_cell.csv"), [[0.0, 3.0], [0.0, 5.0], [0.0, 8.0]]);
    assert_eq!(sandbox.rows("o/potential_cell.csv"), [[0.0, 4.7, 1.5]]);
    sandbox.with_plugins("run s.toml --dt 8ms --method exact --out p").exits(0);
    assert_eq!(sandbox.rows("p/spikes_cell.csv"), [[0.0, 8.0]]);
}

#[test]
fn a_sweep_holds_both_engines_with_the_results_of_their_lone_runs() {
    let base = Builder::load("masquelier2017_mode2").unwrap().set("duration", "3 s");
    let engines = [Table::model("exact"), Table::model("clock").with("dt", "1 ms")];
    let thresholds = [250, 260];
    let grid = base.clone().set("sweep.vary.engine", engines.clone());
    let grid = grid.set("sweep.vary.neurons.detector.v_th", thresholds);
    let swept = spikewise::Sweep::new(grid).unwrap().run(&spikewise::RunOptions::new()).unwrap();
    let found: Vec<_> = swept.rows().map(|row| row.detection().unwrap().clone()).collect();
    let alone = engines.iter().flat_map(|engine| {
        thresholds.map(|v_th| {
            let builder = base.clone().set("engine", engine.clone()).set("neurons.detector.v_th", v_th);
            builder.build().unwrap().run().unwrap().detection().unwrap()[0].clone()
        })
    });
    assert_eq!(found, alone.collect::<Vec<_>>());
    assert_ne!(found[0], found[2]);
}

/// The replication finds the pattern after 13.5 s, with a deviation of 1 s, and fails on a clock of 1 ms.
#[test]
fn the_neuron_of_2008_finds_its_pattern_unless_the_step_is_coarse() {
    let builder =
        Builder::load("masquelier2008").unwrap().set("duration", "30 s").set("measure.detection.last", 40);
    let found = builder.clone().build().unwrap().run().unwrap().detection().unwrap()[0].clone();
    assert!((10.5..16.5).contains(&found.found_at_s.unwrap()), "{found:?}");
    assert_eq!(on(&builder, "exact", "1 ms").detection().unwrap()[0].success, Some(false));
}
