//! Plasticity rules.

mod stdp;
mod trace;

use spikewise_engine::model::PlasticityModel;
pub use stdp::Stdp;
pub(crate) use trace::{CHUNK, TraceKind};

crate::family::family!(BuiltinPlasticity: PlasticityModel {
    "stdp" => Stdp,
});
