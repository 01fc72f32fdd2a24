//! Plasticity rules.

mod stdp;

use spikewise_engine::model::PlasticityModel;
pub use stdp::Stdp;

crate::family::family!(BuiltinPlasticity: PlasticityModel {
    "stdp" => Stdp,
});
