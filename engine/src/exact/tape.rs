//! A shard's single arrivals, merged into columns by time so that a population takes them in runs.

use std::ops::Range;

use super::error::RunError;
use super::lane::{Arrival, Lane, Lesson, Route};
use super::log::{Logs, Outlet};
use crate::Time;
use crate::math::{TimeSorter, vectorised};
use crate::model::{Arrivals, Weights};
use crate::network::PerSynapse;

/// The size of the table that spots a synapse that recurs within a run.
const STAMPS: usize = 4096;

#[derive(Default)]
pub(super) struct Tape {
    /// The indices of the lanes that take this route.
    lanes: Vec<usize>,
    /// Set if the only lane maps each spike to one arrival, so that columns convert as a whole.
    direct: Option<Direct>,
    learns_on_arrival: bool,

    times: Vec<Time>,
    targets: Vec<u16>,
    slots: Vec<u32>,
    /// Each arrival's index into `lanes`, if there are several.
    lane_of: Vec<u16>,
    /// The first arrival not yet delivered.
    next: usize,
    /// The first arrival that its rule has not heard of.
    taught: usize,
    /// The start of the first instant from `next` on in which a neuron may get two arrivals.
    crowded: usize,

    /// For each hash of a synapse, the latest search for a repeat that met it.
    stamps: Vec<u64>,
    searches: u64,
    unsorted: Vec<Arrival>,
    sorter: TimeSorter<Arrival>,
    lesson: Lesson,
}

#[derive(Clone, Copy)]
struct Direct {
    targets: DirectTargets,
    needs_slots: bool,
}

#[derive(Clone, Copy)]
enum DirectTargets {
    AllFirst,
    SameAsPosition,
    Listed,
}

impl Direct {
    fn of(lane: &Lane, logs: Logs) -> Option<Self> {
        let table = &lane.table;
        let [reader] = lane.readers.as_slice() else { return None };
        let Outlet::Feed(feed) = reader.outlet else { return None };
        let covers_feed = table.rows.sources() == logs.feeds[feed].afferents && table.rows.are_single();
        (covers_feed && matches!(table.delays, PerSynapse::Same(_))).then(|| Self {
            needs_slots: matches!(table.weights, PerSynapse::Each(_)),
            targets: if table.targets.iter().all(|&target| target == 0) {
                DirectTargets::AllFirst
            } else if table.targets.iter().map(|&target| usize::from(target)).eq(0..table.targets.len()) {
                DirectTargets::SameAsPosition
            } else {
                DirectTargets::Listed
            },
        })
    }
}

impl Tape {
    /// A tape for those of `lanes` that take its route; any that it cannot number take the agenda.
    pub fn new(lanes: &mut [Lane], logs: Logs) -> Self {
        let mut own: Vec<usize> = (0..lanes.len()).filter(|&lane| lanes[lane].route == Route::Tape).collect();
        own.drain(own.len().min(1 << 16)..).for_each(|lane| lanes[lane].route = Route::Agenda);
        let learns_on_arrival = own.iter().any(|&lane| lanes[lane].learns_on_arrival);
        Self {
            direct: if let [only] = own[..] { Direct::of(&lanes[only], logs) } else { None },
            lanes: own,
            learns_on_arrival,
            stamps: vec![0; if learns_on_arrival { STAMPS } else { 0 }],
            ..Self::default()
        }
    }

    /// Replaces the arrivals, which must all be delivered and taught, by those before `end`.
    pub fn load(&mut self, lanes: &mut [Lane], logs: Logs, end: Time) {
        if self.lanes.is_empty() {
            return;
        }
        match self.direct {
            Some(direct) => self.load_direct(direct, &mut lanes[self.lanes[0]], logs, end),
            None => self.load_merged(lanes, logs, end),
        }
        (self.next, self.taught) = (0, 0);
        self.crowded = self.find_crowded();
    }

    fn load_direct(&mut self, direct: Direct, lane: &mut Lane, logs: Logs, end: Time) {
        let (log, unread) = lane.read(0, logs, end);
        let (fired, sources) = (&log.spikes.times[unread.clone()], &log.spikes.ids[unread]);
        let table = &lane.table;
        let (delay, first) = (table.min_delay, table.rows.sources().start);
        self.times.resize(fired.len(), Time::ZERO);
        self.targets.resize(fired.len(), 0);
        self.slots.resize(if direct.needs_slots { fired.len() } else { 0 }, 0);
        vectorised(
            #[inline(always)]
            || {
                convert(fired, &mut self.times, |time| time + delay);
                match direct.targets {
                    DirectTargets::AllFirst => {}
                    DirectTargets::SameAsPosition => {
                        convert(sources, &mut self.targets, |id| (id - first) as u16)
                    }
                    DirectTargets::Listed => {
                        convert(sources, &mut self.targets, |id| table.targets[(id - first) as usize]);
                    }
                }
                match &table.slots {
                    None => convert(sources, &mut self.slots, |id| id - first),
                    Some(slots) => convert(sources, &mut self.slots, |id| slots[(id - first) as usize]),
                }
            },
        );
    }

    fn load_merged(&mut self, lanes: &mut [Lane], logs: Logs, end: Time) {
        self.unsorted.clear();
        for (number, &lane) in (0..=u16::MAX).zip(&self.lanes) {
            lanes[lane].load_arrivals(number, logs, end, &mut self.unsorted);
        }
        self.sorter.sort(&mut self.unsorted, |arrival| arrival.time);
        let arrivals = &self.unsorted;
        refill(&mut self.times, arrivals.iter().map(|arrival| arrival.time));
        refill(&mut self.targets, arrivals.iter().map(|arrival| arrival.target));
        refill(&mut self.slots, arrivals.iter().map(|arrival| arrival.slot));
        if self.lanes.len() > 1 {
            refill(&mut self.lane_of, arrivals.iter().map(|arrival| arrival.lane));
        }
    }

    /// An instant whose targets rise strictly reaches no neuron twice; any other counts as crowded.
    fn find_crowded(&self) -> usize {
        const STRIDE: usize = 128;
        let (times, targets) = (&self.times[self.next..], &self.targets[self.next..]);
        let repeats = |at: usize| times[at] == times[at + 1] && targets[at] >= targets[at + 1];
        let pairs = times.len().saturating_sub(1);
        let found = vectorised(
            #[inline(always)]
            || {
                let mut start = 0;
                while start < pairs {
                    let end = pairs.min(start + STRIDE);
                    let mut ties = 0;
                    for (time, next) in times[start..end].iter().zip(&times[start + 1..]) {
                        ties += u64::from(time == next);
                    }
                    if ties > 0
                        && let Some(at) = (start..end).find(|&at| repeats(at))
                    {
                        return Some(at);
                    }
                    start = end;
                }
                None
            },
        );
        self.next + found.map_or(times.len(), |at| times[at].count_before(&times[..at]))
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.times.get(self.next).copied().unwrap_or(Time::NEVER)
    }

    /// The next arrivals that can go as one run: at most `most`, before `end`, and with known weights.
    #[inline]
    pub fn next_run(&mut self, lanes: &[Lane], end: Time, most: usize) -> Range<usize> {
        if self.crowded < self.next {
            self.crowded = self.find_crowded();
        }
        let candidates = &self.times[self.next..self.crowded.min(self.next + most)];
        self.until_repeat(lanes, self.next + end.count_before(candidates))
    }

    /// The next arrivals at `time` whose weights are known.
    #[inline]
    pub fn next_at(&mut self, lanes: &[Lane], time: Time) -> Range<usize> {
        // An afferent that repeats many times in an instant must not make this quadratic.
        let most = if self.learns_on_arrival { 64 } else { usize::MAX };
        let count = self.times[self.next..].iter().take(most).take_while(|&&next| next == time).count();
        self.until_repeat(lanes, self.next + count)
    }

    /// Cuts before an arrival whose weight an earlier one may change. A false alarm only shortens a run.
    #[inline]
    fn until_repeat(&mut self, lanes: &[Lane], end: usize) -> Range<usize> {
        if !self.learns_on_arrival {
            return self.next..end;
        }
        self.searches += 1;
        let repeat = (self.next..end).find(|&at| {
            let lane = self.lane_of.get(at).map_or(0, |&lane| usize::from(lane));
            let stamp = &mut self.stamps[(self.slots[at] as usize + lane * 1237) % STAMPS];
            lanes[self.lanes[lane]].learns_on_arrival
                && std::mem::replace(stamp, self.searches) == self.searches
        });
        self.next..repeat.unwrap_or(end)
    }

    #[inline]
    pub fn times(&self, range: Range<usize>) -> &[Time] {
        &self.times[range]
    }

    #[inline]
    pub fn targets(&self, range: Range<usize>) -> &[u16] {
        &self.targets[range]
    }

    /// The weights in `range`, appended to `gathered` unless they are all the same.
    #[inline]
    pub fn weights<'a>(
        &self,
        lanes: &[Lane],
        range: Range<usize>,
        gathered: &'a mut Vec<f64>,
    ) -> Weights<'a> {
        match self.lanes[..] {
            [only] => match &lanes[only].table.weights {
                PerSynapse::Same(weight) => return Weights::Same(*weight),
                PerSynapse::Each(weights) => {
                    let weights = weights.as_slice();
                    gathered.extend(self.slots[range].iter().map(|&slot| weights[slot as usize]));
                }
            },
            _ => gathered.extend(range.map(|at| {
                lanes[self.lanes[usize::from(self.lane_of[at])]].table.weights.get(self.slots[at] as usize)
            })),
        }
        Weights::Each(gathered)
    }

    /// Marks the next `count` arrivals as delivered.
    #[inline]
    pub fn advance(&mut self, lanes: &mut [Lane], count: usize) -> Result<(), RunError> {
        self.next += count;
        if self.learns_on_arrival { self.teach(lanes) } else { Ok(()) }
    }

    /// Tells the rules of the delivered arrivals that they have not heard of.
    pub fn teach(&mut self, lanes: &mut [Lane]) -> Result<(), RunError> {
        let untaught = std::mem::replace(&mut self.taught, self.next)..self.next;
        for (number, &lane) in (0..=u16::MAX).zip(&self.lanes) {
            let lane = &mut lanes[lane];
            if lane.rule.is_none() {
                continue;
            }
            let (times, targets) = (&self.times[untaught.clone()], &self.targets[untaught.clone()]);
            let synapses = &self.slots[untaught.clone()];
            if self.lanes.len() == 1 {
                return lane.teach(Arrivals { times, targets, synapses });
            }
            for (at, _) in self.lane_of[untaught.clone()].iter().enumerate().filter(|&(_, &of)| of == number)
            {
                self.lesson.push(times[at], targets[at], synapses[at]);
            }
            self.lesson.teach(lane)?;
        }
        Ok(())
    }
}

#[inline(always)]
fn convert<A: Copy, B>(from: &[A], to: &mut [B], map: impl Fn(A) -> B) {
    for (to, &from) in to.iter_mut().zip(from) {
        *to = map(from);
    }
}

fn refill<T>(column: &mut Vec<T>, values: impl Iterator<Item = T>) {
    column.clear();
    column.extend(values);
}
