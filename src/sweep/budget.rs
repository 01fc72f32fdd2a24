//! Shares out threads and memory among the runs of a sweep.

use crate::machine;
use crate::scenario::BASE_BYTES;

/// The most memory for the runs of a batch. It holds some hundreds of small ones, which is enough for their
/// input to cost nothing, and an interruption loses no more than a batch for each thread.
const BATCH_BYTES: f64 = 128e6;
/// The buffers of a run, which the estimate of its network leaves out.
const RUN_BYTES: f64 = 200e3;
/// The part of the machine's memory that a sweep takes at most, unless `limits.max_memory` decides.
const SHARE_OF_MACHINE: f64 = 0.75;
/// The spikes in a slice. A run's state is out of the cache by its next turn, so a turn must be long enough
/// to pay for fetching it; the blocks are read in order, and so need not fit in the cache.
pub(super) const SLICE_SPIKES: usize = 1 << 18;
const SPIKE_BYTES: f64 = 12.0;

#[derive(Debug, PartialEq)]
pub(super) struct Budget {
    /// How many batches run at once.
    pub workers: usize,
    /// The threads within each network, where there are too few runs, or too little memory, for a worker each.
    pub threads_in_run: usize,
    batch_bytes: f64,
}

impl Budget {
    /// For runs whose networks take `network_bytes` each.
    pub fn new(network_bytes: impl Iterator<Item = f64>, threads: usize, max_memory: Option<f64>) -> Self {
        let (runs, largest) =
            network_bytes.fold((0, 0.0), |(runs, largest), bytes| (runs + 1, bytes.max(largest)));
        let memory = max_memory.or_else(|| Some(machine::memory()? * SHARE_OF_MACHINE));
        let (memory, slice) =
            (memory.unwrap_or(f64::INFINITY) - BASE_BYTES, SLICE_SPIKES as f64 * SPIKE_BYTES);
        let workers = threads.min(runs).min((memory / (largest + RUN_BYTES + slice)) as usize).max(1);
        Self {
            workers,
            threads_in_run: threads / workers,
            batch_bytes: BATCH_BYTES.min(memory / workers as f64 - slice),
        }
    }

    /// Cuts `family` into batches that fit, of one run at the least.
    pub fn batches<'a>(&self, family: &'a [usize], network_bytes: impl Fn(usize) -> f64) -> Vec<&'a [usize]> {
        let (mut batches, mut start, mut taken) = (Vec::new(), 0, 0.0);
        for (index, &run) in family.iter().enumerate() {
            let bytes = network_bytes(run) + RUN_BYTES;
            if index > start && taken + bytes > self.batch_bytes {
                batches.push(&family[start..index]);
                (start, taken) = (index, 0.0);
            }
            taken += bytes;
        }
        batches.push(&family[start..]);
        batches
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_are_used_and_memory_is_not_exceeded() {
        // Runs, their size and the limit; then workers, threads in each run, and the runs in a batch.
        for (runs, bytes, limit, expected) in [
            (50, 1e6, 8e9, (8, 1, 50)),
            (2, 1e6, 8e9, (2, 4, 2)),
            (50, 3e9, 8e9, (2, 4, 1)),
            (50, 7e9, 8e9, (1, 8, 1)),
            (50, 10e6, 220e6, (8, 1, 2)),
        ] {
            let budget = Budget::new(std::iter::repeat_n(bytes, runs), 8, Some(limit));
            let family: Vec<usize> = (0..runs).collect();
            let batches = budget.batches(&family, |_| bytes);
            assert_eq!((budget.workers, budget.threads_in_run, batches[0].len()), expected);
            assert!((budget.workers * batches[0].len()) as f64 * bytes < limit);
            assert_eq!(batches.concat(), family);
        }
    }
}
