//! A neuron model written one neuron at a time, and the adapter that makes a population of it.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::wakes::Wakes;
use super::{
    Fanout, ModelError, ModelResult, NeuronContext, Population, Run, Stateful, Weights, decode_state,
    encode_state,
};
use crate::Time;
use crate::clock::{Clock, Method};
use crate::math::{prefetch, vectorised};

/// The dynamics of one neuron between and at its events. [`Cells`] runs a population of them.
pub trait Cell: Send + 'static {
    /// What changes with time, a refractory period included.
    type State: Copy + Send + Serialize + DeserializeOwned;

    /// The state at time 0, given the neuron's `v_init` if the scenario has one.
    fn initial(&self, potential: Option<f64>) -> Self::State;

    /// Lets `elapsed` pass with no arrival and no spike.
    fn evolve(&self, state: &mut Self::State, elapsed: Time);

    /// The state one step of forward Euler later, for a model that [has that form](super::NeuronModel::has_euler_form).
    fn euler(&self, _state: &Self::State, _dt: Time) -> Option<Self::State> {
        None
    }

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

    /// A shortcut for a lone neuron: the very bits that `evolve` and `receive` would make of the `state` at `since`
    /// with these arrivals, if it is sure that the neuron is silent up to and at the last.
    #[doc(hidden)]
    fn skim(
        &self,
        _state: &Self::State,
        _since: Time,
        _times: &[Time],
        _weights: &[f64],
    ) -> Option<Self::State> {
        None
    }
}

/// A population of [`Cell`]s. A neuron costs nothing between its own events, unless it is on a clock.
pub struct Cells<C: Cell> {
    cell: C,
    neurons: Vec<Neuron<C::State>>,
    wakes: Wakes,
    clock: Option<Clock>,
    next_step: Time,
    /// The neurons that get arrivals in the current round, and each neuron's place among them plus one.
    reached: Vec<Reached>,
    places: Vec<u32>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Neuron<S> {
    /// The state at `updated`. Wakes and samples work on a copy, so they add no rounding error.
    state: S,
    updated: Time,
}

impl<S: Copy> Neuron<S> {
    /// Takes an arrival and gives the next wake, unless it would fire.
    #[inline(always)]
    fn absorb(&mut self, cell: &impl Cell<State = S>, time: Time, weight: f64) -> Option<Time> {
        let (mut state, (excitation, inhibition)) = (self.state, split(weight));
        if time > self.updated {
            cell.evolve(&mut state, time - self.updated);
        }
        cell.receive(&mut state, excitation, inhibition);
        let silent_for = cell.silent_for(&state);
        if silent_for <= Time::ZERO {
            return None;
        }
        *self = Self { state, updated: time };
        Some(time.saturating_add(silent_for))
    }
}

#[derive(Clone, Copy)]
struct Reached {
    neuron: u16,
    excitation: f64,
    inhibition: f64,
    silent_for: Time,
}

impl<C: Cell> Cells<C> {
    /// The population that `context` asks for.
    pub fn new(cell: C, context: &NeuronContext) -> Self {
        let initial = |index: usize| cell.initial(context.initial.map(|initial| initial[index]));
        let neurons: Vec<_> =
            (0..context.size).map(|index| Neuron { state: initial(index), updated: Time::ZERO }).collect();
        let wakes = Wakes::new(neurons.iter().map(|neuron| cell.silent_for(&neuron.state)).collect());
        Self {
            cell,
            neurons,
            wakes,
            clock: context.clock,
            next_step: Time::ZERO,
            reached: Vec::new(),
            places: vec![0; context.size],
        }
    }

    #[inline(always)]
    fn state_at(&self, neuron: u16, time: Time) -> C::State {
        let Neuron { mut state, updated } = self.neurons[usize::from(neuron)];
        if time > updated && self.clock.is_none() {
            self.cell.evolve(&mut state, time - updated);
        }
        state
    }

    /// A lone neuron stays in registers, and only its last wake is queued.
    #[inline(always)]
    fn absorb_alone(&mut self, run: Run) -> usize {
        let (mut neuron, first_wake) = (self.neurons[0], self.wakes.next());
        let (mut wake, mut taken) = (first_wake, 0);
        let times = &run.times[..first_wake.count_before(run.times)];
        if let (Weights::Each(weights), Some(&last)) = (run.weights, times.last())
            && let Some(state) = self.cell.skim(&neuron.state, neuron.updated, times, &weights[..times.len()])
        {
            (neuron, taken) = (Neuron { state, updated: last }, times.len());
            wake = last.saturating_add(self.cell.silent_for(&state));
        }
        for &time in &times[taken..] {
            if time >= wake {
                break;
            }
            let Some(next) = neuron.absorb(&self.cell, time, run.weights.get(taken)) else { break };
            (wake, taken) = (next, taken + 1);
        }
        if taken > 0 {
            self.neurons[0] = neuron;
            self.wakes.set(0, wake);
        }
        taken
    }

    fn sum_by_neuron(&mut self, arrivals: &[Fanout]) {
        self.reached.clear();
        for fanout in arrivals {
            for (neuron, weight) in fanout.iter() {
                // In a large population, waiting for the state would take longer than updating it.
                prefetch(std::slice::from_ref(&self.neurons[usize::from(neuron)]));
                self.wakes.prefetch(neuron);
                let (excitation, inhibition) = split(weight);
                let place = &mut self.places[usize::from(neuron)];
                if *place == 0 {
                    self.reached.push(Reached { neuron, excitation, inhibition, silent_for: Time::ZERO });
                    *place = self.reached.len() as u32;
                } else {
                    let reached = &mut self.reached[*place as usize - 1];
                    reached.excitation += excitation;
                    reached.inhibition += inhibition;
                }
            }
        }
    }

    /// Each step is a loop of its own, so that the processor overlaps the slow arithmetic of many neurons.
    #[inline(always)]
    fn receive(&mut self, time: Time) {
        for &Reached { neuron, excitation, inhibition, .. } in &self.reached {
            let Neuron { state, updated } = &mut self.neurons[usize::from(neuron)];
            if time > *updated {
                self.cell.evolve(state, time - std::mem::replace(updated, time));
            }
            self.cell.receive(state, excitation, inhibition);
        }
        for reached in &mut self.reached {
            reached.silent_for = self.cell.silent_for(&self.neurons[usize::from(reached.neuron)].state);
        }
        for reached in &self.reached {
            self.places[usize::from(reached.neuron)] = 0;
            self.wakes.set(reached.neuron, time.saturating_add(reached.silent_for));
        }
    }

    /// Moves every neuron to the clock's step at `time`, adds the arrivals and tests.
    #[inline(always)]
    fn step(&mut self, clock: Clock, time: Time, fired: &mut Vec<u16>) -> ModelResult {
        for (index, (Neuron { state, .. }, place)) in
            self.neurons.iter_mut().zip(&mut self.places).enumerate()
        {
            match clock.method {
                _ if time == Time::ZERO => {}
                Method::Exact => self.cell.evolve(state, clock.dt),
                Method::Euler => {
                    *state = self.cell.euler(state, clock.dt).ok_or_else(|| {
                        ModelError::new("its cells have no Euler form").help("use --method exact")
                    })?;
                }
            }
            if let Some(place) = std::mem::take(place).checked_sub(1) {
                let Reached { excitation, inhibition, .. } = self.reached[place as usize];
                self.cell.receive(state, excitation, inhibition);
            }
            if self.cell.silent_for(state) <= Time::ZERO {
                self.cell.fire(state);
                fired.push(index as u16);
            }
        }
        self.next_step = time + clock.dt;
        Ok(())
    }

    /// Fires each neuron whose wake is due and that is at threshold, and plans the next wake of them all.
    #[inline(always)]
    fn wake(&mut self, time: Time, fired: &mut Vec<u16>) {
        while let Some(neuron) = self.wakes.due(time) {
            let mut state = self.state_at(neuron, time);
            let mut silent_for = self.cell.silent_for(&state);
            if silent_for <= Time::ZERO {
                self.cell.fire(&mut state);
                self.neurons[usize::from(neuron)] = Neuron { state, updated: time };
                fired.push(neuron);
                silent_for = self.cell.silent_for(&state).max(Time::TICK);
            }
            self.wakes.set(neuron, time.saturating_add(silent_for));
        }
    }
}

/// A weight as excitation and inhibition.
#[inline(always)]
fn split(weight: f64) -> (f64, f64) {
    (if weight > 0.0 { weight } else { 0.0 }, if weight < 0.0 { weight } else { 0.0 })
}

impl<C: Cell> Population for Cells<C> {
    fn absorb(&mut self, run: Run) -> ModelResult<usize> {
        if self.clock.is_some() {
            return Ok(0);
        }
        Ok(vectorised(
            #[inline(always)]
            || {
                if self.neurons.len() == 1 {
                    return self.absorb_alone(run);
                }
                for (taken, (&time, &index)) in run.times.iter().zip(run.targets).enumerate() {
                    if time >= self.wakes.next() {
                        return taken;
                    }
                    let neuron = &mut self.neurons[usize::from(index)];
                    let Some(wake) = neuron.absorb(&self.cell, time, run.weights.get(taken)) else {
                        return taken;
                    };
                    self.wakes.set(index, wake);
                }
                run.times.len()
            },
        ))
    }

    fn round(&mut self, time: Time, arrivals: &[Fanout], fired: &mut Vec<u16>) -> ModelResult {
        self.sum_by_neuron(arrivals);
        vectorised(
            #[inline(always)]
            || {
                if let Some(clock) = self.clock {
                    return self.step(clock, time, fired);
                }
                self.receive(time);
                self.wake(time, fired);
                Ok(())
            },
        )
    }

    fn next_wake(&self) -> Time {
        if self.clock.is_some() { self.next_step } else { self.wakes.next() }
    }

    fn potentials(&self, time: Time, neurons: &[u16], potentials: &mut [f64]) -> ModelResult {
        vectorised(
            #[inline(always)]
            || {
                for (potential, &neuron) in potentials.iter_mut().zip(neurons) {
                    *potential = self.cell.potential(&self.state_at(neuron, time));
                }
            },
        );
        Ok(())
    }
}

impl<C: Cell> Stateful for Cells<C> {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&(&self.neurons, &self.wakes, self.next_step))
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        (self.neurons, self.wakes, self.next_step) = decode_state(saved)?;
        Ok(())
    }
}
