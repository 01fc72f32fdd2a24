//! Copies an input's first spikes as its generators hand them to the kernel.
//!
//! Asking the kernel for them would slow the whole run, and a second instance of the input would read its file again.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use spikewise_engine::Time;
use spikewise_engine::model::{Input, ModelResult, Piece, Source, Spikes, Stateful};

use super::raster::Raster;

/// The early stretch ends once a generator has given this many spikes, however few of them are kept.
const MOST_HEARD: usize = 100_000;

/// A raster for each generator, so that what they keep does not depend on the order of their threads.
pub(super) struct Overheard(Vec<Arc<Mutex<Raster>>>);

impl Overheard {
    /// Listens to `input` for `span` at most.
    pub fn new(input: &mut Input, span: Time) -> Self {
        let rasters: Vec<_> =
            input.pieces.iter().map(|_| Arc::new(Mutex::new(Raster::new(input.size, span)))).collect();
        let listen = |(piece, raster): (Piece, &Arc<_>)| {
            Piece::new(
                piece.afferents,
                Listener { source: piece.source, raster: Some(Arc::clone(raster)), heard: 0 },
            )
        };
        input.pieces = input.pieces.drain(..).zip(&rasters).map(listen).collect();
        Self(rasters)
    }

    /// Only its early stretch is complete.
    pub fn raster(&self) -> Option<Raster> {
        Raster::merged(&self.0.iter().map(|raster| lock(raster).clone()).collect::<Vec<_>>())
    }
}

fn lock(raster: &Mutex<Raster>) -> MutexGuard<'_, Raster> {
    raster.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Listener {
    source: Box<dyn Source>,
    /// Gone once it is complete.
    raster: Option<Arc<Mutex<Raster>>>,
    heard: usize,
}

impl Source for Listener {
    fn fill(&mut self, block: &mut Spikes) -> ModelResult<Time> {
        let first = block.len();
        let horizon = self.source.fill(block)?;
        self.raster.take_if(|raster| {
            let (mut raster, times) = (lock(raster), &block.times[first..]);
            raster.take(times.iter().copied().zip(block.ids[first..].iter().copied()));
            self.heard += times.len();
            if self.heard >= MOST_HEARD {
                raster.end_early(horizon);
            }
            horizon >= raster.early_end()
        });
        Ok(horizon)
    }
}

impl Stateful for Listener {
    fn save(&self) -> ModelResult<Vec<u8>> {
        self.source.save()
    }

    fn restore(&mut self, saved: &[u8]) -> ModelResult {
        self.source.restore(saved)
    }
}
