//! A scenario as the folder of a run or a sweep keeps it, so that it can go on from anywhere and without its file.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use super::tree::{Item, Key, Node, Place};
use super::{Builder, Scenario, parse};
use crate::Result;

/// A path to a file in a scenario.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct NamedFile {
    /// The key that holds it.
    pub key: String,
    pub written: String,
    /// Where that leads, from the root.
    pub path: String,
}

impl NamedFile {
    /// Makes the path absolute, if `tree` has it.
    pub(super) fn pin(&self, tree: &mut Node) -> Result {
        let node = Key::root(tree).nearest(&self.key).node;
        if !node.is_text(&self.written) {
            return Ok(());
        }
        let absolute = node.place.holding(Item::Text(self.path.clone()));
        parse::assign(tree, &self.key, absolute)
    }
}

impl Builder {
    /// The scenario as it was written, with every `--set` applied.
    pub(crate) fn to_json(&self) -> Json {
        self.tree.to_json()
    }

    /// The reverse of [`to_json`](Self::to_json), where the paths of `files` lead as they did.
    pub(crate) fn from_json(scenario: &Json, files: &[NamedFile], plugin_dirs: &[PathBuf]) -> Result<Self> {
        let mut builder = plugin_dirs.iter().fold(Self::new(), Self::plugin_dir);
        builder.tree = Place::default().holding_json(scenario);
        files.iter().try_for_each(|file| file.pin(&mut builder.tree)).map(|()| builder)
    }
}

impl Scenario {
    /// The paths to files that it holds.
    pub(crate) fn named_files(&self) -> Vec<NamedFile> {
        let (mut files, mut keys) = (Vec::new(), vec![Key::root(&self.plan.resolved)]);
        while let Some(key) = keys.pop() {
            keys.extend(key.entries().map(|(_, entry)| entry));
            if let Item::Text(path) = &key.node.item
                && self.plan.files.iter().any(|file| file == Path::new(path))
                && let Item::Text(written) = &Key::root(&self.builder.tree).nearest(&key.path).node.item
            {
                files.push(NamedFile { key: key.path, written: written.clone(), path: path.clone() });
            }
        }
        files
    }
}
