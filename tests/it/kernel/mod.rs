//! Holds every fast path of the kernel to a plain reference simulator, on random networks.

mod case;
mod fast;
mod random;
mod reference;
mod reference_neuron;

use case::{Case, Outcome};
use fast::Style;
use spikewise_engine::Time;

/// Raise `SPIKEWISE_CASES` for a longer search.
fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..usual * std::env::var("SPIKEWISE_CASES").map_or(1, |factor| factor.parse().unwrap())
}

fn assert_close(what: &str, seed: u64, found: &[Vec<f64>], expected: &[Vec<f64>]) {
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert_eq!(found.len(), expected.len(), "seed {seed}: number of {what} of {index}");
        for (at, (found, expected)) in found.iter().zip(expected).enumerate() {
            assert!(
                (found - expected).abs() < 1e-9,
                "seed {seed}: {what} {at} of {index}: {found}, not {expected}"
            );
        }
    }
}

/// Runs the case both ways, and returns how many spikes agreed.
fn check(seed: u64, mut case: Case) -> usize {
    let expected = reference::run(&mut case);
    let plain = fast::run(&case, Style { threads: 1, samples: false, longest_step: Time::MAX, seed });
    assert_eq!(plain.fired_twice, expected.fired_twice, "seed {seed}");
    for (group, (found, expected)) in plain.spikes.iter().zip(&expected.spikes).enumerate() {
        let differ = found.iter().zip(expected).find(|(found, expected)| found != expected);
        assert_eq!((differ, found.len()), (None, expected.len()), "seed {seed}: spikes of group {group}");
    }

    let longest_step = Time::from_ps(case.duration.ps() / 20 + 1);
    let disturbed = fast::run(&case, Style { threads: 3, samples: true, longest_step, seed });
    assert_close("potential", seed, &disturbed.potentials, &expected.potentials);
    assert!(disturbed.spikes == plain.spikes, "seed {seed}: threads, samples or steps moved a spike");
    if expected.fired_twice.is_none() {
        assert_close("weight", seed, &plain.weights, &expected.weights);
        assert!(
            disturbed.weights == plain.weights,
            "seed {seed}: threads, samples or steps changed a weight"
        );
        assert_eq!(plain.arrivals, expected.arrivals, "seed {seed}");
    }
    let sampled = fast::run(&case, Style { threads: 1, samples: true, longest_step: Time::MAX, seed });
    assert!(sampled.potentials == disturbed.potentials, "seed {seed}: threads or steps changed a sample");
    let Outcome { spikes, .. } = expected;
    spikes.iter().map(Vec::len).sum()
}

fn check_all(cases: u64, make: fn(u64) -> Case) {
    let active = seeds(cases).filter(|&seed| check(seed, make(seed)) >= 5).count() as u64;
    assert!(2 * active > seeds(cases).end, "only {active} cases fire enough to show anything");
}

#[test]
fn tangled_networks_match_the_reference() {
    check_all(300, random::tangled);
}

#[test]
fn networks_full_of_ties_match_the_reference() {
    check_all(300, random::on_a_grid);
}

#[test]
fn long_runs_of_arrivals_match_the_reference() {
    check_all(40, random::feedforward);
}

#[test]
fn busy_networks_on_several_threads_match_the_reference() {
    check_all(3, random::busy);
}
