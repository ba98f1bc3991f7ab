//! The tables of routes between locations.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use silcdb::{MatrixRow, Route, Searcher};

use super::super::lists;
use super::super::table::{Definition, Rows};
use super::super::values::{self, from_key, refusal};

pub const PATH: Definition = Definition {
    name: "silc_path",
    columns: &["step", "vertex"],
    sorted_by: Some(0),
    arguments: &["origin", "destination", "method"],
    required: 2,
    start: |searcher, arguments| path(searcher, &[arguments[0], arguments[1], ValueRef::Null, arguments[2]]),
};

pub const PATH_VIA: Definition =
    Definition { name: "silc_path_via", arguments: &["origin", "destination", "via", "method"], start: path, ..PATH };

pub const ROADS: Definition = Definition {
    name: "silc_roads",
    columns: &["step", "road", "weight", "length", "time", "attributes"],
    start: roads,
    ..PATH_VIA
};

pub const MATRIX: Definition = Definition {
    name: "silc_matrix",
    columns: &["left", "right", "distance"],
    sorted_by: None,
    arguments: &["sources", "targets", "method"],
    required: 2,
    start: matrix,
};

/// The route of the arguments `origin`, `destination`, `via` and `method`.
pub fn route<'a>(searcher: &'a Searcher, arguments: &[ValueRef<'_>]) -> Result<Route<'a>> {
    let direct = searcher.route(values::location(arguments[0], searcher)?, values::location(arguments[1], searcher)?);
    let stops = lists::locations(arguments[2], searcher)?.into_iter().map(|(_, stop)| stop);
    Ok(stops.fold(direct, Route::via).method(values::method(arguments[3])?))
}

fn path(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let path = route(searcher, arguments)?.path().map_err(refusal)?;
    let vertices = path.into_iter().flat_map(|path| path.vertices);
    Ok(Box::new(vertices.zip(0..).map(|(vertex, step)| Ok(vec![Value::Integer(step), from_key(vertex)]))))
}

fn roads(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let itinerary = route(searcher, arguments)?.itinerary().map_err(refusal)?;
    let roads = itinerary.into_iter().flat_map(|itinerary| itinerary.roads);
    Ok(Box::new(roads.zip(0..).map(|(road, step)| {
        let attributes = values::from_attributes(&road.attributes);
        let [weight, length, time] = [Some(road.weight), road.length, road.time].map(Value::from);
        Ok(vec![Value::Integer(step), from_key(road.id), weight, length, time, attributes])
    })))
}

fn matrix(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    // Only the thread that SQLite has called on learns of an interruption.
    let mut matrix = searcher.location_matrix().method(values::method(arguments[2])?).threads(1);
    for (name, source) in lists::locations(arguments[0], searcher)? {
        matrix.add_source(name, source).map_err(refusal)?;
    }
    for (name, target) in lists::locations(arguments[1], searcher)? {
        matrix.add_target(name, target).map_err(refusal)?;
    }
    Ok(Box::new(matrix.run().map_err(refusal)?.flat_map(cells)))
}

/// One row of the table for each cell of a row of the matrix.
fn cells(row: silcdb::Result<MatrixRow>) -> Rows {
    let row = match row {
        Ok(row) => row,
        Err(error) => return Box::new([Err(error)].into_iter()),
    };
    Box::new((0..row.rights().len()).map(move |column| {
        Ok(vec![from_key(row.left().clone()), from_key(row.rights()[column].clone()), row.distance(column).into()])
    }))
}
