//! What each command prints.

use crate::support::Sandbox;

#[test]
fn every_bundled_scenario_is_its_file_and_is_valid() {
    let sandbox = Sandbox::new();
    let listed = sandbox.spikewise("examples --json").json();
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/scenarios");
    let files = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let scenarios = files.filter(|path| path.extension().is_some_and(|suffix| suffix == "toml"));
    assert_eq!(listed.as_array().unwrap().len(), scenarios.count());
    for example in listed.as_array().unwrap() {
        let name = example["name"].as_str().unwrap();
        assert_ne!(example["summary"], "", "{name} starts with no comment");
        let printed = sandbox.spikewise(&format!("examples {name}")).exits(0).stdout;
        assert_eq!(printed, sandbox.read(&format!("{folder}/{name}.toml")));
        assert_eq!(sandbox.spikewise(&format!("check {name}")).exits(0).stderr, "");
    }
}

#[test]
fn a_file_wins_over_a_bundled_scenario_of_its_name() {
    let sandbox = Sandbox::with("duration = '3 ms'\nneurons.cell = { model = 'lif', tau_m = '1 ms' }");
    sandbox.write("masquelier2017_mode2", sandbox.read("s.toml"));
    assert_eq!(sandbox.spikewise("check masquelier2017_mode2 --json").json()["scenario"]["duration"], "3 ms");
}
