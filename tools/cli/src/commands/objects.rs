//! `objects add`, `remove`, `list` and `drop`.

use std::path::{Path, PathBuf};

use clap::{Args, Subcommand, ValueEnum};
use silcdb::{Database, Key, KeyType, Location, Options, Snapshot};
use silcdb_formats::locations::LocationSyntax;
use silcdb_formats::objects::{self, ObjectFile, ObjectOptions};
use silcdb_formats::output::{Cell, Geometry};
use silcdb_formats::table::DecimalMark;
use silcdb_formats::{FilePosition, keys};

use super::nearest_lists::Index;
use crate::arguments::{OutputArguments, SnapArguments, TableArguments, WaitArguments};
use crate::failure::{Failure, Result};
use crate::filter::{Condition, Filter};
use crate::quantities::{counted, snap_distance};
use crate::results::{Columns, Results};
use crate::{Run, terminal::note};

/// Add, remove and list the objects that queries search
#[derive(Subcommand)]
pub enum Objects {
    /// Add the objects of a file to a set, all or none; the set is made if need be
    Add(Add),
    /// Remove objects from a set, all or none
    Remove(Remove),
    /// List the objects of a set, or else the sets
    List(List),
    /// Store the nearest objects of every vertex, so that a query for up to so many is one look-up
    Index(Index),
    /// Remove a whole set
    Drop {
        /// The database
        db: PathBuf,
        /// The object set
        set: String,
        #[command(flatten)]
        wait: WaitArguments,
    },
}

#[derive(Args)]
pub struct Add {
    /// The database
    db: PathBuf,
    /// The object set
    set: String,
    /// A table with `id` and either `vertex` or coordinates, further columns being attributes (CSV, xlsx or
    /// Parquet); a map (GeoJSON, Shapefile, GeoPackage or GeoParquet); or OpenStreetMap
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
    /// Fix the type of the set's keys from now on [default: integers for as long as all are]
    #[arg(long, value_name = "TYPE")]
    keys: Option<KeyTypeName>,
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
    #[command(flatten)]
    wait: WaitArguments,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum KeyTypeName {
    Integer,
    Text,
    Automatic,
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
    #[command(flatten)]
    wait: WaitArguments,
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
    /// The decimal mark of the numbers that conditions compare, `.` or `,` [default: detected]
    #[arg(long, value_name = "MARK")]
    decimal: Option<DecimalMark>,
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
    fn options(&self, keeps_float_keys: bool) -> ObjectOptions {
        let tag = |text: &String| match text.split_once('=') {
            Some((key, "*")) => (key.to_owned(), None),
            Some((key, value)) => (key.to_owned(), Some(value.to_owned())),
            None => (text.clone(), None),
        };
        ObjectOptions {
            table: self.table.options(),
            id: self.id_column.clone(),
            number_rows: self.number_rows,
            keeps_float_keys,
            vertex: self.vertex_column.clone(),
            coordinates: self.x_column.clone().zip(self.y_column.clone()).map(Into::into),
            tags: self.tag.iter().map(tag).collect(),
        }
    }

    fn run(&self) -> Result<()> {
        let database = self.wait.open(&self.db)?;
        let snapshot = database.snapshot();
        let info = snapshot.info()?;
        let mut edit = database.edit()?;
        edit.create_set(&self.set)?;
        if let Some(name) = self.keys {
            let key_type = match name {
                KeyTypeName::Integer => KeyType::Integer,
                KeyTypeName::Text => KeyType::Text,
                KeyTypeName::Automatic => KeyType::Automatic,
            };
            edit.set_key_type(&self.set, key_type)?;
        }
        if let Some(distance) = self.snap.max_snap {
            edit.set_max_snap(distance);
        }
        edit.set_largest_component(self.snap.largest_component);
        let options = self.options(has_text_keys(&snapshot, &self.set) || self.keys == Some(KeyTypeName::Text));
        let mut file = ObjectFile::open(&self.file, &options, LocationSyntax::new(&info))?;
        let mut tally = Tally::default();
        for row in &mut file {
            let Some((object, place)) = self.snap.accept_row(row)? else {
                tally.unplaced += 1;
                continue;
            };
            let key = object.key.clone();
            let is_point = matches!(object.location, Location::Point(_));
            let stored = if self.replace { edit.replace(&self.set, object) } else { edit.add(&self.set, object) };
            // Without a line, as in a PBF file, the key says which object is meant.
            let name = match place {
                FilePosition::File => format!("{}, object {key}", self.file.display()).into(),
                FilePosition::Line(_) | FilePosition::Row(_) => self.file.clone(),
            };
            match self.snap.accept(stored, Some(&name), place)? {
                Some(distance) => tally.add(key, is_point.then_some(distance)),
                None => tally.too_far += 1,
            }
        }
        edit.commit()?;
        summarise(&database, "Added", tally.added, &self.set)?;
        file.notes().iter().for_each(|sentence| note!("{sentence}"));
        tally.report(&info);
        Ok(())
    }
}

/// What became of the objects of a file.
#[derive(Default)]
struct Tally {
    added: u64,
    too_far: u64,
    unplaced: u64,
    snapped: u64,
    sum_of_snap_distances: f64,
    farthest: Option<(f64, Key)>,
}

impl Tally {
    fn add(&mut self, key: Key, snap_distance: Option<f64>) {
        self.added += 1;
        let Some(distance) = snap_distance else { return };
        self.snapped += 1;
        self.sum_of_snap_distances += distance;
        if self.farthest.as_ref().is_none_or(|(greatest, _)| distance > *greatest) {
            self.farthest = Some((distance, key));
        }
    }

    fn report(&self, info: &silcdb::Info) {
        if let Some((greatest, key)) = &self.farthest {
            let mean = snap_distance(self.sum_of_snap_distances / self.snapped as f64, info);
            note!(
                "They are {mean} from a road on average, and at most {} (object {key})",
                snap_distance(*greatest, info)
            );
            // Snapping has no limit in the plane, so a position in another projection would land somewhere too.
            let [low, high] = info.bounds;
            let diagonal = (high[0] - low[0]).hypot(high[1] - low[1]);
            if info.coordinates == Some(silcdb::Coordinates::Planar) && *greatest > diagonal {
                note!("warning: that is more than the network's width; check that both are in the same projection.");
            }
        }
        for (count, reason) in [(self.too_far, "too far from any road"), (self.unplaced, "without a position")] {
            if count > 0 {
                note!("Skipped {} {reason}", counted(count, "object", "objects"));
            }
        }
    }
}

/// Whether a set exists and gives its keys as text. Only then can `12.0` be a key of its own.
fn has_text_keys(snapshot: &Snapshot, set: &str) -> bool {
    snapshot.set_info(set).is_ok_and(|set| set.has_text_keys)
}

impl Remove {
    fn run(&self) -> Result<()> {
        let database = self.wait.open(&self.db)?;
        let are_integers = !has_text_keys(&database.snapshot(), &self.set);
        let mut edit = database.edit()?;
        let mut removed = 0;
        let mut remove = |id: &str, file, place| {
            removed += 1;
            let key = match keys::whole_number(id) {
                Some(number) if are_integers => Key::Integer(number),
                _ => Key::parse(id),
            };
            edit.remove(&self.set, key).map_err(|error| Failure::at(error, file, place))
        };
        self.id.iter().try_for_each(|id| remove(id, None, FilePosition::File))?;
        if let Some(file) = &self.file {
            objects::read_keys(file, &self.table.options(), |id, place| remove(id, Some(file), place))?;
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
        let filter = Filter::new(snapshot.searcher(), set, &self.conditions, self.decimal)?;
        let searcher = snapshot.searcher();
        let has_positions = snapshot.info()?.coordinates.is_some();
        let own = &["id", "vertex", "x", "y", "snap_distance"];
        let columns = Columns { own, shown: &[(set, "", &["all".to_owned()])], has_query_ids: false };
        let mut results =
            Results::open(snapshot.searcher(), &self.output, columns)?.chosen_by(std::slice::from_ref(&filter));
        for object in searcher.objects(set)? {
            let object = object?;
            if filter.as_ref().is_some_and(|filter| !filter.accepts(&object.attributes)) {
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
        | Self::Index(Index { db, .. })
        | Self::Drop { db, .. }) = self;
        Some(db)
    }

    fn run(&self) -> Result<()> {
        match self {
            Self::Add(add) => add.run(),
            Self::Remove(remove) => remove.run(),
            Self::List(list) => list.run(),
            Self::Index(index) => index.run(),
            Self::Drop { db, set, wait } => {
                let database = wait.open(db)?;
                let mut edit = database.edit()?;
                edit.drop_set(set)?;
                edit.commit()?;
                note!("Dropped {set}");
                Ok(())
            }
        }
    }
}
