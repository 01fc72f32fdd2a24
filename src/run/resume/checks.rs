//! Refuses to go on with a run whose files or plugins are not those of its checkpoint.

use std::io;
use std::path::Path;

use crate::run::checkpoint::{CHECKPOINT, Header};
use crate::{Error, Result, Scenario};

fn refusal(folder: &Path, problem: &str, remedy: &str) -> Error {
    Error::input(format!("cannot resume {}: {problem}", folder.display()))
        .with_help(format!("{remedy}, or start again with `spikewise run --force`"))
}

pub(super) fn check_has_checkpoint(folder: &Path) -> Result {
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

pub(super) fn check_sources(header: &Header, folder: &Path) -> Result {
    match &header.provenance.file_changes()[..] {
        [] => Ok(()),
        changes => Err(refusal(folder, &changes.join(", and "), "give it the files that it began with")),
    }
}

pub(super) fn check_state_versions(header: &Header, scenario: &Scenario, folder: &Path) -> Result {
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

pub(super) fn check_tables(header: &Header, folder: &Path) -> Result {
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
