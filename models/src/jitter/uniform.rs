//! Lags spread evenly over an interval.

use rand::RngExt;
use serde::Deserialize;
use spikewise_engine::model::{Described, Jitter, Kind, ModelInfo, Parameter, Range};
use spikewise_engine::{Rng, Time};

/// The `uniform` jitter.
#[derive(Clone, Debug, Deserialize)]
pub struct UniformJitter {
    half_width: Time,
}

impl Described for UniformJitter {
    const INFO: ModelInfo = ModelInfo::new(
        "uniform",
        "Lags spread evenly from `-half_width` to `half_width`",
        &[Parameter::new("half_width", Kind::Time, "The largest lag, and so the reach")
            .range(Range::NonNegative)],
    )
    .source("Masquelier (2017), Neuroscience");
}

impl Jitter for UniformJitter {
    fn reach(&self) -> Time {
        self.half_width
    }

    #[inline]
    fn draw(&self, rng: &mut Rng) -> Time {
        Time::from_ps(rng.random_range(-self.half_width.ps()..=self.half_width.ps()))
    }

    fn cdf(&self, seconds: f64) -> f64 {
        let half_width = self.half_width.seconds();
        if seconds >= half_width { 1.0 } else { (0.5 + 0.5 * seconds / half_width).max(0.0) }
    }
}
