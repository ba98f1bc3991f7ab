//! Files of objects: tables, maps and OpenStreetMap. Each object has a key, a location and attributes.

mod features;
mod rows;

use std::path::Path;

use silcdb::{Key, Object};

use crate::error::{FilePosition, Result};
use crate::input::{Content, Input};
use crate::locations::LocationSyntax;
use crate::table::{Table, TableOptions};
use crate::{FileKind, keys};

/// The names of a column of keys, in order of preference.
const ID: &[&str] = &["id", "object", "object_id", "key", "osm_id", "fid", "gid", "name", "stop_id"];

/// What the user states about a file of objects. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct ObjectOptions {
    /// How a table is written.
    pub table: TableOptions,
    /// The column or property that holds the keys.
    pub id: Option<String>,
    /// Keys the objects by their number in the file instead, from 1.
    pub number_rows: bool,
    /// Keeps a key such as `12.0` as text, as a set that has such keys already needs.
    pub keeps_float_keys: bool,
    /// The column that holds vertex keys.
    pub vertex: Option<String>,
    /// The columns that hold x and y.
    pub coordinates: Option<[String; 2]>,
    /// The OpenStreetMap tags of which an object must have one, each with its value or with any.
    pub tags: Vec<(String, Option<String>)>,
}

type Objects = Box<dyn Iterator<Item = Result<(Object, FilePosition)>>>;

/// The objects of a file, each with its place there.
///
/// After an error that [lacks a position](crate::InputError::lacks_position), the next objects can still be read.
pub struct ObjectFile {
    objects: Objects,
    notes: Vec<String>,
    input: Input,
}

impl ObjectFile {
    /// Reads up to the first object.
    ///
    /// # Errors
    ///
    /// If the file is malformed, does not say where its objects are, or does not go with the options.
    pub fn open(path: &Path, options: &ObjectOptions, syntax: LocationSyntax) -> Result<Self> {
        let input = Input::open(path, Content::Locations, options.table.layer.as_deref())?;
        let mut notes = input.notes.clone();
        let names_columns = options.vertex.is_some() || options.coordinates.is_some();
        let objects = match (input.kind.is_osm(), options.tags.is_empty()) {
            (true, false) => features::of_osm(&input, options, syntax, &mut notes)?,
            (true, true) => {
                let remedy = "choose some, as in `--tag amenity=cafe`";
                return Err(input.error("an OpenStreetMap file holds every kind of thing", remedy));
            }
            (false, false) => return Err(input.error("only OpenStreetMap files have tags", "leave out `--tag`")),
            (false, true) if input.kind == FileKind::GeoJson && !names_columns => {
                features::of_geojson(&input, options, syntax)?
            }
            (false, true) => rows::open(&input, options, syntax, &mut notes)?,
        };
        Ok(Self { objects, notes, input })
    }

    /// Which columns were taken for what, a sentence each.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }
}

impl Iterator for ObjectFile {
    type Item = Result<(Object, FilePosition)>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.objects.next()?.map_err(|error| self.input.blame(error)))
    }
}

/// The key that an id stands for, in a file whose ids are all whole numbers or are not.
fn key(id: &str, are_all_whole: bool) -> Key {
    if are_all_whole { keys::among_integers(id) } else { Key::parse(id) }
}

fn is_whole(id: &str) -> bool {
    keys::among_integers(id).as_integer().is_some()
}

/// Calls `visit` with each key in the `id` column of a table, as it is written, and with its place.
///
/// # Errors
///
/// If the table has no such column or a row leaves it empty, and whatever `visit` returns.
pub fn read_keys<E: From<crate::InputError>>(
    path: &Path,
    options: &TableOptions,
    mut visit: impl FnMut(&str, FilePosition) -> Result<(), E>,
) -> Result<(), E> {
    let mut table = Table::open(path, options, ID)?;
    let id = table.require(ID)?;
    while let Some(row) = table.next_row()? {
        visit(rows::id(row, id)?, row.place())?;
    }
    Ok(())
}
