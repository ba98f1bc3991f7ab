//! `objects add`, `remove`, `list` and `drop`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use silcdb::{Database, Key, Options};
use silcdb_formats::{locations::LocationSyntax, objects, output::Cell};

use crate::arguments::{OutputArguments, TableArguments};
use crate::failure::{Failure, Result};
use crate::{Run, quantities::counted, terminal::note};

/// Add, remove and list the objects that queries search
#[derive(Subcommand)]
pub enum Objects {
    /// Add the objects of a file to a set, all or none; the set is made if need be
    Add(Add),
    /// Remove objects from a set, all or none
    Remove(Remove),
    /// List the objects of a set, or else the sets
    List(List),
    /// Remove a whole set
    Drop {
        /// The database
        db: PathBuf,
        /// The object set
        set: String,
    },
}

#[derive(Args)]
pub struct Add {
    /// The database
    db: PathBuf,
    /// The object set
    set: String,
    /// A table with the columns `id` and `vertex`; further columns are attributes
    file: PathBuf,
    /// Let an object take the place of one that has its id, which is how objects move
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    table: TableArguments,
}

#[derive(Args)]
pub struct Remove {
    /// The database
    db: PathBuf,
    /// The object set
    set: String,
    /// A table with the column `id`
    #[arg(required_unless_present = "id")]
    file: Option<PathBuf>,
    /// An object to remove; may be repeated
    #[arg(long, value_name = "KEY", allow_hyphen_values = true)]
    id: Vec<String>,
    #[command(flatten)]
    table: TableArguments,
}

#[derive(Args)]
pub struct List {
    /// The database
    db: PathBuf,
    /// The object set
    set: Option<String>,
    #[command(flatten)]
    output: OutputArguments,
}

/// Says how many objects a committed edit changed, and how many the set has.
fn summarise(database: &Database, verb: &str, changed: u64, set: &str) -> Result<()> {
    let total = database.snapshot().set_info(set)?.objects;
    note!("{verb} {}; {set} has {}", counted(changed, "object", "objects"), counted(total, "object", "objects"));
    Ok(())
}

impl Add {
    fn run(&self) -> Result<()> {
        let database = Database::open(&self.db)?;
        let (syntax, mut edit, mut added) = (LocationSyntax::new(&database.snapshot().info()?), database.edit()?, 0);
        edit.create_set(&self.set)?;
        objects::read(&self.file, &self.table.options(), syntax, |object, line| {
            added += 1;
            let stored = if self.replace { edit.replace(&self.set, object) } else { edit.add(&self.set, object) };
            stored.map(drop).map_err(|error| Failure::at_line(error, Some(&self.file), line))
        })?;
        edit.commit()?;
        summarise(&database, "Added", added, &self.set)
    }
}

impl Remove {
    fn run(&self) -> Result<()> {
        let database = Database::open(&self.db)?;
        let (mut edit, mut removed) = (database.edit()?, 0);
        let mut remove = |key, file, line| {
            removed += 1;
            edit.remove(&self.set, key).map_err(|error| Failure::at_line(error, file, line))
        };
        self.id.iter().try_for_each(|id| remove(Key::parse(id), None, None))?;
        if let Some(file) = &self.file {
            objects::read_keys(file, &self.table.options(), |key, line| remove(key, Some(file), line))?;
        }
        edit.commit()?;
        summarise(&database, "Removed", removed, &self.set)
    }
}

impl List {
    fn run(&self) -> Result<()> {
        let snapshot = Options::new().read_only(true).open(&self.db)?.snapshot();
        let Some(set) = &self.set else {
            let mut writer = self.output.writer(&["set", "objects"])?;
            for set in snapshot.info()?.sets {
                writer.write(&[set.name.as_str().into(), Cell::Integer(set.objects as i64)])?;
            }
            return Ok(writer.finish()?);
        };
        let attributes = snapshot.set_info(set)?.attributes;
        let mut writer = self.output.writer(&[&["id".to_owned(), "vertex".to_owned()], &attributes[..]].concat())?;
        for object in snapshot.searcher().objects(set)? {
            let object = object?;
            let mut row = vec![(&object.key).into(), (&object.location).into()];
            row.extend(attributes.iter().map(|name| Cell::from(object.attributes.get(name))));
            writer.write(&row)?;
        }
        Ok(writer.finish()?)
    }
}

impl Run for Objects {
    fn database(&self) -> Option<&Path> {
        let (Self::Add(Add { db, .. })
        | Self::Remove(Remove { db, .. })
        | Self::List(List { db, .. })
        | Self::Drop { db, .. }) = self;
        Some(db)
    }

    fn run(&self) -> Result<()> {
        match self {
            Self::Add(add) => add.run(),
            Self::Remove(remove) => remove.run(),
            Self::List(list) => list.run(),
            Self::Drop { db, set } => {
                let database = Database::open(db)?;
                let mut edit = database.edit()?;
                edit.drop_set(set)?;
                edit.commit()?;
                note!("Dropped {set}");
                Ok(())
            }
        }
    }
}
