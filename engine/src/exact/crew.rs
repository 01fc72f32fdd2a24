//! Spreads independent tasks over threads, when there is enough work to pay for waking them.

use std::sync::{Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};

/// Less work than this is done sooner alone.
const WORTH_SHARING: Duration = Duration::from_micros(150);

/// The calling thread and its helpers, which start on first use.
pub(super) struct Crew {
    helpers: usize,
    pool: OnceLock<Option<ThreadPool>>,
}

/// How long a recurring job took last time, summed over its threads.
#[derive(Clone, Copy)]
pub(super) struct Effort(Duration);

impl Effort {
    /// For a job that has not run yet: it tries the threads, so even a short run uses them.
    pub const UNKNOWN: Self = Self(WORTH_SHARING);
}

impl Crew {
    pub fn new(threads: usize) -> Self {
        Self { helpers: threads.saturating_sub(1), pool: OnceLock::new() }
    }

    /// Calls `work` on each task. Which thread does so never shows in a result.
    pub fn for_each<T: Send>(&self, tasks: &mut [T], effort: &mut Effort, work: impl Fn(&mut T) + Sync) {
        let helpers = self.helpers.min(tasks.len().saturating_sub(1));
        if helpers == 0 {
            return tasks.iter_mut().for_each(work);
        }
        let (queue, spent) = (Mutex::new(tasks.iter_mut()), Mutex::new(Duration::ZERO));
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let drain = || {
            let start = Instant::now();
            std::iter::from_fn(next).for_each(&work);
            *spent.lock().unwrap_or_else(PoisonError::into_inner) += start.elapsed();
        };
        // Where the system refuses threads, the caller does the work alone.
        let start_pool = || ThreadPoolBuilder::new().num_threads(self.helpers).build().ok();
        match (effort.0 >= WORTH_SHARING).then(|| self.pool.get_or_init(start_pool)) {
            Some(Some(pool)) => pool.in_place_scope(|scope| {
                (0..helpers).for_each(|_| scope.spawn(|_| drain()));
                drain();
            }),
            _ => drain(),
        }
        effort.0 = spent.into_inner().unwrap_or_else(PoisonError::into_inner);
    }
}
