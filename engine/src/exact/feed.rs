//! Keeps a piece of an input generated a little ahead of the simulation.

use std::ops::Range;

use super::error::RunError;
use super::log::Log;
use crate::Time;
use crate::model::{ModelError, Piece, Source};

pub(super) struct Feed {
    pub input: usize,
    name: String,
    pub afferents: Range<u32>,
    pub log: Log,
    /// The log is complete before this time.
    pub horizon: Time,
    /// Why the horizon cannot move; the run fails when it gets there.
    failure: Option<ModelError>,
    /// Never locked. It only lets threads share the log without asking sources to be `Sync`.
    source: std::sync::Mutex<Box<dyn Source>>,
}

impl Feed {
    pub fn new(input: usize, name: &str, piece: Piece) -> Self {
        let Piece { afferents, source } = piece;
        Self {
            input,
            name: name.to_owned(),
            afferents,
            log: Log::default(),
            horizon: Time::ZERO,
            failure: None,
            source: source.into(),
        }
    }

    /// Fails if the run has reached the point where the source did.
    pub fn check(&self, now: Time) -> Result<(), RunError> {
        let failure = self.failure.as_ref().filter(|_| self.horizon <= now);
        failure.map_or(Ok(()), |error| Err(RunError::model("inputs", &self.name)(error.clone())))
    }

    /// Moves the horizon past `now`, and on towards `end` until `enough` spikes lie ahead.
    pub fn top_up(&mut self, now: Time, end: Time, enough: usize) {
        self.log.trim(now);
        let source = self.source.get_mut().unwrap_or_else(std::sync::PoisonError::into_inner);
        while self.failure.is_none()
            && self.horizon < end
            && (self.horizon <= now || self.log.ahead() < enough)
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
