//! `compact`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::Database;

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
        let before = database.snapshot().info()?.file_bytes;
        database.compact()?;
        note!(
            "Compacted {} from {} to {}",
            self.db.display(),
            bytes(before),
            bytes(database.snapshot().info()?.file_bytes)
        );
        Ok(())
    }
}
