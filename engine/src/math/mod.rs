//! Numerical tools that the kernel and the models share.

mod dispatch;
mod frame;
mod functions;
mod sort;

pub use dispatch::{instruction_set, vectorised};
pub use frame::{Decaying, Frame};
pub use functions::{exp2_product, minus_ln_uniform, small_to_float, small_to_integer};
pub use sort::TimeSorter;
