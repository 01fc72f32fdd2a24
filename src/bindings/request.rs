//! The arguments of a call: which scenario, and how to run it.

use std::path::{Path, PathBuf};

use serde_json::Value as Json;

use crate::{Builder, Error, Result, RunOptions};

/// Where a scenario comes from.
pub enum Source {
    /// A file, or the name of a bundled scenario.
    Path(PathBuf),
    /// Its tables, as JSON.
    Tables(String),
}

/// A scenario and the changes to it. Values are JSON.
pub struct Request {
    /// The scenario.
    pub source: Source,
    /// Each path with its value, as `--set` gives them.
    pub set: Vec<(String, String)>,
    /// As `--seed` gives it.
    pub seed: Option<String>,
    /// Files made for it, which it names without their folder.
    pub supplied: Vec<PathBuf>,
}

impl Request {
    pub(super) fn builder(&self, options: &Options) -> Result<Builder> {
        let mut builder = match &self.source {
            Source::Path(path) => Builder::load(path)?,
            Source::Tables(text) => Builder::from_json(&parse(text)?, &[], &[])?,
        };
        for (path, value) in &self.set {
            builder = builder.json_flag("--set", path, &parse(value)?);
        }
        if let Some(seed) = &self.seed {
            builder = builder.json_flag("--seed", "seed", &parse(seed)?);
        }
        Ok(options.plugin_dirs.iter().fold(builder, Builder::plugin_dir).supplied_with(&self.supplied))
    }

    /// The title of its report.
    pub(super) fn name(&self) -> String {
        match &self.source {
            Source::Path(path) => title(path),
            Source::Tables(_) => "scenario".into(),
        }
    }
}

pub(super) fn title(path: &Path) -> String {
    path.file_stem().unwrap_or(path.as_os_str()).to_string_lossy().into()
}

fn parse(text: &str) -> Result<Json> {
    serde_json::from_str(text).map_err(|error| Error::input(format!("the scenario cannot be read: {error}")))
}

/// The flags that change no result.
#[derive(Clone)]
pub struct Options {
    /// The results folder, if there is to be one.
    pub out: Option<PathBuf>,
    /// Whether earlier results in it are replaced.
    pub force: bool,
    /// 0 for all cores.
    pub threads: usize,
    /// Whether there is to be a report.
    pub report: bool,
    /// Where plugins are looked for first.
    pub plugin_dirs: Vec<PathBuf>,
}

impl Options {
    pub(super) fn threads_alone(&self) -> RunOptions {
        RunOptions::new().threads(self.threads)
    }

    pub(super) fn for_run(&self, title: &str) -> RunOptions {
        let options = self.out.iter().fold(self.threads_alone().force(self.force), RunOptions::folder);
        if self.report { options.report(title) } else { options }
    }
}
