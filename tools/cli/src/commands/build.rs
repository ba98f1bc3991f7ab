//! `build`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use clap::Args;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use silcdb::{BuildOptions, Database, Index};

use super::info::describe_index;
use crate::terminal::{note, progress_bar};
use crate::{Run, failure::Result};

/// Add indexes to a database, with any that they need
#[derive(Args)]
pub struct Build {
    /// The database
    db: PathBuf,
    /// The indexes to build
    #[arg(required = true, value_name = "KIND", value_parser = index_names())]
    kinds: Vec<Index>,
    /// Threads to work on [default: one a core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Build again even if the index is there with the same settings
    #[arg(long)]
    force: bool,
    /// Remove the indexes instead
    #[arg(long, conflicts_with_all = ["threads", "force"])]
    drop: bool,
}

fn index_names() -> impl TypedValueParser<Value = Index> {
    PossibleValuesParser::new(Index::ALL.iter().map(|index| index.name())).try_map(|name| name.parse::<Index>())
}

/// Builds one index under a progress bar, and says what came of it.
pub fn build(database: &Database, index: Index, options: BuildOptions) -> Result<String> {
    let start = Instant::now();
    if !database.build_with(index, &options.progress(progress_bar()))? {
        return Ok(format!("The {index} index is already there; --force builds it again"));
    }
    let info = database.snapshot().info()?;
    let description = info.indexes.iter().find(|other| other.index == index).map(describe_index).unwrap_or_default();
    Ok(format!("Built {index} in {:.2} s: {description}", start.elapsed().as_secs_f64()))
}

impl Run for Build {
    fn database(&self) -> Option<&Path> {
        Some(&self.db)
    }

    fn run(&self) -> Result<()> {
        let database = Database::open(&self.db)?;
        for &index in &self.kinds {
            if self.drop {
                note!("{} {index} index", if database.drop_index(index)? { "Dropped the" } else { "There is no" });
            } else {
                let options = BuildOptions::new().threads(self.threads.map_or(0, usize::from)).force(self.force);
                note!("{}", build(&database, index, options)?);
            }
        }
        Ok(())
    }
}
