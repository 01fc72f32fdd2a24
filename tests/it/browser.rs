//! Opens reports in headless Chromium.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Map, Value};

use crate::support::Sandbox;

/// They keep Chromium from using the network by itself.
const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
                     --disable-component-update --disable-sync --window-size=1200,900 --dump-dom";

fn chromium() -> Option<PathBuf> {
    let folders = std::env::var_os("PATH")?;
    let names = ["chromium", "chromium-browser", "google-chrome"];
    std::env::split_paths(&folders)
        .flat_map(|folder| names.map(|name| folder.join(name)))
        .find(|path| path.is_file())
}

/// Asserts that the report in `folder` is laid out cleanly, has so many `figures` and shows each of `phrases`.
#[track_caller]
pub fn assert_reads_well(sandbox: &Sandbox, folder: &str, figures: usize, phrases: &[&str]) {
    let Some(chromium) = chromium() else {
        assert!(std::env::var("CI").as_deref() != Ok("true"), "CI needs chromium on PATH");
        // The test harness hides what `eprintln!` prints.
        std::io::Write::write_all(&mut std::io::stderr(), b"skipped the browser: no chromium on PATH\n")
            .unwrap();
        return;
    };
    let svgs = sandbox.list(folder).into_iter().filter(|name| name.ends_with(".svg"));
    let files: Map<_, _> =
        svgs.map(|name| (name.clone(), sandbox.read(&format!("{folder}/{name}")).into())).collect();
    let files = Value::from(files).to_string().replace('<', "\\u003c");
    // The copy lies in another folder, and its policy lets in one script: the inspection.
    let (page, policy) = (sandbox.read(&format!("{folder}/report.html")), "default-src 'none';");
    assert!(page.contains(policy));
    let page = page.replace(policy, "default-src 'none'; script-src 'nonce-test';");
    let script = include_str!("browser.js");
    sandbox.write(
        "inspected.html",
        format!("{page}<script nonce=\"test\">const FILES = {files};\n{script}</script>"),
    );

    let mut command = Command::new(chromium);
    command
        .args(FLAGS.split_whitespace())
        .arg(format!("--user-data-dir={}", sandbox.path("profile").display()));
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&sandbox.path("inspected.html").metadata().unwrap()) == 0 {
        // Chromium does not start as root without it.
        command.arg("--no-sandbox");
    }
    let output = command.arg(sandbox.path("inspected.html")).output().unwrap();
    let dom = String::from_utf8_lossy(&output.stdout);
    let verdict =
        dom.split("VERDICT").nth(1).unwrap_or_else(|| panic!("{}", String::from_utf8_lossy(&output.stderr)));
    let verdict: Value = serde_json::from_str(verdict).unwrap();
    assert_eq!(verdict["faults"], Value::Array(Vec::new()));
    assert_eq!(verdict["figures"], figures);
    let text = verdict["text"].as_str().unwrap();
    phrases.iter().for_each(|phrase| assert!(text.contains(phrase), "{phrase:?} is not in:\n{text}"));
}
