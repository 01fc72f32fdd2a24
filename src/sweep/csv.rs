//! The text of `results.csv` and `shares.csv`.

use serde_json::{Value as Json, json};

use super::manifest::Manifest;
use super::{Share, SweepRow};
use crate::scenario::label;

const SHARE_COLUMNS: [&str; 7] = ["neuron", "field", "count", "runs", "share", "low", "high"];

pub(super) fn results_header(manifest: &Manifest) -> String {
    let fields = manifest.field_names().into_iter().map(Json::from);
    text([[json!("seed")]
        .into_iter()
        .chain(paths(manifest))
        .chain([json!("neuron")])
        .chain(fields)
        .chain([json!("error")])])
}

pub(super) fn results_rows<'a>(manifest: &Manifest, rows: impl Iterator<Item = SweepRow<'a>>) -> String {
    let names = manifest.field_names();
    text(rows.map(|row| {
        let fields = row.fields();
        let fields = names.iter().map(move |name| fields.get(name).cloned().unwrap_or_default());
        let start = [json!(row.seed())].into_iter().chain(values(manifest, row.point()));
        start.chain([json!(row.neuron())]).chain(fields).chain([json!(row.error())])
    }))
}

pub(super) fn shares(manifest: &Manifest, shares: &[Share]) -> String {
    let row = |share: &Share| {
        let fields = json!(share);
        values(manifest, share.point).chain(SHARE_COLUMNS.map(|name| fields[name].clone()))
    };
    text([paths(manifest).chain(SHARE_COLUMNS.map(Json::from))]) + &text(shares.iter().map(row))
}

fn paths(manifest: &Manifest) -> impl Iterator<Item = Json> {
    manifest.grid.axes.iter().map(|axis| json!(axis.path))
}

fn values(manifest: &Manifest, point: usize) -> impl Iterator<Item = Json> {
    manifest.grid.values(point).map(|(_, value)| value.clone())
}

fn text(rows: impl IntoIterator<Item = impl Iterator<Item = Json>>) -> String {
    let mut writer = ::csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.write_record(row.map(|value| cell(&value))).expect("the rows are of one length");
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write")).expect("the cells are text")
}

fn cell(value: &Json) -> String {
    match value {
        Json::Null => String::new(),
        Json::String(text) => {
            let line = text.replace(char::is_control, " ");
            // A spreadsheet would take it for a formula.
            if line.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{line}") } else { line }
        }
        _ => label(value),
    }
}
