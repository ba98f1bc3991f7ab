//! Changing roads. Each function commits by itself, whatever becomes of SQLite's own transaction.
//!
//! The rows of an update come as one JSON array. An aggregate function would read better, but SQLite finishes an
//! aggregate even when its statement has failed half-way, and that would commit some of the rows.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use silcdb::{BuildOptions, Cancellation};
use silcdb_host::json;

use super::values::{self, refusal};
use super::{Session, host};

/// Applies one change or an array of them, and returns their number.
pub fn update(session: &Session, changes: ValueRef<'_>) -> Result<Value> {
    let changes = values::text(changes, "a list of changes")?;
    session.change(|database| Ok(Value::Integer(json::update_roads(database, changes).map_err(refusal)? as i64)))
}

/// Returns whether any weight may have differed from the import.
pub fn reset(session: &Session) -> Result<Value> {
    session.change(|database| {
        let had_changes = database.snapshot().info().map_err(refusal)?.has_changed_roads;
        let mut edit = database.edit().map_err(refusal)?;
        edit.reset_roads().and_then(|()| edit.commit()).map_err(refusal)?;
        Ok(had_changes.into())
    })
}

/// Returns whether the indexes were out of date.
pub fn refresh(session: &Session) -> Result<Value> {
    let cancellation = Cancellation::new();
    let switch = cancellation.clone();
    // Progress is reported on this thread, which is the one that may ask SQLite.
    let options = BuildOptions::new().cancellation(cancellation).progress(move |_| {
        if host::is_interrupted_now() {
            switch.cancel();
        }
    });
    session.change(|database| Ok(database.refresh(&options).map_err(refusal)?.into()))
}
