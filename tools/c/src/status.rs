//! The border: no panic crosses it, and each failure leaves a message.

use std::cell::RefCell;
use std::ffi::{CString, c_char};
use std::panic::{AssertUnwindSafe, catch_unwind};

use silcdb::{Error, StorageError};

/// How a call has ended. After any failure, `silcdb_message` says why. Later releases may add kinds.
#[repr(C)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// It has succeeded.
    SilcdbOk = 0,
    /// There are no more rows. This is no failure.
    SilcdbDone = 1,
    /// A pointer or a handle is NULL or stale, or is in use by another call or by an edit of this thread.
    SilcdbMisuse = 2,
    /// An argument, a setting or an input file is not acceptable.
    SilcdbInvalid = 3,
    /// There is no such vertex, road, set or object.
    SilcdbNotFound = 4,
    /// The method does not answer the query, or its index is missing or out of date.
    SilcdbUnavailable = 5,
    /// Another writer, or a reader, is in the way.
    SilcdbLocked = 6,
    /// The database is open for reading only.
    SilcdbReadOnly = 7,
    /// The storage has failed. Nothing has changed.
    SilcdbIo = 8,
    /// The storage has failed so late in a commit that it may hold the change. Open the database again to see.
    SilcdbUnconfirmed = 9,
    /// The file is damaged, is no database, or is of a later release.
    SilcdbDamaged = 10,
    /// The work would exceed a limit of memory, space or size.
    SilcdbLimit = 11,
    /// The host has asked for the work to stop.
    SilcdbCancelled = 12,
    /// silcdb has a fault. The handles can still be freed.
    SilcdbInternal = 13,
}

pub struct Failure {
    pub status: Status,
    pub message: String,
}

pub type Result<T = ()> = std::result::Result<T, Failure>;

pub fn misuse(message: impl Into<String>) -> Failure {
    Failure { status: Status::SilcdbMisuse, message: message.into() }
}

fn status_of_storage(error: &StorageError) -> Status {
    use StorageError::*;
    match error {
        _ if error.may_have_committed() => Status::SilcdbUnconfirmed,
        Locked | SnapshotsOpen | ReadersRemain => Status::SilcdbLocked,
        ChangeInProgress => Status::SilcdbMisuse,
        ReadOnly => Status::SilcdbReadOnly,
        NotADatabase | NewerFormat { .. } | Corrupt { .. } => Status::SilcdbDamaged,
        OverLimit { .. } | OverBudget { .. } | RecordTooLarge { .. } => Status::SilcdbLimit,
        NotEmpty | PageSize(_) | HoldsCloud => Status::SilcdbInvalid,
        _ => Status::SilcdbIo,
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        use Error::*;
        let status = match &error {
            Storage(error) => status_of_storage(error),
            UnknownVertex(_) | UnknownSet { .. } | UnknownObject { .. } | UnknownRoad(_) | NoRoadBetween { .. } => {
                Status::SilcdbNotFound
            }
            MissingIndex { .. }
            | StaleIndex(_)
            | UnsupportedMethod { .. }
            | FeatureLeftOut { .. }
            | NotTowards(_)
            | NoLabelsTowards(_)
            | ListsDoNotServe(_) => Status::SilcdbUnavailable,
            NoSpace { .. } | TooLittleMemory { .. } | ChangesTooHeavy => Status::SilcdbLimit,
            Cancelled => Status::SilcdbCancelled,
            _ => Status::SilcdbInvalid,
        };
        Self { status, message: error.to_string() }
    }
}

impl From<silcdb::NetworkError> for Failure {
    fn from(error: silcdb::NetworkError) -> Self {
        Error::from(error).into()
    }
}

impl From<silcdb_host::Error> for Failure {
    fn from(error: silcdb_host::Error) -> Self {
        match error {
            silcdb_host::Error::Library(error) => error.into(),
            silcdb_host::Error::Input(message) => Self { status: Status::SilcdbInvalid, message },
        }
    }
}

thread_local!(static MESSAGE: RefCell<CString> = RefCell::default());

/// Does the work of a call.
pub fn serve(work: impl FnOnce() -> Result) -> Status {
    let failure = match catch_unwind(AssertUnwindSafe(work)) {
        Ok(Ok(())) => return Status::SilcdbOk,
        Ok(Err(failure)) => failure,
        Err(panic) => Failure { status: Status::SilcdbInternal, message: silcdb_host::describe_panic(&*panic) },
    };
    let message = CString::new(failure.message.replace('\0', "\\0")).unwrap_or_default();
    // A thread that is ending has no message to keep.
    let _ = MESSAGE.try_with(|last| last.replace(message));
    failure.status
}

/// The cause and the remedy of this thread's last failure. It is valid until its next failure.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_message() -> *const c_char {
    MESSAGE.try_with(|last| last.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

/// The version of the library, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_a_status_with_its_message() {
        assert_eq!(serve(|| panic!("out of\0bounds")), Status::SilcdbInternal);
        MESSAGE.with_borrow(|message| assert_eq!(message, c"internal error: out of\\0bounds; please report it"));
    }
}
