//! Files of objects: a key, a location, and any further columns as attributes.

use std::path::Path;

use silcdb::{Key, Object};

use crate::Result;
use crate::locations::{LocationSyntax, required};
use crate::table::{Table, TableOptions};

const ID: &[&str] = &["id", "object", "object_id", "key", "name"];
const VERTEX: &[&str] = &["vertex", "vertex_id", "node", "node_id"];

/// Calls `visit` with each object of a table and its line.
pub fn read<E: From<crate::InputError>>(
    path: &Path,
    options: &TableOptions,
    syntax: LocationSyntax,
    mut visit: impl FnMut(Object, Option<u64>) -> Result<(), E>,
) -> Result<(), E> {
    let mut table = Table::open(path, options, &[ID, VERTEX].concat())?;
    let (id, vertex) = (table.require(ID)?, table.require(VERTEX)?);
    let is_attribute = |(column, name): &(usize, String)| ![id, vertex].contains(column) && !name.is_empty();
    let attributes: Vec<_> = table.columns().iter().cloned().enumerate().filter(is_attribute).collect();
    while let Some(row) = table.next_row()? {
        let object = Object::new(Key::parse(required(row, id, "id")?), syntax.key(required(row, vertex, "vertex")?));
        let object = attributes.iter().fold(object, |object, (column, name)| object.with(name, row.text(*column)));
        visit(object, Some(row.line()))?;
    }
    Ok(())
}

/// Calls `visit` with each key in the `id` column of a table and its line.
pub fn read_keys<E: From<crate::InputError>>(
    path: &Path,
    options: &TableOptions,
    mut visit: impl FnMut(Key, Option<u64>) -> Result<(), E>,
) -> Result<(), E> {
    let mut table = Table::open(path, options, ID)?;
    let id = table.require(ID)?;
    while let Some(row) = table.next_row()? {
        visit(Key::parse(required(row, id, "id")?), Some(row.line()))?;
    }
    Ok(())
}
