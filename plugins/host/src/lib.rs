//! Finds and loads plugins, and adapts their models to the traits that the built-in ones implement.
//!
//! This crate is internal: programs use the `spikewise` crate, and plugin authors `spikewise-plugin`.
//!
//! The kernel trusts its models, so all that a plugin returns is checked here. Memory safety cannot be: every
//! `unsafe` block rests on the plugin keeping the rules in `spikewise.h`.
#![allow(unsafe_code)]

mod adapters;
mod draws;
mod library;
mod model;
mod page;
pub mod scaffold;
mod search;
mod values;

pub use library::Library;
pub use model::Model;
pub use search::{EXAMPLES, find, set_program_folder};
