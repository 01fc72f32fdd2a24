//! Jitter and depression, which cross both ways: a plugin gives them, and its inputs and rules borrow them.

use std::ffi::c_void;
use std::sync::Arc;

use rand::Rng as _;

use super::abi::{self, Record, Reply, Status};
use super::call::{Owned, invoke, slice, slice_mut};
use super::serve::{hand_over, serve};
use crate::{Depression, Jitter, ModelResult, Rng, Stream, Time};

/// The table of `jitter`. Whoever gets it must release it.
pub fn export_jitter(jitter: Arc<dyn Jitter>) -> abi::Jitter {
    unsafe extern "C" fn fill(
        object: *const c_void,
        stream: Stream,
        lags: *mut Time,
        count: usize,
        reply: *const Reply,
    ) -> Status {
        // SAFETY: the object is the one handed over below.
        unsafe { serve(reply, || (*object.cast::<Arc<dyn Jitter>>()).fill(stream, slice_mut(lags, count)?)) }
    }

    unsafe extern "C" fn cdf(
        object: *const c_void,
        seconds: *const f64,
        shares: *mut f64,
        count: usize,
        reply: *const Reply,
    ) -> Status {
        // SAFETY: the object is the one handed over below.
        unsafe {
            let jitter = &*object.cast::<Arc<dyn Jitter>>();
            serve(reply, || jitter.cdf_block(slice(seconds, count)?, slice_mut(shares, count)?))
        }
    }

    let reach = jitter.reach();
    let (object, release) = hand_over(jitter);
    abi::Jitter { object, release, reach, fill: Some(fill), cdf: Some(cdf), ..Record::EMPTY }
}

/// The table of `depression`. Whoever gets it must release it.
pub fn export_depression(depression: Arc<dyn Depression>) -> abi::Depression {
    unsafe extern "C" fn at_spike(
        object: *const c_void,
        weights: *const f64,
        changes: *mut f64,
        count: usize,
        reply: *const Reply,
    ) -> Status {
        // SAFETY: the object is the one handed over below.
        unsafe {
            let depression = &*object.cast::<Arc<dyn Depression>>();
            serve(reply, || depression.at_spike_block(slice(weights, count)?, slice_mut(changes, count)?))
        }
    }

    unsafe extern "C" fn at_arrival(
        object: *const c_void,
        weights: *const f64,
        traces: *const f64,
        changes: *mut f64,
        count: usize,
        reply: *const Reply,
    ) -> Status {
        // SAFETY: the object is the one handed over below.
        unsafe {
            let depression = &*object.cast::<Arc<dyn Depression>>();
            serve(reply, || {
                let (weights, traces) = (slice(weights, count)?, slice(traces, count)?);
                depression.at_arrival_block(weights, traces, slice_mut(changes, count)?)
            })
        }
    }

    let tau_post = depression.tau_post().unwrap_or(Time::ZERO);
    let (object, release) = hand_over(depression);
    let (at_spike, at_arrival) = (Some(at_spike as _), Some(at_arrival as _));
    abi::Depression { object, release, tau_post, at_spike, at_arrival, ..Record::EMPTY }
}

/// One value by way of a block. The methods for one value cannot fail, so they panic instead.
fn single<T: Copy + Default>(block: impl FnOnce(&mut [T]) -> ModelResult) -> T {
    let mut value = [T::default()];
    block(&mut value).unwrap_or_else(|error| panic!("{error}"));
    value[0]
}

/// What the receiving side does with each answer of a [`Foreign`] model.
pub trait Inspector: Send + Sync {
    /// Passes on the outcome of a call, unless what it wrote is wrong.
    fn inspect(&self, outcome: ModelResult, written: Written) -> ModelResult;
}

/// What a jitter or a depression has written.
pub enum Written<'a> {
    /// Lags, and the reach that they must keep.
    Lags(&'a [Time], Time),
    /// Probabilities.
    Shares(&'a [f64]),
    /// Changes of weights.
    Changes(&'a [f64]),
}

/// A plugin trusts what the host lends it.
impl Inspector for () {
    fn inspect(&self, outcome: ModelResult, _: Written) -> ModelResult {
        outcome
    }
}

/// A jitter or a depression of the other side's.
pub struct Foreign<A: abi::Object, I>(pub Owned<A>, pub I);

impl<I: Inspector> Jitter for Foreign<abi::Jitter, I> {
    fn reach(&self) -> Time {
        self.0.reach
    }

    fn draw(&self, rng: &mut Rng) -> Time {
        single(|lag| self.fill(Stream::from_key(rng.next_u64()), lag))
    }

    fn cdf(&self, seconds: f64) -> f64 {
        single(|share| self.cdf_block(&[seconds], share))
    }

    fn fill(&self, stream: Stream, lags: &mut [Time]) -> ModelResult {
        let Self(table, inspector) = self;
        // SAFETY: the array has the length that is passed.
        let outcome = unsafe { invoke!(table.fill(stream, lags.as_mut_ptr(), lags.len())) };
        inspector.inspect(outcome, Written::Lags(lags, table.reach))
    }

    fn cdf_block(&self, seconds: &[f64], shares: &mut [f64]) -> ModelResult {
        let Self(table, inspector) = self;
        let count = seconds.len().min(shares.len());
        // SAFETY: both arrays hold at least `count`.
        let outcome = unsafe { invoke!(table.cdf(seconds.as_ptr(), shares.as_mut_ptr(), count)) };
        inspector.inspect(outcome, Written::Shares(&shares[..count]))
    }
}

impl<I: Inspector> Depression for Foreign<abi::Depression, I> {
    fn at_spike(&self, weight: f64) -> f64 {
        single(|change| self.at_spike_block(&[weight], change))
    }

    fn tau_post(&self) -> Option<Time> {
        Some(self.0.tau_post).filter(|&tau| tau != Time::ZERO)
    }

    fn at_arrival(&self, weight: f64, trace: f64) -> f64 {
        single(|change| self.at_arrival_block(&[weight], &[trace], change))
    }

    fn at_spike_block(&self, weights: &[f64], changes: &mut [f64]) -> ModelResult {
        let Self(table, inspector) = self;
        let count = weights.len().min(changes.len());
        if table.at_spike.is_none() {
            changes[..count].fill(0.0);
            return Ok(());
        }
        // SAFETY: both arrays hold at least `count`.
        let outcome = unsafe { invoke!(table.at_spike(weights.as_ptr(), changes.as_mut_ptr(), count)) };
        inspector.inspect(outcome, Written::Changes(&changes[..count]))
    }

    fn at_arrival_block(&self, weights: &[f64], traces: &[f64], changes: &mut [f64]) -> ModelResult {
        let Self(table, inspector) = self;
        let count = weights.len().min(traces.len()).min(changes.len());
        if table.at_arrival.is_none() {
            changes[..count].fill(0.0);
            return Ok(());
        }
        // SAFETY: each array holds at least `count`.
        let outcome = unsafe {
            invoke!(table.at_arrival(weights.as_ptr(), traces.as_ptr(), changes.as_mut_ptr(), count))
        };
        inspector.inspect(outcome, Written::Changes(&changes[..count]))
    }
}
