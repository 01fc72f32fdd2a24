//! A neuron model written one neuron at a time, and the adapter that makes a population of it.

use std::cmp::Reverse;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Fanout, ModelResult, NeuronContext, Population, Run, Stateful, decode_state, encode_state};
use crate::Time;

/// The dynamics of one neuron between and at its events. [`Cells`] runs a population of them.
pub trait Cell: Send + 'static {
    /// What changes with time, a refractory period included.
    type State: Copy + Send + Serialize + DeserializeOwned;

    /// The state at time 0, given the neuron's `v_init` if the scenario has one.
    fn initial(&self, potential: Option<f64>) -> Self::State;

    /// Lets `elapsed` pass with no arrival and no spike.
    fn evolve(&self, state: &mut Self::State, elapsed: Time);

    /// Takes a round's arrivals: the sum of the positive weights, and that of the negative ones.
    fn receive(&self, state: &mut Self::State, excitation: f64, inhibition: f64);

    /// For how long the neuron surely stays silent with no further arrival.
    ///
    /// [`Time::ZERO`] means that it fires now, and [`Time::NEVER`] that it never will. Any answer up to
    /// the first picosecond at or past the crossing is right: the neuron is asked again at its end.
    fn silent_for(&self, state: &Self::State) -> Time;

    /// Resets a neuron that has fired.
    fn fire(&self, state: &mut Self::State);

    /// The membrane potential.
    fn potential(&self, state: &Self::State) -> f64;
}

/// A population of [`Cell`]s. A neuron costs nothing between its own events.
pub struct Cells<C: Cell> {
    cell: C,
    neurons: Vec<Neuron<C::State>>,
    /// The earliest wake first, then the lowest index.
    wakes: PriorityQueue<u16, Reverse<(Time, u16)>, FxBuildHasher>,
    /// The excitation and inhibition of each neuron that takes part in the current round.
    sums: Vec<Option<[f64; 2]>>,
    in_round: Vec<u16>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Neuron<S> {
    /// The state at `updated`. Wakes and samples work on a copy, so they add no rounding error.
    state: S,
    updated: Time,
    /// It is silent before this time.
    wake: Time,
}

impl<C: Cell> Cells<C> {
    /// The population that `context` asks for.
    pub fn new(cell: C, context: &NeuronContext) -> Self {
        let neurons = (0..context.size)
            .map(|index| {
                let state = cell.initial(context.initial.map(|initial| initial[index]));
                Neuron { state, updated: Time::ZERO, wake: cell.silent_for(&state).max(Time::ZERO) }
            })
            .collect();
        let (wakes, sums) = (PriorityQueue::default(), vec![None; context.size]);
        let mut cells = Self { cell, neurons, wakes, sums, in_round: Vec::new() };
        cells.queue_all_wakes();
        cells
    }

    fn queue_all_wakes(&mut self) {
        let wakes = (0..=u16::MAX).zip(&self.neurons).filter(|(_, neuron)| neuron.wake != Time::NEVER);
        self.wakes = wakes.map(|(index, neuron)| (index, Reverse((neuron.wake, index)))).collect();
    }

    #[inline]
    fn state_at(&self, index: u16, time: Time) -> C::State {
        let Neuron { mut state, updated, .. } = self.neurons[usize::from(index)];
        if time > updated {
            self.cell.evolve(&mut state, time - updated);
        }
        state
    }

    /// A wake that comes too early is harmless, so only a due one is ever postponed.
    #[inline]
    fn schedule(&mut self, index: u16, now: Time, silent_for: Time) {
        let wake = now.saturating_add(silent_for);
        let queued = &mut self.neurons[usize::from(index)].wake;
        if wake < *queued || *queued <= now {
            *queued = wake;
            self.wakes.push(index, Reverse((wake, index)));
        }
    }

    #[inline]
    fn store(&mut self, index: u16, time: Time, state: C::State) {
        let neuron = &mut self.neurons[usize::from(index)];
        (neuron.state, neuron.updated) = (state, time);
    }

    /// Tests a neuron whose state at `time` is `state`, and fires it or plans its next wake.
    #[inline]
    fn settle(&mut self, index: u16, time: Time, mut state: C::State, fired: &mut Vec<u16>) {
        let mut silent_for = self.cell.silent_for(&state);
        if silent_for <= Time::ZERO {
            self.cell.fire(&mut state);
            self.store(index, time, state);
            fired.push(index);
            silent_for = self.cell.silent_for(&state).max(Time::TICK);
        }
        self.schedule(index, time, silent_for);
    }
}

impl<C: Cell> Population for Cells<C> {
    fn absorb(&mut self, run: Run) -> ModelResult<usize> {
        for (taken, (&time, &index)) in run.times.iter().zip(run.targets).enumerate() {
            if time >= self.next_wake() {
                return Ok(taken);
            }
            let weight = run.weights.get(taken);
            let mut state = self.state_at(index, time);
            self.cell.receive(&mut state, weight.max(0.0), weight.min(0.0));
            let silent_for = self.cell.silent_for(&state);
            if silent_for <= Time::ZERO {
                return Ok(taken);
            }
            self.store(index, time, state);
            self.schedule(index, time, silent_for);
        }
        Ok(run.times.len())
    }

    fn round(&mut self, time: Time, arrivals: &[Fanout], fired: &mut Vec<u16>) -> ModelResult {
        for (index, weight) in arrivals.iter().flat_map(Fanout::iter) {
            let [excitation, inhibition] = self.sums[usize::from(index)].get_or_insert_with(|| {
                self.in_round.push(index);
                [0.0; 2]
            });
            *excitation += weight.max(0.0);
            *inhibition += weight.min(0.0);
        }
        let mut in_round = std::mem::take(&mut self.in_round);
        for index in in_round.drain(..) {
            let [excitation, inhibition] = self.sums[usize::from(index)].take().unwrap_or_default();
            let mut state = self.state_at(index, time);
            self.cell.receive(&mut state, excitation, inhibition);
            self.store(index, time, state);
            self.settle(index, time, state, fired);
        }
        self.in_round = in_round;
        while let Some((&index, _)) = self.wakes.peek().filter(|(_, wake)| wake.0.0 <= time) {
            self.settle(index, time, self.state_at(index, time), fired);
        }
        Ok(())
    }

    fn next_wake(&self) -> Time {
        self.wakes.peek().map_or(Time::NEVER, |(_, wake)| wake.0.0)
    }

    fn potentials(&self, time: Time, neurons: &[u16], potentials: &mut [f64]) -> ModelResult {
        for (potential, &index) in potentials.iter_mut().zip(neurons) {
            *potential = self.cell.potential(&self.state_at(index, time));
        }
        Ok(())
    }
}

impl<C: Cell> Stateful for Cells<C> {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&self.neurons)
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.neurons = decode_state(saved)?;
        self.queue_all_wakes();
        Ok(())
    }
}
