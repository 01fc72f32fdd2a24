//! Scenario files as editors save them, the paths in them, and their resolved form.

use spikewise::{Builder, ErrorKind};

use crate::support::{PAIR, Sandbox};

fn resolved(scenario: impl AsRef<[u8]>) -> String {
    Sandbox::with(scenario).spikewise("check s.toml --resolved").exits(0).stdout
}

#[test]
fn every_way_of_saving_gives_the_same_scenario() {
    let text = PAIR.replace("2.5 ms", "2500 µs").replace('\n', "\r\n");
    for text in [format!("\u{feff}{text}"), text] {
        assert_eq!(resolved(&text), resolved(PAIR));
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(resolved(text.encode_utf16().flat_map(order).collect::<Vec<_>>()), resolved(PAIR));
        }
    }
}

#[test]
fn what_is_no_scenario_is_refused_with_the_cause() {
    let refused = |content: &[u8], words| Sandbox::with(content).spikewise("run s.toml").exits(2).says(words);
    refused(b"duration = \"1 \xb5s\"", "save the file as UTF-8");
    refused("duration =\u{a0}'1 s'".as_bytes(), "no-break");
    refused(PAIR.replace('\n', "\r").as_bytes(), "LF or CRLF");
    refused(b"", "needs the key `duration`");
    refused(b"duration = '1 s'", "no inputs and no neurons");
    refused(&vec![b' '; 16_000_001], "16.0 MB");
    refused(format!("a = {}{}", "[".repeat(30), "]".repeat(30)).as_bytes(), "nest");
    refused(format!("a = {}", "[".repeat(100_000)).as_bytes(), "not valid TOML");
    Sandbox::with(PAIR).spikewise("run s").exits(2).says("did you mean `s.toml`?");
    Sandbox::new().spikewise("run masquelier2017_snt").exits(2).says("did you mean `masquelier2017_snr`?");
}

#[test]
fn no_cut_or_gap_in_a_scenario_panics() {
    let text = include_str!("../fixtures/format_1/scenario.toml").replace(" us", " µs");
    let mut refused = 0;
    for (start, letter) in text.char_indices() {
        for damaged in
            [text[..start].to_owned(), [&text[..start], &text[start + letter.len_utf8()..]].concat()]
        {
            if let Err(error) = Builder::from_toml(&damaged).and_then(Builder::build) {
                assert!(
                    error.kind() == ErrorKind::Input && error.to_string().contains(error.message().trim())
                );
                refused += 1;
            }
        }
    }
    assert!(refused > text.len() / 2);
}

#[test]
fn the_resolved_scenario_resolves_to_itself() {
    let once = resolved(include_str!("../fixtures/format_1/scenario.toml"));
    assert!(once.contains(r#"pairing = "all_to_all""#) && once.contains(r#"max_rate = "1000 Hz""#), "{once}");
    assert_eq!(resolved(&once), once);
}

#[test]
fn paths_start_at_the_file_but_those_of_flags_at_the_working_folder() {
    let sandbox = Sandbox::new();
    sandbox.write("study/s.toml", "duration = '1 s'\ninputs.a = { model = 'spike_file', path = 'a.csv' }");
    sandbox.write("study/a.csv", "neuron,time_ms\n0,1\n");
    sandbox.write("a.csv", "neuron,time_ms\n0,1\n0,2\n");
    let spikes = |arguments: &str| sandbox.spikewise(arguments).json()["events"]["input_spikes"].clone();
    assert_eq!(spikes("run study/s.toml --json"), 1);
    assert_eq!(spikes("run study/s.toml --json --set inputs.a.path=a.csv"), 2);
    sandbox.write("moved.toml", sandbox.spikewise("check study/s.toml --resolved").exits(0).stdout);
    assert_eq!(spikes("run moved.toml --json"), 1);
}

#[test]
fn the_scenario_in_the_manual_is_valid() {
    let manual = include_str!("../../docs/scenarios.md");
    let blocks: String =
        manual.split("```toml\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(Builder::from_toml(&blocks).and_then(Builder::build).unwrap().duration().seconds(), 2.0);
}
