//! Exact event-driven simulation of spiking neurons.

#[allow(dead_code, unused_imports)] // Until the run uses the measures.
mod measure;
pub mod theory;
