//! The tables of what lies within a distance of a location.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use serde_json::json;
use silcdb::{Reach, ReachedRoad, Searcher};

use super::super::table::{Definition, Rows};
use super::super::values::{self, from_key, refusal};

pub const VERTICES: Definition = Definition {
    name: "silc_reach",
    columns: &["vertex", "distance"],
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
    columns: &["road", "tail", "head", "start_fraction", "end_fraction", "geometry"],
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

fn vertices<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let rows = reach::<TOWARDS>(searcher, arguments)?.vertices().map_err(refusal)?;
    Ok(Box::new(rows.map(|found| found.map(|found| vec![from_key(found.vertex), found.distance.into()]))))
}

fn roads<const TOWARDS: bool>(searcher: &Searcher, arguments: &[ValueRef<'_>]) -> Result<Rows> {
    let row = |road: ReachedRoad| {
        let [tail, head] = road.ends.map(from_key);
        let [start, end] = road.fractions.map(Value::Real);
        let line = (!road.shape.is_empty()).then(|| json!({ "type": "LineString", "coordinates": road.shape }));
        vec![road.id.map_or(Value::Null, from_key), tail, head, start, end, line.map(|line| line.to_string()).into()]
    };
    Ok(Box::new(reach::<TOWARDS>(searcher, arguments)?.roads().map_err(refusal)?.map(move |road| road.map(row))))
}
