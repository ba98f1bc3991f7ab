//! The border between SQLite and Rust. No panic crosses it, and a search behind it learns of `sqlite3_interrupt`.
#![allow(unsafe_code)]

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr;

use rusqlite::{Connection, Error, Result, ffi};

use super::values::refusal;

/// A search asks SQLite once in so many steps, since asking costs as much as a step or two.
const STEPS_PER_POLL: u32 = 256;

/// The connection that a function or a table was registered with.
#[derive(Clone, Copy)]
pub struct Host(*mut ffi::sqlite3);

// SAFETY: the pointer is followed only inside `Host::serve`, on the thread that SQLite has called on.
unsafe impl Send for Host {}
// SAFETY: as for `Send`.
unsafe impl Sync for Host {}

/// A call from SQLite that is being served.
#[derive(Clone, Copy)]
struct Call {
    host: Host,
    steps: u32,
    is_interrupted: bool,
}

thread_local! {
    /// A session may serve several connections, so its searcher cannot hold the one to ask.
    static CALL: Cell<Option<Call>> = const { Cell::new(None) };
}

impl Host {
    pub fn new(connection: &Connection) -> Self {
        // SAFETY: the handle is only kept here, and its owner is what calls `serve`.
        Self(unsafe { connection.handle() })
    }

    /// Does the work of a callback. A panic becomes an error, and an interrupted search `SQLITE_INTERRUPT`.
    ///
    /// # Safety
    ///
    /// It must be called from a callback of this connection, which is then open and locked by this thread.
    pub unsafe fn serve<T>(self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let outer = CALL.replace(Some(Call { host: self, steps: 0, is_interrupted: false }));
        let outcome = contain_panic(work);
        if CALL.replace(outer).is_some_and(|call| call.is_interrupted) {
            // With a message, SQLite would report a function's failure as a plain `SQLITE_ERROR`.
            return Err(Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_INTERRUPT), None));
        }
        outcome
    }
}

/// Whether the statement that this thread is working for has been interrupted.
///
/// `sqlite3_is_interrupted` came only with SQLite 3.41. But every version refuses to prepare a statement from the
/// interruption until the running ones have ended. An empty one will do, which no tracer or authoriser hears of.
pub fn is_interrupted() -> bool {
    let Some(mut call) = CALL.get() else { return false };
    call.steps = (call.steps + 1) % STEPS_PER_POLL;
    if call.steps == 0 && !call.is_interrupted {
        let mut statement = ptr::null_mut();
        // SAFETY: `CALL` is set only during `Host::serve`. Blank text gives no statement, so none is left to finalise.
        let code = unsafe { ffi::sqlite3_prepare_v2(call.host.0, c" ".as_ptr(), -1, &mut statement, ptr::null_mut()) };
        call.is_interrupted = code == ffi::SQLITE_INTERRUPT;
    }
    CALL.set(Some(call));
    call.is_interrupted
}

/// The same for a caller that asks seldom, so that SQLite is asked each time.
pub fn is_interrupted_now() -> bool {
    CALL.set(CALL.get().map(|call| Call { steps: STEPS_PER_POLL - 1, ..call }));
    is_interrupted()
}

/// Turns a panic into an error. Unwinding into SQLite's C would abort the host.
///
/// A query that is abandoned half-way leaves nothing half-changed but its own iterator, and a change is not committed.
pub fn contain_panic<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| Err(refusal(silcdb_host::describe_panic(&*panic))))
}

/// Drops a value on SQLite's behalf. Its destructors have no way to report an error.
pub fn drop_quietly<T>(value: T) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(value)));
}
