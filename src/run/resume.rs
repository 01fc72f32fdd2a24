//! Goes on with a run from the checkpoint in its folder.

use std::io;
use std::path::{Path, PathBuf};
use std::time::Instant;

use spikewise_engine::Time;
use spikewise_engine::kernel::RunError;
use spikewise_engine::saved::Restorer;

use super::checkpoint::{CHECKPOINT, DRAFT, Header, Stored, check_interval};
use super::{Folder, MARKER, Run, RunOptions, SUMMARY};
use crate::provenance::release_warning;
use crate::{Builder, Error, ErrorKind, Result, Scenario, Value};

/// The keys that can change between a checkpoint and its run: none of them moves an earlier event.
const OPEN_KEYS: &[&str] = &["duration", "limits"];

/// How to go on with a run. What is not set here stays as it was, apart from the threads.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ResumeOptions {
    threads: usize,
    plugin_dirs: Vec<PathBuf>,
    changes: Vec<Change>,
    checkpoint_every: Option<Time>,
    no_report: bool,
}

#[derive(Clone, Debug)]
enum Change {
    Key(String, Value),
    /// The argument of a `--set`.
    Flag(String),
}

impl ResumeOptions {
    /// All cores, and no change.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses at most so many threads; 0 means all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Looks for plugins in `folder`, as [`Builder::plugin_dir`] does.
    pub fn plugin_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.plugin_dirs.push(folder.into());
        self
    }

    /// Sets a longer `duration`, also for a run that has finished, or a key under `limits`.
    pub fn set(mut self, path: &str, value: impl Into<Value>) -> Self {
        self.changes.push(Change::Key(path.into(), value.into()));
        self
    }

    /// Saves a checkpoint at every multiple of this simulated time from now on.
    pub fn checkpoint_every(self, interval: Time) -> Self {
        Self { checkpoint_every: Some(interval), ..self }
    }

    /// Gives up the report, if the run was to have one.
    pub fn no_report(self) -> Self {
        Self { no_report: true, ..self }
    }

    pub(crate) fn set_flag(mut self, assignment: &str) -> Self {
        self.changes.push(Change::Flag(assignment.into()));
        self
    }
}

impl Run {
    /// Goes on from the checkpoint in `folder`, to the same files as a run that was never stopped.
    ///
    /// The scenario is the copy in the checkpoint, and the files that it reads must be unchanged. The tables go
    /// to the folder only. A refusal leaves the folder as it was.
    ///
    /// ```no_run
    /// use spikewise::{ResumeOptions, Run};
    ///
    /// let longer = ResumeOptions::new().set("duration", "400 s");
    /// println!("{:?}", Run::resume("results/seed7", &longer)?.finish()?.detection());
    /// # Ok::<(), spikewise::Error>(())
    /// ```
    pub fn resume(folder: impl AsRef<Path>, options: &ResumeOptions) -> Result<Self> {
        let (building, path) = (Instant::now(), folder.as_ref());
        check_has_checkpoint(path)?;
        let mut folder = Folder::lock(path)?;
        let stored = Stored::read(path)?;
        let (mut header, mut parts) = stored.open()?;
        check_sources(&header, path)?;
        let scenario = scenario_of(&header, &stored, options)?;
        check_state_versions(&header, &scenario, path)?;
        header.every_ps = options.checkpoint_every.or(header.every_ps);
        header.report = header.report.filter(|_| !options.no_report);
        check_interval(header.every_ps, scenario.duration())?;

        let settings = RunOptions::new().threads(options.threads).folder(path).format(header.format);
        let settings = header.report.iter().fold(settings, RunOptions::report);
        let mut run = Self::restored(&scenario, &settings, header.time_ps, &stored, &mut parts)?;
        if options.checkpoint_every.is_some() {
            run.check_saveable()?;
        }
        let tables = run.recorders.streamed_names();
        if !tables.iter().eq(header.tables.iter().map(|(name, _)| name)) {
            return Err(stored.damaged(&"its tables are not those of its scenario"));
        }
        check_tables(&header, path)?;

        let kept: Vec<&str> = tables.iter().map(String::as_str).chain([CHECKPOINT]).collect();
        folder.reopen(&kept, &mut [run.last_names(), vec![DRAFT.into()]].concat())?;
        let marks = header.tables.iter().map(|&(_, mark)| mark);
        let reopened = run.recorders.restore(&mut parts, &folder, marks, header.time_ps);
        reopened.map_err(|error| stored.damaged(&error))??;
        parts.finish().map_err(|error| stored.damaged(&error))?;

        run.warnings.extend(release_warning(&header.version));
        let rebuilt = header.provenance.plugin_changes(&options.plugin_dirs);
        run.warnings.extend(rebuilt.iter().map(|change| format!("{change}, so another build goes on")));
        let written = scenario.edit().to_json();
        let is_changed =
            !options.changes.is_empty() || options.checkpoint_every.is_some() || options.no_report;
        OPEN_KEYS.iter().filter_map(|&key| Some((key, written.get(key)?))).for_each(|(key, value)| {
            header.scenario[key] = value.clone();
        });
        run.timings.run_s = header.run_s;
        (run.folder, run.checkpoint) = (Some(folder), Some(header));
        let mut run = run.start(building);
        // The changes must hold even if the run is killed before its next checkpoint.
        if is_changed {
            run.save_checkpoint(true)??;
        }
        Ok(run)
    }

    /// Whether `folder` holds a run that has finished, and that could be lengthened.
    pub(crate) fn has_finished_in(folder: &Path) -> bool {
        [CHECKPOINT, SUMMARY].iter().all(|name| folder.join(name).is_file()) && !folder.join(MARKER).exists()
    }

    /// A run of `scenario` that stands at `now`, with no folder yet.
    fn restored(
        scenario: &Scenario,
        settings: &RunOptions,
        now: Time,
        stored: &Stored,
        parts: &mut Restorer,
    ) -> Result<Self> {
        let open = |index| scenario.plan.open_input(index);
        if now == Time::ZERO {
            return Self::build(scenario, settings, open, |_| Ok(()));
        }
        let mut run = Self::build(scenario, settings, open, |watch| {
            let restored =
                parts.bytes().and_then(|saved| watch.map_or(Ok(()), |watch| watch.restore(saved, now)));
            restored.map_err(|error| stored.damaged(&error))
        })?;
        run.meters.restore(parts).map_err(|error| stored.damaged(&error))?;
        run.simulation.restore(parts, now).map_err(|error| match error {
            RunError::State(error) => stored.damaged(&error),
            error => run.plan.explain(error, ErrorKind::Input),
        })?;
        Ok(run)
    }
}

fn refusal(folder: &Path, problem: &str, remedy: &str) -> Error {
    Error::input(format!("cannot resume {}: {problem}", folder.display()))
        .with_help(format!("{remedy}, or start again with `spikewise run --force`"))
}

fn check_has_checkpoint(folder: &Path) -> Result {
    let problem = match folder.metadata() {
        _ if folder.join(CHECKPOINT).is_file() => return Ok(()),
        Ok(metadata) if metadata.is_dir() => format!("it has no {CHECKPOINT}, and holds no sweep"),
        Ok(_) => "it is a file".into(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => "there is no such folder".into(),
        Err(error) => error.to_string(),
    };
    Err(Error::input(format!("cannot resume {}: {problem}", folder.display()))
        .with_help("name the results folder of a sweep, or of a run that was not given --no-checkpoint"))
}

fn check_sources(header: &Header, folder: &Path) -> Result {
    match &header.provenance.file_changes()[..] {
        [] => Ok(()),
        changes => Err(refusal(folder, &changes.join(", and "), "give it the files that it began with")),
    }
}

fn check_state_versions(header: &Header, scenario: &Scenario, folder: &Path) -> Result {
    for (plugin, models) in scenario.plan.state_versions() {
        for (model, version) in models {
            let saved = header.state_versions.get(&plugin).and_then(|models| models.get(&model));
            if let Some(saved) = saved.filter(|&&saved| saved != version) {
                let problem = format!(
                    "model `{model}` of plugin `{plugin}` has state version {version}, and was saved with {saved}"
                );
                return Err(refusal(folder, &problem, "give --plugin-dir the build that it began with"));
            }
        }
    }
    Ok(())
}

fn check_tables(header: &Header, folder: &Path) -> Result {
    header.tables.iter().try_for_each(|(name, mark)| {
        let path = folder.join(name);
        let change = match mark.fits(&path) {
            Ok(true) => return Ok(()),
            Ok(false) => "has changed since the run wrote it".into(),
            Err(error) if error.kind() == io::ErrorKind::NotFound => "has gone".into(),
            Err(error) => format!("cannot be read: {error}"),
        };
        Err(refusal(folder, &format!("{} {change}", path.display()), "put the file back as the run left it"))
    })
}

/// The stored scenario with the changes of `options`, if a run can go on with those.
fn scenario_of(header: &Header, stored: &Stored, options: &ResumeOptions) -> Result<Scenario> {
    if !header.scenario.is_object() {
        return Err(stored.damaged(&"it holds no scenario"));
    }
    let earlier =
        Builder::from_json(&header.scenario, &header.provenance.named_files(), &options.plugin_dirs)?;
    let fixed = |builder: &Builder| builder.clone().without(OPEN_KEYS).to_json();
    let mut changed = earlier.clone();
    for change in &options.changes {
        let written;
        (changed, written) = match change {
            Change::Key(path, value) => (changed.set(path, value.clone()), path),
            Change::Flag(assignment) => (changed.set_flag(assignment), assignment),
        };
        if fixed(&changed) != fixed(&earlier) {
            return Err(Error::input(format!(
                "cannot set {written}: a run that goes on can change only its `duration` and `limits`"
            ))
            .with_help(
                "start a new run; connect = { model = \"file\", path = ... } gives it the saved weights",
            ));
        }
    }
    let (earlier, scenario) = (earlier.build()?, changed.build()?);
    let (before, duration) = (earlier.duration(), scenario.duration());
    if !(Time::ZERO..=before).contains(&header.time_ps) {
        return Err(stored.damaged(&"its time lies outside its run"));
    }
    if duration < before {
        return Err(Error::input(format!("cannot shorten a run of {before} to {duration}"))
            .with_help(format!("`duration` counts from the start of the run, so give more than {before}")));
    }
    let last_step = earlier.plan.clock.map_or(before, |clock| clock.floor(before));
    if duration > before && last_step < header.time_ps {
        return Err(Error::input(format!(
            "cannot lengthen the run: its end at {before} has cut short the clock's step at {last_step}"
        ))
        .with_help("start again with `spikewise run --force`; a duration of whole steps can be lengthened"));
    }
    Ok(scenario)
}
