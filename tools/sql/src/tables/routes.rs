//! The tables of routes between locations.

use rusqlite::Result;
use rusqlite::types::ValueRef;
use silcdb::{Key, RoadTaken, Route, Searcher};
use silcdb_host::{Step, Table, columns};

use super::super::lists;
use super::super::table::Definition;
use super::super::values::{self, refusal};

pub const PATH: Definition = Definition {
    name: "silc_path",
    columns: columns::<Step<Key>>(),
    sorted_by: Some(0),
    arguments: &["origin", "destination", "method"],
    required: 2,
    start: |searcher, arguments| path(searcher, &[arguments[0], arguments[1], ValueRef::Null, arguments[2]]),
};

pub const PATH_VIA: Definition =
    Definition { name: "silc_path_via", arguments: &["origin", "destination", "via", "method"], start: path, ..PATH };

pub const ROADS: Definition =
    Definition { name: "silc_roads", columns: columns::<Step<RoadTaken>>(), start: roads, ..PATH_VIA };

pub const MATRIX: Definition = Definition {
    name: "silc_matrix",
    columns: Table::MATRIX_COLUMNS,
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

fn path(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::of_path(route(searcher, arguments)?.path().map_err(refusal)?))
}

fn roads(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::of_itinerary(route(searcher, arguments)?.itinerary().map_err(refusal)?))
}

fn matrix(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    // Only the thread that SQLite has called on learns of an interruption.
    let mut matrix = searcher.location_matrix().method(values::method(arguments[2])?).threads(1);
    for (name, source) in lists::locations(arguments[0], searcher)? {
        matrix.add_source(name, source).map_err(refusal)?;
    }
    for (name, target) in lists::locations(arguments[1], searcher)? {
        matrix.add_target(name, target).map_err(refusal)?;
    }
    Ok(Table::of_matrix(matrix.run().map_err(refusal)?))
}
