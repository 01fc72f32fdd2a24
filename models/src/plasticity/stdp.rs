//! Additive spike-timing-dependent plasticity with a swappable depression.

use std::ops::{Range as Span, RangeInclusive};
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use spikewise_engine::Time;
use spikewise_engine::math::{Decaying, vectorised};
use spikewise_engine::model::{
    Arrivals, Depression, Described, Family, Kind, ModelError, ModelInfo, ModelResult, Parameter,
    PlasticityModel, Range, Rule, RuleContext, Stateful, decode_state, encode_state,
};

/// How many synapses or arrivals are worked on at once.
const CHUNK: usize = 512;

/// The `stdp` rule.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Stdp {
    a_pre: f64,
    tau_pre: Time,
    pairing: Pairing,
    w_min: f64,
    w_max: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Pairing {
    AllToAll,
    Nearest,
    ReducedNearest,
}

impl Described for Stdp {
    const INFO: ModelInfo = ModelInfo::new(
        "stdp",
        "An arrival shortly before an output spike strengthens its synapse",
        &[
            Parameter::new("a_pre", Kind::Number, "The change at no lag"),
            Parameter::new("tau_pre", Kind::Time, "How fast it fades with the lag").range(Range::Positive),
            Parameter::new("depression", Kind::Model(Family::Depression), "What weakens synapses").optional("none"),
            Parameter::new(
                "pairing",
                Kind::Choice(&["all_to_all", "nearest", "reduced_nearest"]),
                "Which spikes pair",
            )
            .default("all_to_all"),
            Parameter::new("w_min", Kind::Potential, "The lowest weight").default("0"),
            Parameter::new("w_max", Kind::Potential, "The highest weight").default("1"),
        ],
    )
    .details(
        "At an output spike `w += a_pre exp(-lag / tau_pre)` for each paired arrival; the depression is added \
         and the sum is clipped once. `all_to_all` pairs a spike with every earlier one on the other side, \
         `nearest` with the latest, and `reduced_nearest` uses that partner once only.",
    )
    .source("Masquelier (2017), Neuroscience");
}

impl PlasticityModel for Stdp {
    fn validate(&self) -> ModelResult {
        if self.w_min < self.w_max {
            return Ok(());
        }
        Err(ModelError::new(format!("w_min = {} is not below w_max = {}", self.w_min, self.w_max))
            .at("w_min")
            .help("lower w_min or raise w_max"))
    }

    fn bounds(&self) -> RangeInclusive<f64> {
        self.w_min..=self.w_max
    }

    fn rule(&self, context: &RuleContext) -> ModelResult<Box<dyn Rule>> {
        let tau_post = context.depression.as_ref().and_then(|depression| depression.tau_post());
        let tracks_pairs = tau_post.is_some() && self.pairing == Pairing::ReducedNearest;
        let traces = Traces {
            pre: Decaying::zeros(self.tau_pre, context.synapses),
            post: tau_post.map(|tau| Decaying::zeros(tau, context.neurons)),
            post_unpaired: vec![false; if tracks_pairs { context.synapses } else { 0 }],
        };
        let scratch = Box::new([[0.0; CHUNK]; 3]);
        Ok(Box::new(StdpRule { stdp: *self, depression: context.depression.clone(), traces, scratch }))
    }
}

impl Stdp {
    /// Cheaper than `f64::clamp` and `f64::max`, whose care for NaN keeps them from being one instruction.
    #[inline(always)]
    fn clip(&self, weight: f64) -> f64 {
        let weight = if weight < self.w_min { self.w_min } else { weight };
        if weight > self.w_max { self.w_max } else { weight }
    }
}

struct StdpRule {
    stdp: Stdp,
    depression: Option<Arc<dyn Depression>>,
    traces: Traces,
    scratch: Box<[[f64; CHUNK]; 3]>,
}

#[derive(Serialize, Deserialize)]
struct Traces {
    /// Of the arrivals at each synapse. One per synapse serves every delay and pairing, and keeps the update
    /// at an output spike contiguous.
    pre: Decaying,
    /// Of the spikes of each neuron, if the depression acts at arrivals.
    post: Option<Decaying>,
    /// Under `reduced_nearest`: whether each synapse has yet to pair with its neuron's latest spike.
    post_unpaired: Vec<bool>,
}

/// Moves `trace` to the first of `times`, and computes the growths of as many as lie in its frame and fit.
#[inline(always)]
fn leading_growths<'a>(trace: &mut Decaying, times: &[Time], growths: &'a mut [f64; CHUNK]) -> &'a mut [f64] {
    trace.reach(times[0]);
    let count = trace.frame().end().count_before(&times[..times.len().min(CHUNK)]);
    trace.frame().fill_growths(&times[..count], growths);
    &mut growths[..count]
}

/// Enters arrivals in the traces of their synapses. On its own, the loop keeps its variables in registers.
#[inline(never)]
fn mark(traces: &mut [f64], synapses: &[u32], growths: &[f64], pairing: Pairing) {
    let arrivals = synapses.iter().zip(growths);
    if pairing == Pairing::AllToAll {
        arrivals.for_each(|(&synapse, growth)| traces[synapse as usize] += growth);
    } else {
        arrivals.for_each(|(&synapse, growth)| traces[synapse as usize] = *growth);
    }
}

impl StdpRule {
    #[inline(always)]
    fn remember(&mut self, arrivals: Arrivals) {
        let mut done = 0;
        while done < arrivals.times.len() {
            let growths =
                leading_growths(&mut self.traces.pre, &arrivals.times[done..], &mut self.scratch[0]);
            let synapses = &arrivals.synapses[done..][..growths.len()];
            let traces = self.traces.pre.scaled_mut(synapses);
            mark(traces, synapses, growths, self.stdp.pairing);
            done += growths.len();
        }
    }

    #[inline(always)]
    fn depress(&mut self, arrivals: Arrivals, weights: &mut [f64]) -> ModelResult {
        let (Some(post), Some(depression)) = (&mut self.traces.post, &self.depression) else { return Ok(()) };
        let [traces, before, changes] = &mut *self.scratch;
        let mut done = 0;
        while done < arrivals.times.len() {
            let traces = leading_growths(post, &arrivals.times[done..], traces);
            let count = traces.len();
            let synapses = &arrivals.synapses[done..][..count];
            let (before, changes) = (&mut before[..count], &mut changes[..count]);
            for (index, (&synapse, &target)) in synapses.iter().zip(&arrivals.targets[done..]).enumerate() {
                let pairs = self.traces.post_unpaired.get_mut(synapse as usize).is_none_or(std::mem::take);
                changes[index] = if pairs { post.scaled()[usize::from(target)] } else { 0.0 };
                before[index] = weights[synapse as usize];
            }
            traces.iter_mut().zip(changes.iter()).for_each(|(trace, scaled)| *trace = scaled / *trace);
            depression.at_arrival_block(before, traces, changes)?;
            for ((&synapse, before), change) in synapses.iter().zip(before.iter()).zip(changes.iter()) {
                weights[synapse as usize] = self.stdp.clip(before + change);
            }
            done += count;
        }
        Ok(())
    }

    #[inline(always)]
    fn potentiate(&mut self, time: Time, synapses: Span<usize>, weights: &mut [f64]) -> ModelResult {
        let stdp = self.stdp;
        self.traces.pre.reach(time);
        let gain = stdp.a_pre / self.traces.pre.frame().growth(time);
        let traces = &mut self.traces.pre.scaled_mut::<u32>(&[])[synapses.clone()];
        for (weights, traces) in weights[synapses].chunks_mut(CHUNK).zip(traces.chunks(CHUNK)) {
            let changes = &mut self.scratch[0][..weights.len()];
            match &self.depression {
                Some(depression) => depression.at_spike_block(weights, changes)?,
                None => changes.fill(0.0),
            }
            for ((weight, trace), change) in weights.iter_mut().zip(traces).zip(changes.iter()) {
                *weight = stdp.clip(*weight + gain * trace + change);
            }
        }
        if stdp.pairing == Pairing::ReducedNearest {
            traces.fill(0.0);
        }
        Ok(())
    }
}

impl Rule for StdpRule {
    fn changes_weights_on_arrival(&self) -> bool {
        self.traces.post.is_some()
    }

    fn arrive(&mut self, arrivals: Arrivals, weights: &mut [f64]) -> ModelResult {
        vectorised(
            #[inline(always)]
            || {
                self.remember(arrivals);
                self.depress(arrivals, weights)
            },
        )
    }

    fn spike(&mut self, time: Time, neuron: u16, synapses: Span<usize>, weights: &mut [f64]) -> ModelResult {
        if let Some(unpaired) = self.traces.post_unpaired.get_mut(synapses.clone()) {
            unpaired.fill(true);
        }
        vectorised(
            #[inline(always)]
            || {
                if let Some(post) = &mut self.traces.post {
                    post.reach(time);
                    let growth = post.frame().growth(time);
                    let trace = &mut post.scaled_mut(&[neuron])[usize::from(neuron)];
                    *trace = growth + if self.stdp.pairing == Pairing::AllToAll { *trace } else { 0.0 };
                }
                self.potentiate(time, synapses, weights)
            },
        )
    }
}

impl Stateful for StdpRule {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&self.traces)
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.traces = decode_state(saved)?;
        Ok(())
    }
}
