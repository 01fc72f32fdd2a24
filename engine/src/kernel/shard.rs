//! The event loop of one population and the synapses onto it.

use std::ops::Range;

use smallvec::SmallVec;

use super::agenda::{Agenda, Delivery, Tick};
use super::columns::Columns;
use super::error::RunError;
use super::feed::Feed;
use super::guard::RateGuard;
use super::lane::Lane;
use super::log::Logs;
use super::probe::Tap;
use super::tape::Tape;
use crate::Time;
use crate::model::{Fanout, Population, Run, Weights};
use crate::network::{Origin, PerSynapse};
use crate::saved::{Restorer, Saver};

/// The bounds on the length of a run. Work on the part behind a spike is lost, so the length adapts.
const RUN_LENGTHS: Range<usize> = 1..512;

/// How many spikes of a feed of its own a shard generates at once.
const OWN_SPIKES_AHEAD: usize = 6000;

/// The zero-delay connections to blame if a neuron of a group fires twice in an instant.
#[derive(Clone, Default)]
pub(super) struct ZeroDelay {
    pub connections: Vec<String>,
    pub in_loop: bool,
}

/// Arrivals on the tape, and their weight if they share one.
type Taken = (Range<usize>, Option<f64>);

pub(super) struct Shard {
    pub group: usize,
    name: String,
    /// Its neurons' indices in the group.
    pub neurons: Range<u32>,
    population: Box<dyn Population>,
    pub lanes: Vec<Lane>,
    /// The feeds that nothing else reads. Generating them load by load keeps their spikes in cache.
    pub feeds: Vec<Feed>,
    tape: Tape,
    agenda: Agenda,
    /// The tape and the agenda hold every arrival before this time.
    loaded: Time,
    pub taps: Vec<Tap>,
    guard: RateGuard,
    zero_delay: ZeroDelay,
    /// Each neuron's latest spike, if it can fire twice in an instant.
    last_spike: Vec<Time>,
    run_length: usize,

    /// The spikes of the current window, with indices in the group.
    pub spikes: Vec<(Tick, u32)>,
    /// Everything before this time is done, even if the shard has failed.
    pub sound_before: Time,
    pub arrivals: u64,
    pub weight_updates: u64,

    gathered: Vec<f64>,
    delivered: Vec<Delivery>,
    fired: Vec<u16>,
    lesson: Columns,
}

impl Shard {
    pub fn new(
        group: usize,
        name: &str,
        neurons: Range<u32>,
        population: Box<dyn Population>,
        lanes: Vec<Lane>,
        taps: Vec<Tap>,
        guard: RateGuard,
    ) -> Self {
        Self {
            group,
            name: name.to_owned(),
            neurons,
            population,
            lanes,
            feeds: Vec::new(),
            tape: Tape::default(),
            agenda: Agenda::default(),
            loaded: Time::ZERO,
            taps,
            guard,
            zero_delay: ZeroDelay::default(),
            last_spike: Vec::new(),
            run_length: RUN_LENGTHS.end,
            spikes: Vec::new(),
            sound_before: Time::ZERO,
            arrivals: 0,
            weight_updates: 0,
            gathered: Vec::new(),
            delivered: Vec::new(),
            fired: Vec::new(),
            lesson: Columns::default(),
        }
    }

    /// Finishes the set-up, once the lanes are connected.
    pub fn ready(&mut self, zero_delay: ZeroDelay) {
        self.tape = Tape::new(&mut self.lanes);
        if !zero_delay.connections.is_empty() {
            self.last_spike = vec![Time::NEVER; self.neurons.len()];
        }
        self.zero_delay = zero_delay;
    }

    /// Forgets the spikes and samples of the window before.
    pub fn open_window(&mut self) {
        self.spikes.clear();
        self.taps.iter_mut().for_each(Tap::clear);
    }

    /// Between windows, when the tape has been delivered. Its feeds are saved with all the others.
    pub fn save(&mut self, saver: &mut Saver) -> Result<(), RunError> {
        self.tape.teach(&mut self.lanes)?;
        (saver.model(&*self.population))
            .and_then(|()| saver.value(&(self.arrivals, self.weight_updates)))
            .and_then(|()| self.guard.save(saver))
            .and_then(|()| self.agenda.save(saver))
            .map_err(RunError::model("neurons", &self.name))?;
        (self.lanes.iter_mut())
            .try_for_each(|lane| lane.save(saver).map_err(RunError::model("connections", &lane.name)))
    }

    /// Goes on from `now`. The `logs` and its own feeds must have been restored.
    pub fn restore(&mut self, restorer: &mut Restorer, logs: Logs, now: Time) -> Result<(), RunError> {
        (self.loaded, self.sound_before) = (now, now);
        (restorer.model(&mut *self.population))
            .and_then(|()| restorer.value().map(|counts| (self.arrivals, self.weight_updates) = counts))
            .and_then(|()| self.guard.restore(restorer))
            .and_then(|()| self.agenda.restore(restorer, &self.lanes))
            .map_err(RunError::model("neurons", &self.name))?;
        let logs = Logs { own: &self.feeds, ..logs };
        self.lanes.iter_mut().try_for_each(|lane| {
            lane.restore(restorer, logs).map_err(RunError::model("connections", &lane.name))
        })
    }

    /// The next round that is due whatever the tape holds.
    #[inline]
    fn next_round(&self) -> Tick {
        self.agenda.next_due().min(Tick::first(self.population.next_wake()))
    }

    /// The shard does nothing before this, unless it is handed a spike.
    pub fn next_tick(&self) -> Tick {
        self.next_round().min(Tick::first(self.tape.next_time().min(self.loaded)))
    }

    /// Between windows: the next event, as far as the logs reach.
    pub fn next_event(&self, logs: Logs) -> Time {
        let unloaded = self.lanes.iter().map(|lane| lane.next_unloaded(Logs { own: &self.feeds, ..logs }));
        unloaded.chain(self.feeds.iter().map(|feed| feed.horizon)).fold(self.next_round().time, Time::min)
    }

    /// Takes a spike from within the cluster. Returns whether it reaches any synapse here.
    pub fn receive(&mut self, group: usize, fired: Tick, neuron: u32) -> bool {
        let mut reached = false;
        for (index, lane) in self.lanes.iter().enumerate() {
            if lane.is_lockstep
                && lane.from == Origin::Group(group)
                && let Some(delivery) = lane.delivery(index, fired.time, Some(fired.round), neuron)
            {
                self.agenda.push(delivery);
                reached = true;
            }
        }
        reached
    }

    /// Runs the events before `limit`, within a window that lasts to `end`. May stop after a round that fires.
    pub fn run(&mut self, logs: Logs, limit: Tick, end: Time, stops_at_spike: bool) -> Result<(), RunError> {
        // Set when the next arrival on the tape is not to be offered in a run.
        let mut needs_round = false;
        loop {
            let (round, on_tape) = (self.next_round(), self.tape.next_time());
            let next = round.min(Tick::first(on_tape.min(self.loaded)));
            let next_sample = self.sample_before(next.time.min(limit.time))?;
            if next >= limit {
                return Ok(());
            }
            if next.time >= self.loaded {
                self.load(logs, end)?;
                continue;
            }
            let run_end = round.time.min(limit.time).min(next_sample.saturating_add(Time::TICK));
            if on_tape < run_end && !needs_round {
                needs_round = !self.absorb(run_end)?;
                continue;
            }
            let has_fired = self.round(next)?;
            // While every arrival fires, offering runs is wasted.
            needs_round = has_fired && self.run_length == RUN_LENGTHS.start;
            if has_fired && stops_at_spike {
                return Ok(());
            }
        }
    }

    /// Takes the samples before `time`, and returns when the next is due.
    #[inline]
    fn sample_before(&mut self, time: Time) -> Result<Time, RunError> {
        let mut next = Time::NEVER;
        for tap in &mut self.taps {
            tap.sample_before(time, &*self.population).map_err(RunError::model("neurons", &self.name))?;
            next = next.min(tap.next);
        }
        self.sound_before = time;
        Ok(next)
    }

    fn load(&mut self, logs: Logs, mut end: Time) -> Result<(), RunError> {
        self.tape.teach(&mut self.lanes)?;
        for feed in &mut self.feeds {
            feed.top_up(self.loaded, end, OWN_SPIKES_AHEAD);
            feed.check(self.loaded)?;
            end = end.min(feed.horizon);
        }
        let logs = Logs { own: &self.feeds, ..logs };
        let wanted = self.lanes.iter().map(|lane| lane.comfortable_end(logs)).fold(Time::NEVER, Time::min);
        let end = wanted.saturating_add(Time::TICK).clamp(self.loaded + Time::TICK, end);
        self.tape.load(&mut self.lanes, logs, end);
        self.agenda.load(&mut self.lanes, logs, end);
        self.feeds.iter_mut().for_each(|feed| feed.log.close_window(end));
        self.loaded = end;
        Ok(())
    }

    /// Offers the population a run of arrivals before `end`. Returns whether there was one and all of it went.
    #[inline]
    fn absorb(&mut self, end: Time) -> Result<bool, RunError> {
        let range = self.tape.next_run(&self.lanes, end, self.run_length);
        if range.is_empty() {
            return Ok(false);
        }
        self.gathered.clear();
        let weights = self.tape.weights(&self.lanes, range.clone(), &mut self.gathered);
        let run =
            Run { times: self.tape.times(range.clone()), targets: self.tape.targets(range.clone()), weights };
        let taken = self.population.absorb(run).map_err(RunError::model("neurons", &self.name))?;
        self.tape.advance(&mut self.lanes, taken)?;
        self.arrivals += taken as u64;
        let is_whole = taken == range.len();
        let length = if is_whole { self.run_length + taken } else { self.run_length / 2 + taken };
        self.run_length = length.clamp(RUN_LENGTHS.start, RUN_LENGTHS.end);
        Ok(is_whole)
    }

    /// Delivers all arrivals of `tick` together. Returns whether a neuron fired.
    fn round(&mut self, tick: Tick) -> Result<bool, RunError> {
        self.gathered.clear();
        let on_tape = self.take_from_tape(tick.time)?;
        let mut gathered = self.gathered.len();
        self.take_from_agenda(tick)?;

        let mut fanouts = SmallVec::<[Fanout; 16]>::new();
        if let Some((range, same)) = on_tape {
            let weights = same.map_or(Weights::Each(&self.gathered[..gathered]), Weights::Same);
            fanouts.push(Fanout { targets: self.tape.targets(range), weights });
        }
        for delivery in &self.delivered {
            let (lane, positions) = (&self.lanes[delivery.lane as usize], delivery.positions());
            let weights = match &lane.table.weights {
                PerSynapse::Same(weight) => Weights::Same(*weight),
                PerSynapse::Each(weights) if lane.rule.is_none() => {
                    Weights::Each(&weights[positions.clone()])
                }
                PerSynapse::Each(_) => {
                    gathered += positions.len();
                    Weights::Each(&self.gathered[gathered - positions.len()..gathered])
                }
            };
            fanouts.push(Fanout { targets: &lane.table.targets[positions], weights });
        }
        self.arrivals += fanouts.iter().map(|fanout| fanout.targets.len() as u64).sum::<u64>();
        self.fired.clear();
        self.population
            .round(tick.time, &fanouts, &mut self.fired)
            .map_err(RunError::model("neurons", &self.name))?;
        drop(fanouts);
        if !self.fired.is_empty() {
            self.emit(tick)?;
        }
        Ok(!self.fired.is_empty())
    }

    /// Takes the tape's arrivals at `time`, with their common weight or else their weights in `gathered`.
    #[inline]
    fn take_from_tape(&mut self, time: Time) -> Result<Option<Taken>, RunError> {
        let mut taken: Option<Taken> = None;
        while self.tape.next_time() == time {
            let range = self.tape.next_at(&self.lanes, time);
            let same = match self.tape.weights(&self.lanes, range.clone(), &mut self.gathered) {
                Weights::Same(weight) => Some(weight),
                Weights::Each(_) => None,
            };
            self.tape.advance(&mut self.lanes, range.len())?;
            taken = Some((taken.map_or(range.start, |(before, _)| before.start)..range.end, same));
        }
        Ok(taken)
    }

    /// Moves the deliveries of `tick` to `delivered`, and appends the plastic ones' weights to `gathered`.
    #[inline]
    fn take_from_agenda(&mut self, tick: Tick) -> Result<(), RunError> {
        self.delivered.clear();
        while let Some(delivery) = self.agenda.pop(tick, &self.lanes) {
            let lane = &mut self.lanes[delivery.lane as usize];
            let table = &lane.table;
            let end = table.delay_group_end(delivery.start..delivery.end);
            if end < delivery.end {
                let wait = table.delays.get(end as usize) - table.delays.get(delivery.start as usize);
                self.agenda.push(Delivery { due: tick.after(wait), start: end, ..delivery });
            }
            self.delivered.push(Delivery { end, ..delivery });
            if lane.rule.is_some() {
                for position in delivery.start..end {
                    let slot = table.slot(position);
                    self.gathered.push(table.weights.get(slot as usize));
                    self.lesson.push(tick.time, table.targets[position as usize], slot);
                }
                lane.teach(self.lesson.all())?;
                self.lesson.clear();
            }
        }
        Ok(())
    }

    /// Checks and notes the spikes in `fired`, and lets the rules learn from them.
    fn emit(&mut self, tick: Tick) -> Result<(), RunError> {
        let time = tick.time;
        if !self.guard.allows(time, self.fired.len()) {
            return Err(RunError::Runaway { group: self.name.clone(), time, max_rate: self.guard.max_rate });
        }
        self.tape.teach(&mut self.lanes)?;
        self.fired.sort_unstable();
        for &local in &self.fired {
            let neuron = self.neurons.start + u32::from(local);
            if self
                .last_spike
                .get_mut(usize::from(local))
                .is_some_and(|last| std::mem::replace(last, time) == time)
            {
                let ZeroDelay { connections, in_loop } = self.zero_delay.clone();
                return Err(RunError::FiredTwice {
                    group: self.name.clone(),
                    neuron,
                    time,
                    connections,
                    in_loop,
                });
            }
            self.spikes.push((tick, neuron));
            for lane in &mut self.lanes {
                self.weight_updates += lane.teach_spike(time, local)? as u64;
            }
        }
        Ok(())
    }
}
