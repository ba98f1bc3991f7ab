//! `roads update`, `list` and `reset`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use silcdb::{Database, Options};
use silcdb_formats::FilePosition;
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::output::Geometry;
use silcdb_formats::road_changes::ChangeFile;

use super::info::describe_staleness;
use crate::arguments::{OutputArguments, TableArguments, WaitArguments};
use crate::failure::{Failure, Result};
use crate::quantities::counted;
use crate::results::{Columns, Results};
use crate::{Run, terminal::note};

/// Close roads and change their weights
#[derive(Subcommand)]
pub enum Roads {
    /// Give roads the weights in a file, all or none; an empty or negative weight closes that direction
    Update(Update),
    /// List the directions of roads whose weights differ from the import
    List(List),
    /// Give every road its imported weights again
    Reset {
        /// The database
        db: PathBuf,
        #[command(flatten)]
        wait: WaitArguments,
    },
}

#[derive(Args)]
pub struct Update {
    /// The database
    db: PathBuf,
    /// A table with `from,to,weight` or `road,weight`, and optionally `reverse_weight` (CSV, xlsx or Parquet); `-` for
    /// standard input
    file: PathBuf,
    /// Reset all roads first, in the same commit, as suits a feed that lists all that holds now
    #[arg(long)]
    reset: bool,
    #[command(flatten)]
    table: TableArguments,
    #[command(flatten)]
    wait: WaitArguments,
}

#[derive(Args)]
pub struct List {
    /// The database
    db: PathBuf,
    #[command(flatten)]
    output: OutputArguments,
}

/// Says so if a committed edit has left indexes out of date.
pub(super) fn note_staleness(database: &Database, path: &Path) -> Result<()> {
    let info = database.snapshot().info()?;
    let has_indexes = !info.indexes.is_empty() || info.sets.iter().any(|set| set.nearest_k.is_some());
    if let Some(staleness) = describe_staleness(&info, path).filter(|_| has_indexes) {
        note!("The indexes are {staleness}");
    }
    Ok(())
}

impl Update {
    fn run(&self) -> Result<()> {
        let database = self.wait.open(&self.db)?;
        let info = database.snapshot().info()?;
        let mut edit = database.edit()?;
        if self.reset {
            edit.reset_roads()?;
        }
        let [mut rows, mut closing, mut rounded] = [0; 3];
        let mut first_rounded = FilePosition::File;
        for row in ChangeFile::open(&self.file, &self.table.options(), LocationSyntax::new(&info))? {
            let row = row?;
            let update =
                edit.update_road(row.change).map_err(|error| Failure::at(error, Some(&self.file), row.place))?;
            if update.is_rounded && rounded == 0 {
                first_rounded = row.place;
            }
            rows += 1;
            closing += u64::from(row.closes);
            rounded += u64::from(update.is_rounded);
        }
        edit.commit()?;
        note!("Applied {}, {closing} of them with a closed direction", counted(rows, "row", "rows"));
        if rounded > 0 {
            let places = counted(info.decimals.into(), "decimal place", "decimal places");
            let rows = counted(rounded, "row", "rows");
            let first = match first_rounded {
                FilePosition::Line(number) | FilePosition::Row(number) => {
                    format!(", first in row {number} of the file")
                }
                FilePosition::File => String::new(),
            };
            note!(
                "warning: weights were rounded to the network's {places} in {rows}{first}; import with --decimals to keep more."
            );
        }
        note_staleness(&database, &self.db)
    }
}

impl List {
    fn run(&self) -> Result<()> {
        let snapshot = Options::new().read_only(true).open(&self.db)?.snapshot();
        let own = &["road", "from", "to", "imported_weight", "weight"];
        let mut results = Results::open(snapshot.searcher(), &self.output, Columns { own, ..Columns::default() })?;
        for road in snapshot.searcher().changed_roads() {
            let road = road?;
            let [from, to] = [&road.from, &road.to].map(Into::into);
            let row = [road.id.as_ref().into(), from, to, road.imported_weight.into(), road.weight.into()];
            results.write(&row, &[], |_| Ok(Geometry::Line(road.shape.clone())))?;
        }
        results.finish()
    }
}

impl Run for Roads {
    fn database(&self) -> Option<&Path> {
        let (Self::Update(Update { db, .. }) | Self::List(List { db, .. }) | Self::Reset { db, .. }) = self;
        Some(db)
    }

    fn run(&self) -> Result<()> {
        match self {
            Self::Update(update) => update.run(),
            Self::List(list) => list.run(),
            Self::Reset { db, wait } => {
                let database = wait.open(db)?;
                let mut edit = database.edit()?;
                edit.reset_roads()?;
                edit.commit()?;
                note!("Every road has its imported weights");
                note_staleness(&database, db)
            }
        }
    }
}
