//! `compact`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{Database, Error};

use crate::{Run, failure::Result, quantities::bytes, terminal::note};

/// Give a database's free pages back to the file system
#[derive(Args)]
pub struct Compact {
    /// The database
    db: PathBuf,
}

impl Run for Compact {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let mut database = Database::open(&self.db)?;
        // The file may be longer than the database says, by what a killed change left.
        let size = || self.db.metadata().map(|file| bytes(file.len())).map_err(Error::from);
        let before = size()?;
        database.compact()?;
        note!("Compacted {} from {before} to {}", self.db.display(), size()?);
        Ok(())
    }
}
