//! Scenario files, from their text to the first microseconds of a run.
#![no_main]

use spikewise::{Builder, Time};
use spikewise_fuzz::{check_refusal, start};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Ok(builder) = Builder::from_toml(text).inspect_err(check_refusal) else { return };
    let Ok(scenario) = builder.clone().build().inspect_err(check_refusal) else { return };
    let resolved = scenario.to_toml();
    let again = Builder::from_toml(&resolved).and_then(Builder::build).expect("a resolved scenario is valid");
    assert_eq!(again.to_toml(), resolved);
    // The `table` target reads files, and only its own.
    if resolved.contains("path") || resolved.contains("pattern_file") {
        return;
    }
    if let Some(mut run) = start(builder) {
        run.advance_to(Time::from_us(20));
        let _ = run.stop().inspect_err(check_refusal);
    }
});
