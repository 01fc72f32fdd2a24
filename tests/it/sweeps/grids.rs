//! The `[sweep]` table.

use serde_json::json;

use crate::support::{PAIR, Sandbox};

#[test]
fn series_are_exact_in_decimals() {
    for (line, values) in [
        ("neurons.cell.v_th = { from = -0.3, step = 0.1, count = 5 }", json!([-0.3, -0.2, -0.1, 0.0, 0.1])),
        ("neurons.cell.v_th = { from = '1 mV', ratio = 1.1, count = 3 }", json!([1.0, 1.1, 1.21])),
        ("neurons.cell.size = { from = 10, ratio = 10, count = 3 }", json!([10, 100, 1000])),
        ("neurons.cell.size = { from = 3, step = -1, count = 3 }", json!([3, 2, 1])),
        ("duration = { from = '0.1 ms', step = '200 us', count = 2 }", json!(["100 us", "300 us"])),
        (
            "duration = { from = '24 h', step = '1 ps', count = 2 }",
            json!(["86400 s", "86400.000000000001 s"]),
        ),
        (
            "duration = { from = '100 h', ratio = 1.1, count = 3 }",
            json!(["360000 s", "396000 s", "435600 s"]),
        ),
        (
            "limits.max_rate = { from = '0.1 Hz', step = '0.0002 kHz', count = 2 }",
            json!(["0.1 Hz", "0.3 Hz"]),
        ),
        ("connections.feed.from = ['pair', 'cell']", json!(["pair", "cell"])),
    ] {
        let checked = Sandbox::sweeping(PAIR, 1, line).spikewise("check s.toml --json").json();
        let path = line.split(' ').next().unwrap();
        assert_eq!(checked["sweep"]["axes"], json!([{ "path": path, "values": values }]));
    }
}

#[test]
fn a_bad_grid_is_refused_at_its_line_before_any_output() {
    let last_line = format!("s.toml:{}:", PAIR.lines().count() + 5);
    for (line, words) in [
        ("neurons.cell.vth = [1, 2]", "did you mean `v_th`?"),
        ("neurons.cel.v_th = [1, 2]", "neurons.cel"),
        ("neurons.cell.tau_m = [1, 2]", "has no unit"),
        ("duration.x = [1]", "is not a table"),
        ("seed = [1, 2]", "seeds = [3, 17]"),
        ("'sweep.seeds' = [1, 2]", "cannot vary itself"),
        ("duration = '1 s'", "neither a list nor a series"),
        ("duration = []", "is empty"),
        ("duration = ['1 s', '1 s']", "twice"),
        ("neurons.cell.v_th = [1, nan]", "not finite"),
        ("duration = { from = '1 s', count = 2 }", "either `step` or `ratio`"),
        ("duration = { from = '1 s', step = '1 s', ratio = 2, count = 2 }", "either `step` or `ratio`"),
        ("duration = { from = '1 s', step = '1 s', cont = 2 }", "did you mean `count`?"),
        ("duration = { from = '1 s', step = 1, count = 2 }", "not of the same kind"),
        ("duration = { from = '1,5 s', step = '1 s', count = 2 }", "decimal comma"),
        ("duration = { from = '1 s', ratio = -2, count = 2 }", "above 0"),
        ("duration = { from = '1 s', ratio = 1, count = 2 }", "twice"),
        ("duration = { from = '1 s', ratio = 10, count = 9 }", "value 8 of"),
        ("neurons.cell.v_th = { from = 1, ratio = 1e300, count = 9 }", "value 3 of"),
        ("duration = { from = '1 s', step = '1 s', count = 0 }", "from 1 to 100,000"),
        (
            "neurons.cell = { v_th = { from = 1, step = 1, count = 400 }, size = { from = 1, step = 1, count = 400 } }",
            "160,000 points",
        ),
    ] {
        let sandbox = Sandbox::sweeping(PAIR, 1, line);
        sandbox.spikewise("sweep s.toml --out out").exits(2).says(words).says(&last_line);
        assert_eq!(sandbox.list("."), ["s.toml"]);
    }
    let sandbox = Sandbox::with(PAIR);
    for (flags, words) in [
        ("", "has no [sweep]"),
        ("--set sweep.seed=2", "did you mean `seeds`?"),
        ("--set sweep.duration=[]", "under [sweep.vary]"),
        ("--set sweep.seeds=0", "out of range"),
        ("--set sweep.seeds=[4,4]", "twice"),
        ("--set sweep.seeds=[4] --seed 2", "no effect"),
        ("--set sweep.seeds=600000 --set sweep.vary.neurons.cell.v_th=[1,2]", "limit of 1,000,000 runs"),
        ("--set sweep.seeds=2 --set measure.detection.connection=feed", "repeats no pattern"),
        ("--set sweep.seeds=2 --shard 2/2", "count from 0"),
        ("--set sweep.seeds=2 --shard 1", "write I/N"),
    ] {
        sandbox.spikewise(&format!("sweep s.toml --out out {flags}")).exits(2).says(words);
        assert_eq!(sandbox.list("."), ["s.toml"]);
    }
}

#[test]
fn flags_change_the_grid_and_are_never_silently_overwritten() {
    let sandbox = Sandbox::sweeping(PAIR, 2, "'neurons.cell.v_th' = [1, 2]\nduration = ['5 ms', '9 ms']");
    sandbox.spikewise("sweep s.toml --set neurons.cell.v_th=3").exits(2).says("would have no effect");
    sandbox.spikewise("sweep s.toml --out out --seed 7 --set sweep.vary.neurons.cell.v_th=[3] --set sweep.vary.duration=none").exits(0);
    assert_eq!(
        sandbox.read("out/results.csv"),
        "seed,neurons.cell.v_th,neuron,rate_hz.cell,error\n7,3,,0.0,\n8,3,,0.0,\n"
    );
    sandbox.spikewise("sweep s.toml --out out").exits(2).says("--force");
    sandbox.spikewise("sweep s.toml --out out --force --set sweep={seeds=[9,3]}").exits(0);
    assert_eq!(sandbox.column("out/results.csv", "seed"), ["9", "3"]);
}

#[test]
fn a_key_is_varied_within_a_varied_table() {
    let vary = "neurons.cell.v_th = [0.5, 5]\n'neurons.cell' = [{ model = 'lif', tau_m = '1 ms', v_th = 9 }]";
    let sandbox = Sandbox::sweeping(PAIR, 1, vary);
    sandbox.spikewise("sweep s.toml --out out").exits(0);
    assert_eq!(sandbox.column("out/results.csv", "rate_hz.cell"), ["200.0", "0.0"]);
}

#[test]
fn run_takes_the_written_values_and_check_tells_of_both() {
    let sandbox = Sandbox::sweeping(PAIR, 3, "neurons.cell.v_th = [5, 6]");
    sandbox.spikewise("run s.toml --out out").exits(0).says("`spikewise sweep` runs the grid");
    assert_eq!(sandbox.rows("out/spikes_cell.csv"), [[0.0, 2.5]]);
    sandbox.spikewise("run s.toml --set sweep.seeds=x").exits(2).says("sweep.seeds");
    let told = sandbox.spikewise("check s.toml").exits(0).stdout;
    assert!(told.contains("2 points on 3 seeds, 6 runs"), "{told}");
    assert_eq!(sandbox.spikewise("check s.toml --json").json()["scenario"]["neurons"]["cell"]["v_th"], 1.0);

    let sandbox =
        Sandbox::sweeping(&PAIR.replace("tau_m = \"10 ms\"", ""), 1, "neurons.cell.tau_m = ['1 ms']");
    sandbox.spikewise("check s.toml").exits(0).says("`spikewise run` would refuse");
}
