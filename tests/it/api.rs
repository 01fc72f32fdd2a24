//! The Rust API.

use spikewise::{Builder, ErrorKind, Run, RunOptions, Scenario, Table, Time};

use crate::support::{PAIR, Sandbox};

fn learner() -> Scenario {
    let history = Table::new().with("of", "feedforward").with("every", "700 ms");
    let potential = Table::new().with("of", "detector").with("every", Time::from_ms(10));
    let builder = Builder::load("masquelier2017_mode2").unwrap().set("duration", "2 s");
    builder.set("record.weight_history", [history]).set("record.potential", [potential]).build().unwrap()
}

#[test]
fn code_builds_the_scenario_that_a_file_does() {
    let built = Builder::new()
        .set("duration", Time::from_ms(10))
        .connection("feed", "pair", "cell", Table::new().with("weight", 0.6))
        .neurons("cell", Table::model("lif").with("v_th", 1).with("tau_m", "0.01 s"))
        .input("pair", Table::model("spike_list").with("times", [["1 ms", "2.5 ms"]]))
        .set("record", Table::new().with("spikes", ["cell"]).with("weights", vec!["feed"]));
    assert_eq!(
        built.build().unwrap().to_toml(),
        Builder::from_toml(PAIR).unwrap().build().unwrap().to_toml()
    );
}

#[test]
fn code_goes_through_the_same_validation() {
    let pair = Builder::from_toml(PAIR).unwrap();
    let error = pair.clone().set("neurons.cell.tau_n", "1 ms").build().unwrap_err();
    assert_eq!((error.kind(), error.help()), (ErrorKind::Input, Some("did you mean `tau_m`?")));
    assert!(pair.clone().set("duration", Time::NEVER).build().unwrap_err().message().contains("too long"));
    assert!(
        pair.clone().neurons("a.b", Table::model("lif")).build().unwrap_err().message().contains("\"a.b\"")
    );
    assert!(pair.set("duration.a", 1).set("seed", 2).build().unwrap_err().message().contains("duration.a"));
}

#[test]
fn memory_holds_the_rows_of_the_files() {
    let sandbox = Sandbox::new();
    let options = RunOptions::new().folder(sandbox.path("out")).in_memory(true);
    let results = Run::new(&learner(), &options).unwrap().finish().unwrap();
    let same = |file: &str, rows: Vec<Vec<f64>>| {
        assert!(!rows.is_empty() && rows == sandbox.rows(&format!("out/{file}.csv")), "{file}");
    };
    let spikes = results.spikes("detector").unwrap().iter();
    same("spikes_detector", spikes.map(|row| vec![row.neuron.into(), row.time.ms()]).collect());
    let potentials = results.potentials("detector").unwrap().iter();
    same("potential_detector", potentials.map(|row| vec![row.neuron.into(), row.time.ms(), row.v]).collect());
    let weights = results.weights("feedforward").unwrap().iter();
    same(
        "weights_feedforward",
        weights.map(|row| vec![row.source.into(), row.target.into(), row.weight]).collect(),
    );
    let history = results.weight_history("feedforward").unwrap().iter();
    let history = history.map(|row| vec![row.source.into(), row.target.into(), row.time.ms(), row.weight]);
    same("weight_history_feedforward", history.collect());
    assert_eq!(results.summary_json(), sandbox.read("out/summary.json"));
    assert_eq!(results.spikes("afferents"), None);
}

#[test]
fn neither_steps_nor_recordings_change_a_result() {
    let straight =
        learner().edit().set("record", Table::new().with("weights", ["feedforward"])).build().unwrap();
    let straight = straight.run().unwrap();
    let mut run = Run::new(&learner(), &RunOptions::new().threads(1)).unwrap();
    let mut time = Time::ZERO;
    while run.advance_to(time) {
        assert_eq!(run.now(), time);
        time += Time::from_us(37_003);
    }
    let stepped = run.finish().unwrap();
    assert_eq!(stepped.weights("feedforward").unwrap(), straight.weights("feedforward").unwrap());
    assert_eq!(stepped.detection().unwrap(), straight.detection().unwrap());
}

#[test]
fn a_stopped_run_has_what_happened_so_far_and_no_measures() {
    let (whole, stop) = (learner().run().unwrap(), Time::from_ms(500));
    let mut run = Run::new(&learner(), &RunOptions::new()).unwrap();
    assert!(run.advance_to(stop));
    let part = run.stop().unwrap();
    assert!(whole.is_finished() && !part.is_finished() && part.detection().is_none());
    let spikes = whole.spikes("detector").unwrap();
    assert_eq!(
        part.spikes("detector").unwrap(),
        &spikes[..spikes.partition_point(|spike| spike.time < stop)]
    );
}

#[test]
fn scenarios_and_runs_can_move_between_threads() {
    let scenario = Builder::from_toml(PAIR).unwrap().build().unwrap();
    let run = std::thread::scope(|scope| scope.spawn(|| Run::new(&scenario, &RunOptions::new())).join());
    assert_eq!(run.unwrap().unwrap().finish().unwrap().spikes("cell").unwrap()[0].time, Time::from_us(2500));
}
