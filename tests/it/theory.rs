//! The commands `snr` and `optimize`.

use crate::support::{Outcome, Sandbox};

const PAPER: &str = "--rate 3.2Hz --jitter 3.2ms";

fn spikewise(arguments: &str) -> Outcome {
    Sandbox::new().spikewise(arguments)
}

#[test]
fn snr_matches_the_integrated_reference() {
    let reference = include_str!("../../src/theory/fixtures/snr.csv").lines().skip(1);
    for line in reference.filter(|line| !line.starts_with("laplace")) {
        let cells: Vec<_> = line.split(',').collect();
        let [shape, jitter, rate, tau, window, strategy, v_max, snr] = cells[..] else { panic!("{line}") };
        let found = spikewise(&format!(
            "snr --json --jitter-shape {shape} --jitter {jitter}ms --rate {rate}Hz --tau {tau}ms \
             --window {window}ms --strategy {strategy}"
        ))
        .json();
        for (key, expected) in [("v_max", v_max), ("snr", snr), ("tau_ms", tau), ("window_ms", window)] {
            let ratio = found[key].as_f64().unwrap() / expected.parse::<f64>().unwrap();
            assert!((ratio - 1.0).abs() < 1e-6, "{key} of {line}: {found}");
        }
    }
}

#[test]
fn optimize_gives_the_table_of_the_paper() {
    let best = spikewise(&format!("optimize {PAPER} --json")).json();
    let rounded = ["strategy", "tau_ms", "window_ms", "snr"].map(|key| best[key].as_f64().unwrap().round());
    assert_eq!(rounded, [1.0, 18.0, 23.0, 81.0]);
    insta::assert_snapshot!(spikewise(&format!("optimize {PAPER}")).exits(0).stdout);
}

#[test]
fn optimize_keeps_to_a_given_strategy() {
    let second = spikewise(&format!("optimize {PAPER} --strategy 2 --json")).json();
    assert_eq!(second["strategy"], 2);
    assert!(second["snr"].as_f64().unwrap() < 80.95);
}

#[test]
fn snr_warns_where_the_theory_is_poor() {
    spikewise(&format!("snr {PAPER} --tau 1ms --window 1ms")).exits(0).says("tau f M = 0.102 is below 10");
}

#[test]
fn bad_values_are_refused() {
    for (arguments, words) in [
        ("optimize --rate 3.2 --jitter 1ms", "unit"),
        ("optimize --rate 0Hz --jitter 1ms", "rate = 0 Hz is out of range"),
        ("optimize --rate 1Hz --jitter -1ms", "-1 ms is negative"),
        ("optimize --rate 1Hz --jitter 1ms --patterns 0", "patterns = 0"),
        ("optimize --rate 1Hz --jitter 1ms --jitter-shape normla", "did you mean `normal`?"),
        ("snr --rate 1Hz --jitter 0 --tau 0 --window 1ms", "tau = 0 s is out of range"),
        ("snr --rate 1Hz --jitter 0 --tau 1ms --window 1ms --strategy 500", "lower the strategy"),
    ] {
        assert_eq!(spikewise(arguments).exits(2).says(words).stdout, "");
    }
}
