//! The innermost loops of `lif`: adding jumps to potentials that are scaled by their frame.
//!
//! They are kept out of line, where their few variables stay in registers, and unrolled by hand, because the
//! compiler leaves a loop with an exit as it is.

use spikewise_engine::model::{Fanout, Weights};

/// Calls `step` with 0, 1, ... until it returns false or reaches `count`, and returns where it stopped.
#[inline(always)]
fn unrolled(count: usize, mut step: impl FnMut(usize) -> bool) -> usize {
    let mut done = 0;
    while done < count && count - done >= 4 {
        for offset in 0..4 {
            if !step(done + offset) {
                return done + offset;
            }
        }
        done += 4;
    }
    while done < count && step(done) {
        done += 1;
    }
    done
}

/// Adds arrivals up to the first that would lift its neuron to `limit`, and returns how many.
#[inline(always)]
pub(super) fn add_below(
    scaled: &mut [f64],
    limit: f64,
    targets: &[u16],
    growths: &[f64],
    weights: Weights,
) -> usize {
    match weights {
        Weights::Same(weight) => add_each_below(scaled, limit, targets, growths, move |_| weight),
        Weights::Each(weights) => {
            let weights = &weights[..growths.len()];
            add_each_below(scaled, limit, targets, growths, move |at| weights[at])
        }
    }
}

#[inline(never)]
fn add_each_below(
    scaled: &mut [f64],
    limit: f64,
    targets: &[u16],
    growths: &[f64],
    weight: impl Fn(usize) -> f64,
) -> usize {
    let add = |potential: &mut f64, at: usize| {
        let next = *potential + weight(at) * growths[at];
        let is_below = next < limit * growths[at];
        if is_below {
            *potential = next;
        }
        is_below
    };
    // A lone neuron stays in a register, instead of waiting for its own last store.
    if let [only] = scaled {
        let mut potential = *only;
        let taken = unrolled(growths.len(), |at| add(&mut potential, at));
        *only = potential;
        return taken;
    }
    let targets = &targets[..growths.len()];
    unrolled(growths.len(), |at| add(&mut scaled[usize::from(targets[at])], at))
}

/// Adds a whole fan-out, and notes in `lifted` each neuron that it lifts to `limit`.
#[inline(never)]
pub(super) fn add_all(scaled: &mut [f64], limit: f64, fanout: &Fanout, growth: f64, lifted: &mut Vec<u16>) {
    let (targets, limit) = (fanout.targets, limit * growth);
    let mut add = |at: usize, jump: f64, can_lift: bool| {
        let potential = &mut scaled[usize::from(targets[at])];
        *potential += jump;
        if can_lift && *potential >= limit {
            note(lifted, targets[at]);
        }
        true
    };
    match fanout.weights {
        Weights::Same(weight) if weight <= 0.0 => {
            unrolled(targets.len(), |at| add(at, weight * growth, false))
        }
        Weights::Same(weight) => unrolled(targets.len(), |at| add(at, weight * growth, true)),
        Weights::Each(weights) => {
            let weights = &weights[..targets.len()];
            unrolled(targets.len(), |at| add(at, weights[at] * growth, true))
        }
    };
}

#[cold]
#[inline(never)]
fn note(lifted: &mut Vec<u16>, neuron: u16) {
    lifted.push(neuron);
}
