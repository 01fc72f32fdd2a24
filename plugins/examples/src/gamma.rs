//! Renewal trains with gamma-distributed intervals.

use spikewise_plugin::prelude::*;

#[derive(Deserialize)]
pub struct Gamma {
    size: u32,
    rate: f64,
    shape: f64,
}

impl Described for Gamma {
    const INFO: ModelInfo = ModelInfo::new(
        "gamma",
        "Independent renewal trains with gamma-distributed intervals",
        &[
            Parameter::new("size", Kind::Count, "The number of afferents").range(Range::Between(1.0, 1e7)),
            Parameter::new("rate", Kind::Rate, "The mean rate of each afferent").range(Range::Between(1e-6, 1e6)),
            Parameter::new("shape", Kind::Number, "1 is Poisson; more is more regular, and less is bursty")
                .range(Range::Between(0.01, 1e6)),
        ],
    )
    .details(
        "Intervals have the mean `1 / rate` and the coefficient of variation `1 / sqrt(shape)`. Each train is \
         stationary from time 0: its first spike ends an interval that was under way.",
    );
}

impl InputModel for Gamma {
    fn build(&self, context: &InputContext) -> ModelResult<Input> {
        let gamma = |shape| {
            rand_distr::Gamma::new(shape, 1.0 / (self.rate * self.shape))
                .map_err(|error| ModelError::new(error.to_string()).at("shape"))
        };
        let mut rng = context.stream.purpose(Purpose::Noise).rng();
        // Time 0 falls uniformly into an interval chosen in proportion to its length, which adds 1 to the shape.
        let under_way = gamma(self.shape + 1.0)?;
        let first = |_| Time::from_seconds(rng.sample(under_way) * rng.random::<f64>());
        let next = (0..self.size).map(first).collect();
        // A block looks at every afferent, so it should hold a fair share of them.
        let size = f64::from(self.size);
        let window = Time::from_seconds((size / 4.0).max(1000.0) / (size * self.rate));
        let trains = Trains { intervals: gamma(self.shape)?, window, state: State { rng, next } };
        Ok(Input::new(self.size, self.rate, trains))
    }
}

struct Trains {
    intervals: rand_distr::Gamma<f64>,
    window: Time,
    state: State,
}

#[derive(Serialize, Deserialize)]
struct State {
    rng: Rng,
    /// Each afferent's next spike.
    next: Vec<Time>,
}

impl Source for Trains {
    fn fill(&mut self, block: &mut Spikes) -> ModelResult<Time> {
        let State { rng, next } = &mut self.state;
        let horizon = next.iter().min().map_or(Time::NEVER, |first| first.saturating_add(self.window));
        let mut spikes = Vec::new();
        for (id, next) in (0..).zip(next) {
            while *next < horizon {
                spikes.push((*next, id));
                *next = next.saturating_add(Time::from_seconds(rng.sample(self.intervals)));
            }
        }
        spikes.sort_unstable();
        block.extend(spikes);
        Ok(horizon)
    }
}

impl Stateful for Trains {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&self.state)
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.state = decode_state(saved)?;
        Ok(())
    }
}
