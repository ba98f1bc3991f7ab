//! A network and its oracles as plain tables, for other databases to hold. `docs/sql.md` describes them.

mod postgres;
mod sled_trees;
mod tables;

pub use postgres::to_postgres;
pub use sled_trees::to_sled;

/// Why an export stopped.
#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    /// The database could not be read.
    #[error(transparent)]
    Read(#[from] silcdb::Error),
    /// The output could not be written.
    #[error(transparent)]
    Write(#[from] std::io::Error),
}

/// The name and the number of rows of each table that was written.
pub type Summary = Vec<(String, u64)>;
