//! `objects add`, `remove`, `list` and `drop`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand};
use silcdb::{Database, Key, Location, Options};
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::objects::{self, ObjectOptions};
use silcdb_formats::output::{Cell, Geometry};

use crate::arguments::{OutputArguments, SnapArguments, TableArguments};
use crate::failure::{Failure, Result};
use crate::filter::{Condition, filter};
use crate::quantities::{counted, snap_distance};
use crate::{Run, results::Results, terminal::note};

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
    /// A table with `id` and either `vertex` or coordinates, further columns being attributes; GeoJSON; or OpenStreetMap
    file: PathBuf,
    /// Let an object take the place of one that has its id, which is how objects move
    #[arg(long)]
    replace: bool,
    /// Take from an OpenStreetMap file what has this tag, with this value or any; may be repeated
    #[arg(long, value_name = "KEY[=VALUE]")]
    tag: Vec<String>,
    /// The column or property that holds the ids [default: detected]
    #[arg(long, value_name = "NAME")]
    id_column: Option<String>,
    /// Number the objects from 1 instead, as is done where there are no ids
    #[arg(long, conflicts_with = "id_column")]
    number_rows: bool,
    /// The column that holds vertex keys [default: detected]
    #[arg(long, value_name = "NAME", conflicts_with = "x_column")]
    vertex_column: Option<String>,
    /// The column that holds longitude or x [default: detected]
    #[arg(long, value_name = "NAME", requires = "y_column")]
    x_column: Option<String>,
    /// The column that holds latitude or y [default: detected]
    #[arg(long, value_name = "NAME", requires = "x_column")]
    y_column: Option<String>,
    #[command(flatten)]
    snap: SnapArguments,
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
    /// List only objects whose attribute compares so, by =, !=, <, <=, > or >=; may be repeated
    #[arg(long = "where", value_name = "NAME=VALUE", requires = "set")]
    conditions: Vec<Condition>,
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
    fn options(&self) -> ObjectOptions {
        let tag = |text: &String| match text.split_once('=') {
            Some((key, value)) => (key.to_owned(), Some(value.to_owned()).filter(|value| value != "*")),
            None => (text.clone(), None),
        };
        ObjectOptions {
            table: self.table.options(),
            id: self.id_column.clone(),
            number_rows: self.number_rows,
            vertex: self.vertex_column.clone(),
            coordinates: self.x_column.clone().zip(self.y_column.clone()).map(Into::into),
            tags: self.tag.iter().map(tag).collect(),
        }
    }

    fn run(&self) -> Result<()> {
        let database = Database::open(&self.db)?;
        let (info, mut edit) = (database.snapshot().info()?, database.edit()?);
        edit.create_set(&self.set)?;
        self.snap.max_snap.into_iter().for_each(|distance| edit.set_max_snap(distance));
        let (mut added, mut skipped, mut snapped, mut sum, mut farthest) = (0, 0, 0, 0.0, None::<(f64, Key)>);
        objects::read(&self.file, &self.options(), LocationSyntax::new(&info), |object, line| {
            let (key, is_point) = (object.key.clone(), matches!(object.location, Location::Point(_)));
            let stored = if self.replace { edit.replace(&self.set, object) } else { edit.add(&self.set, object) };
            // Without a line, as in a PBF file, the key says which object is meant.
            let place =
                line.map_or_else(|| format!("{}, object {key}", self.file.display()).into(), |_| self.file.clone());
            let Some(distance) = self.snap.accept(stored, Some(&place), line)? else {
                skipped += 1;
                return Ok::<_, Failure>(());
            };
            (added, snapped, sum) = (added + 1, snapped + u64::from(is_point), sum + distance);
            if is_point && farthest.as_ref().is_none_or(|(greatest, _)| distance > *greatest) {
                farthest = Some((distance, key));
            }
            Ok(())
        })?;
        edit.commit()?;
        summarise(&database, "Added", added, &self.set)?;
        if let Some((greatest, key)) = farthest {
            let [mean, greatest] = [sum / snapped as f64, greatest].map(|distance| snap_distance(distance, &info));
            note!("They are {mean} from a road on average, and at most {greatest} (object {key})");
        }
        if skipped > 0 {
            note!("Skipped {} too far from any road", counted(skipped, "object", "objects"));
        }
        Ok(())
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
        let (filter, searcher) = (filter(&snapshot, set, &self.conditions)?, snapshot.searcher());
        let (has_positions, columns) =
            (snapshot.info()?.coordinates.is_some(), ["id", "vertex", "x", "y", "snap_distance"]);
        let mut results =
            Results::open(snapshot.searcher(), &self.output, &columns, &[(set, "", &["all".to_owned()])])?;
        for object in searcher.objects(set)? {
            let object = object?;
            if filter.as_ref().is_some_and(|filter| !filter(&object.attributes)) {
                continue;
            }
            let snap = has_positions.then(|| searcher.snap(Location::object(set, &object.key))).transpose()?;
            let (vertex, position) = match &object.location {
                Location::Point(given) => (None, Some(*given)),
                Location::Vertex(key) => (Some(key), snap.as_ref().map(|snap| snap.position)),
                _ => (None, None),
            };
            let [x, y] = [0, 1].map(|axis| position.map(|position| position[axis]).into());
            let row = [(&object.key).into(), vertex.into(), x, y, snap.map(|snap| snap.distance).into()];
            results.write(&row, &[&object.key], |_| Ok(position.map_or(Geometry::None, Geometry::Point)))?;
        }
        results.finish()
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
