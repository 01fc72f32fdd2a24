//! The example models against closed forms.

use spikewise::{Builder, Results, Table, Time};

use super::{built, triangular};
use crate::support::Sandbox;

fn examples(duration: &str) -> Builder {
    Builder::new().plugin_dir(built()).set("plugins", ["spikewise_examples"]).set("duration", duration)
}

/// One afferent at `times`, onto the neuron `cell`.
fn driven(cell: Table, times: &[&str], connection: Table) -> Results {
    let builder = examples("1 s")
        .input("source", Table::model("spike_list").with("times", [times.to_vec()]))
        .neurons("cell", cell)
        .connection("feed", "source", "cell", connection);
    builder.set("record.spikes", ["cell"]).set("record.weights", ["feed"]).build().unwrap().run().unwrap()
}

fn spike_times(results: &Results) -> Vec<f64> {
    results.spikes("cell").unwrap().iter().map(|spike| spike.time.ms()).collect()
}

/// The weight after arrivals of 0.6 at 10 and 15 ms, of which the second fires the neuron.
fn weight_after_one_spike(plasticity: Table) -> f64 {
    let cell = Table::model("lif").with("tau_m", "1 s").with("v_th", 1);
    let results =
        driven(cell, &["10 ms", "15 ms"], Table::new().with("weight", 0.6).with("plasticity", plasticity));
    assert_eq!(spike_times(&results), [15.0]);
    results.weights("feed").unwrap()[0].weight
}

#[test]
fn multiplicative_depression_takes_a_share_of_the_weight() {
    let stdp = Table::model("stdp").with("a_pre", 0.01).with("tau_pre", "20 ms");
    let weight =
        weight_after_one_spike(stdp.with("depression", Table::model("multiplicative").with("w_out", -0.1)));
    assert!((weight - (0.6 + 0.01 * (1.0 + (-0.25_f64).exp()) - 0.06)).abs() < 1e-15);
}

#[test]
fn soft_bound_stdp_potentiates_and_then_depresses() {
    let rule =
        Table::model("soft_bound_stdp").with("a_pre", 0.1).with("tau_pre", "20 ms").with("w_out", -0.05);
    let raised = 0.6 + 0.1 * (1.0 + (-0.25_f64).exp()) * 0.6 * 0.4;
    assert!((weight_after_one_spike(rule) - (raised - 0.05 * raised * (1.0 - raised))).abs() < 1e-15);
}

#[test]
fn the_adaptive_threshold_jumps_and_relaxes() {
    let cell = Table::model("adaptive_threshold").with("tau_m", "1 ms").with("v_th", 1);
    let fired = |times| spike_times(&driven(cell.clone(), times, Table::new().with("weight", 2)));
    // 1 + 1.8 exp(-t / 80 ms) comes down to the weight of 2 at t = 47.02 ms.
    assert_eq!(fired(&["0 ms", "47 ms"]), [0.0]);
    assert_eq!(fired(&["0 ms", "47.1 ms"]), [0.0, 47.1]);
    // Jumps add up: after those two, it takes 82.35 ms.
    assert_eq!(fired(&["0 ms", "47.1 ms", "129.4 ms"]), [0.0, 47.1]);
    assert_eq!(fired(&["0 ms", "47.1 ms", "129.5 ms"]), [0.0, 47.1, 129.5]);
}

#[test]
fn a_quick_threshold_comes_down_to_the_potential() {
    let cell =
        Table::model("adaptive_threshold").with("tau_m", "20 ms").with("tau_th", "10 ms").with("v_th", 1);
    let fired = |weight: f64| {
        spike_times(&driven(
            cell.clone().with("th_jump", 4),
            &["0 ms", "1 ms"],
            Table::new().with("weight", weight),
        ))
    };
    // With x = exp(-(t - 1 ms) / 20 ms), the crossing is the larger root of `weight x = 1 + raised x^2`.
    let (weight, raised) = (4.0_f64, 4.0 * (-0.1_f64).exp());
    let root = (weight + (weight * weight - 4.0 * raised).sqrt()) / (2.0 * raised);
    let [0.0, crossing] = fired(weight)[..] else { panic!("{:?}", fired(weight)) };
    assert!((crossing - (1.0 - 20.0 * root.ln())).abs() <= 1e-9);
    // Below 3.805 there is no root.
    assert_eq!(fired(3.8), [0.0]);
}

#[test]
fn gamma_trains_are_stationary_and_have_their_shape() {
    for shape in [0.5, 4.0_f64] {
        let input = Table::model("gamma").with("size", 1000).with("rate", "10 Hz").with("shape", shape);
        let builder = examples("20 s").input("source", input).set("record.spikes", ["source"]);
        let results = builder.build().unwrap().run().unwrap();
        let spikes = results.spikes("source").unwrap();
        // A count's variance is at most about its mean over the shape, or its mean.
        let assert_rate = |until: Time| {
            let (count, expected) =
                (spikes.partition_point(|spike| spike.time < until), 1e4 * until.seconds());
            assert!(
                (count as f64 - expected).abs() < 4.0 * (expected / shape.min(1.0)).sqrt(),
                "{until} {count}"
            );
        };
        [Time::from_ms(30), Time::from_ms(20_000)].into_iter().for_each(assert_rate);

        // Only intervals that start early count: the end of the run would cut the long ones off.
        let mut latest = vec![None; 1000];
        let interval = |spike: &spikewise::Spike| {
            let start = latest[spike.neuron as usize].replace(spike.time)?;
            (start < Time::from_ms(15_000)).then(|| (spike.time - start).seconds())
        };
        let squares: Vec<_> =
            spikes.iter().filter_map(interval).map(|gap| (gap / 0.1 - 1.0).powi(2)).collect();
        let count = squares.len() as f64;
        let error = ((2.0 + 6.0 / shape) / count).sqrt();
        assert!((squares.iter().sum::<f64>() / count * shape - 1.0).abs() < 4.0 * error, "{shape}");
    }
}

#[test]
fn laplace_jitter_gives_the_integrated_snr() {
    let table = include_str!("../../../src/theory/fixtures/snr.csv");
    let row: Vec<_> = table.lines().find(|row| row.starts_with("laplace")).unwrap().split(',').collect();
    let [shape, jitter, rate, tau, window, _, v_max, snr] = row[..] else { panic!("{row:?}") };
    let flags = format!(
        "--jitter-shape {shape} --jitter {jitter}ms --rate {rate}Hz --tau {tau}ms --window {window}ms"
    );
    let theory =
        Sandbox::new().with_plugins(&format!("snr --json --plugin spikewise_examples {flags}")).json();
    for (key, expected) in [("v_max", v_max), ("snr", snr)] {
        assert!(
            (theory[key].as_f64().unwrap() / expected.parse::<f64>().unwrap() - 1.0).abs() < 1e-6,
            "{theory}"
        );
    }
}

/// The lags of a pattern of one spike, 20,000 times over, against the distribution function `cdf` of lags in ms.
fn assert_lags(builder: Builder, sandbox: &Sandbox, jitter: Table, cdf: fn(f64) -> f64) {
    sandbox.write(
        "pattern.csv",
        "neuron,time_ms\n".to_owned() + &(0..2000).map(|id| format!("{id},0\n")).collect::<String>(),
    );
    let input = Table::model("frozen_pattern").with("size", 2000).with("rate", "0 Hz").with("jitter", jitter);
    let input = input.with("length", "1 ms").with("period", "100 ms").with("onset", "50 ms");
    let input = input.with("pattern_file", sandbox.path("pattern.csv").to_str().unwrap());
    let results =
        builder.input("source", input).set("record.spikes", ["source"]).build().unwrap().run().unwrap();
    let mut lags: Vec<_> =
        results.spikes("source").unwrap().iter().map(|spike| spike.time.ms() % 100.0 - 50.0).collect();
    lags.sort_by(f64::total_cmp);
    assert_eq!(lags.len(), 20_000);
    let distance =
        (0..).zip(lags).map(|(rank, lag)| (cdf(lag) - f64::from(rank) / 2e4).abs()).fold(0.0, f64::max);
    // The Kolmogorov-Smirnov bound for a chance of one in a thousand.
    assert!(distance < 1.95 / 2e4_f64.sqrt(), "{distance}");
}

#[test]
fn laplace_lags_follow_their_distribution() {
    let jitter = Table::model("laplace").with("scale", "1 ms");
    assert_lags(examples("1 s"), &Sandbox::new(), jitter, |lag| {
        0.5 - 0.5 * lag.signum() * (-lag.abs()).exp_m1()
    });
}

#[test]
fn the_lags_of_the_example_in_c_follow_their_distribution() {
    let sandbox = Sandbox::new();
    sandbox.compile("triangular", &triangular());
    let builder = examples("1 s").plugin_dir(sandbox.path("lib")).set("plugins", ["triangular"]);
    let jitter = Table::model("triangular").with("half_width", "1 ms");
    assert_lags(builder, &sandbox, jitter, |lag| 0.5 + lag - lag * lag.abs() / 2.0);
}

#[test]
fn the_scenarios_of_the_two_swaps_learn_the_pattern() {
    for name in ["plugin_laplace", "plugin_multiplicative"] {
        let summary = Sandbox::new().with_plugins(&format!("run {name} --json")).json();
        let detection = &summary["measures"]["detection"][0];
        assert!(
            detection["hit_rate"].as_f64() > Some(0.9) && detection["false_alarm_hz"] == 0.0,
            "{detection}"
        );
    }
}
