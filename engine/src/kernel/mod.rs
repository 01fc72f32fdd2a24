//! The event-driven kernel.
//!
//! A group is cut into *shards*, each a population with the synapses onto it. Time advances in *windows*, no
//! longer than the shortest delay on any loop, so that shards can cross a window independently. Groups on a
//! loop with next to no delay form a *cluster*, whose shards take turns event by event instead.
//!
//! A run on a clock uses the same machinery: inputs and delays lie on the grid, and populations wake at each step.

mod agenda;
mod cluster;
mod columns;
mod crew;
mod error;
mod expand;
mod feed;
mod guard;
mod lane;
mod log;
mod memory;
mod on_grid;
mod plan;
mod probe;
mod rows;
mod setup;
mod shard;
mod simulation;
mod table;
mod tape;

pub use error::RunError;
pub use guard::RateGuard;
pub use memory::{ConnectionSize, group_bytes};
pub use probe::{Probe, Samples};
pub use simulation::{Counts, Options, Simulation};
