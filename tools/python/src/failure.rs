//! Failures as exceptions.

use std::path::Path;

use pyo3::exceptions::PyException;
use pyo3::{PyErr, create_exception};
use silcdb::StorageError;

create_exception!(silcdb, Error, PyException, "Any failure of silcdb. The message names the cause and the remedy.");
create_exception!(silcdb, LockedError, Error, "Another process is in the way, so the call may succeed later.");

/// The exception for a failure of the database at `path`.
pub fn exception(error: silcdb_host::Error, path: &Path) -> PyErr {
    match error {
        silcdb_host::Error::Library(
            error @ silcdb::Error::Storage(StorageError::Locked | StorageError::ReadersRemain),
        ) => LockedError::new_err(format!("{}: {}", path.display(), silcdb_host::describe_error(&error, path))),
        silcdb_host::Error::Library(error @ silcdb::Error::Storage(_)) => {
            Error::new_err(format!("{}: {}", path.display(), silcdb_host::describe_error(&error, path)))
        }
        other => Error::new_err(other.to_string()),
    }
}
