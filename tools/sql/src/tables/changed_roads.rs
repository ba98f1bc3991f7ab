//! The table of the roads whose weights differ from the import.

use rusqlite::Result;
use rusqlite::types::ValueRef;
use silcdb::{ChangedRoad, Searcher};
use silcdb_host::{Table, columns};

use super::super::table::Definition;

pub const TABLE: Definition = Definition {
    name: "silc_changed_roads",
    columns: columns::<ChangedRoad>(),
    sorted_by: None,
    arguments: &[],
    required: 0,
    start,
};

fn start(searcher: &Searcher, _: &[ValueRef<'_>]) -> Result<Table> {
    Ok(Table::new(searcher.changed_roads()))
}
