//! Input models.

mod frozen_pattern;
mod frozen_source;
#[cfg(test)]
mod generated_tests;
mod poisson;
mod spike_file;
mod spike_list;

pub use frozen_pattern::FrozenPattern;
pub use poisson::Poisson;
pub use spike_file::SpikeFile;
pub use spike_list::SpikeList;
use spikewise_engine::model::InputModel;

crate::family::family!(BuiltinInput: InputModel {
    "poisson" => Poisson,
    "frozen_pattern" => FrozenPattern,
    "spike_list" => SpikeList,
    "spike_file" => SpikeFile,
});
