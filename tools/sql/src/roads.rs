//! Changing roads. Each function commits by itself, whatever becomes of SQLite's own transaction.
//!
//! The rows of an update come as one JSON array. An aggregate function would read better, but SQLite finishes an
//! aggregate even when its statement has failed half-way, and that would commit some of the rows.

use rusqlite::Result;
use rusqlite::types::{Value, ValueRef};
use serde_json::{Map, Value as Json};
use silcdb::{BuildOptions, Cancellation, Key, RoadChange};

use super::values::{self, refusal};
use super::{Session, host, lists};

const MEMBERS: [&str; 5] = ["from", "to", "road", "weight", "reverse_weight"];
const FORM: &str = "give json_object('from', …, 'to', …, 'weight', …) or json_object('road', …, 'weight', …)";

/// Applies one change or an array of them, and returns their number.
pub fn update(session: &Session, changes: ValueRef<'_>) -> Result<Value> {
    let parsed = serde_json::from_str(values::text(changes, "a list of changes")?);
    let rows = match parsed.map_err(|error| refusal(format_args!("the changes are no JSON: {error}; {FORM}")))? {
        Json::Array(rows) => rows,
        row => vec![row],
    };
    session.change(|database| {
        let mut edit = database.edit().map_err(refusal)?;
        for (row, number) in rows.iter().zip(1..) {
            let refuse = |problem: String| refusal(format_args!("change {number}: {problem}"));
            let change = row.as_object().ok_or_else(|| format!("it is no object; {FORM}")).and_then(read_change);
            let update = edit.update_road(change.map_err(refuse)?).map_err(|error| refuse(error.to_string()))?;
            // A function has no way to warn.
            if update.is_rounded {
                let decimals = database.snapshot().info().map_err(refusal)?.decimals;
                return Err(refuse(format!(
                    "the weight has more decimal places than are kept; use round(…, {decimals})"
                )));
            }
        }
        edit.commit().map_err(refusal)?;
        Ok(Value::Integer(rows.len() as i64))
    })
}

fn read_change(row: &Map<String, Json>) -> Result<RoadChange, String> {
    if let Some(name) = row.keys().find(|name| !MEMBERS.contains(&name.as_str())) {
        return Err(format!("{name:?} is none of {}; correct it", MEMBERS.join(", ")));
    }
    let key = |name: &str| -> Result<Option<Key>, String> {
        let Some(value) = row.get(name).filter(|value| !value.is_null()) else { return Ok(None) };
        let key = lists::scalar(value).and_then(|value| values::key(value).ok());
        key.map(Some).ok_or_else(|| format!("its {name:?} is no key; give an integer or text"))
    };
    let weight = |name: &str| match row.get(name) {
        None => Ok(None),
        Some(Json::Null) => Ok(Some(None)),
        Some(Json::Number(number)) => Ok(Some(number.as_f64().filter(|&weight| weight >= 0.0))),
        Some(_) => Err(format!("its {name} is no number; give one, or NULL to close that direction")),
    };
    let forward = weight("weight")?.ok_or_else(|| format!("it has no weight; {FORM}"))?;
    let change = match (key("from")?, key("to")?, key("road")?) {
        (Some(from), Some(to), Some(id)) => RoadChange::between_by_id(from, to, id, forward),
        (Some(from), Some(to), None) => RoadChange::between(from, to, forward),
        (None, None, Some(id)) => RoadChange::by_id(id, forward),
        _ => return Err(format!("it names no road; {FORM}")),
    };
    Ok(weight("reverse_weight")?.into_iter().fold(change, RoadChange::reverse))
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
