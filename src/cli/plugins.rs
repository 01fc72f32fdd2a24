//! The flags that find plugins, and `spikewise new-plugin`.

use std::path::{Path, PathBuf};
use std::{fs, io};

use clap::Args;
use clap::builder::PossibleValuesParser;
use serde_json::json;
use spikewise_host::scaffold;

use super::{Exit, terminal};
use crate::scenario::{FAMILIES, Registry};
use crate::words::clipped;
use crate::{Error, Result};

#[derive(Args)]
pub(super) struct SearchArguments {
    /// Look for plugins here, before SPIKEWISE_PLUGIN_PATH and the folder of spikewise; may be repeated
    #[arg(long, value_name = "DIR")]
    pub plugin_dir: Vec<PathBuf>,
}

/// For the commands that have no scenario to name the plugins.
#[derive(Args)]
pub(super) struct LoadArguments {
    /// Add the models of this plugin, as in --plugin spikewise_examples; may be repeated
    #[arg(long, value_name = "NAME")]
    plugin: Vec<String>,
    #[command(flatten)]
    search: SearchArguments,
}

impl LoadArguments {
    pub fn registry(&self) -> Result<Registry> {
        Registry::with_plugins(&self.plugin, &self.search.plugin_dir)
    }
}

#[derive(Args)]
pub(super) struct NewArguments {
    /// The name of the new folder, the library and its model
    name: String,
    /// The kind of model to start from
    #[arg(long, value_parser = PossibleValuesParser::new(scaffold::kinds()))]
    kind: String,
}

pub(super) fn create(NewArguments { name: folder, kind }: &NewArguments, json: bool) -> Result<Exit> {
    let name = folder.replace('-', "_");
    check_name(&name, kind).map_err(|(problem, help)| {
        Error::input(format!("a plugin cannot be named `{}`: {problem}", clipped(folder))).with_help(help)
    })?;
    let unwritable = |error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists => {
            Error::input(format!("{folder} exists already")).with_help("choose another name, or move it away")
        }
        _ => Error::run(format!("cannot write {folder}: {error}")),
    };
    fs::create_dir(folder).map_err(unwritable)?;
    for (file, text) in scaffold::files(&name, kind) {
        let path = Path::new(folder).join(file);
        path.parent()
            .map_or(Ok(()), fs::create_dir_all)
            .and_then(|()| fs::write(&path, text))
            .map_err(unwritable)?;
    }
    if json {
        return terminal::print_json(&json!({ "name": name, "kind": kind, "folder": folder }));
    }
    terminal::print(&format!(
        "Wrote the {kind} model `{name}` to {folder}/src/lib.rs. To try it:\n\n  cd {folder}\n  \
         cargo build --release\n  spikewise run scenario.toml --plugin-dir target/release"
    ))
}

/// The problem with `name` and its remedy, if it has one.
fn check_name(name: &str, kind: &str) -> Result<(), (&'static str, &'static str)> {
    let is_plain = name.chars().all(|letter| matches!(letter, 'a'..='z' | '0'..='9' | '_'));
    if !is_plain || !name.starts_with(char::is_alphabetic) || name.len() > 64 {
        let help = "start with a letter, and use at most 64 small letters, digits, - and _, as in my_rule";
        return Err(("it is not the name of a crate", help));
    }
    let registry = Registry::builtin();
    let family = FAMILIES.iter().filter(|(_, known, _)| *known == kind);
    let is_built_in = family.flat_map(|&(family, ..)| registry.pages(family)).any(|page| page.name == name);
    if is_built_in || name.starts_with("spikewise") {
        return Err(("spikewise uses that name itself", "choose another, as in my_rule"));
    }
    Ok(())
}
