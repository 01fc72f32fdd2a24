//! What a sweep is, as its summary states it: enough to go on with it, and to tell it from any other.

use std::collections::BTreeMap;
use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use sha2::{Digest, Sha256};
use spikewise_host::Library;
use spikewise_models::files::constituents;

use super::Sweep;
use crate::scenario::{Grid, NamedFile};
use crate::{Error, Result};

const VERSION: &str = env!("CARGO_PKG_VERSION");

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Manifest {
    /// The release that began it.
    pub version: String,
    pub shard: Shard,
    /// How many runs the shard has.
    pub runs: usize,
    #[serde(flatten)]
    pub grid: Grid,
    /// The measures and the groups of neurons that have columns.
    pub measures: Vec<String>,
    pub groups: Vec<String>,
    /// As written, with every `--set` applied.
    pub scenario: Json,
    sources: Vec<Source>,
    plugins: Vec<Plugin>,
}

/// A plugin, as in the summary of a run.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Plugin {
    name: String,
    version: String,
    sha256: Option<String>,
    path: Option<String>,
}

impl Plugin {
    fn new(Library { name, version, sha256, path, .. }: &Library) -> Self {
        let path = path.as_ref().map(|path| path.to_string_lossy().into());
        Self { name: name.clone(), version: version.clone(), sha256: sha256.clone(), path }
    }

    fn is_same(&self, other: &Self) -> bool {
        (&self.name, &self.version, &self.sha256) == (&other.name, &other.version, &other.sha256)
    }

    /// The path in the summary is only shown: a folder from elsewhere must not bring in native code.
    fn change(&self, plugin_dirs: &[PathBuf]) -> Option<String> {
        let (name, earlier) = (&self.name, self.path.as_deref().unwrap_or("the linked-in copy"));
        match spikewise_host::find(name, plugin_dirs).map(Self::new) {
            Ok(now) if now.is_same(self) => None,
            Ok(now) if now.path == self.path => Some(format!("plugin `{name}` ({earlier}) has changed")),
            _ => Some(format!("plugin `{name}` was {earlier}, and no --plugin-dir leads to that build")),
        }
    }
}

/// A path in the scenario, and the content that it led to.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Source {
    #[serde(flatten)]
    named: NamedFile,
    /// The SHA-256 of each file behind it, by name.
    sha256: BTreeMap<String, String>,
}

impl Manifest {
    pub(super) fn new(sweep: &Sweep, runs: usize) -> Self {
        let source = |named: &NamedFile| Source { named: named.clone(), sha256: digests(&named.path) };
        Self {
            version: VERSION.into(),
            shard: sweep.shard,
            runs,
            grid: sweep.variants.grid.clone(),
            measures: sweep.survey.measures.iter().cloned().collect(),
            groups: sweep.survey.groups.iter().cloned().collect(),
            scenario: sweep.variants.to_json(),
            sources: sweep.survey.named_files.iter().map(source).collect(),
            plugins: sweep.survey.plugins.values().map(|library| Plugin::new(library)).collect(),
        }
    }

    pub(super) fn named_files(&self) -> Vec<NamedFile> {
        self.sources.iter().map(|source| source.named.clone()).collect()
    }

    /// Refuses to go on if new rows might not agree with those in `folder`.
    pub(super) fn check_unchanged(&self, folder: &Path, plugin_dirs: &[PathBuf]) -> Result {
        let refuse = |problem: String, remedy: String| {
            Err(Error::input(format!("cannot resume {}: {problem}", folder.display()))
                .with_help(format!("{remedy}, or start again with `spikewise sweep --force`")))
        };
        if self.version != VERSION {
            let problem = format!("spikewise {} began it, and this is {VERSION}", self.version);
            return refuse(problem, format!("resume it with {}", self.version));
        }
        let plugins = self.plugins.iter().filter_map(|plugin| plugin.change(plugin_dirs));
        let changes: Vec<String> = self.sources.iter().flat_map(Source::changes).chain(plugins).collect();
        if changes.is_empty() {
            return Ok(());
        }
        refuse(changes.join(", and "), "give it the files and plugins that it began with".into())
    }

    /// What sets it apart from `other`, if they are not shards of one sweep. Where files lie does not matter.
    pub(super) fn difference(&self, other: &Self) -> Option<String> {
        if self.version != other.version {
            return Some(format!("it is from spikewise {}, not {}", self.version, other.version));
        }
        if let Some(path) = first_difference(&self.scenario, &other.scenario) {
            return Some(format!("its scenario differs at {}", path.join(".")));
        }
        if self.grid.axes.iter().map(|axis| &axis.path).ne(other.grid.axes.iter().map(|axis| &axis.path)) {
            return Some("it varies its paths in another order".into());
        }
        let mut sources = self.sources.iter().zip(&other.sources);
        if let Some((source, _)) = sources.find(|(own, other)| own.sha256 != other.sha256) {
            return Some(format!("it read other content from {}", source.named.written));
        }
        if let Some((plugin, _)) =
            self.plugins.iter().zip(&other.plugins).find(|(own, other)| !own.is_same(other))
        {
            return Some(format!("it ran with another build of plugin `{}`", plugin.name));
        }
        let (count, expected) = (self.shard.count, other.shard.count);
        (count != expected).then(|| format!("it is one of {count} shards, not of {expected}"))
    }
}

impl Source {
    fn changes(&self) -> Vec<String> {
        let (path, now) = (Path::new(&self.named.path), digests(&self.named.path));
        let file = |name| if path.is_dir() { path.join(name) } else { path.with_file_name(name) };
        let gone = self.sha256.keys().filter(|name| !now.contains_key(*name)).map(|name| (name, "has gone"));
        let present = now.iter().filter_map(|(name, digest)| match self.sha256.get(name) {
            None => Some((name, "has appeared")),
            Some(earlier) => (earlier != digest).then_some((name, "has changed")),
        });
        gone.chain(present).map(|(name, change)| format!("{} {change}", file(name).display())).collect()
    }
}

/// A file that cannot be read has no digest; the points that need it fail with the reason.
fn digests(path: &str) -> BTreeMap<String, String> {
    let digest = |file: &Path| {
        let (mut reader, mut hasher) =
            (BufReader::with_capacity(1 << 16, File::open(file).ok()?), Sha256::new());
        while let bytes @ [_, ..] = reader.fill_buf().ok()? {
            hasher.update(bytes);
            reader.consume(reader.buffer().len());
        }
        let digits = hasher.finalize().iter().map(|byte| format!("{byte:02x}")).collect();
        Some((file.file_name()?.to_string_lossy().into(), digits))
    };
    constituents(Path::new(path)).iter().filter_map(|file| digest(file)).collect()
}

/// The path to a value in which two scenarios differ.
fn first_difference<'a>(one: &'a Json, other: &'a Json) -> Option<Vec<&'a str>> {
    let (Json::Object(own), Json::Object(others)) = (one, other) else {
        return (one != other).then(Vec::new);
    };
    own.keys().chain(others.keys()).find_map(|key| {
        first_difference(&one[key], &other[key]).map(|path| [vec![key.as_str()], path].concat())
    })
}

/// Part number `index` of `count`, from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub(crate) struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub(super) fn new(index: u32, count: u32) -> Result<Self, String> {
        match count {
            0 => Err("there must be at least one shard".into()),
            _ if index >= count => {
                Err(format!("shards count from 0, so the last of {count} is {}/{count}", count - 1))
            }
            _ => Ok(Self { index, count }),
        }
    }

    /// Its even part of so many `items`.
    pub(super) fn part_of(self, items: usize) -> Range<usize> {
        let edge = |index: u32| (items as u64 * u64::from(index)).div_ceil(self.count.into()) as usize;
        edge(self.index)..edge(self.index + 1)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let numbers =
            text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
        let (index, count) = numbers.ok_or("write I/N, such as 0/4 for the first of four shards")?;
        Self::new(index, count)
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}
