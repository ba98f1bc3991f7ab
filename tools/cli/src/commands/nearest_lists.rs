//! `objects index`.

use std::path::PathBuf;

use clap::Args;

use super::roads::note_staleness;
use crate::{arguments::WaitArguments, failure::Result, quantities, terminal::note};

#[derive(Args)]
pub struct Index {
    /// The database
    pub db: PathBuf,
    /// The object set
    set: String,
    /// How many objects to store for each vertex, up to 255
    #[arg(short, required_unless_present = "drop")]
    k: Option<usize>,
    /// Remove the lists instead
    #[arg(long, conflicts_with = "k")]
    drop: bool,
    #[command(flatten)]
    wait: WaitArguments,
}

impl Index {
    pub fn run(&self) -> Result<()> {
        let database = self.wait.open(&self.db)?;
        let mut edit = database.edit()?;
        let Some(k) = self.k else {
            let had_lists = edit.drop_nearest_lists(&self.set)?;
            edit.commit()?;
            note!(
                "{} {}",
                if had_lists { "Dropped the nearest lists of" } else { "There are no nearest lists of" },
                self.set
            );
            return Ok(());
        };
        edit.build_nearest_lists(&self.set, k)?;
        edit.commit()?;
        let size = quantities::bytes(database.snapshot().set_info(&self.set)?.nearest_bytes);
        note!("Stored the {k} nearest of {} for every vertex, in {size}", self.set);
        note_staleness(&database, &self.db)
    }
}
