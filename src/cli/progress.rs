//! Drives work from a terminal: a progress bar if it takes long, and an orderly stop on Ctrl-C.

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::{Exit, terminal};
use crate::scenario::Plan;
use crate::{Error, Result, Results, Run, Time};

/// A run that ends sooner than this shows no bar.
const PATIENCE: Duration = Duration::from_secs(1);
const REDRAW: Duration = Duration::from_millis(100);
/// Where there is no terminal for a bar, as in a cluster's log, a line tells the progress so often.
const LOG_INTERVAL: Duration = Duration::from_secs(10);
const BAR_STEPS: u64 = 10_000;

/// Hears Ctrl-C and SIGTERM, and draws the bar, which goes when this is dropped.
pub(super) struct Monitor {
    /// While work is set up there is nothing to save, so a signal ends the process at once.
    is_building: Arc<AtomicBool>,
    is_interrupted: Arc<AtomicBool>,
    next_draw: Instant,
    bar: Option<ProgressBar>,
    /// Whether lines stand in for the bar.
    is_logging: bool,
}

impl Monitor {
    pub fn new() -> Result<Self> {
        let (is_building, is_interrupted) =
            (Arc::new(AtomicBool::new(true)), Arc::new(AtomicBool::new(false)));
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, Exit::Interrupted as i32, Arc::clone(&is_building))
                .and_then(|_| flag::register(signal, Arc::clone(&is_interrupted)))
                .map_err(|error| Error::run(format!("cannot listen for Ctrl-C: {error}")))?;
        }
        // Unheard, this signal kills; heard, the write past a limit on file size fails like one to a full disk.
        #[cfg(unix)]
        let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
        Ok(Self {
            is_building,
            is_interrupted,
            next_draw: Instant::now() + PATIENCE,
            bar: None,
            is_logging: false,
        })
    }

    /// Tells the progress in lines where there is no terminal.
    pub fn with_log(mut self) -> Self {
        if !io::stderr().is_terminal() {
            (self.is_logging, self.next_draw) = (true, Instant::now() + LOG_INTERVAL);
        }
        self
    }

    /// Shows that `fraction` of the work is done, and tells whether to go on. From now on signals wait for this.
    pub fn goes_on(&mut self, fraction: f64, message: impl FnOnce() -> String) -> bool {
        self.is_building.store(false, Ordering::Relaxed);
        let is_due = Instant::now() >= self.next_draw;
        if is_due && self.is_logging {
            self.next_draw = Instant::now() + LOG_INTERVAL;
            terminal::say(&format!("{:.0}% done, {}", 100.0 * fraction, message()));
        } else if is_due {
            self.next_draw = Instant::now() + REDRAW;
            let position = (fraction * BAR_STEPS as f64) as u64;
            let bar = self.bar.get_or_insert_with(|| new_bar(position));
            bar.set_message(message());
            bar.set_position(position);
        }
        !self.is_interrupted.load(Ordering::Relaxed)
    }
}

impl Drop for Monitor {
    fn drop(&mut self) {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
    }
}

/// A run that has come to its end or to a signal.
pub(super) struct Driven {
    pub plan: Arc<Plan>,
    pub results: Results,
    pub exit: Exit,
}

/// Takes the run that `begin` gives to its end, to a failure or to a signal.
pub(super) fn drive(begin: impl FnOnce() -> Result<Run>) -> Result<Driven> {
    let mut monitor = Monitor::new()?;
    let mut run = begin()?;
    let (plan, duration) = (run.plan(), run.duration());
    terminal::warn(run.warnings());
    let warned = run.warnings().len();
    let mut goes_on =
        |now: f64| monitor.goes_on(now / duration.seconds(), || format!("{now:.2} s of {duration}"));
    while goes_on(run.now().seconds()) && run.step() {}
    drop(monitor);

    let (now, saved_at) = (run.now(), run.saved_at());
    let folder = run.folder().map(|folder| folder.display().to_string());
    let outcome = run.stop();
    if !outcome.as_ref().is_ok_and(Results::is_finished) {
        let mut message = format!("The run stopped at {now} of {duration}.");
        if let Some(folder) = folder {
            message += &format!(" What it recorded is in {folder}, marked as unfinished.");
            if saved_at.is_some_and(|time| outcome.is_ok() || time > Time::ZERO) {
                message += &format!(" To go on: spikewise resume {folder}");
            }
        }
        terminal::say(&message);
    }
    outcome.map(|results| {
        terminal::warn(&results.summary.warnings[warned..]);
        let exit = if results.is_finished() { Exit::Done } else { Exit::Interrupted };
        Driven { plan, results, exit }
    })
}

/// It draws on standard error, and only if that is a terminal.
fn new_bar(position: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{wide_bar} {msg}, {eta} left").expect("the template is valid");
    let bar = ProgressBar::new(BAR_STEPS).with_style(style).with_position(position);
    bar.reset_eta();
    bar
}
