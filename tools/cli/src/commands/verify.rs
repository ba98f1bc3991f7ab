//! `verify`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::{BuildOptions, Options};

use crate::terminal::{note, progress_bar};
use crate::{Run, failure::Result, quantities::count};

/// Check every page of a database, the order of its trees and a sample of its answers
#[derive(Args)]
pub struct Verify {
    /// The database
    db: PathBuf,
}

impl Run for Verify {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let database = Options::new().read_only(true).open(&self.db)?;
        let report = database.verify_with(&BuildOptions::new().progress(progress_bar()))?;
        let [used, free, answers] = [report.used_pages, report.free_pages, report.answers].map(count);
        note!("{} is sound: {used} pages in use, {free} free, {answers} answers checked", self.db.display());
        if report.has_stale_header {
            note!("One of the two copies of its header is damaged or out of date; any change, or `compact`, mends it");
        }
        Ok(())
    }

    #[cfg(feature = "cloud")]
    fn run_on_cloud(&self) -> Result<()> {
        let pages = super::cloud::open(&self.db)?.verify()?;
        note!("{} is sound: {} pages in use", self.db.display(), count(pages));
        Ok(())
    }
}
