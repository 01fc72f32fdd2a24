//! `--shard` and `merge`.

use std::collections::BTreeSet;
use std::fs;

use super::LEARNER;
use crate::support::{PAIR, Sandbox};

/// Runs `count` shards, and returns their folders, the last first.
fn shards(sandbox: &Sandbox, count: u32) -> Vec<String> {
    let run = |index| {
        sandbox.spikewise(&format!("sweep s.toml --shard {index}/{count} --out {index}of{count}")).exits(0);
        format!("{index}of{count}")
    };
    (0..count).rev().map(run).collect()
}

#[test]
fn merged_shards_equal_one_process_and_keep_inputs_together() {
    let vary = "neurons.cell.v_th = [45, 55, 'high']\ninputs.afferents.rate = ['8 Hz', '10 Hz']";
    let sandbox = Sandbox::sweeping(&LEARNER.replace("3 s", "1 s"), 2, vary);
    sandbox.spikewise("sweep s.toml --out whole").exits(0);
    // There are four inputs, each with two valid runs; of thirteen shards some are empty.
    for (count, times_generated) in [(1, 4), (3, 4), (4, 4), (13, 8)] {
        let folders = shards(&sandbox, count);
        let merged =
            sandbox.spikewise(&format!("merge {} --out merged --force --json", folders.join(" "))).json();
        assert_eq!([&merged["runs"], &merged["ended"], &merged["failed"]], [12, 12, 4]);
        sandbox.assert_same_tables("whole", "merged");
        let inputs = |folder: &String| {
            let valid = sandbox
                .table(&format!("{folder}/results.csv"))
                .into_iter()
                .filter(|row| row["error"].is_empty());
            valid
                .map(|row| [row["seed"].clone(), row["inputs.afferents.rate"].clone()])
                .collect::<BTreeSet<_>>()
                .len()
        };
        assert_eq!(folders.iter().map(inputs).sum::<usize>(), times_generated, "{count} shards");
    }
}

#[test]
fn merge_names_every_shard_at_fault_and_writes_nothing() {
    let sandbox = Sandbox::sweeping(PAIR, 6, "neurons.cell.v_th = [1, 2]");
    shards(&sandbox, 3);
    sandbox.spikewise("sweep s.toml --shard 1/3 --out other --set connections.feed.weight=2").exits(0);
    sandbox.spikewise("sweep s.toml --shard 1/2 --out half").exits(0);
    sandbox.spikewise("sweep s.toml --shard 1/3 --out cut").exits(0);
    sandbox.write("cut/runs.jsonl", sandbox.read("cut/runs.jsonl").lines().next().unwrap());
    sandbox.spikewise("run s.toml --out lone").exits(0);
    for (folders, words) in [
        ("0of3", "shards 1/3, 2/3 are missing"),
        ("0of3 2of3 0of3", "shard 0/3 is repeated, in 0of3 and 0of3;"),
        ("0of3 2of3 0of3", "shard 1/3 is missing"),
        (
            "other 0of3 2of3",
            "other is foreign to the sweep of 0of3: its scenario differs at connections.feed.weight",
        ),
        ("0of3 half 2of3", "one of 2 shards, not of 3"),
        ("0of3 cut 2of3", "shard 1/3 in cut is unfinished, with 1 of 4 runs"),
        ("0of3 lone 2of3", "lone is not the folder of a sweep"),
    ] {
        sandbox.spikewise(&format!("merge {folders} --out merged")).exits(2).says(words);
        assert!(!sandbox.path("merged").exists());
    }
    sandbox.spikewise("merge 0of3 1of3 2of3 --out 1of3 --force").exits(2).says("would write over it");
    sandbox.spikewise("resume cut").exits(0);
    sandbox.assert_same_tables("cut", "1of3");
}

#[test]
fn shards_agree_by_the_content_of_their_files_and_not_by_where_those_lie() {
    let sandbox = Sandbox::new();
    let scenario = "duration = '1 s'\ninputs.a = { model = 'spike_file', path = 'a.csv' }\nsweep.seeds = 2";
    for (folder, shard, time) in [("here", 0, 5), ("there", 1, 5), ("changed", 1, 6)] {
        sandbox.write(&format!("{folder}/s.toml"), scenario);
        sandbox.write(&format!("{folder}/a.csv"), format!("neuron,time_ms\n0,{time}\n"));
        sandbox.spikewise(&format!("sweep {folder}/s.toml --shard {shard}/2 --out out/{folder}")).exits(0);
        fs::remove_dir_all(sandbox.path(folder)).unwrap();
    }
    sandbox.spikewise("merge out/here out/changed --out merged").exits(2).says("other content from a.csv");
    sandbox.spikewise("merge out/here out/there --out merged").exits(0);
    assert_eq!(sandbox.column("merged/results.csv", "seed"), ["1", "2"]);
}

/// The stored shards must stay readable, and a new sweep must write all that they hold.
#[test]
fn format_1_is_kept() {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/sweep_format_1");
    let sandbox = Sandbox::with(include_str!("../../fixtures/sweep_format_1/scenario.toml"));
    sandbox.write("pattern.csv", sandbox.read(&format!("{fixture}/pattern.csv")));
    sandbox.spikewise("sweep s.toml --out new").exits(0);
    let mut merge = sandbox.command("merge --out merged");
    crate::support::Outcome::from(merge.arg(format!("{fixture}/out")).output().unwrap()).exits(0);
    // Two arrivals of 0.6 each reach a threshold of 0.5, together one of 1, and never one of 2.
    assert_eq!(sandbox.column("new/results.csv", "spikes_per_hit"), ["2.0", "1.0", "", ""]);
    for name in ["results.csv", "shares.csv"] {
        let stored = sandbox.table(&format!("{fixture}/out/{name}"));
        for folder in ["new", "merged"] {
            let rows = sandbox.table(&format!("{folder}/{name}"));
            assert_eq!(rows.len(), stored.len());
            assert!(
                stored.iter().zip(rows).all(|(old, new)| old.iter().all(|(key, cell)| new[key] == *cell)),
                "{folder}/{name}"
            );
        }
    }
    let (stored, new) = (sandbox.summary(&format!("{fixture}/out")), sandbox.summary("new"));
    for (key, value) in stored.as_object().unwrap() {
        let may_differ = ["version", "timings", "files", "sources"].contains(&key.as_str());
        assert!(new.get(key).is_some_and(|new| may_differ || new == value), "{key}");
    }
}
