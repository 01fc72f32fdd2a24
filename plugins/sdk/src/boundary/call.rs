//! Calling the other side, and reading what it wrote.

use std::ffi::{CStr, c_void};
use std::ops::Deref;

use super::abi::{self, List, Object, Record, Reply, Status, Text};
use crate::{ModelError, ModelResult};

/// The error of a library that breaks the rules of its kind.
#[cold]
pub fn fault(message: impl Into<String>) -> ModelError {
    ModelError::new(message).help("this is a fault in the plugin; tell its author")
}

/// Calls a function of an [`Object`] with the object, these arguments and a reply.
///
/// With `=> take`, the function gives a struct, and the result is what `take` makes of it, if it was given.
/// It is unsafe as the function is.
#[doc(hidden)]
#[macro_export]
macro_rules! __invoke {
    ($table:ident.$function:ident($($argument:expr),*) => $take:expr) => {
        match $table.$function {
            Some(function) => {
                $crate::boundary::call::ask(|reply| function($table.object, $($argument,)* reply), $take)
            }
            None => Err($crate::boundary::call::fault(concat!("it has no `", stringify!($function), "`"))),
        }
    };
    ($table:ident.$function:ident($($argument:expr),*)) => {
        $crate::boundary::call::invoke!(
            $table.$function($($argument),*) => |_: $crate::boundary::abi::Bytes| Ok(())
        )
        .map(drop)
    };
}
pub use __invoke as invoke;

/// What a reply has received.
struct Inbox<F, T> {
    take: Option<F>,
    taken: Option<T>,
    error: Option<ModelError>,
}

/// Makes `call` with a reply, and passes the struct that it gives to `take`, while its pointers are good.
///
/// # Safety
/// `call` gives nothing but an `A`, and does not keep the reply.
#[inline]
pub unsafe fn ask<A: Record, T, F: FnOnce(A) -> ModelResult<T>>(
    call: impl FnOnce(*const Reply) -> Status,
    take: F,
) -> ModelResult<Option<T>> {
    let mut inbox = Inbox { take: Some(take), taken: None, error: None };
    let (give, fail) = (Some(give::<A, T, F> as _), Some(fail::<T, F> as _));
    let status = call(&Reply { context: (&raw mut inbox).cast(), give, fail, ..Reply::EMPTY });
    match inbox.error {
        Some(error) => Err(error),
        None if status == abi::OK => Ok(inbox.taken),
        None => Err(fault(format!("it failed with status {status} and no message"))),
    }
}

/// Insists that a call has given something.
pub fn given<T>(answer: ModelResult<Option<T>>) -> ModelResult<T> {
    answer?.ok_or_else(|| fault("it reported success, but gave no answer"))
}

unsafe extern "C" fn give<A: Record, T, F: FnOnce(A) -> ModelResult<T>>(
    reply: *const Reply,
    answer: *const c_void,
) -> Status {
    // SAFETY: `ask` made this reply for such an inbox, and its caller vouches for the answer.
    let (inbox, answer) = unsafe { (&mut *(*reply).context.cast::<Inbox<F, T>>(), read(answer.cast())) };
    match inbox.take.take().ok_or_else(|| fault("it gave two answers")).and_then(|take| take(answer?)) {
        Ok(taken) => inbox.taken = Some(taken),
        Err(error) => drop(inbox.error.get_or_insert(error)),
    }
    if inbox.error.is_none() { abi::OK } else { abi::FAILED }
}

unsafe extern "C" fn fail<T, F>(reply: *const Reply, message: Text, key: Text, help: Text) -> Status {
    // SAFETY: `ask` made this reply for such an inbox, and each text is null or ends with a NUL.
    unsafe {
        let mut error = ModelError::new(text(message).unwrap_or_else(|| "it failed".into()));
        (error.key, error.help) = (text(key), text(help));
        (*(*reply).context.cast::<Inbox<F, T>>()).error.get_or_insert(error);
    }
    abi::FAILED
}

/// Copies a struct of any age: fields that its writer did not know are 0, and newer ones are left out.
///
/// # Safety
/// `record` is null, or points to as many bytes as its first field says.
#[inline]
pub unsafe fn read<A: Record>(record: *const A) -> ModelResult<A> {
    // SAFETY: no more is read than the writer has declared, and any bits are an `A`.
    unsafe {
        match record.cast::<usize>().as_ref() {
            None => Err(fault(format!("an {} is NULL", A::NAME))),
            Some(&size) if size >= size_of::<A>() => Ok(record.read()),
            Some(&size) if size > size_of::<usize>() && size % align_of::<u32>() == 0 => {
                let mut copy = A::EMPTY;
                std::ptr::copy_nonoverlapping(record.cast::<u8>(), (&raw mut copy).cast(), size);
                Ok(copy)
            }
            Some(size) => Err(fault(format!("an {} has size = {size}, which is not its sizeof", A::NAME))),
        }
    }
}

/// As [`read`], where null means none.
///
/// # Safety
/// As for [`read`].
pub unsafe fn read_optional<A: Record>(record: *const A) -> ModelResult<Option<A>> {
    // SAFETY: the caller's promise.
    (!record.is_null()).then(|| unsafe { read(record) }).transpose()
}

/// Copies each struct of a list.
///
/// # Safety
/// As for [`slice`] and [`read`].
pub unsafe fn read_list<A: Record>(list: List<A>, count: usize) -> ModelResult<Vec<A>> {
    // SAFETY: the caller's promise.
    unsafe { slice(list, count)?.iter().map(|&record| read(record)).collect() }
}

/// An array of the other side's.
///
/// # Safety
/// `start` is null, or points to `count` values that stay as they are for `'a`.
#[inline]
pub unsafe fn slice<'a, T>(start: *const T, count: usize) -> ModelResult<&'a [T]> {
    match count {
        0 => Ok(&[]),
        _ if start.is_null() || !start.is_aligned() || count > isize::MAX as usize / size_of::<T>() => {
            Err(fault(format!("an array of {count} cannot lie at {start:p}")))
        }
        // SAFETY: the caller's promise.
        _ => Ok(unsafe { std::slice::from_raw_parts(start, count) }),
    }
}

/// An array that the other side wants written.
///
/// # Safety
/// As for [`slice`], and nothing else uses the values for `'a`.
#[inline]
pub unsafe fn slice_mut<'a, T>(start: *mut T, count: usize) -> ModelResult<&'a mut [T]> {
    // SAFETY: the caller's promise, and `slice` has checked the pointer.
    unsafe {
        Ok(if slice(start, count)?.is_empty() {
            &mut []
        } else {
            std::slice::from_raw_parts_mut(start, count)
        })
    }
}

/// Copies a text, unless it is null.
///
/// # Safety
/// `text` is null or ends with a NUL.
pub unsafe fn text(text: Text) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

/// An object, which is released when this is dropped.
pub struct Owned<A: Object>(A);

impl<A: Object> Owned<A> {
    /// Takes charge of an object.
    ///
    /// # Safety
    /// Its functions keep the header's rules for as long as this lives, and nothing else releases it.
    pub unsafe fn new(table: A) -> Self {
        Self(table)
    }
}

impl<A: Object> Deref for Owned<A> {
    type Target = A;

    fn deref(&self) -> &A {
        &self.0
    }
}

impl<A: Object> Drop for Owned<A> {
    fn drop(&mut self) {
        if let (object, Some(release)) = self.0.handle() {
            // SAFETY: this is the object's one owner.
            unsafe { release(object) }
        }
    }
}

// SAFETY: the header lets any thread call an object.
unsafe impl<A: Object> Send for Owned<A> {}
// SAFETY: every call through the table is unsafe itself, and answers for whether it may overlap another.
unsafe impl<A: Object> Sync for Owned<A> {}
