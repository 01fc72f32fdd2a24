//! Signals and full disks, on the real process.

use std::process::Command;

use super::assert_same_results;
use crate::support::{Outcome, Sandbox, signal_when};

/// Writes some 20 MB, so that it is far from its end after the first few.
const LONG: &str = r#"duration = "40 s"
plugins = ["spikewise_examples"]
inputs.noise = { model = "poisson", size = 500, rate = "50 Hz" }
neurons.cells = { model = "adaptive_threshold", size = 3, tau_m = "10 ms", v_th = 80 }
record = { spikes = ["noise", "cells"], weights = ["feed"] }

[connections.feed]
from = "noise"
to = "cells"
weight = 0.5
delay = { model = "uniform", low = "1 ms", high = "9 ms" }
plasticity = { model = "stdp", a_pre = 0.001, tau_pre = "20 ms", depression = { model = "homeostatic", w_out = -0.001 } }
"#;

fn with_straight_run(format: &str) -> (Sandbox, u64) {
    let sandbox = Sandbox::with(LONG);
    sandbox.spikewise(&format!("run s.toml --out straight --format {format}")).exits(0);
    let bytes = sandbox.size(&format!("straight/spikes_noise.{format}"));
    (sandbox, bytes)
}

/// Sends `signal` to the command once `file` has so many `bytes`, and this very process has added to it.
fn interrupt(sandbox: &Sandbox, arguments: &str, signal: &str, file: &str, bytes: u64) -> Outcome {
    let bytes = bytes.max(sandbox.size(file) + 1);
    signal_when(sandbox.command(arguments), signal, || sandbox.size(file) >= bytes)
}

#[test]
fn a_run_goes_on_after_every_signal() {
    for format in ["csv", "parquet"] {
        let (sandbox, bytes) = with_straight_run(format);
        let file = &format!("out/spikes_noise.{format}");
        // No checkpoint but the first stands when this is killed.
        let begin = format!("run s.toml --out out --format {format}");
        assert_eq!(interrupt(&sandbox, &begin, "KILL", file, bytes / 20).status, None);
        std::fs::remove_file(sandbox.path("s.toml")).unwrap();
        let often = "resume out --checkpoint-every 0.7s --threads 1";
        assert_eq!(interrupt(&sandbox, often, "KILL", file, bytes / 4).status, None);
        assert!(sandbox.path("out/UNFINISHED").exists());
        for (signal, share) in [("INT", 4), ("TERM", 6)] {
            let stopped = interrupt(&sandbox, "resume out", signal, file, bytes * share / 10);
            stopped.exits(130).says("spikewise resume out");
            assert_eq!(sandbox.summary("out")["status"], "interrupted");
        }
        sandbox.spikewise("resume out").exits(0);
        assert_same_results(&sandbox, "out", "straight", true, format);
    }
}

#[test]
fn a_run_goes_on_after_its_disk_was_full() {
    let (sandbox, bytes) = with_straight_run("csv");
    // Shells count this limit in blocks of 512 or 1024 bytes.
    let script =
        format!("ulimit -f {}; exec \"$0\" run s.toml --out out --checkpoint-every 3s", bytes / 2048);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_spikewise")]).current_dir(sandbox.path("."));
    Outcome::from(shell.output().unwrap()).exits(1).says("free some space").says("spikewise resume out");
    sandbox.spikewise("resume out").exits(0);
    assert_same_results(&sandbox, "out", "straight", true, "a full disk");
}

#[test]
fn a_checkpoint_that_cannot_be_written_leaves_the_one_before() {
    use spikewise::{ResumeOptions, Run, RunOptions, Scenario, Time};

    let sandbox = Sandbox::with(LONG.replace("40 s", "3 s"));
    let scenario = Scenario::load(sandbox.path("s.toml")).unwrap();
    Run::new(&scenario, &RunOptions::new().folder(sandbox.path("straight")).report("s"))
        .unwrap()
        .finish()
        .unwrap();
    let options =
        RunOptions::new().folder(sandbox.path("out")).report("s").checkpoint_every(Time::from_ms(1000));
    let mut run = Run::new(&scenario, &options).unwrap();
    run.advance_to(Time::from_ms(1500));
    let before = std::fs::read(sandbox.path("out/checkpoint.bin")).unwrap();
    std::fs::create_dir(sandbox.path("out/checkpoint.bin.part")).unwrap();
    assert!(run.finish().unwrap_err().message().contains("checkpoint.bin"));
    assert_eq!(sandbox.summary("out")["simulated_s"], 2.0);
    assert!(std::fs::read(sandbox.path("out/checkpoint.bin")).unwrap() == before);
    std::fs::remove_dir(sandbox.path("out/checkpoint.bin.part")).unwrap();
    Run::resume(sandbox.path("out"), &ResumeOptions::new()).unwrap().finish().unwrap();
    assert_same_results(&sandbox, "out", "straight", true, "a failed checkpoint");
}
