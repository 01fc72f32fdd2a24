//! The `plugins` key: libraries whose models join the registry.

use std::collections::BTreeMap;
use std::path::PathBuf;

use spikewise_host::{EXAMPLES, Library};

use super::plan::Plan;
use super::registry::Registry;
use super::tree::{Key, Node};
use super::values::text;
use crate::{Error, Result};

impl Registry {
    /// The built-in models, and those of the plugins that a scenario lists.
    pub(super) fn of_scenario(root: &Key, folders: &[PathBuf]) -> Result<Self> {
        let mut registry = Self::builtin();
        for key in root.get("plugins").iter().flat_map(Key::members) {
            registry.load(text(&key)?, folders).map_err(|error| key.node.place.mark(error))?;
        }
        Ok(registry)
    }

    /// The built-in models, and those of the plugins `names`.
    pub fn with_plugins(names: &[String], folders: &[PathBuf]) -> Result<Self> {
        let mut registry = Self::builtin();
        names.iter().try_for_each(|name| registry.load(name, folders)).map(|()| registry)
    }

    /// Tells where the model `name` is, if it is one of the examples and those are not loaded.
    pub fn example_help(&self, name: &str) -> Option<String> {
        let is_example = Library::linked_in().ok()?.models.iter().any(|model| model.info.name == name);
        (is_example && self.plugins.iter().all(|library| library.name != EXAMPLES)).then(|| {
            format!(
                "`{name}` is in the example plugin: a scenario gets it with plugins = [\"{EXAMPLES}\"], and \
                 `models`, `snr` and `optimize` with --plugin {EXAMPLES}"
            )
        })
    }

    fn load(&mut self, name: &str, folders: &[PathBuf]) -> Result {
        let library = spikewise_host::find(name, folders).map_err(Error::from_model)?;
        if self.plugins.iter().any(|&known| std::ptr::eq(known, library)) {
            return Ok(());
        }
        self.plugins.push(library);
        library.models.iter().try_for_each(|model| self.add(library, model))
    }
}

impl Plan {
    /// By plugin and then model, the state version of each plugin's model that the scenario uses.
    pub fn state_versions(&self) -> BTreeMap<String, BTreeMap<String, u32>> {
        fn uses(table: &Node, model: &str) -> bool {
            table
                .entries()
                .iter()
                .any(|(key, entry)| key == "model" && entry.is_text(model) || uses(entry, model))
        }
        let versions = |library: &&Library| {
            let used = library.models.iter().filter(|model| uses(&self.resolved, model.info.name));
            (library.name.clone(), used.map(|model| (model.info.name.into(), model.state_version)).collect())
        };
        self.plugins.iter().map(versions).collect()
    }
}

/// Says so if a library has been rebuilt under a process that goes on with the old one.
pub(super) fn warning(library: &Library) -> Option<String> {
    library.is_stale().then(|| {
        format!(
            "plugin `{}` has changed since this process loaded it, and the earlier build is still in use; \
             start the process again to get the new one",
            library.name
        )
    })
}
