//! The leaky integrate-and-fire neuron with exponentially decaying synaptic currents.

use std::hint::select_unpredictable;

use serde::{Deserialize, Serialize};
use spikewise_engine::Time;
use spikewise_engine::model::{
    Cell, Cells, Described, Kind, Membrane, ModelInfo, ModelResult, NeuronContext, NeuronModel, Parameter,
    Population, Range,
};

use super::leaky::{Leaky, T_REF, TAU_M, V_INIT, V_RESET, V_REST, V_TH, span_before};
use super::stepped::Stepped;
use super::underflow::{TINY, decays, flushed, flushed_to};

/// The `lif_exp` model.
#[derive(Clone, Debug, Deserialize)]
pub struct LifExp {
    #[serde(flatten)]
    leaky: Leaky,
    tau_exc: Time,
    tau_inh: Time,
}

impl Described for LifExp {
    const INFO: ModelInfo = ModelInfo::new(
        "lif_exp",
        "Leaky integrate-and-fire neuron; a weight is a jump of a decaying current",
        &[
            TAU_M,
            Parameter::new("tau_exc", Kind::Time, "The time constant of `I_exc`").range(Range::Positive),
            Parameter::new("tau_inh", Kind::Time, "The time constant of `I_inh`").range(Range::Positive),
            V_TH,
            V_REST,
            V_RESET,
            V_INIT,
            T_REF,
        ],
    )
    .details(
        "`tau_m dV/dt = v_rest - V + I_exc + I_inh`. An arrival adds its weight to `I_exc`, or to `I_inh` if \
         it is negative. A current `I` that decays with `tau` adds \
         `I tau / (tau - tau_m) (exp(-t / tau) - exp(-t / tau_m))` to `V`, or its limit when the two time \
         constants are equal. The search for a crossing only takes steps that provably stay below threshold, \
         so it also finds one that grazes it.",
    )
    .source("Brette et al. (2007), Journal of Computational Neuroscience, benchmark 2");
}

impl NeuronModel for LifExp {
    fn validate(&self) -> ModelResult {
        self.leaky.validate()
    }

    fn membrane(&self) -> Option<Membrane> {
        Some(self.leaky.membrane(false))
    }

    fn has_euler_form(&self) -> bool {
        true
    }

    fn population(&self, context: &NeuronContext) -> ModelResult<Box<dyn Population>> {
        if let Some(clock) = context.clock {
            return Ok(Box::new(Stepped::new(
                self.leaky,
                Some([self.tau_exc, self.tau_inh]),
                clock,
                context,
            )));
        }
        let dynamics = Dynamics {
            leaky: self.leaky,
            threshold: self.leaky.threshold(),
            leak_rate: 1.0 / self.leaky.tau_m.ps() as f64,
            exc: Current::new(self.tau_exc, self.leaky.tau_m),
            inh: Current::new(self.tau_inh, self.leaky.tau_m),
        };
        Ok(Box::new(Cells::new(dynamics, context)))
    }
}

/// The constants of one synaptic current. Time is in units of `tau_m`.
struct Current {
    /// `tau_m / tau`.
    rate: f64,
    /// `rate - 1`, without the cancellation.
    excess: f64,
    inverse_excess: f64,
    /// The largest potential that a unit current causes.
    peak: f64,
}

impl Current {
    fn new(tau: Time, tau_m: Time) -> Self {
        let rate = tau_m.ps() as f64 / tau.ps() as f64;
        let excess = (tau_m - tau).ps() as f64 / tau.ps() as f64;
        // At its peak the potential meets the current.
        let peak_time = if excess == 0.0 { 1.0 } else { excess.ln_1p() / excess };
        Self { rate, excess, inverse_excess: 1.0 / excess, peak: (-rate * peak_time).exp() * (1.0 + 1e-9) }
    }

    /// The potential that a unit current has caused after `t`, given how far it and the leak have decayed.
    #[inline(always)]
    fn response(&self, t: f64, decay: f64, leak_decay: f64) -> f64 {
        if self.excess.abs() > 0.05 {
            (leak_decay - decay) * self.inverse_excess
        } else if self.excess == 0.0 {
            t * decay
        } else {
            // The two exponentials nearly cancel, so take the slower one out.
            -leak_decay.max(decay) * (-t * self.excess.abs()).exp_m1() * self.inverse_excess.abs()
        }
    }
}

struct Dynamics {
    leaky: Leaky,
    threshold: f64,
    /// `1 / tau_m`, per picosecond.
    leak_rate: f64,
    exc: Current,
    inh: Current,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct State {
    above_rest: f64,
    exc: f64,
    inh: f64,
    refractory_left: Time,
}

impl Dynamics {
    /// How far the leak, `I_exc` and `I_inh` decay in `t`.
    #[inline(always)]
    fn decays(&self, t: f64) -> [f64; 4] {
        decays([t, self.exc.rate * t, self.inh.rate * t, t])
    }

    /// Whether no future potential can reach the threshold.
    #[inline(always)]
    fn is_out_of_reach(&self, state: &State) -> bool {
        // Inhibition that lasts at least as long cancels its own size of excitation for good.
        let exc = if self.inh.rate <= self.exc.rate { (state.exc + state.inh).max(0.0) } else { state.exc };
        exc <= self.threshold || state.above_rest.max(0.0) + exc * self.exc.peak < self.threshold
    }

    /// A time in units of `tau_m` that passes before the potential can close `gap`.
    ///
    /// With `z = exp(t) - 1`, the gap times `exp(t)` shrinks at the rate `push = I_exc + I_inh - threshold`
    /// in `z`. That rate grows no faster than `slope * z`, so a parabola in `z` bounds the gap from below.
    /// It is exact to first order, so the steps converge quadratically on a crossing, and never pass one.
    #[inline(always)]
    fn safe_step(&self, state: &State, gap: f64) -> f64 {
        let push = state.exc + state.inh - self.threshold;
        let fading_exc = if self.exc.rate <= self.inh.rate { state.exc * self.exc.rate } else { 0.0 };
        let slope = (-state.inh * self.inh.rate - fading_exc).max(0.0);
        // The gap cannot close while `push` stays negative, which matters once the membrane is the faster.
        if -push >= 2.0 * slope {
            return if slope > 0.0 { -push / slope } else { f64::INFINITY };
        }
        let root = (push * push + 2.0 * slope * gap).sqrt();
        // z = above / below, in the form that does not cancel.
        let above = select_unpredictable(push > 0.0, 2.0 * gap, root - push);
        let below = select_unpredictable(push > 0.0, root + push, slope);
        // 2z / (2 + z) is a cheap lower bound on ln(1 + z): close while z is small, and at most 2.
        2.0 * above / (2.0 * below + above)
    }
}

impl Cell for Dynamics {
    type State = State;

    fn initial(&self, potential: Option<f64>) -> State {
        State {
            above_rest: self.leaky.above_rest(potential),
            exc: 0.0,
            inh: 0.0,
            refractory_left: Time::ZERO,
        }
    }

    #[inline(always)]
    fn evolve(&self, state: &mut State, elapsed: Time) {
        let held = elapsed.min(state.refractory_left);
        if held > Time::ZERO {
            let [_, exc_decay, inh_decay, _] = self.decays(held.ps() as f64 * self.leak_rate);
            state.refractory_left = state.refractory_left - held;
            state.exc = flushed(state.exc * exc_decay);
            state.inh = flushed(state.inh * inh_decay);
            if held == elapsed {
                return;
            }
        }
        let t = (elapsed - held).ps() as f64 * self.leak_rate;
        let [leak_decay, exc_decay, inh_decay, _] = self.decays(t);
        let exc_response = self.exc.response(t, exc_decay, leak_decay);
        let inh_response = self.inh.response(t, inh_decay, leak_decay);
        let above_rest = state.above_rest * leak_decay + state.exc * exc_response + state.inh * inh_response;
        // A threshold at rest is approached for ever: the gap must not underflow to 0.
        state.above_rest = flushed_to(above_rest, -TINY);
        state.exc = flushed(state.exc * exc_decay);
        state.inh = flushed(state.inh * inh_decay);
    }

    #[inline(always)]
    fn receive(&self, state: &mut State, excitation: f64, inhibition: f64) {
        state.exc += excitation;
        state.inh += inhibition;
    }

    #[inline(always)]
    fn silent_for(&self, state: &State) -> Time {
        let gap = self.threshold - state.above_rest;
        if state.refractory_left > Time::ZERO {
            state.refractory_left
        } else if gap <= 0.0 {
            Time::ZERO
        } else if self.threshold >= 0.0 && self.is_out_of_reach(state) {
            Time::NEVER
        } else {
            span_before(self.safe_step(state, gap) * self.leaky.tau_m.ps() as f64)
        }
    }

    fn fire(&self, state: &mut State) {
        state.above_rest = self.leaky.reset();
        state.refractory_left = self.leaky.t_ref;
    }

    fn potential(&self, state: &State) -> f64 {
        self.leaky.v_rest + state.above_rest
    }
}
