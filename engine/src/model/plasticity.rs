//! Plasticity: rules that change the weights of a connection.

use std::any::Any;
use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::{Depression, ModelResult, Stateful};
use crate::{Stream, Time};

/// The parameters of a `plasticity` table.
pub trait PlasticityModel: Any + Send + Sync {
    /// Checks the parameters against each other.
    fn validate(&self) -> ModelResult {
        Ok(())
    }

    /// The range in which the rule keeps weights. Those above its middle count as reinforced.
    fn bounds(&self) -> RangeInclusive<f64> {
        0.0..=1.0
    }

    /// The rule at time 0, for the synapses onto one population.
    fn rule(&self, context: &RuleContext) -> ModelResult<Box<dyn Rule>>;
}

/// What a rule is built from, besides its parameters.
#[derive(Clone)]
#[non_exhaustive]
pub struct RuleContext {
    /// The number of synapses. Those onto one neuron are numbered consecutively.
    pub synapses: usize,
    /// The number of neurons in the population.
    pub neurons: usize,
    /// The model under the table's `depression` key.
    pub depression: Option<Arc<dyn Depression>>,
    /// The rule's own random stream.
    pub stream: Stream,
}

impl RuleContext {
    /// A context from its parts.
    pub fn new(
        synapses: usize,
        neurons: usize,
        depression: Option<Arc<dyn Depression>>,
        stream: Stream,
    ) -> Self {
        Self { synapses, neurons, depression, stream }
    }
}

/// A running rule. It hears of arrivals and spikes in the order in which they count.
///
/// How arrivals are split into calls must not change a result.
pub trait Rule: Stateful + Send {
    /// Whether [`arrive`](Self::arrive) changes weights. If so, no synapse occurs twice in one call of it.
    fn changes_weights_on_arrival(&self) -> bool;

    /// Learns from arrivals that have been delivered. `weights` holds every synapse.
    fn arrive(&mut self, arrivals: Arrivals, weights: &mut [f64]) -> ModelResult;

    /// Learns from a spike of `neuron`, whose incoming synapses are `synapses`.
    fn spike(&mut self, time: Time, neuron: u16, synapses: Range<usize>, weights: &mut [f64]) -> ModelResult;
}

/// Arrivals at plastic synapses, by time.
#[derive(Clone, Copy, Debug)]
pub struct Arrivals<'a> {
    /// When each arrived.
    pub times: &'a [Time],
    /// The neuron that each reached.
    pub targets: &'a [u16],
    /// The synapse that each came through.
    pub synapses: &'a [u32],
}
