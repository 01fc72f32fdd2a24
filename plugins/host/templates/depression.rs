//! A depression rule for spikewise. `cargo doc --open -p spikewise-plugin` shows all that it can use.

use spikewise_plugin::prelude::*;

/// One field for each parameter in the table below.
#[derive(Deserialize)]
struct Model {
    w_out: f64,
}

impl Described for Model {
    const INFO: ModelInfo = ModelInfo::new(
        "{{name}}",
        "Each output spike weakens every synapse by the square root of its weight",
        &[Parameter::new("w_out", Kind::Number, "The change of a weight of 1").range(Range::NonPositive)],
    );
}

// To depress at arrivals instead, implement `tau_post` and `at_arrival`.
impl Depression for Model {
    fn at_spike(&self, weight: f64) -> f64 {
        self.w_out * weight.abs().sqrt()
    }
}

export!(depression: Model);
