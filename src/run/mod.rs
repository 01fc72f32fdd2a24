//! One run of a scenario: steps the kernel, and feeds the recorders and the measures.

mod csv;
mod folder;
mod meters;
mod recorders;
mod results;
mod rows;
mod summary;

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Instant;

pub(crate) use folder::{Folder, MARKER, SUMMARY, cannot_write};
pub(crate) use meters::Meters;
pub use results::Results;
pub use rows::{PotentialSample, Spike, Synapse, WeightSample};
use spikewise_engine::Time;
use spikewise_engine::exact::{Options, Simulation};
use spikewise_engine::model::Input;
pub(crate) use summary::{Status, Summary};

use self::folder::Claim;
use self::recorders::Recorders;
use self::summary::Timings;
use crate::report::Watch;
use crate::scenario::{Blueprint, Plan};
use crate::{Error, ErrorKind, Result, Scenario, machine};

/// How to run a scenario, and where its results go. Nothing here changes a result.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RunOptions {
    threads: usize,
    destination: Option<Destination>,
    force: bool,
    in_memory: Option<bool>,
    /// The title of the report, if there is to be one.
    report: Option<String>,
}

#[derive(Clone, Debug)]
enum Destination {
    Folder(PathBuf),
    /// A new folder in `parent`, named `stem` and a number.
    Numbered {
        parent: PathBuf,
        stem: String,
    },
}

impl RunOptions {
    /// All cores, results in memory, and no files.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses at most so many threads; 0 means all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Streams the results to files in `folder`, instead of keeping the tables in memory.
    pub fn folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { destination: Some(Destination::Folder(folder.into())), ..self }
    }

    /// Whether earlier results in the folder are replaced, rather than an error.
    pub fn force(self, force: bool) -> Self {
        Self { force, ..self }
    }

    /// Whether the recorded tables are kept in memory, with or without a folder.
    pub fn in_memory(self, in_memory: bool) -> Self {
        Self { in_memory: Some(in_memory), ..self }
    }

    /// Adds `report.html`, headed by `title`, and its figures to the [folder](Self::folder), if there is one.
    pub fn report(self, title: impl Into<String>) -> Self {
        Self { report: Some(title.into()), ..self }
    }

    pub(crate) fn numbered_folder(self, parent: impl Into<PathBuf>, stem: String) -> Self {
        Self { destination: Some(Destination::Numbered { parent: parent.into(), stem }), ..self }
    }

    /// Takes the folder, if there is to be one, for the files `tables` of something that reads `inputs`.
    pub(crate) fn claim_folder(
        &self,
        tables: Vec<String>,
        inputs: &[PathBuf],
        warnings: &mut Vec<String>,
    ) -> Result<Option<Folder>> {
        let path = match &self.destination {
            None => return Ok(None),
            Some(Destination::Folder(path)) => path.clone(),
            Some(Destination::Numbered { parent, stem }) => Folder::make_numbered(parent, stem)?,
        };
        Folder::claim(&path, &Claim { tables, inputs, force: self.force }, warnings).map(Some)
    }

    pub(crate) fn report_title(&self) -> Option<&str> {
        self.report.as_deref()
    }

    pub(crate) fn thread_count(&self) -> usize {
        match self.threads {
            0 => machine::cores(),
            threads => threads,
        }
    }
}

/// A run under way.
///
/// Call [`finish`](Self::finish) at once, or [`step`](Self::step) for as long as you like and then
/// [`finish`](Self::finish) or [`stop`](Self::stop). A run that is just dropped leaves its folder marked as
/// unfinished, with the rows recorded so far.
pub struct Run {
    plan: Arc<Plan>,
    simulation: Simulation,
    input_sizes: Vec<u32>,
    recorders: Recorders,
    meters: Meters,
    watch: Option<Watch>,
    folder: Option<Folder>,
    warnings: Vec<String>,
    failure: Option<Error>,
    timings: Timings,
    started: Instant,
}

impl Run {
    /// Builds the network, and only when that has worked takes the folder.
    pub fn new(scenario: &Scenario, options: &RunOptions) -> Result<Self> {
        Self::with_inputs(scenario, options, |index| scenario.plan.open_input(index))
    }

    /// As [`new`](Self::new), with the inputs that `open` gives for their indices.
    pub(crate) fn with_inputs(
        scenario: &Scenario,
        options: &RunOptions,
        open: impl FnMut(usize) -> Result<Input>,
    ) -> Result<Self> {
        let (building, plan, threads) = (Instant::now(), Arc::clone(&scenario.plan), options.thread_count());
        let mut blueprint = Blueprint::with_inputs(&plan, threads, open)?;
        let input_sizes = blueprint.inputs.iter().map(|input| input.size).collect();
        let in_memory = options.in_memory.unwrap_or(options.destination.is_none());
        let mut recorders = Recorders::new(&plan, &blueprint, in_memory);
        let title = options.report_title().filter(|_| options.destination.is_some());
        let mut watch = title.map(|title| Watch::new(title, &plan, &mut blueprint));
        let network = blueprint.into_network()?;
        let meters = Meters::new(&plan, &network)?;
        let mut warnings = [plan.warnings.clone(), plan.file_delay_warnings(&network)].concat();
        let is_recording = in_memory || options.destination.is_some();
        let observed_inputs = if is_recording { recorders.observed_inputs() } else { Vec::new() };
        let max_rate = plan.limits.max_rate;
        let mut probes = meters.probes(&plan);
        watch.iter_mut().for_each(|watch| watch.add_probes(&mut probes));
        let (clock, duration) = (plan.clock, plan.duration);
        let kernel =
            Options { clock, duration, threads, max_rate, probes, observed_inputs, ..Options::default() };
        let simulation =
            Simulation::new(network, kernel).map_err(|error| plan.explain(error, ErrorKind::Input))?;

        let mut tables = recorders.file_names();
        tables.extend(watch.iter().flat_map(|watch| watch.file_names(&plan)));
        let folder = options.claim_folder(tables, &plan.files, &mut warnings)?;
        folder.iter().try_for_each(|folder| recorders.open(folder))?;
        let timings = Timings { threads, build_s: building.elapsed().as_secs_f64(), run_s: 0.0 };
        let started = Instant::now();
        Ok(Self {
            plan,
            simulation,
            input_sizes,
            recorders,
            meters,
            watch,
            folder,
            warnings,
            failure: None,
            timings,
            started,
        })
    }

    /// Every event before this time has happened, and no other.
    pub fn now(&self) -> Time {
        self.simulation.now()
    }

    /// The scenario's warnings, and those of this run.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Advances by a little, and tells whether there is more to do. Where steps end changes no result.
    ///
    /// A failure ends the stepping; [`finish`](Self::finish) or [`stop`](Self::stop) reports it.
    pub fn step(&mut self) -> bool {
        self.step_until(self.plan.duration)
    }

    /// Advances to `time` or to the end, whichever comes first, and tells whether there is more to do.
    pub fn advance_to(&mut self, time: Time) -> bool {
        while self.step_until(time.min(self.plan.duration)) {}
        self.failure.is_none() && self.now() < self.plan.duration
    }

    /// As [`step`](Self::step), but not past `until`, which must not be past the end.
    pub(crate) fn step_until(&mut self, until: Time) -> bool {
        if self.failure.is_none() && self.now() < until {
            let stepped = self.simulation.step(until.min(self.recorders.next_stop()));
            self.meters.observe(&self.plan, &self.simulation);
            self.watch.iter_mut().for_each(|watch| watch.observe(&self.simulation));
            let recorded = self.recorders.observe(&self.simulation);
            self.failure =
                stepped.map_err(|error| self.plan.explain(error, ErrorKind::Run)).and(recorded).err();
        }
        self.failure.is_none() && self.now() < until
    }

    /// Runs to the end and completes the results.
    pub fn finish(mut self) -> Result<Results> {
        while self.step() {}
        self.stop()
    }

    /// Completes the results where the run stands. Before the end they have no measures.
    ///
    /// After a failure the files hold what was recorded until then, and the summary holds the error.
    pub fn stop(self) -> Result<Results> {
        let Self { plan, simulation, mut recorders, folder, failure, .. } = self;
        // After a failure some neurons may be ahead of others, so their weights mean nothing.
        let ended = failure.map_or_else(|| recorders.observe_end(&simulation, folder.as_ref()), Err);
        let (files, closed) = recorders.close();
        let outcome = ended.and(closed);

        let mut summary = Summary::new(&plan, &simulation, &self.input_sizes, self.timings);
        if let Err(error) = &outcome {
            (summary.status, summary.error) = (Status::Failed, Some(error.message().into()));
        }
        let is_finished = summary.status == Status::Finished;
        if is_finished {
            summary.measures = self.meters.finish(&simulation);
        }
        summary.warnings = self.warnings;
        summary.files = files;
        summary.timings.run_s = self.started.elapsed().as_secs_f64();
        if let Some((watch, folder)) = self.watch.zip(folder.as_ref()) {
            let page = watch.finish(&plan, &simulation, &summary, self.meters.average_potential());
            folder.add_report(page, &mut summary.files, &mut summary.warnings);
        }

        let path = folder.as_ref().map(|folder| folder.path().to_owned());
        let written = folder.map_or(Ok(()), |folder| folder.close(&summary.to_json(), is_finished));
        outcome.and(written).map(|()| Results { summary, tables: recorders.into_tables(), folder: path })
    }

    /// The folder that the files go to.
    pub(crate) fn folder(&self) -> Option<&std::path::Path> {
        self.folder.as_ref().map(Folder::path)
    }
}
