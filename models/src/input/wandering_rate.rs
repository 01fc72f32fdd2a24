//! The input of Masquelier, Guyonneau and Thorpe (2008): wandering rates, with a pattern pasted over them.

use std::sync::Arc;

use rand::RngExt;
use serde::{Deserialize, Serialize};
use spikewise_engine::math::{TimeSorter, append_arranged};
use spikewise_engine::model::{
    Described, Family, Input, InputContext, InputModel, Jitter, Kind, ModelError, ModelInfo, ModelResult,
    Parameter, Patterns, Presentation, Range, Schedule, Source, Spikes, Stateful, decode_state, encode_state,
};
use spikewise_engine::{Purpose, Rng, Stream, Time};

use super::frozen_pattern::MOST_PATTERN_SPIKES;
use super::poisson::PoissonTrain;
use super::replay::{Replayed, ReplayedSchedule};
use super::wanderers::{BIN, Walk, Wanderers};

/// The walk has all but forgotten its start after this long, with the paper's parameters.
const WARM_UP: Time = Time::from_ms(250);
/// A block ends once it has about this many spikes, or this many bins.
const BLOCK: usize = 700;

/// The `wandering_rate` input.
#[derive(Clone, Debug, Deserialize)]
pub struct WanderingRate {
    size: u32,
    max_rate: f64,
    rise_time: Time,
    max_silence: Time,
    noise_rate: f64,
    length: Time,
    share: f64,
    involved: f64,
    cycle: Option<Time>,
}

impl Described for WanderingRate {
    const INFO: ModelInfo = ModelInfo::new(
        "wandering_rate",
        "Trains whose rates wander at random, in which a frozen stretch recurs at random times",
        &[
            Parameter::new("size", Kind::Count, "The number of afferents").range(Range::Between(1.0, 1e6)),
            Parameter::new("max_rate", Kind::Rate, "Each rate wanders between 0 and this")
                .default("90 Hz")
                .range(Range::Between(0.0, 1e3)),
            Parameter::new("rise_time", Kind::Time, "The least time in which a rate goes from 0 to `max_rate`")
                .default("50 ms")
                .range(Range::Positive),
            Parameter::new("max_silence", Kind::Time, "A spike is forced after this, in whole milliseconds")
                .default("50 ms")
                .range(Range::Positive),
            Parameter::new("noise_rate", Kind::Rate, "Poisson noise added to every afferent at all times")
                .default("10 Hz")
                .range(Range::Between(0.0, 1e3)),
            Parameter::new("length", Kind::Time, "The length of the pattern and of a window, in whole milliseconds")
                .default("50 ms")
                .range(Range::Between(1e-3, 100.0)),
            Parameter::new("share", Kind::Number, "The share of the windows that show the pattern")
                .default("0.25")
                .range(Range::Between(0.0, 0.5)),
            Parameter::new("involved", Kind::Number, "The share of afferents, from id 0, that take part")
                .default("0.5")
                .range(Range::Between(0.0, 1.0)),
            Parameter::new("jitter", Kind::Model(Family::Jitter), "The lag of each spike at each presentation")
                .optional("none"),
            Parameter::new("cycle", Kind::Time, "After this, in whole windows, the same spikes come again")
                .optional("never")
                .range(Range::Positive),
        ],
    )
    .details(
        "In each millisecond an afferent fires with the chance `rate * 1 ms`, at a uniform time within it. Its \
         rate then moves by its slope, which stays within `max_rate / rise_time` either way and changes by a \
         uniform draw of up to a fifth of that. The pattern is one more stretch of the same process. It replaces \
         the spikes of the afferents involved in windows drawn at random, never the first and never two in a row.",
    )
    .source("Masquelier, Guyonneau and Thorpe (2008), PLoS ONE");
}

impl InputModel for WanderingRate {
    fn build(&self, context: &InputContext) -> ModelResult<Input> {
        let reach = context.jitter.as_ref().map_or(Time::ZERO, |jitter| jitter.reach());
        self.validate(reach)?;
        let walk = Walk::new(self.max_rate, self.rise_time, self.max_silence);
        let involved = (self.involved * f64::from(self.size)).round() as u32;
        let wandering_rate =
            stretch(walk, 512, Time::from_ms(1000), Stream::from_key(0)).len() as f64 / 512.0;
        let expected = wandering_rate * f64::from(involved) * self.length.seconds();
        if expected > MOST_PATTERN_SPIKES {
            let problem = format!(
                "the pattern would hold {expected:.1e} spikes, above the limit of {MOST_PATTERN_SPIKES:e}"
            );
            return Err(ModelError::new(problem).at("length").help("lower length, max_rate or size"));
        }
        let frozen = stretch(walk, involved, self.length, context.stream.purpose(Purpose::Pattern));
        let timetable = Timetable::new(self.length, self.share, context.stream.purpose(Purpose::Dynamics));
        let cycle = self.cycle.unwrap_or(Time::MAX + Time::TICK);
        let schedule = ReplayedSchedule { schedule: timetable.clone(), cycle };
        let patterns = Arc::new(Patterns::new(vec![frozen], self.length, reach, involved, schedule));
        let noise = context.stream.purpose(Purpose::Noise);
        let source = WanderingSource {
            patterns: Arc::clone(&patterns),
            jitter: context.jitter.clone().map(|jitter| (jitter, context.stream.purpose(Purpose::Jitter))),
            state: State {
                wanderers: Wanderers::new(walk, self.size, noise.child(0)),
                covering: timetable.clone(),
                to_paste: timetable,
                pasted: Spikes::default(),
                train: PoissonTrain::new(0..self.size, self.noise_rate, noise.child(1)),
                noise: Spikes::default(),
                noise_horizon: Time::ZERO,
            },
            unsorted: Spikes::default(),
            sorter: TimeSorter::default(),
        };
        Ok(Input::new(self.size, wandering_rate + self.noise_rate, Replayed::new(source, cycle)?)
            .with_patterns(patterns))
    }
}

impl WanderingRate {
    fn validate(&self, reach: Time) -> ModelResult {
        for (key, span) in [("length", self.length), ("max_silence", self.max_silence)] {
            if span.ps() % BIN.ps() != 0 {
                return Err(ModelError::new(format!("{key} = {span} is not a whole number of milliseconds"))
                    .at(key)
                    .help("round it; the rates change once a millisecond"));
            }
        }
        if let Some(cycle) = self.cycle.filter(|cycle| cycle.ps() % self.length.ps() != 0) {
            return Err(ModelError::new(format!(
                "cycle = {cycle} is not a multiple of length = {}",
                self.length
            ))
            .at("cycle")
            .help("round it, so that it ends with a window"));
        }
        if reach <= self.length {
            return Ok(());
        }
        Err(ModelError::new(format!("the jitter reaches {reach}, further than length = {}", self.length))
            .at("jitter")
            .help("narrow the jitter or lengthen the pattern"))
    }
}

/// The spikes of `size` afferents during `length`, by time from its start.
fn stretch(walk: Walk, size: u32, length: Time, stream: Stream) -> Spikes {
    let (mut wanderers, mut unsorted) = (Wanderers::new(walk, size, stream), Spikes::default());
    while wanderers.now() < WARM_UP + length {
        wanderers.next_bin(if wanderers.now() < WARM_UP { size } else { 0 }, &mut unsorted);
    }
    unsorted.times.iter_mut().for_each(|time| *time = *time - WARM_UP);
    let mut spikes = Spikes::default();
    append_sorted(&unsorted, &mut TimeSorter::default(), &mut spikes);
    spikes
}

fn append_sorted(unsorted: &Spikes, sorter: &mut TimeSorter, to: &mut Spikes) {
    let order = sorter.order(&unsorted.times);
    append_arranged(&unsorted.times, order, &mut to.times);
    append_arranged(&unsorted.ids, order, &mut to.ids);
}

/// Moves those of the sorted spikes `from` that are before `end`.
fn move_before(end: Time, from: &mut Spikes, to: &mut Spikes) {
    let count = end.count_before(&from.times);
    to.times.extend(from.times.drain(..count));
    to.ids.extend(from.ids.drain(..count));
}

/// A place in the sequence of presentations.
#[derive(Clone, Serialize, Deserialize)]
struct Timetable {
    /// [`Time::NEVER`] past the last.
    onset: Time,
    length: Time,
    /// The chance that a window shows the pattern, if the one before did not.
    chance: f64,
    rng: Rng,
}

impl Timetable {
    fn new(length: Time, share: f64, stream: Stream) -> Self {
        let mut timetable =
            Self { onset: Time::ZERO - length, length, chance: share / (1.0 - share), rng: stream.rng() };
        timetable.advance();
        timetable
    }

    fn advance(&mut self) {
        let declined = (-self.rng.random::<f64>()).ln_1p() / (-self.chance).ln_1p();
        let gap = self.length.ps().saturating_mul((declined as i64).saturating_add(2));
        let onset = self.onset.saturating_add(Time::from_ps(gap));
        self.onset = if self.chance > 0.0 && onset <= Time::MAX { onset } else { Time::NEVER };
    }
}

impl Schedule for Timetable {
    fn presentations(&self) -> Box<dyn Iterator<Item = Presentation> + Send + '_> {
        let mut timetable = self.clone();
        Box::new(std::iter::from_fn(move || {
            let onset = timetable.onset;
            timetable.advance();
            (onset != Time::NEVER).then_some(Presentation { onset, pattern: 0 })
        }))
    }
}

struct WanderingSource {
    patterns: Arc<Patterns>,
    jitter: Option<(Arc<dyn Jitter>, Stream)>,
    state: State,
    unsorted: Spikes,
    sorter: TimeSorter,
}

#[derive(Serialize, Deserialize)]
struct State {
    wanderers: Wanderers,
    /// The first presentation that has not ended.
    covering: Timetable,
    /// The first presentation that is not yet in `pasted`.
    to_paste: Timetable,
    /// Jittered spikes of the pattern that lie ahead, by time.
    pasted: Spikes,
    train: PoissonTrain,
    /// The train's spikes that lie ahead.
    noise: Spikes,
    noise_horizon: Time,
}

impl WanderingSource {
    fn paste(&mut self) -> ModelResult {
        let (frozen, onset) = (&self.patterns.frozen[0], self.state.to_paste.onset);
        let mut lags = vec![Time::ZERO; frozen.len()];
        if let Some((jitter, stream)) = &self.jitter {
            jitter.fill(stream.child(onset.ps() as u64), &mut lags)?;
        }
        let mut unsorted = std::mem::take(&mut self.state.pasted);
        unsorted.times.extend(frozen.times.iter().zip(lags).map(|(&time, lag)| onset + time + lag));
        unsorted.ids.extend_from_slice(&frozen.ids);
        append_sorted(&unsorted, &mut self.sorter, &mut self.state.pasted);
        self.state.to_paste.advance();
        Ok(())
    }
}

impl Source for WanderingSource {
    fn fill(&mut self, block: &mut Spikes) -> ModelResult<Time> {
        let (State { wanderers, covering, train, noise, noise_horizon, .. }, unsorted) =
            (&mut self.state, &mut self.unsorted);
        unsorted.clear();
        for _ in 0..BLOCK {
            if wanderers.now() - covering.length >= covering.onset {
                covering.advance();
            }
            wanderers.next_bin(
                if wanderers.now() >= covering.onset { self.patterns.involved } else { 0 },
                unsorted,
            );
            while *noise_horizon < wanderers.now() {
                *noise_horizon = train.extend(noise);
            }
            if unsorted.len() + wanderers.now().count_before(&noise.times) >= BLOCK {
                break;
            }
        }
        let end = wanderers.now();
        move_before(end, noise, unsorted);
        while self.state.to_paste.onset < end + self.patterns.reach {
            self.paste()?;
        }
        move_before(end, &mut self.state.pasted, &mut self.unsorted);
        append_sorted(&self.unsorted, &mut self.sorter, block);
        Ok(end)
    }
}

impl Stateful for WanderingSource {
    fn save(&self) -> ModelResult<Vec<u8>> {
        encode_state(&self.state)
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.state = decode_state(saved)?;
        Ok(())
    }
}
