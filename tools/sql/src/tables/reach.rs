//! The tables of what lies within a distance of a location.

use rusqlite::Result;
use rusqlite::types::ValueRef;
use silcdb::{Reach, ReachedRoad, ReachedVertex, Searcher};
use silcdb_host::{Table, columns};

use super::super::table::Definition;
use super::super::values::{self, refusal};

pub const VERTICES: Definition = Definition {
    name: "silc_reach",
    columns: columns::<ReachedVertex>(),
    sorted_by: Some(1),
    arguments: &["origin", "max_distance"],
    required: 2,
    start: vertices::<false>,
};

pub const VERTICES_TOWARDS: Definition = Definition {
    name: "silc_reach_towards",
    arguments: &["destination", "max_distance"],
    start: vertices::<true>,
    ..VERTICES
};

pub const ROADS: Definition = Definition {
    name: "silc_reach_roads",
    columns: columns::<ReachedRoad>(),
    sorted_by: None,
    start: roads::<false>,
    ..VERTICES
};

pub const ROADS_TOWARDS: Definition = Definition {
    name: "silc_reach_roads_towards",
    arguments: VERTICES_TOWARDS.arguments,
    start: roads::<true>,
    ..ROADS
};

/// The reach of a location and a distance.
pub fn reach<'a, const TOWARDS: bool>(searcher: &'a Searcher, arguments: &[ValueRef<'_>]) -> Result<Reach<'a>> {
    Ok(searcher.reach(values::location(arguments[0], searcher)?, values::number(arguments[1])?).towards(TOWARDS))
}

fn vertices<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::new(reach::<TOWARDS>(searcher, arguments)?.vertices().map_err(refusal)?))
}

fn roads<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::new(reach::<TOWARDS>(searcher, arguments)?.roads().map_err(refusal)?))
}
