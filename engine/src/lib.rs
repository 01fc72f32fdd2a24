//! The kernel of spikewise: time, networks, the model traits and their exact simulation.
//!
//! This crate does no I/O and knows no concrete model. It is internal: programs use the `spikewise` crate,
//! and only what that re-exports is kept from one release to the next.

pub mod clock;
pub mod kernel;
pub mod math;
pub mod model;
pub mod network;
mod random;
pub mod saved;
mod time;

pub use random::{Purpose, Rng, Stream, WideRng};
pub use time::Time;
