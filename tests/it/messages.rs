//! A mistake gets a message with its place, its value and a remedy, and touches no output.

use crate::support::{PAIR, Sandbox};

/// The message for `scenario` run with `flags`, which must hold `words` and exit with status 2.
#[track_caller]
fn refusal(scenario: &str, flags: &str, words: &str) -> String {
    let sandbox = Sandbox::with(scenario);
    let outcome =
        sandbox.spikewise(&format!("run s.toml --out out {flags}")).exits(2).says(words).says("help: ");
    assert_eq!(sandbox.list("."), ["s.toml"]);
    assert_eq!(sandbox.spikewise(&format!("check s.toml {flags}")).exits(2).stderr, outcome.stderr);
    outcome.stderr
}

/// The messages for [`PAIR`] with each `old` text replaced by the `new`; each must point into the new text.
#[track_caller]
fn edits(cases: &[(&str, &str, &str)]) -> String {
    let message = |&(old, new, words): &(&str, &str, &str)| {
        let message = refusal(&PAIR.replacen(old, new, 1), "", words);
        let first = PAIR[..PAIR.find(old).unwrap()].matches('\n').count() + 1;
        let mut lines = first..=first + new.matches('\n').count();
        assert!(lines.any(|line| message.contains(&format!("[s.toml:{line}:"))), "{message}");
        message
    };
    cases.iter().map(message).collect::<Vec<_>>().join("\n")
}

const TAU: &str = r#"tau_m = "10 ms""#;
const WEIGHT: &str = "weight = 0.6";
const SPIKES: &str = r#"spikes = ["cell"]"#;

#[test]
fn keys_and_names() {
    insta::assert_snapshot!(edits(&[
        (TAU, r#"tau_n = "10 ms""#, "did you mean `tau_m`?"),
        (TAU, "colour = 3", "tau_m, v_th"),
        ("[record]", "[recording]", "`record`"),
        (r#"model = "lif""#, r#"model = "lfi""#, "did you mean `lif`?"),
        (r#"model = "lif""#, r#"modle = "lif""#, "did you mean `model`?"),
        ("[neurons.cell]\nmodel = \"lif\"\ntau_m = \"10 ms\"", "[neurons.cell]\nmodel = \"lif\"", "`tau_m`"),
        ("[neurons.cell]\nmodel = \"lif\"", "[neurons]\nmodel = \"lif\"", "[neurons.NAME]"),
        (r#"to = "cell""#, r#"to = "cel""#, "did you mean `cell`?"),
        (r#"to = "cell""#, r#"to = "pair""#, "is an input"),
        ("[neurons.cell]", r#"[neurons."../cell"]"#, "file names"),
        ("[neurons.cell]", "[neurons.pair]", "share their names"),
        ("[neurons.cell]", "[neurons.Pair]", "upper from lower case"),
        ("duration", "format = 2\nnovelty = 1\nduration", "upgrade"),
        ("duration", "engine = { model = \"exakt\" }\nduration", "did you mean `exact`?"),
    ]));
}

#[test]
fn values_and_units() {
    insta::assert_snapshot!(edits(&[
        (TAU, "tau_m = 10", "has no unit"),
        (TAU, r#"tau_m = "10 Hz""#, "is a rate"),
        (TAU, r#"tau_m = "10 MS""#, "wrong case"),
        (TAU, r#"tau_m = "1,5 ms""#, "decimal comma"),
        (TAU, r#"tau_m = "-10 ms""#, "above 0"),
        (TAU, "tau_m = 10 ms", "need quotes"),
        (TAU, "tau_m = “10 ms”", "curly quotes"),
        (WEIGHT, "weight = 0,6", "decimal comma"),
        (WEIGHT, "weight = nan", "not finite"),
        (WEIGHT, "weight = -2e12", "1e12"),
        ("v_th = 1", "size = 1000000000000", "100,000,000"),
        ("v_th = 1", "size = 2.5", "whole number"),
        ("v_th = 1", "v_init = [0, 1]", "2 values for 1 neuron"),
        (r#""2.5 ms""#, r#""2.5""#, "times.0.1"),
    ]));
}

#[test]
fn refusals_of_models_point_at_their_key() {
    insta::assert_snapshot!(edits(&[
        ("v_th = 1", "v_reset = 2\nv_th = 1", "v_reset = 2"),
        (WEIGHT, r#"weight = { model = "uniform", low = 2, high = 1 }"#, "low = 2"),
        (WEIGHT, "weight = 1\nconnect = \"random\"", "`probability`"),
        ("[record]", "[measure.detection]\nconnection = \"feed\"\n[record]", "repeats no pattern"),
    ]));
}

#[test]
fn recordings() {
    insta::assert_snapshot!(edits(&[
        (SPIKES, r#"spikes = ["cell", "cell"]"#, "twice"),
        (SPIKES, r#"potential = ["cell"]"#, "how often"),
        (SPIKES, r#"potential = [{ of = "cell", every = "1 ms", neurons = [1] }]"#, "from 0 to 0"),
        (
            SPIKES,
            r#"potential = [{ of = "cell", every = "1 ms", from = "2 ms", until = "1 ms" }]"#,
            "not after"
        ),
        (SPIKES, r#"potential = [{ of = "cell", every = "1 ps" }]"#, "10,000,000,000 rows"),
        (SPIKES, r#"weight_history = [{ of = "feed", every = "2 ps" }]"#, "limits.max_rows"),
    ]));
}

#[test]
fn mistakes_in_flags_are_blamed_on_the_flag() {
    let cases = [
        ("--set neurons.cell.tau_m=10", "has no unit"),
        ("--set neurons.cell.vth=2", "did you mean `v_th`?"),
        ("--set neurons.cel.v_th=2", "did you mean `cell`?"),
        ("--set neurons.cell.v_th.low=2", "not a table"),
        ("--set record.spikes.3=pair", "list of 1 member"),
        ("--set record.spikes=[pair]", "not TOML"),
        ("--set duration", "PATH=VALUE"),
        ("--set limits.max_memory=8", "8 GiB"),
        ("--seed 18446744073709551615", "out of range"),
    ];
    let messages = cases.map(|(flags, words)| refusal(PAIR, flags, words));
    assert!(messages.iter().all(|message| message.contains("[command line:")));
    insta::assert_snapshot!(messages.join("\n"));
}

#[test]
fn a_network_that_cannot_fit_is_refused_by_name() {
    // 10^16 synapses fit no machine.
    let dense = "--set neurons.cell.size=100000000 --set connections.feed.from=cell";
    assert!(refusal(PAIR, dense, "connections.feed").contains("limits.max_memory"));
    let large = "--set neurons.cell.size=1000000 --set limits.max_memory";
    assert!(refusal(PAIR, &format!("{large}=20MB"), "neurons.cell").contains("20.0 MB"));
    Sandbox::with(PAIR).spikewise(&format!("check s.toml {large}=1GiB")).exits(0);
}

#[test]
fn a_first_weight_outside_the_bounds_is_a_warning() {
    let rule = "--set connections.feed.plasticity={model='stdp',a_pre=0.1,tau_pre='1ms',w_max=0.5}";
    let outcome = Sandbox::with(PAIR).spikewise(&format!("run s.toml --json {rule}"));
    let summary = outcome.says("warning: connections.feed.weight = 0.6 is outside").json();
    assert_eq!(summary["warnings"].as_array().unwrap().len(), 1);
}

#[test]
fn a_long_line_is_cut_around_the_mistake() {
    let times = r#""1 ms", "#.repeat(20_000);
    let message = refusal(&PAIR.replace(r#""2.5 ms""#, &format!(r#"{times}"2 µS", {times}"#)), "", "2 µS");
    assert!(message.len() < 1000, "{message}");
}
