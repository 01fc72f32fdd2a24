//! Depression in proportion to the weight.

use spikewise_plugin::prelude::*;

#[derive(Deserialize)]
pub struct Multiplicative {
    w_out: f64,
}

impl Described for Multiplicative {
    const INFO: ModelInfo = ModelInfo::new(
        "multiplicative",
        "Each output spike weakens every synapse in proportion to its weight",
        &[Parameter::new("w_out", Kind::Number, "The change of a weight of 1; negative")
            .range(Range::NonPositive)],
    )
    .details("At an output spike `w += w_out w`, together with the potentiation and before the one clip.");
}

impl Depression for Multiplicative {
    fn at_spike(&self, weight: f64) -> f64 {
        self.w_out * weight
    }
}
