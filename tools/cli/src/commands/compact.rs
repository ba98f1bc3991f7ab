//! `compact`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{BuildOptions, Error};

use crate::terminal::{note, progress_bar};
use crate::{Run, arguments::WaitArguments, failure::Result, quantities::bytes};

/// Give a database's free pages back to the file system
#[derive(Args)]
pub struct Compact {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    wait: WaitArguments,
}

impl Run for Compact {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let database = self.wait.open(&self.db)?;
        // The file may be longer than the database says, by what a killed change left.
        let size = || self.db.metadata().map(|file| bytes(file.len())).map_err(Error::from);
        let before = size()?;
        database.compact_with(&BuildOptions::new().progress(progress_bar()))?;
        note!("Compacted {} from {before} to {}", self.db.display(), size()?);
        Ok(())
    }
}
