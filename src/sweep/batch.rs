//! Does the runs of a sweep: a batch to a thread, and the runs of a batch in turn over each slice of input.
//!
//! A thread that finds no batch left takes runs of the others' slices, so one batch can keep all cores busy.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use rayon::prelude::*;
use spikewise_engine::Time;

use super::Sweep;
use super::results::Outcome;
use super::shared::{self, SharedInput};
use super::survey::Point;
use crate::scenario::BASE_BYTES;
use crate::{Error, Result, Run, RunOptions, Scenario, machine};

/// The most memory for the runs of a batch. It holds some hundreds of small ones, which is enough for their
/// input to cost nothing, and an interruption loses no more than a batch for each thread.
const BATCH_BYTES: f64 = 100e6;
/// The buffers of a run, which the estimate of its network leaves out.
const RUN_BYTES: f64 = 200e3;
/// The part of the machine's memory that a sweep takes at most, unless `limits.max_memory` decides.
const SHARE_OF_MACHINE: f64 = 0.75;
/// The spikes in a slice. A run's state is out of the cache by its next turn, so a turn must be long enough
/// to pay for fetching it; the blocks are read in order, and so need not fit in the cache.
const SLICE_SPIKES: usize = 1 << 18;
const SPIKE_BYTES: f64 = 12.0;
/// Progress counts in such parts of a run.
const TICKS_IN_RUN: u64 = 1 << 12;
const NEWS_INTERVAL: Duration = Duration::from_millis(50);

/// What has happened since the last news.
pub(super) struct News {
    pub outcomes: Vec<Outcome>,
    /// The work so far in runs, with those under way.
    pub runs_done: f64,
    /// Whether it is time to tell the user.
    pub is_due: bool,
}

/// Does the runs of `families`. `hear` is called on this thread, and stops them unless it returns true.
pub(super) fn work(
    sweep: &Sweep,
    families: &[Vec<usize>],
    threads: usize,
    hear: impl FnMut(News) -> Result<bool>,
) -> Result {
    let bytes = |run: usize| point_of(sweep, run).bytes + RUN_BYTES;
    let memory = sweep.survey.max_memory.or_else(|| Some(machine::memory()? * SHARE_OF_MACHINE));
    let budget = Budget::new(families.iter().flatten().map(|&run| bytes(run)), threads, memory);
    let batches: Vec<&[usize]> = families.iter().flat_map(|family| budget.batches(family, bytes)).collect();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(budget.workers).build();
    let pool = pool.map_err(|error| {
        Error::run(format!("cannot start {} threads: {error}", budget.workers)).with_help("lower --threads")
    })?;

    let (state, (sender, receiver)) = (State::default(), mpsc::channel());
    let crew = Crew {
        sweep,
        options: RunOptions::new().threads(threads / budget.workers).in_memory(false),
        state: &state,
        sender,
    };
    std::thread::scope(|scope| {
        scope.spawn(move || {
            pool.broadcast(|_| {
                while let Some(batch) =
                    batches.get(crew.state.batches_taken.fetch_add(1, Relaxed)).filter(|_| crew.goes_on())
                {
                    crew.run_batch(batch);
                }
            })
        });
        let _stop = StopOnDrop(&state);
        listen(&receiver, &state, hear)
    })
}

fn listen(receiver: &Receiver<Outcome>, state: &State, mut hear: impl FnMut(News) -> Result<bool>) -> Result {
    let (mut due, mut wait) = (Instant::now(), Duration::ZERO);
    loop {
        let first = receiver.recv_timeout(wait);
        let is_over = matches!(first, Err(RecvTimeoutError::Disconnected));
        let outcomes = first.into_iter().chain(receiver.try_iter()).collect();
        let is_due = is_over || Instant::now() >= due;
        if is_due {
            due = Instant::now() + NEWS_INTERVAL;
        }
        let runs_done = state.ticks.load(Relaxed) as f64 / TICKS_IN_RUN as f64;
        if !hear(News { outcomes, runs_done, is_due })? {
            state.is_stopped.store(true, Relaxed);
        }
        if is_over {
            return Ok(());
        }
        wait = due.saturating_duration_since(Instant::now());
    }
}

fn point_of(sweep: &Sweep, run: usize) -> &Point {
    &sweep.survey.points[sweep.variants.grid.point_of(run)]
}

/// How threads and memory are shared out.
#[derive(Debug, PartialEq)]
struct Budget {
    /// How many batches run at once. Threads beyond that work within each network.
    workers: usize,
    batch_bytes: f64,
}

impl Budget {
    fn new(run_bytes: impl Iterator<Item = f64>, threads: usize, memory: Option<f64>) -> Self {
        let (runs, largest) =
            run_bytes.fold((0, 0.0), |(runs, largest), bytes| (runs + 1, bytes.max(largest)));
        let (memory, slice) =
            (memory.unwrap_or(f64::INFINITY) - BASE_BYTES, SLICE_SPIKES as f64 * SPIKE_BYTES);
        let workers = threads.min(runs).min((memory / (largest + slice)) as usize).max(1);
        Self { workers, batch_bytes: BATCH_BYTES.min(memory / workers as f64 - slice) }
    }

    /// Cuts `family` into batches that fit, of one run at the least.
    fn batches<'a>(&self, family: &'a [usize], bytes: impl Fn(usize) -> f64) -> Vec<&'a [usize]> {
        let (mut batches, mut start, mut taken) = (Vec::new(), 0, 0.0);
        for (index, &run) in family.iter().enumerate() {
            if index > start && taken + bytes(run) > self.batch_bytes {
                batches.push(&family[start..index]);
                (start, taken) = (index, 0.0);
            }
            taken += bytes(run);
        }
        batches.push(&family[start..]);
        batches
    }
}

#[derive(Default)]
struct State {
    batches_taken: AtomicUsize,
    ticks: AtomicU64,
    is_stopped: AtomicBool,
}

/// Ends the work however the listener ends.
struct StopOnDrop<'a>(&'a State);

impl Drop for StopOnDrop<'_> {
    fn drop(&mut self) {
        self.0.is_stopped.store(true, Relaxed);
    }
}

/// What the threads have in common.
struct Crew<'a> {
    sweep: &'a Sweep,
    options: RunOptions,
    state: &'a State,
    sender: Sender<Outcome>,
}

/// A run under way.
struct Member {
    number: usize,
    run: Run,
    duration: Time,
    /// How much of its progress has been counted.
    ticks: u64,
}

impl Crew<'_> {
    fn goes_on(&self) -> bool {
        !self.state.is_stopped.load(Relaxed)
    }

    fn run_batch(&self, batch: &[usize]) {
        let scenarios: Vec<_> = batch.par_iter().map(|&run| self.sweep.variants.scenario(run)).collect();
        let mut inputs = self.open_shared(batch, &scenarios);
        let start = |(&number, scenario): (&usize, Result<Scenario>)| {
            let member = scenario.and_then(|scenario| self.start(number, &scenario, &inputs));
            member.map_err(|error| self.report(Outcome::new(number, Err(error)), 0)).ok()
        };
        let mut members: Vec<Option<Member>> = batch.par_iter().zip(scenarios).map(start).collect();
        let mut now = Time::ZERO;
        while let Some(end) =
            members.iter().flatten().map(|member| member.duration).max().filter(|_| self.goes_on())
        {
            inputs.retain(|_, input| input.is_read());
            let mut leads: Vec<_> = inputs.values_mut().flat_map(SharedInput::leads).collect();
            now = shared::generate(&mut leads, now, end, SLICE_SPIKES);
            members.par_iter_mut().with_max_len(1).for_each(|slot| self.advance(slot, now));
        }
    }

    /// The inputs that several runs of `batch` have, by number. One that fails is left for each run to fail on.
    fn open_shared(&self, batch: &[usize], scenarios: &[Result<Scenario>]) -> HashMap<usize, SharedInput> {
        let (mut users, mut shared) = (HashMap::new(), HashMap::new());
        for (&run, scenario) in batch.iter().zip(scenarios) {
            for (index, &number) in point_of(self.sweep, run).inputs.iter().flatten().enumerate() {
                if *users.entry(number).and_modify(|users| *users += 1).or_insert(1) == 2
                    && let Ok(scenario) = scenario
                    && let Ok(input) = scenario.plan.open_input(index)
                {
                    shared.insert(number, SharedInput::new(input));
                }
            }
        }
        shared
    }

    fn start(
        &self,
        number: usize,
        scenario: &Scenario,
        shared: &HashMap<usize, SharedInput>,
    ) -> Result<Member> {
        let numbers = point_of(self.sweep, number).inputs.as_ref();
        let open = |index: usize| match numbers.and_then(|numbers| shared.get(&numbers[index])) {
            Some(input) => Ok(input.tap()),
            None => scenario.plan.open_input(index),
        };
        let run = Run::with_inputs(scenario, &self.options, open)?;
        Ok(Member { number, run, duration: scenario.duration(), ticks: 0 })
    }

    /// Takes the run in `slot` to `until`, and out of the slot if that ends it.
    fn advance(&self, slot: &mut Option<Member>, until: Time) {
        let Some(member) = slot else { return };
        let mut has_more = true;
        while has_more {
            if !self.goes_on() {
                return;
            }
            has_more = member.run.step_until(until.min(member.duration));
            let ticks = (member.run.now().seconds() / member.duration.seconds() * TICKS_IN_RUN as f64) as u64;
            if ticks > member.ticks {
                self.state.ticks.fetch_add(ticks - std::mem::replace(&mut member.ticks, ticks), Relaxed);
            }
        }
        if let Some(Member { number, run, ticks, .. }) = slot.take_if(|member| !member.run.advance_to(until))
        {
            self.report(Outcome::new(number, run.stop()), ticks);
        }
    }

    fn report(&self, outcome: Outcome, counted_ticks: u64) {
        self.state.ticks.fetch_add(TICKS_IN_RUN - counted_ticks, Relaxed);
        // The receiver outlives the threads.
        let _ = self.sender.send(outcome);
    }
}
