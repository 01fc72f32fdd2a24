//! Takes what `[record]` asks for from each step, and sends it to files, to memory, to both or to neither.

use spikewise_engine::Time;
use spikewise_engine::exact::{Samples, Simulation};
use spikewise_engine::model::Spikes;
use spikewise_engine::network::Origin;

use super::csv::{CsvFile, Row};
use super::folder::Folder;
use super::rows::{PotentialSample, Spike, Synapse, WeightSample};
use crate::Result;
use crate::scenario::{Blueprint, Plan, Sampling};

/// One recorded table.
struct Track<R> {
    /// The input, group or connection.
    name: String,
    columns: &'static [&'static str],
    file: Option<CsvFile>,
    kept: Option<Vec<R>>,
}

impl<R: Row> Track<R> {
    fn new(name: &str, in_memory: bool) -> Self {
        Self { name: name.into(), columns: R::COLUMNS, file: None, kept: in_memory.then(Vec::new) }
    }

    fn is_wanted(&self) -> bool {
        self.file.is_some() || self.kept.is_some()
    }

    #[inline]
    fn push(&mut self, row: R) -> Result {
        if let Some(kept) = &mut self.kept {
            kept.push(row);
        }
        self.file.as_mut().map_or(Ok(()), |file| file.push(&row))
    }
}

/// What tracks have in common, whatever their rows.
trait Output {
    fn file_name(&self) -> String;
    fn open(&mut self, folder: &Folder) -> Result;
    /// Returns the name of the file, if there was one.
    fn close(&mut self) -> Option<(String, Result)>;
}

impl<R: Row> Output for Track<R> {
    fn file_name(&self) -> String {
        format!("{}_{}.csv", R::PREFIX, self.name)
    }

    fn open(&mut self, folder: &Folder) -> Result {
        self.file = Some(CsvFile::create(folder.file(&self.file_name()), self.columns)?);
        Ok(())
    }

    fn close(&mut self) -> Option<(String, Result)> {
        Some((self.file_name(), self.file.take()?.flush()))
    }
}

/// The tables that a run has kept in memory, each with its name.
#[derive(Clone, Debug)]
pub(super) struct Tables {
    pub spikes: Vec<(String, Vec<Spike>)>,
    pub potentials: Vec<(String, Vec<PotentialSample>)>,
    pub weights: Vec<(String, Vec<Synapse>)>,
    pub weight_histories: Vec<(String, Vec<WeightSample>)>,
}

pub(super) struct Recorders {
    spikes: Vec<(Origin, Track<Spike>)>,
    /// In the order of the simulation's first probes, each with its neurons.
    potentials: Vec<(Neurons, Track<PotentialSample>)>,
    /// By index of the connection.
    weights: Vec<(usize, Track<Synapse>)>,
    /// By index of the connection, with the samples still to take.
    weight_histories: Vec<((usize, Sampling), Track<WeightSample>)>,
    step_spikes: Spikes,
    step_samples: Samples,
}

/// The neurons of a probe: so many, from 0 unless they are listed.
struct Neurons {
    count: usize,
    listed: Option<Vec<u32>>,
}

impl Recorders {
    pub fn new(plan: &Plan, blueprint: &Blueprint, in_memory: bool) -> Self {
        let record = &plan.record;
        let spikes =
            record.spikes.iter().map(|&origin| (origin, Track::new(plan.name_of(origin), in_memory)));
        let potentials = record.potentials.iter().map(|probe| {
            let (group, listed) = (&plan.groups[probe.group], probe.neurons.clone());
            let count = listed.as_ref().map_or(group.size as usize, Vec::len);
            (Neurons { count, listed }, Track::new(&group.name, in_memory))
        });
        let weights = record.weights.iter().map(|&index| {
            let columns = &Synapse::COLUMNS
                [..Synapse::COLUMNS.len() - usize::from(!blueprint.wirings[index].delays_vary())];
            (index, Track { columns, ..Track::new(&plan.connections[index].name, in_memory) })
        });
        let weight_histories = (record.weight_histories.iter()).map(|&(index, sampling)| {
            ((index, sampling), Track::new(&plan.connections[index].name, in_memory))
        });
        Self {
            spikes: spikes.collect(),
            potentials: potentials.collect(),
            weights: weights.collect(),
            weight_histories: weight_histories.collect(),
            step_spikes: Spikes::default(),
            step_samples: Samples::default(),
        }
    }

    /// The tracks that fill as the run goes, and those of its end.
    fn outputs(&mut self) -> (impl Iterator<Item = &mut dyn Output>, impl Iterator<Item = &mut dyn Output>) {
        fn each<K, R: Row>(tracks: &mut [(K, Track<R>)]) -> impl Iterator<Item = &mut dyn Output> {
            tracks.iter_mut().map(|(_, track)| track as &mut dyn Output)
        }
        let streamed =
            each(&mut self.spikes).chain(each(&mut self.potentials)).chain(each(&mut self.weight_histories));
        (streamed, each(&mut self.weights))
    }

    pub fn file_names(&mut self) -> Vec<String> {
        let (streamed, last) = self.outputs();
        streamed.chain(last).map(|output| output.file_name()).collect()
    }

    pub fn open(&mut self, folder: &Folder) -> Result {
        self.outputs().0.try_for_each(|output| output.open(folder))
    }

    /// The inputs whose spikes are recorded.
    pub fn observed_inputs(&self) -> Vec<usize> {
        let input = |origin| if let Origin::Input(input) = origin { Some(input) } else { None };
        self.spikes.iter().filter_map(|(origin, _)| input(*origin)).collect()
    }

    /// Where the next step must end at the latest: just past the next sample of weights.
    pub fn next_stop(&self) -> Time {
        let due = self
            .weight_histories
            .iter()
            .filter(|((_, left), track)| left.from < left.until && track.is_wanted());
        due.map(|((_, left), _)| left.from + Time::TICK).min().unwrap_or(Time::NEVER)
    }

    /// Records the latest step.
    pub fn observe(&mut self, simulation: &Simulation) -> Result {
        for (origin, track) in self.spikes.iter_mut().filter(|(_, track)| track.is_wanted()) {
            simulation.spikes(*origin, &mut self.step_spikes);
            self.step_spikes.iter().try_for_each(|(time, neuron)| track.push(Spike { neuron, time }))?;
        }
        for (probe, (neurons, track)) in self.potentials.iter_mut().enumerate() {
            simulation.samples(probe, &mut self.step_samples);
            let Samples { times, potentials } = &self.step_samples;
            for (&time, potentials) in times.iter().zip(potentials.chunks(neurons.count)) {
                for (index, &v) in potentials.iter().enumerate() {
                    let neuron = neurons.listed.as_ref().map_or(index as u32, |listed| listed[index]);
                    track.push(PotentialSample { neuron, time, v })?;
                }
            }
        }
        for ((connection, left), track) in &mut self.weight_histories {
            let time = left.from;
            if time < left.until.min(simulation.now()) && track.is_wanted() {
                left.from += left.every;
                simulation.try_for_each_synapse(*connection, |synapse| {
                    track.push(WeightSample {
                        source: synapse.source,
                        target: synapse.target,
                        time,
                        weight: synapse.weight,
                    })
                })?;
            }
        }
        Ok(())
    }

    /// Records the weights as they stand.
    pub fn observe_end(&mut self, simulation: &Simulation, folder: Option<&Folder>) -> Result {
        for (connection, track) in &mut self.weights {
            folder.map(|folder| track.open(folder)).transpose()?;
            if track.is_wanted() {
                simulation.try_for_each_synapse(*connection, |synapse| {
                    let spikewise_engine::network::Synapse { source, target, weight, delay } = synapse;
                    track.push(Synapse { source, target, weight, delay })
                })?;
            }
        }
        Ok(())
    }

    /// Flushes every file, even after one has failed, and returns their names.
    pub fn close(&mut self) -> (Vec<String>, Result) {
        let (streamed, last) = self.outputs();
        let (names, outcomes): (_, Vec<_>) = streamed.chain(last).filter_map(|output| output.close()).unzip();
        (names, outcomes.into_iter().collect())
    }

    pub fn into_tables(self) -> Tables {
        fn kept<K, R>(tracks: Vec<(K, Track<R>)>) -> Vec<(String, Vec<R>)> {
            tracks.into_iter().filter_map(|(_, track)| Some((track.name, track.kept?))).collect()
        }
        Tables {
            spikes: kept(self.spikes),
            potentials: kept(self.potentials),
            weights: kept(self.weights),
            weight_histories: kept(self.weight_histories),
        }
    }
}
