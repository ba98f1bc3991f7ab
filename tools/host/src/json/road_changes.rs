//! Changes of roads from JSON, which is how SQL gives many rows to one call.

use serde_json::{Map, Value as Json};
use silcdb::{Database, Key, RoadChange};

use crate::{Error, Result};

const MEMBERS: [&str; 5] = ["from", "to", "road", "weight", "reverse_weight"];
const FORM: &str = "give an object with 'from', 'to' and 'weight', or with 'road' and 'weight'";
/// From here on, a float may be an integer that was rounded.
const FIRST_INEXACT_FLOAT: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// The key that a text or a whole number stands for.
pub fn key(value: &Json) -> Option<Key> {
    let is_whole = |number: &f64| number.fract() == 0.0 && number.abs() < FIRST_INEXACT_FLOAT;
    let integer = value.as_i64().or_else(|| value.as_f64().filter(is_whole).map(|number| number as i64));
    integer.map(Key::from).or_else(|| value.as_str().map(Key::from))
}

/// Commits one change or an array of them, all or none, and returns their number.
pub fn update_roads(database: &Database, changes: &str) -> Result<usize> {
    let unreadable = |error| Error::Input(format!("the changes are no JSON: {error}; {FORM}"));
    let rows = match serde_json::from_str(changes).map_err(unreadable)? {
        Json::Array(rows) => rows,
        row => vec![row],
    };
    let mut edit = database.edit()?;
    for (row, number) in rows.iter().zip(1..) {
        let refuse = |problem: String| Error::Input(format!("change {number}: {problem}"));
        let change = row.as_object().ok_or_else(|| format!("it is no object; {FORM}")).and_then(read_change);
        let update = edit.update_road(change.map_err(refuse)?).map_err(|error| match error {
            silcdb::Error::Storage(_) => error.into(),
            _ => refuse(error.to_string()),
        })?;
        // A function of SQL has no way to warn.
        if update.is_rounded {
            let decimals = database.snapshot().info()?.decimals;
            return Err(refuse(format!("the weight has more decimal places than are kept; use round(…, {decimals})")));
        }
    }
    edit.commit()?;
    Ok(rows.len())
}

fn read_change(row: &Map<String, Json>) -> Result<RoadChange, String> {
    if let Some(name) = row.keys().find(|name| !MEMBERS.contains(&name.as_str())) {
        return Err(format!("{name:?} is none of {}; correct it", MEMBERS.join(", ")));
    }
    let key = |name: &str| -> Result<Option<Key>, String> {
        let Some(value) = row.get(name).filter(|value| !value.is_null()) else { return Ok(None) };
        self::key(value).map(Some).ok_or_else(|| format!("its {name:?} is no key; give an integer or text"))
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
