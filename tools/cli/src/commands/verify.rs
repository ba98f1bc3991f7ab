//! `verify`.

use std::path::{Path, PathBuf};

use clap::Args;
use silcdb::Options;

use crate::{Run, failure::Result, quantities::count, terminal::note};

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
        let report = Options::new().read_only(true).open(&self.db)?.verify()?;
        let [used, free, answers] = [report.used_pages, report.free_pages, report.answers].map(count);
        note!("{} is sound: {used} pages in use, {free} free, {answers} answers checked", self.db.display());
        if report.has_stale_header {
            note!("One of the two copies of its header is damaged or out of date; any change, or `compact`, mends it");
        }
        Ok(())
    }
}
