//! The plugin `spikewise_examples`: one model of each kind, in safe Rust on the public SDK.

mod adaptive_threshold;
mod gamma;
mod laplace;
mod multiplicative;
mod soft_bound;

spikewise_plugin::export! {
    neuron: adaptive_threshold::AdaptiveThreshold,
    input: gamma::Gamma,
    jitter: laplace::Laplace,
    plasticity: soft_bound::SoftBound,
    depression: multiplicative::Multiplicative,
}
