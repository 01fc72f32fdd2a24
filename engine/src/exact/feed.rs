//! Keeps a piece of an input generated a little ahead of the simulation.

use std::ops::Range;

use super::log::Log;
use crate::Time;
use crate::model::{ModelError, Piece, Source};

/// A window ends early rather than hold more spikes of one piece than this.
const MOST_AHEAD: usize = 1 << 15;

pub(super) struct Feed {
    pub input: usize,
    pub afferents: Range<u32>,
    pub log: Log,
    /// The log is complete before this time.
    pub horizon: Time,
    /// Why the horizon cannot move; the run fails when it gets there.
    pub failure: Option<ModelError>,
    /// Never locked. It only lets threads share the log without asking sources to be `Sync`.
    source: std::sync::Mutex<Box<dyn Source>>,
}

impl Feed {
    pub fn new(input: usize, piece: Piece) -> Self {
        let Piece { afferents, source } = piece;
        Self {
            input,
            afferents,
            log: Log::default(),
            horizon: Time::ZERO,
            failure: None,
            source: source.into(),
        }
    }

    /// Moves the horizon past `now`, and on towards `end`.
    pub fn top_up(&mut self, now: Time, end: Time) {
        self.log.trim(now);
        let source = self.source.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        while self.failure.is_none()
            && self.horizon < end
            && (self.horizon <= now || self.log.ahead() < MOST_AHEAD)
        {
            let before = self.log.spikes.len();
            match source.fill(&mut self.log.spikes) {
                Ok(horizon) if horizon > self.horizon || self.log.spikes.len() > before => {
                    self.horizon = self.horizon.max(horizon);
                }
                Ok(_) => {
                    self.failure = Some(ModelError::new(format!("it does not get past {}", self.horizon)))
                }
                Err(error) => {
                    self.log.spikes.times.truncate(before);
                    self.log.spikes.ids.truncate(before);
                    self.failure = Some(error);
                }
            }
        }
    }
}
