//! Input models.

mod frozen_pattern;
mod frozen_source;
mod poisson;

pub use frozen_pattern::FrozenPattern;
pub use poisson::Poisson;
use spikewise_engine::model::InputModel;

crate::family::family!(BuiltinInput: InputModel {
    "poisson" => Poisson,
    "frozen_pattern" => FrozenPattern,
});
