//! Afferents whose rates each do a bounded random walk, a millisecond at a time.

use rand::RngExt;
use serde::{Deserialize, Serialize};
use spikewise_engine::math::vectorised;
use spikewise_engine::model::Spikes;
use spikewise_engine::{Stream, Time, WideRng};

/// Rates are constant within a bin, in which an afferent fires once at most.
pub(super) const BIN: Time = Time::from_ms(1);
/// Afferents are worked on in squads, whose spikes make one word of bits.
const SQUAD: usize = 64;
/// A draw has 16 bits, and a rate is kept as the number of its values that fire.
const DRAWS: f32 = 65_536.0;
/// The largest change of a slope in one bin, as a share of the steepest slope.
const KICK: f32 = 0.2;

/// The bounds of the walk.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Walk {
    highest: f32,
    steepest: f32,
    /// A spike is forced so many bins after the latest.
    patience: i32,
}

impl Walk {
    pub fn new(max_rate: f64, rise_time: Time, max_silence: Time) -> Self {
        let highest = max_rate * BIN.seconds() * f64::from(DRAWS);
        Self {
            highest: highest as f32,
            steepest: (highest * BIN.seconds() / rise_time.seconds()) as f32,
            patience: (max_silence.ps() / BIN.ps()).min(i32::MAX.into()) as i32,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Wanderers {
    walk: Walk,
    size: u32,
    /// The start of the next bin.
    now: Time,
    rng: WideRng,
    /// These three are padded to whole squads.
    rates: Vec<f32>,
    slopes: Vec<f32>,
    /// The bins until each afferent's forced spike.
    waits: Vec<i32>,
    #[serde(skip)]
    draws: Vec<u64>,
    #[serde(skip)]
    halves: Vec<u32>,
    #[serde(skip)]
    fires: Vec<u8>,
}

impl Wanderers {
    pub fn new(walk: Walk, size: u32, stream: Stream) -> Self {
        let (mut rng, padded) = (stream.child(0).rng(), 0..(size as usize).next_multiple_of(SQUAD));
        Self {
            walk,
            size,
            now: Time::ZERO,
            rng: WideRng::new(stream.child(1)),
            rates: padded.clone().map(|_| walk.highest * rng.random::<f32>()).collect(),
            slopes: padded.clone().map(|_| walk.steepest * rng.random_range(-1.0..1.0)).collect(),
            waits: padded.map(|_| rng.random_range(1..=walk.patience)).collect(),
            draws: Vec::new(),
            halves: Vec::new(),
            fires: Vec::new(),
        }
    }

    pub fn now(&self) -> Time {
        self.now
    }

    /// Appends the next bin's spikes of the afferents from `first` on, by afferent.
    pub fn next_bin(&mut self, first: u32, spikes: &mut Spikes) {
        let (count, start) = (self.rates.len(), spikes.ids.len());
        self.draws.resize(count, 0);
        self.halves.resize(count, 0);
        self.fires.resize(count, 0);
        fill_halves(&mut self.rng, &mut self.halves);
        step(self.walk, &self.halves, &mut self.rates, &mut self.slopes, &mut self.waits, &mut self.fires);
        self.fires[..first as usize].fill(0);
        self.fires[self.size as usize..].fill(0);
        vectorised(
            #[inline(always)]
            || {
                list(&self.fires, &mut spikes.ids);
                let (fired, now) = (spikes.ids.len() - start, self.now);
                fill_few(&mut self.rng, &mut self.draws[..fired.next_multiple_of(WideRng::LANES)]);
                let within = |draw: u64| Time::from_ps((((draw >> 32) * BIN.ps() as u64) >> 32) as i64);
                spikes.times.extend(self.draws[..fired].iter().map(|&draw| now + within(draw)));
            },
        );
        self.now += BIN;
    }
}

/// Fills `halves`, whose length is a multiple of 16, with the two halves of each draw.
#[inline(never)]
fn fill_halves(rng: &mut WideRng, halves: &mut [u32]) {
    // The generator is vectorised only where it fills an array of known length.
    const BATCH: usize = 256;
    vectorised(
        #[inline(always)]
        || {
            let mut draws = [0; BATCH];
            for halves in halves.chunks_mut(2 * BATCH) {
                if halves.len() == 2 * BATCH {
                    rng.fill(&mut draws);
                } else {
                    fill_few(rng, &mut draws[..halves.len() / 2]);
                }
                for (halves, &draw) in halves.as_chunks_mut().0.iter_mut().zip(&draws) {
                    *halves = [draw as u32, (draw >> 32) as u32];
                }
            }
        },
    );
}

#[inline(never)]
fn fill_few(rng: &mut WideRng, draws: &mut [u64]) {
    rng.fill(draws);
}

/// Decides who fires in a bin, and moves each rate and slope. Half of a draw serves each purpose.
#[inline(never)]
fn step(
    walk: Walk,
    draws: &[u32],
    rates: &mut [f32],
    slopes: &mut [f32],
    waits: &mut [i32],
    fires: &mut [u8],
) {
    let Walk { highest, steepest, patience } = walk;
    let kick = KICK * steepest / (DRAWS / 2.0);
    let clip = |value: f32, low: f32, high: f32| {
        let value = if value < low { low } else { value };
        if value > high { high } else { value }
    };
    vectorised(
        #[inline(always)]
        move || {
            for ((((&draw, rate), slope), wait), fire) in
                draws.iter().zip(rates).zip(slopes).zip(waits).zip(fires)
            {
                let is_due = ((draw & 0xffff) as i32 as f32 + 0.5 < *rate) | (*wait <= 1);
                *fire = is_due.into();
                *wait = if is_due { patience } else { *wait - 1 };
                *rate = clip(*rate + *slope, 0.0, highest);
                *slope = clip(*slope + ((draw as i32 >> 16) as f32 + 0.5) * kick, -steepest, steepest);
            }
        },
    );
}

/// Appends the index of each 1 in `fires`.
#[inline(always)]
fn list(fires: &[u8], ids: &mut Vec<u32>) {
    for (squad, fires) in fires.as_chunks::<SQUAD>().0.iter().enumerate() {
        let mut bits = 0;
        for (index, &eight) in fires.as_chunks().0.iter().enumerate() {
            // The product gathers the lowest bit of each byte in its highest byte.
            bits |= (u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (8 * index);
        }
        // Listing eight and dropping the excess spares a mispredicted branch for each squad.
        let end = ids.len() + bits.count_ones() as usize;
        while {
            let mut eight = [0; 8];
            for id in &mut eight {
                *id = ((squad * SQUAD) as u32).wrapping_add(bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            ids.extend_from_slice(&eight);
            bits != 0
        } {}
        ids.truncate(end);
    }
}
