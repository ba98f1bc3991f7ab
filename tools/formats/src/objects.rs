//! Files of objects: tables, GeoJSON and OpenStreetMap. Each object has a key, a location and attributes.

use std::path::Path;

use silcdb::{Key, Location, Object};

use crate::feature::Feature;
use crate::locations::{LocationColumns, LocationSyntax};
use crate::table::{Row, Table, TableOptions};
use crate::{FileKind, InputError, Result, detect, geojson, osm};

const ID: &[&str] = &["id", "object", "object_id", "key", "osm_id", "fid", "gid", "name"];
const VERTEX: &[&str] = &["vertex", "vertex_id", "node", "node_id"];

/// What the user states about a file of objects. The rest is detected.
#[derive(Clone, Debug, Default)]
pub struct ObjectOptions {
    /// How a table is written.
    pub table: TableOptions,
    /// The column or property that holds the keys.
    pub id: Option<String>,
    /// Keys the objects by their number in the file instead, from 1.
    pub number_rows: bool,
    /// The column that holds vertex keys.
    pub vertex: Option<String>,
    /// The columns that hold x and y.
    pub coordinates: Option<[String; 2]>,
    /// The OpenStreetMap tags of which an object must have one, each with its value or with any.
    pub tags: Vec<(String, Option<String>)>,
}

/// Calls `visit` with each object of a file and its line.
pub fn read<E: From<InputError>>(
    path: &Path,
    options: &ObjectOptions,
    syntax: LocationSyntax,
    mut visit: impl FnMut(Object, Option<u64>) -> Result<(), E>,
) -> Result<(), E> {
    let refuse = |problem: &str, remedy: &str| Err(InputError::new(path, None, problem, remedy).into());
    // A pipe cannot be looked into first.
    let kind = if path.is_file() { detect(path)? } else { FileKind::Table };
    let features = match (kind, options.tags.is_empty()) {
        (FileKind::OsmPbf | FileKind::OsmXml, false) => osm::places(path, options.table.encoding, &options.tags)?,
        (FileKind::OsmPbf | FileKind::OsmXml, true) => {
            return refuse(
                "an OpenStreetMap file holds every kind of thing",
                "choose some, as in `--tag amenity=cafe`",
            );
        }
        (_, false) => return refuse("only OpenStreetMap files have tags", "leave out `--tag`"),
        (FileKind::GeoJson, true) => geojson::places(path, options.table.encoding)?,
        (_, true) => return read_table(path, options, syntax, visit),
    };
    let are_numbered =
        options.number_rows || (options.id.is_none() && features.iter().all(|feature| feature.id.is_none()));
    for (Feature { id, point, mut attributes, line }, number) in features.into_iter().zip(1i64..) {
        let named = |name: &String| attributes.iter().find(|(other, _)| other == name).map(|(_, value)| value.clone());
        let key = if are_numbered {
            Some(number.into())
        } else {
            options.id.as_ref().map_or(id, named).as_deref().map(Key::parse)
        };
        let missing = || {
            InputError::new(path, line, format!("feature {number} has no id"), "give it one, or pass `--number-rows`")
        };
        let vertex = take_listed_vertex(&mut attributes, point).map(|vertex| Location::Vertex(syntax.key(&vertex)));
        let object = Object::new(key.ok_or_else(missing)?, vertex.unwrap_or(point.into()));
        visit(attributes.into_iter().fold(object, |object, (name, value)| object.with(name, value)), line)?;
    }
    Ok(())
}

/// A listing of a set can be added again: the properties that say where its object was are no attributes. Returns the
/// vertex among them, unless the point has been moved since.
fn take_listed_vertex(properties: &mut Vec<(String, String)>, point: [f64; 2]) -> Option<String> {
    const LISTED: [&str; 4] = ["vertex", "x", "y", "snap_distance"];
    let value = |name| properties.iter().find(|(other, _)| other == name).map(|(_, value)| value.clone());
    let [vertex, Some(x), Some(y), Some(_)] = LISTED.map(value) else { return None };
    properties.retain(|(name, _)| !LISTED.contains(&name.as_str()));
    vertex.filter(|vertex| !vertex.is_empty() && [x, y].map(|text| text.parse().ok()) == point.map(Some))
}

fn location_columns(table: &Table, options: &ObjectOptions) -> Result<LocationColumns> {
    let mut columns = LocationColumns::default();
    if let Some([x, y]) = &options.coordinates {
        columns.coordinates = Some([table.require(&[x])?, table.require(&[y])?]);
    } else if let Some(vertex) = &options.vertex {
        columns.vertex = Some(table.require(&[vertex])?);
    } else {
        columns = LocationColumns { vertex: table.column(VERTEX), ..LocationColumns::of_positions(table, &[""]) };
    }
    if columns.all().next().is_none() {
        let remedy =
            "add `vertex`, or `lon` and `lat`, or name yours with `--vertex-column` or `--x-column` and `--y-column`";
        return Err(table.header_error("no column says where the objects are", remedy));
    }
    Ok(columns)
}

fn read_table<E: From<InputError>>(
    path: &Path,
    options: &ObjectOptions,
    syntax: LocationSyntax,
    mut visit: impl FnMut(Object, Option<u64>) -> Result<(), E>,
) -> Result<(), E> {
    let positions = LocationColumns::position_names(&[""]);
    let named = options.id.iter().chain(&options.vertex).chain(options.coordinates.iter().flatten()).chain(&positions);
    let expected: Vec<&str> = [&ID[..1], VERTEX]
        .concat()
        .into_iter()
        .chain(named.map(String::as_str))
        .chain(ID[1..].iter().copied())
        .collect();
    let mut table = Table::open(path, &options.table, &expected)?;
    let id = match &options.id {
        Some(name) => Some(table.require(&[name])?),
        None => table.column(ID).filter(|_| !options.number_rows),
    };
    let places = location_columns(&table, options)?;
    // A listing of a set can be added again: its snap distances are worked out afresh.
    let derived = table.column(&["snap_distance"]).filter(|_| places.vertex.is_some() && places.coordinates.is_some());
    let used: Vec<usize> = places.all().chain(id).chain(derived).collect();
    let is_attribute = |(column, name): &(usize, String)| !used.contains(column) && !name.is_empty();
    let attributes: Vec<_> = table.columns().iter().cloned().enumerate().filter(is_attribute).collect();
    let mut number = 0i64;
    while let Some(row) = table.next_row()? {
        number += 1;
        let object = Object::new(id.map_or(Ok(number.into()), |id| key(row, id))?, places.read(row, syntax)?);
        let object = attributes.iter().fold(object, |object, (column, name)| object.with(name, row.text(*column)));
        visit(object, Some(row.line()))?;
    }
    Ok(())
}

fn key(row: Row<'_>, column: usize) -> Result<Key> {
    let text = Some(row.text(column)).filter(|text| !text.is_empty());
    text.map(Key::parse).ok_or_else(|| row.error("the row has no `id`", "fill it in, or remove the row"))
}

/// Calls `visit` with each key in the `id` column of a table and its line.
pub fn read_keys<E: From<InputError>>(
    path: &Path,
    options: &TableOptions,
    mut visit: impl FnMut(Key, Option<u64>) -> Result<(), E>,
) -> Result<(), E> {
    let mut table = Table::open(path, options, ID)?;
    let id = table.require(ID)?;
    while let Some(row) = table.next_row()? {
        visit(key(row, id)?, Some(row.line()))?;
    }
    Ok(())
}
