//! An input for spikewise. `cargo doc --open -p spikewise-plugin` shows all that it can use.

use spikewise_plugin::prelude::*;

/// One field for each parameter in the table below.
#[derive(Clone, Copy, Deserialize)]
struct Model {
    size: u32,
    period: Time,
    probability: f64,
}

impl Described for Model {
    const INFO: ModelInfo = ModelInfo::new(
        "{{name}}",
        "Regular volleys, in each of which a random share of the afferents fires",
        &[
            Parameter::new("size", Kind::Count, "The number of afferents").range(Range::Positive),
            Parameter::new("period", Kind::Time, "From one volley to the next").range(Range::Positive),
            Parameter::new("probability", Kind::Number, "The chance that an afferent takes part")
                .range(Range::Between(0.0, 1.0)),
        ],
    );
}

impl InputModel for Model {
    fn build(&self, context: &InputContext) -> ModelResult<Input> {
        let volleys = Volleys { model: *self, rng: context.stream.rng(), next: Time::ZERO };
        Ok(Input::new(self.size, self.probability / self.period.seconds(), volleys))
    }
}

struct Volleys {
    model: Model,
    rng: Rng,
    next: Time,
}

impl Source for Volleys {
    fn fill(&mut self, block: &mut Spikes) -> ModelResult<Time> {
        for id in 0..self.model.size {
            if self.rng.random_bool(self.model.probability) {
                block.push(self.next, id);
            }
        }
        self.next += self.model.period;
        // The horizon: no later block holds a spike before it.
        Ok(self.next)
    }
}

impl Stateful for Volleys {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&(&self.rng, self.next))
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        (self.rng, self.next) = decode_state(saved)?;
        Ok(())
    }
}

export!(input: Model);
