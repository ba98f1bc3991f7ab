//! What the hosts of silcdb share, so that SQLite, C, Python and PostgreSQL give the same columns and take the same
//! settings. It is an implementation detail of those, and makes no promise of a stable interface.

#[cfg(feature = "files")]
pub mod files;
pub mod json;
mod settings;
pub mod sizes;
mod table;

use std::{any::Any, io::ErrorKind, path::Path};

pub use settings::{Placing, Settings};
use silcdb::{Database, StorageError};
pub use table::{Row, Step, Table, Value, columns};

/// The result of a call that a host makes for its user.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The message names the cause and the remedy.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The library refused or failed.
    #[error(transparent)]
    Library(#[from] silcdb::Error),
    /// What the user gave cannot be used.
    #[error("{0}")]
    Input(String),
}

/// What to tell the user of a panic that was caught at the border of a host.
pub fn describe_panic(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("internal error: {}; please report it", text.unwrap_or("a panic"))
}

/// The message of an error of the file at `path`, which says who is in the way if another writer is.
pub fn describe_error(error: &silcdb::Error, path: &Path) -> String {
    match error {
        silcdb::Error::Storage(StorageError::Locked) => match Database::writer_of(path) {
            Some(id) => format!(
                "the database is in use by another process, the writer with id {id}; wait for that one to finish"
            ),
            None => error.to_string(),
        },
        silcdb::Error::Storage(StorageError::Io(cause))
            if matches!(cause.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem) =>
        {
            format!("{error}; check its permissions, or open it for reading only")
        }
        _ => error.to_string(),
    }
}
