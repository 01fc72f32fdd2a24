//! Simulated potentials against the SNR theory.
//!
//! The theory gives means over patterns. Each case simulates `PATTERNS` of them, and each mean must lie within
//! `BOUND` standard errors of what `spikewise snr` gives. By Student's t, chance breaks that once in 2,700.

use std::fmt::Write;

use spikewise::{Builder, Snr, Table};

use crate::plugins::built;
use crate::support::Sandbox;

const PATTERNS: u32 = 32;
const BOUND: f64 = 4.0;
/// The largest standard error, as a share of the theory's value, so that scatter cannot hide a disagreement.
const LARGEST_ERROR: f64 = 0.03;

/// A variant of `masquelier2017_snr`, with the flags that describe it to the theory.
struct Case {
    builder: Builder,
    flags: String,
}

/// The jitter model `shape`, with its time `key` set to `width`.
fn case(shape: &str, key: &str, width: &str) -> Case {
    let builder = Builder::load("masquelier2017_snr").unwrap().plugin_dir(built()).set("duration", "16 s");
    Case {
        builder: builder.set("inputs.afferents.jitter", Table::model(shape).with(key, width)),
        flags: format!("--rate 5Hz --tau 18ms --window 20ms --jitter-shape {shape} --jitter {width}"),
    }
}

fn uniform(half_width: &str) -> Case {
    case("uniform", "half_width", half_width)
}

impl Case {
    /// Changes the scenario's `path`, and tells the theory with `flags`.
    fn with(self, path: &str, value: impl Into<spikewise::Value>, flags: &str) -> Self {
        Self { builder: self.builder.set(path, value), flags: format!("{} {flags}", self.flags) }
    }

    /// Asserts the agreement, and returns it as a table.
    fn agreement(self) -> String {
        let theory = Sandbox::new().with_plugins(&format!("snr --json {}", self.flags)).json();
        let simulate = |seed| self.builder.clone().set("seed", seed).build()?.run();
        let runs: Vec<Snr> =
            (1..=PATTERNS).map(|seed| simulate(seed).unwrap().snr().unwrap()[0].clone()).collect();
        assert!(runs.iter().all(|run| run.snr_theory == theory["snr"].as_f64()), "{:?}", runs[0]);
        let runs = serde_json::to_value(runs).unwrap();
        let mut table =
            format!("{}\n\n               theory  simulated  standard error\n", self.flags.trim());
        for field in ["v_noise", "sigma_noise", "v_peak", "snr"] {
            let values: Vec<_> =
                runs.as_array().unwrap().iter().map(|run| run[field].as_f64().unwrap()).collect();
            let (mean, error) = mean_and_error(&values);
            let expected = theory[field].as_f64().unwrap();
            writeln!(table, "{field:12} {expected:8.2} {mean:10.2} {error:15.2}").unwrap();
            assert!((mean - expected).abs() <= BOUND * error && error <= LARGEST_ERROR * expected, "{table}");
        }
        table
    }
}

fn mean_and_error(values: &[f64]) -> (f64, f64) {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    let variance = values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (count - 1.0);
    (mean, (variance / count).sqrt())
}

macro_rules! cases {
    ($($name:ident: $case:expr;)+) => {$(
        #[test]
        fn $name() {
            insta::with_settings!({ omit_expression => true }, { insta::assert_snapshot!($case.agreement()) });
        }
    )+};
}

cases! {
    strategy_1: uniform("3.2ms");
    strategy_2: uniform("3.2ms").with("connections.feedforward.connect.strategy", 2, "--strategy 2");
    no_jitter: uniform("0ms");
    window_longer_than_twice_the_jitter: uniform("8ms");
    window_shorter_than_twice_the_jitter: uniform("30ms");
    normal_jitter: case("normal", "sigma", "5ms");
    plugin_jitter: case("laplace", "scale", "3.2ms").with("plugins", ["spikewise_examples"], "--plugin spikewise_examples");
    three_patterns: uniform("3.2ms").with("inputs.afferents.patterns", 3, "--patterns 3");
    half_involved: uniform("3.2ms").with("inputs.afferents.involved", 0.5, "--afferents 5000");
    delayed: uniform("3.2ms").with("connections.feedforward.delay", "70 ms", "");
    irregular_onsets: uniform("3.2ms").with("inputs.afferents.onset_spread", "100 ms", "");
}

#[test]
fn a_period_that_leaves_no_noise_is_refused() {
    let outcome = Sandbox::new().spikewise("check masquelier2017_snr --set inputs.afferents.period=200ms");
    outcome.exits(2).says("no noise to measure").says("well over 206.4 ms");
}
