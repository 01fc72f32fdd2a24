//! What the targets share.

use spikewise::{Builder, Error, Run, RunOptions};

/// A network that needs more is refused, which keeps each case quick.
pub const MEMORY: &str = "18 MB";

/// A refusal must say something, and must be printable.
pub fn check_refusal(error: &Error) {
    assert!(!error.message().is_empty() && error.to_string().contains("error:"));
}

/// Sets up a run of the scenario on one thread, unless that is refused.
pub fn start(builder: Builder) -> Option<Run> {
    let scenario = builder.set("limits.max_memory", MEMORY).build();
    scenario
        .and_then(|scenario| Run::new(&scenario, &RunOptions::new().threads(1)))
        .inspect_err(check_refusal)
        .ok()
}
