//! `--format parquet`. `python/tests` opens the same files with pandas.

use std::fs::File;

use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::record::Field;
use serde_json::{Value, json};

use crate::support::{PAIR, Sandbox};

/// More spikes than one group of rows holds, and a table of each other kind.
const BUSY: &str = "--set inputs.pair={model='poisson',size=300,rate='50kHz'} --set neurons.cell.size=2 \
    --set connections.feed.weight={model='normal',mean=1e-4,sigma=1e-5} \
    --set connections.feed.delay={model='uniform',low='0ms',high='2ms'} --set record.spikes=['pair','cell'] \
    --set record.potential={of='cell',every='1ms'} --set record.weight_history={of='feed',every='6ms'}";

fn open(sandbox: &Sandbox, name: &str) -> SerializedFileReader<File> {
    SerializedFileReader::new(File::open(sandbox.path(name)).unwrap()).unwrap()
}

#[test]
fn every_table_holds_the_numbers_of_its_csv_and_exact_times() {
    let sandbox = Sandbox::with(PAIR);
    for format in ["csv", "parquet"] {
        sandbox.spikewise(&format!("run s.toml --out {format} --format {format} {BUSY}")).exits(0);
    }
    assert_eq!(open(&sandbox, "parquet/spikes_pair.parquet").num_row_groups(), 2);
    for table in ["spikes_pair", "spikes_cell", "potential_cell", "weights_feed", "weight_history_feed"] {
        let text = sandbox.read(&format!("csv/{table}.csv"));
        let mut lines = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
        let (header, file) = (lines.next().unwrap(), open(&sandbox, &format!("parquet/{table}.parquet")));
        assert_eq!(file.metadata().file_metadata().num_rows() as usize, lines.clone().count());
        for (row, cells) in file.into_iter().zip(lines) {
            for (name, field) in row.unwrap().into_columns() {
                let cell =
                    cells[header.iter().position(|known| *known == name.replace("_ps", "_ms")).unwrap()];
                let expected = match cell.split_once('.') {
                    Some((ms, fraction)) if name.ends_with("_ps") => {
                        Field::Long(format!("{ms}{fraction:0<9}").parse().unwrap())
                    }
                    _ => cell.parse().map_or_else(|_| Field::Double(cell.parse().unwrap()), Field::Long),
                };
                assert_eq!(field, expected, "{table}: {name}");
            }
        }
    }
}

#[test]
fn the_metadata_gives_the_units_also_of_an_empty_table() {
    let sandbox = Sandbox::with(PAIR);
    let quiet = "--set connections.feed.weight=0 --set record.potential={of='cell',every='1ms'}";
    sandbox.spikewise(&format!("run s.toml --out out --format parquet {quiet}")).exits(0);
    let notes = |table: &str| -> Value {
        let file = open(&sandbox, &format!("out/{table}.parquet"));
        let pairs = file.metadata().file_metadata().key_value_metadata().unwrap();
        serde_json::from_str(
            pairs.iter().find(|pair| pair.key == "spikewise").unwrap().value.as_ref().unwrap(),
        )
        .unwrap()
    };
    assert_eq!(notes("spikes_cell"), json!({ "format": 1, "units": { "time_ms": "ms", "time_ps": "ps" } }));
    assert_eq!(notes("potential_cell")["units"]["v"], "mV");
    let replay = "--set inputs.pair={model='spike_file',path='out/spikes_cell.parquet'}";
    assert_eq!(sandbox.spikewise(&format!("run s.toml {replay} --json")).json()["events"]["input_spikes"], 0);
}

#[test]
fn spikes_and_weights_read_back_to_the_same_results() {
    let sandbox = Sandbox::with(PAIR);
    sandbox.spikewise(&format!("run s.toml --out csv {BUSY}")).exits(0);
    sandbox.spikewise(&format!("run s.toml --out out --format parquet {BUSY}")).exits(0);
    let replay = "--set inputs.pair={model='spike_file',path='out/spikes_pair.parquet'} \
                  --set connections.feed={from='pair',to='cell',connect={model='file',path='out/weights_feed.parquet'}}";
    sandbox.spikewise(&format!("run s.toml --out again {BUSY} {replay}")).exits(0);
    assert!(!sandbox.rows("csv/spikes_cell.csv").is_empty());
    for name in sandbox.list("csv").iter().filter(|name| name.ends_with(".csv")) {
        assert!(sandbox.read(&format!("again/{name}")) == sandbox.read(&format!("csv/{name}")), "{name}");
    }
}

#[test]
fn picoseconds_that_a_float_cannot_hold_read_back() {
    let sandbox = Sandbox::with(PAIR);
    let late = "--set duration=500h --set record.spikes=['pair']";
    let spike = "--set inputs.pair.times=[['1700000000.000000001ms']]";
    sandbox.spikewise(&format!("run s.toml --out out --format parquet {late} {spike}")).exits(0);
    let replay = "--set inputs.pair={model='spike_file',path='out/spikes_pair.parquet'}";
    sandbox.spikewise(&format!("run s.toml --out again {late} {replay}")).exits(0);
    assert_eq!(sandbox.read("again/spikes_pair.csv"), "neuron,time_ms\n0,1700000000.000000001\n");
}
