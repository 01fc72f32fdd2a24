//! A jitter distribution for spikewise. `cargo doc --open -p spikewise-plugin` shows all that it can use.

use spikewise_plugin::prelude::*;

/// One field for each parameter in the table below.
#[derive(Deserialize)]
struct Model {
    longest: Time,
}

impl Described for Model {
    const INFO: ModelInfo = ModelInfo::new(
        "{{name}}",
        "Spikes are only ever late, by a uniform draw",
        &[Parameter::new("longest", Kind::Time, "The largest lag").range(Range::Positive)],
    );
}

impl Jitter for Model {
    fn reach(&self) -> Time {
        self.longest
    }

    fn draw(&self, rng: &mut Rng) -> Time {
        Time::from_ps(rng.random_range(0..=self.longest.ps()))
    }

    fn cdf(&self, seconds: f64) -> f64 {
        (seconds / self.longest.seconds()).clamp(0.0, 1.0)
    }
}

export!(jitter: Model);
