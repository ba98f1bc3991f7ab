//! What the hosts of silcdb share, so that SQLite, C, Python and PostgreSQL give the same columns and take the same
//! settings. It is an implementation detail of those, and makes no promise of a stable interface.

#[cfg(feature = "files")]
pub mod files;
pub mod json;
mod settings;
pub mod sizes;
mod table;

use std::any::Any;

pub use settings::{Placing, Settings};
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

/// The message of an error, which says who is in the way if the file at `path` has another writer.
pub fn describe_error(error: &silcdb::Error, path: &std::path::Path) -> String {
    let is_locked = matches!(error, silcdb::Error::Storage(silcdb::StorageError::Locked));
    match is_locked.then(|| silcdb::Database::writer_of(path)).flatten() {
        Some(id) => {
            format!("the database is in use by another process, the writer with id {id}; wait for that one to finish")
        }
        None => error.to_string(),
    }
}
