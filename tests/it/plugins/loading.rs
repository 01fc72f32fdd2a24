//! Finding libraries, refusing wrong ones, and recording the right ones.

use std::fs;

use serde_json::{Value, json};
use spikewise::Builder;

use super::{built, file_of, triangular};
use crate::support::{Outcome, Sandbox, lone_program};

const SCENARIO: &str = r#"
duration = "1 s"
plugins = ["mine"]
record.spikes = ["source"]
[inputs.source]
model = "frozen_pattern"
size = 100
rate = "20 Hz"
length = "50 ms"
period = "100 ms"
jitter = { model = "triangular", half_width = "2 ms" }
"#;
const RUN: &str = "run s.toml --plugin-dir lib --out out --json";

/// A sandbox whose plugin `mine` is the example in C, with each `(old, new)` replaced in it.
fn variant(changes: &[(&str, &str)]) -> Sandbox {
    let change = |source: String, (old, new): &(&str, &str)| {
        assert!(source.contains(old), "{old}");
        source.replace(old, new)
    };
    let sandbox = Sandbox::with(SCENARIO);
    sandbox.compile("mine", &changes.iter().fold(triangular(), change));
    sandbox
}

fn refusal(sandbox: &Sandbox) -> Outcome {
    sandbox.spikewise(RUN).exits(2).says("plugin `mine`")
}

#[test]
fn a_library_is_looked_for_on_the_search_path_and_nowhere_else() {
    let sandbox = variant(&[]);
    let file = file_of("mine");
    fs::copy(sandbox.path(&format!("lib/{file}")), sandbox.path(&file)).unwrap();
    let with_variable = |value: &str, flags: &str| {
        let mut command = sandbox.command(&format!("run s.toml --json {flags}"));
        Outcome::from(command.env("SPIKEWISE_PLUGIN_PATH", value).output().unwrap())
    };
    // The copy beside the scenario, which is also in the working folder, is not taken.
    with_variable(":", "").exits(2).says("plugin `mine` was not found").says(&file).says("--plugin-dir");
    let found = |outcome: Outcome| outcome.json()["plugins"][0]["path"].as_str().unwrap().to_owned();
    assert!(found(with_variable("nowhere:lib", "")).ends_with(&format!("/lib/{file}")));
    assert!(!found(with_variable("lib", "--plugin-dir nowhere --plugin-dir .")).contains("/lib/"));
    for name in ["lib/mine", "./mine", &file] {
        with_variable("lib:.", &format!("--set plugins=['{name}']"))
            .exits(2)
            .says("is not the name of a plugin");
    }
}

#[test]
fn the_executable_brings_its_own_folder_and_a_copy_of_the_examples() {
    let sandbox = Sandbox::new();
    let (folder, program) = lone_program();
    let run = |out: &str| {
        let mut command = std::process::Command::new(&program);
        command.args(["run", "plugin_multiplicative", "--set", "duration=1s", "--json", "--out"]);
        let output = command.arg(sandbox.path(out)).env_remove("SPIKEWISE_PLUGIN_PATH").output().unwrap();
        (
            Outcome::from(output).json()["plugins"].take(),
            sandbox.read(&format!("{out}/weights_feedforward.csv")),
        )
    };
    let (linked_in, weights) = run("linked");
    let version = env!("CARGO_PKG_VERSION");
    assert_eq!(
        linked_in,
        json!([{ "name": "spikewise_examples", "version": version, "sha256": null, "path": null }])
    );

    let file = file_of("spikewise_examples");
    fs::hard_link(built().join(&file), folder.path().join(&file)).unwrap();
    let (beside, same_weights) = run("beside");
    assert!(beside[0]["sha256"].is_string() && same_weights == weights);
}

#[test]
fn the_summary_has_the_name_version_and_hash() {
    let sandbox = variant(&[]);
    let summary = sandbox.spikewise(&format!("{RUN} --set plugins=['mine','mine']")).json();
    let [Value::Object(entry)] = &summary["plugins"].as_array().unwrap()[..] else { panic!("{summary}") };
    assert_eq!((&entry["name"], &entry["version"]), (&json!("mine"), &json!("1.0.0")));
    let digest = |tool: &[&str]| {
        std::process::Command::new(tool[0]).args(&tool[1..]).arg(entry["path"].as_str().unwrap()).output()
    };
    let output = digest(&["sha256sum"]).or_else(|_| digest(&["shasum", "-a", "256"])).unwrap();
    assert_eq!(entry["sha256"], Outcome::from(output).stdout[..64]);
    assert_eq!(summary["scenario"]["plugins"][0], "mine");
}

#[test]
fn a_file_that_is_no_plugin_is_refused() {
    let sandbox = variant(&[]);
    let file = format!("lib/{}", file_of("mine"));
    if cfg!(target_os = "linux") {
        sandbox.write(&file, &fs::read(sandbox.path(&file)).unwrap()[..5000]);
        refusal(&sandbox).says("cut short");
        // A missing symbol shows now, and not at its first call.
        let lacking = [
            ("(void)count;", "(void)count; nowhere();"),
            ("#define BATCH", "void nowhere(void);\n#define BATCH"),
        ];
        refusal(&variant(&lacking)).says("undefined symbol: nowhere");
    }
    for content in ["", "not a library"] {
        sandbox.write(&file, content);
        refusal(&sandbox).says("the system refuses it as a library");
    }
    sandbox.compile("mine", "int answer(void) { return 42; }");
    refusal(&sandbox).says("no spikewise plugin: it has no `spikewise_abi_version`");
}

#[test]
fn another_abi_version_is_refused_before_anything_else_is_called() {
    let sandbox =
        variant(&[("return SW_ABI_VERSION", "return 2"), ("host = given;", "host = given; abort();")]);
    refusal(&sandbox).says("ABI version 2, and this spikewise has version 1").says("upgrade spikewise");
}

#[test]
fn a_name_that_is_taken_is_refused() {
    refusal(&variant(&[("\"triangular\"", "\"uniform\"")]))
        .says("the jitter model `uniform`, which spikewise itself already has");
    let sandbox = variant(&[("\"triangular\"", "\"laplace\"")]);
    let outcome =
        sandbox.with_plugins(&format!("{RUN} --set plugins=['spikewise_examples','mine']")).exits(2);
    outcome.says(
        "plugin `mine` offers the jitter model `laplace`, which plugin `spikewise_examples` already has",
    );
}

#[test]
fn a_broken_descriptor_is_refused() {
    for (old, new, words) in [
        (".size = sizeof(sw_model),", "", "an sw_model has size = 0"),
        ("return &plugin;", "return given ? NULL : &plugin;", "an sw_plugin is NULL"),
        ("SW_FAMILY_JITTER", "99", "family 99"),
        ("SW_KIND_TIME", "99", "parameter `half_width` has a kind that plugins cannot use"),
        ("SW_KIND_TIME", "SW_KIND_DEPRESSION", "only go together"),
        ("\"half_width\"", "\"model\"", "already has the key `model`"),
        ("\"triangular\"", "\"two words\"", "the model name \"two words\""),
        ("return reply->give(reply, &jitter);", "return SW_OK;", "gave no answer"),
        ("return reply->give(reply, &jitter);", "return 5;", "failed with status 5"),
        (".cdf = cdf", ".cdf = count ? NULL : cdf", "it has no `cdf`"),
    ] {
        refusal(&variant(&[(old, new)])).says(words);
    }
}

#[test]
fn structs_of_an_older_or_a_newer_header_are_read_by_their_size() {
    let spikes = |changes: &[(&str, &str)]| {
        let sandbox = variant(changes);
        sandbox.spikewise(RUN).exits(0);
        sandbox.read("out/spikes_source.csv")
    };
    // What lies past the stated size would be refused, if it were read.
    let older = [
        (".size = sizeof(sw_parameter),", ".size = offsetof(sw_parameter, range),"),
        ("SW_RANGE_POSITIVE", "99"),
    ];
    let newer = [(
        "return reply->give(reply, &jitter);",
        "struct { sw_jitter known; double more[9]; } longer = {jitter, {1}};
         longer.known.size = sizeof longer;
         return reply->give(reply, &longer);",
    )];
    let expected = spikes(&[]);
    assert!(expected.lines().count() > 1000 && spikes(&older) == expected && spikes(&newer) == expected);
}

#[test]
fn a_program_names_the_folder_and_hears_of_a_rebuilt_library() {
    let sandbox = variant(&[]);
    let builder = Builder::from_toml(SCENARIO).unwrap();
    assert!(builder.clone().build().unwrap_err().message().contains("plugin `mine` was not found"));
    let scenario = builder.plugin_dir(sandbox.path("lib")).build().unwrap();
    assert!(scenario.warnings().is_empty() && scenario.run().unwrap().spikes("source").unwrap().len() > 1000);

    let file = fs::File::open(sandbox.path(&format!("lib/{}", file_of("mine")))).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    assert!(scenario.edit().build().unwrap().warnings()[0].contains("plugin `mine` has changed"));
}

#[test]
fn an_example_that_is_not_loaded_is_pointed_out() {
    let sandbox = Sandbox::new();
    sandbox
        .spikewise("check plugin_laplace --set plugins=[]")
        .exits(2)
        .says("plugins = [\"spikewise_examples\"]");
    sandbox.spikewise("models gamma").exits(2).says("--plugin spikewise_examples");
}
