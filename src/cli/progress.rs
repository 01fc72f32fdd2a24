//! Drives a run from a terminal: a progress bar if it takes long, and an orderly stop on Ctrl-C.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::{Exit, terminal};
use crate::{Error, Result, Results, Run, RunOptions, Scenario};

/// A run that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);
const BAR_STEPS: u64 = 10_000;

/// Runs `scenario` to its end, to a failure or to a signal.
pub(super) fn drive(scenario: &Scenario, options: &RunOptions) -> Result<(Results, Exit)> {
    // While the network is built there is nothing to save, so a signal ends the process at once.
    let (is_building, is_interrupted) = (Arc::new(AtomicBool::new(true)), Arc::new(AtomicBool::new(false)));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, Exit::Interrupted as i32, Arc::clone(&is_building))
            .and_then(|_| flag::register(signal, Arc::clone(&is_interrupted)))
            .map_err(|error| Error::run(format!("cannot listen for Ctrl-C: {error}")))?;
    }
    // Unheard, this signal kills; heard, the write past a limit on file size fails like one to a full disk.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
    let mut run = Run::new(scenario, options)?;
    is_building.store(false, Ordering::SeqCst);
    terminal::warn(run.warnings());

    let (mut next_draw, mut bar) = (Instant::now() + PATIENCE, None);
    while !is_interrupted.load(Ordering::Relaxed) && run.step() {
        if Instant::now() >= next_draw {
            next_draw = Instant::now() + REDRAW;
            let (now, duration) = (run.now().seconds(), scenario.duration());
            let position = (now / duration.seconds() * BAR_STEPS as f64) as u64;
            let bar = bar.get_or_insert_with(|| new_bar(position));
            bar.set_message(format!("{now:.2} s of {duration}"));
            bar.set_position(position);
        }
    }
    bar.inspect(ProgressBar::finish_and_clear);

    let (now, folder) = (run.now(), run.folder().map(|folder| folder.display().to_string()));
    let outcome = run.stop();
    if !outcome.as_ref().is_ok_and(Results::is_finished) {
        let kept = folder.map(|folder| format!(" What it recorded is in {folder}, marked as unfinished."));
        terminal::say(&format!(
            "The run stopped at {now} of {}.{}",
            scenario.duration(),
            kept.unwrap_or_default()
        ));
    }
    outcome.map(|results| {
        let exit = if results.is_finished() { Exit::Done } else { Exit::Interrupted };
        (results, exit)
    })
}

/// It draws on standard error, and only if that is a terminal.
fn new_bar(position: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {msg}, {eta} left").expect("the template is valid");
    let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_position(position);
    bar.reset_eta();
    bar
}
