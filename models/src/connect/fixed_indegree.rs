//! Each target draws the same number of sources.

use rand::RngExt;
use rand::distr::Uniform;
use serde::Deserialize;
use spikewise_engine::Purpose;
use spikewise_engine::model::{Described, Kind, ModelError, ModelInfo, ModelResult, Parameter};

use super::{ConnectModel, Outline};
use crate::wiring::WiringContext;

#[derive(Deserialize)]
pub(super) struct FixedIndegree {
    indegree: u32,
}

impl Described for FixedIndegree {
    const INFO: ModelInfo = ModelInfo::new(
        "fixed_indegree",
        "Each target draws the same number of sources",
        &[Parameter::new("indegree", Kind::Count, "The number of synapses onto each target")],
    )
    .details("Sources are drawn with replacement: a pair may have several synapses, and a neuron may reach itself.");
}

impl ConnectModel for FixedIndegree {
    fn outline(&self, context: &WiringContext) -> ModelResult<Outline> {
        let (indegree, stream) = (self.indegree, context.stream.purpose(Purpose::Wiring));
        let any_source = Uniform::new(0, context.sources)
            .map_err(|_| ModelError::new("there is no source to draw from"))?;
        Ok(Outline::by_rule(context, indegree.into(), move |target, sources| {
            let mut rng = stream.child(target.into()).rng();
            sources.extend((0..indegree).map(move |_| rng.sample(any_source)));
        }))
    }
}
