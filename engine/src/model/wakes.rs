//! When each neuron of a population must next be looked at.

use std::cmp::Reverse;

use priority_queue::PriorityQueue;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};

use crate::Time;
use crate::math::prefetch;

/// How far ahead wakes are kept in order.
const REACH: Time = Time::from_us(400);
/// How many neurons share a lower bound.
const BLOCK: usize = 64;

/// A priority queue in two levels. Most wakes move again long before they are due, so a distant one is only
/// written down, and enters the queue proper when its time comes near.
#[derive(Serialize, Deserialize)]
pub(super) struct Wakes {
    of: Vec<Time>,
    /// Exactly the wakes before `horizon`: the earliest first, then the lowest index.
    near: PriorityQueue<u16, Reverse<(Time, u16)>, FxBuildHasher>,
    horizon: Time,
    /// For each block of neurons, and for all, a time before which none has a wake outside `near`.
    block_bounds: Vec<Time>,
    bound: Time,
}

impl Wakes {
    pub fn new(of: Vec<Time>) -> Self {
        let block_bounds = vec![Time::ZERO; of.len().div_ceil(BLOCK)];
        Self { of, near: PriorityQueue::default(), horizon: Time::ZERO, block_bounds, bound: Time::ZERO }
    }

    /// No wake is due before this.
    #[inline]
    pub fn next(&self) -> Time {
        self.near.peek().map_or(self.bound, |(_, wake)| wake.0.0)
    }

    #[inline]
    pub fn prefetch(&self, neuron: u16) {
        prefetch(std::slice::from_ref(&self.of[usize::from(neuron)]));
    }

    #[inline]
    pub fn set(&mut self, neuron: u16, wake: Time) {
        let before = std::mem::replace(&mut self.of[usize::from(neuron)], wake);
        if wake.min(before) < self.horizon {
            return self.set_near(neuron, wake);
        }
        self.lower_bounds(neuron, wake);
    }

    #[inline(never)]
    fn set_near(&mut self, neuron: u16, wake: Time) {
        if wake < self.horizon {
            self.near.push(neuron, Reverse((wake, neuron)));
        } else {
            self.near.remove(&neuron);
            self.lower_bounds(neuron, wake);
        }
    }

    #[inline]
    fn lower_bounds(&mut self, neuron: u16, wake: Time) {
        let block = &mut self.block_bounds[usize::from(neuron) / BLOCK];
        *block = wake.min(*block);
        self.bound = wake.min(self.bound);
    }

    /// A neuron whose wake is due at `now`. It stays due until its wake is set anew.
    #[inline]
    pub fn due(&mut self, now: Time) -> Option<u16> {
        if self.bound <= now {
            self.move_horizon(now + REACH);
        }
        self.near.peek().filter(|(_, wake)| wake.0.0 <= now).map(|(&neuron, _)| neuron)
    }

    #[inline(never)]
    fn move_horizon(&mut self, horizon: Time) {
        self.horizon = horizon;
        let blocks = self.of.chunks(BLOCK).zip(&mut self.block_bounds).enumerate();
        for (block, (wakes, bound)) in blocks.filter(|(_, (_, bound))| **bound < horizon) {
            *bound = Time::NEVER;
            for (offset, &wake) in wakes.iter().enumerate() {
                if wake < horizon {
                    let neuron = (block * BLOCK + offset) as u16;
                    self.near.push(neuron, Reverse((wake, neuron)));
                } else {
                    *bound = wake.min(*bound);
                }
            }
        }
        self.bound = self.block_bounds.iter().copied().fold(Time::NEVER, Time::min);
    }
}
