//! The part of spikewise's engine that models are written against.
// What only the kernel uses is left over here.
#![allow(dead_code, unused_imports)]

pub mod clock;
pub mod math;
pub mod model;
mod random;
pub mod saved;
mod time;

pub use random::*;
pub use time::*;
