//! The recorded tables of a run, from memory or from their files, with times in picoseconds.

use std::path::Path;

use serde_json::Value as Json;

use super::columns::{Column, Columns};
use super::{members, table_files};
use crate::{Error, Result, Results};

const TIME: &str = "time_ps";
pub(super) const DELAY: &str = "delay_ps";

/// A key of `[record]`, which its files' names start with, and the columns that they must have.
pub(super) struct Family {
    pub name: &'static str,
    columns: &'static [&'static str],
}

const FAMILIES: [Family; 4] = [
    Family { name: "spikes", columns: &["neuron", TIME] },
    Family { name: "potential", columns: &["neuron", TIME, "v"] },
    Family { name: "weights", columns: &["source", "target", "weight"] },
    Family { name: "weight_history", columns: &["source", "target", TIME, "weight"] },
];

/// The tables of `results`, as the resolved `record` table lists them.
pub(super) fn in_memory(results: &Results, record: &Json) -> Vec<(&'static str, String, Columns)> {
    fn whole<R, N: Into<i64>>(rows: &[R], field: fn(&R) -> N) -> Column {
        Column::Whole(rows.iter().map(|row| field(row).into()).collect())
    }
    fn real<R>(rows: &[R], field: fn(&R) -> f64) -> Column {
        Column::Real(rows.iter().map(field).collect())
    }
    let table = |family: &str, name: &str| match family {
        "spikes" => results
            .spikes(name)
            .map(|rows| vec![whole(rows, |row| row.neuron), whole(rows, |row| row.time.ps())]),
        "potential" => results.potentials(name).map(|rows| {
            vec![whole(rows, |row| row.neuron), whole(rows, |row| row.time.ps()), real(rows, |row| row.v)]
        }),
        "weights" => results.weights(name).map(|rows| {
            let (sources, targets) = (whole(rows, |row| row.source), whole(rows, |row| row.target));
            vec![sources, targets, real(rows, |row| row.weight), whole(rows, |row| row.delay.ps())]
        }),
        _ => results.weight_history(name).map(|rows| {
            let (sources, targets) = (whole(rows, |row| row.source), whole(rows, |row| row.target));
            vec![sources, targets, whole(rows, |row| row.time.ps()), real(rows, |row| row.weight)]
        }),
    };
    let mut tables = Vec::new();
    for Family { name: family, columns } in FAMILIES {
        let entries = members(&record[family]).chain([&record[family]]);
        for name in entries.filter_map(|entry| entry.get("of").unwrap_or(entry).as_str()) {
            let names = columns.iter().chain(&[DELAY]).map(|&name| name.into());
            tables
                .extend(table(family, name).map(|values| (family, name.into(), names.zip(values).collect())));
        }
    }
    tables
}

/// The family and the name of the table in the file `name`, if it is a table of the folder itself.
pub(super) fn identify(name: &str) -> Option<(&'static Family, &str)> {
    let stem = name.strip_suffix(".csv").or_else(|| name.strip_suffix(".parquet"));
    let stem = stem.filter(|stem| !stem.contains(std::path::is_separator))?;
    FAMILIES.iter().find_map(|family| Some((family, stem.strip_prefix(family.name)?.strip_prefix('_')?)))
}

impl Family {
    /// Reads one of its files.
    pub fn read(&self, path: &Path) -> Result<Columns> {
        let is_text = path.extension().is_some_and(|extension| extension == "csv");
        let columns = if is_text { table_files::read_csv(path) } else { table_files::read_parquet(path) };
        let columns = columns.and_then(|columns| {
            let find =
                |wanted: &str| columns.iter().find(|(name, _)| name == wanted).map(|(_, column)| column);
            match (self.columns.iter().find(|name| find(name).is_none()), find(TIME)) {
                (Some(&TIME), _) if is_text => Err("it has no column `time_ms`".into()),
                (Some(missing), _) => Err(format!("it has no column `{missing}`").into()),
                (None, Some(Column::Whole(times))) if !times.is_sorted() => {
                    Err("its rows are not in the order of time".into())
                }
                (None, _) => Ok(columns),
            }
        });
        columns.map_err(|cause| {
            Error::input(format!("cannot read {}: {cause}", path.display()))
                .with_help("restore it from a copy, or run the scenario again")
        })
    }
}
