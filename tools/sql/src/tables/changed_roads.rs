//! The table of the roads whose weights differ from the import.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use silcdb::{ChangedRoad, Searcher};

use super::super::table::{Definition, Rows};
use super::super::values::from_key;

pub const TABLE: Definition = Definition {
    name: "silc_changed_roads",
    columns: &["road", "tail", "head", "imported_weight", "weight"],
    sorted_by: None,
    arguments: &[],
    required: 0,
    start,
};

fn start(searcher: &Searcher, _: &[ValueRef<'_>]) -> Result<Rows> {
    let row = |road: ChangedRoad| {
        let id = road.id.map_or(Value::Null, from_key);
        vec![id, from_key(road.from), from_key(road.to), road.imported_weight.into(), road.weight.into()]
    };
    Ok(Box::new(searcher.changed_roads().map(move |road| road.map(row))))
}
