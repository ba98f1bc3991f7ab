//! Between SQL values and keys, locations and numbers.

use std::fmt::Display;

use rusqlite::types::{Value, ValueRef};
use rusqlite::{Error, Result, ffi};
use silcdb::{Key, Location, Method, Searcher};
use silcdb_host::Value as Cell;

/// An error quotes so many characters of a text.
const QUOTED_CHARACTERS: usize = 60;
/// From here on, a REAL may be an integer that was rounded.
const FIRST_INEXACT_REAL: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// An error that SQLite reports in these words, from a function or a table alike.
pub fn refusal(message: impl Display) -> Error {
    Error::SqliteFailure(ffi::Error::new(ffi::SQLITE_ERROR), Some(format!("silcdb: {message}").replace('\0', "\\0")))
}

fn mismatch(value: ValueRef<'_>, expected: &str) -> Error {
    let got = match value {
        ValueRef::Integer(number) => number.to_string(),
        ValueRef::Real(number) => format!("{number:?}"),
        ValueRef::Text(text) => {
            format!("{:?}", String::from_utf8_lossy(text).chars().take(QUOTED_CHARACTERS).collect::<String>())
        }
        other => other.data_type().to_string().to_uppercase(),
    };
    refusal(format_args!("{got} is not {expected}"))
}

pub fn text<'a>(value: ValueRef<'a>, what: &str) -> Result<&'a str> {
    value.as_str().map_err(|_| mismatch(value, &format!("{what}; write that as text in single quotes")))
}

pub fn number(value: ValueRef<'_>) -> Result<f64> {
    let found = match value {
        ValueRef::Integer(number) => Some(number as f64),
        ValueRef::Real(number) => Some(number),
        // A table that was imported from CSV holds its numbers as text.
        _ => value.as_str().ok().and_then(|text| text.trim().parse().ok()),
    };
    found.ok_or_else(|| mismatch(value, "a number"))
}

pub fn count(value: ValueRef<'_>) -> Result<usize> {
    let number = number(value)?;
    if number >= 0.0 && number.fract() == 0.0 {
        Ok(number as usize)
    } else {
        Err(mismatch(value, "a count; give a whole number, zero or more"))
    }
}

/// An argument that may be NULL.
pub fn optional<T>(value: ValueRef<'_>, convert: fn(ValueRef<'_>) -> Result<T>) -> Result<Option<T>> {
    (value != ValueRef::Null).then(|| convert(value)).transpose()
}

/// The least and the greatest distance, from the arguments `max_distance` and `min_distance`.
pub fn limits(max: ValueRef<'_>, min: ValueRef<'_>) -> Result<(f64, f64)> {
    Ok((optional(min, number)?.unwrap_or(0.0), optional(max, number)?.unwrap_or(f64::INFINITY)))
}

/// A method by its name; `auto` for NULL.
pub fn method(value: ValueRef<'_>) -> Result<Method> {
    Ok(optional(value, |name| text(name, "a method")?.parse().map_err(refusal))?.unwrap_or_default())
}

pub fn switch(value: ValueRef<'_>) -> Result<bool> {
    match value {
        ValueRef::Integer(number @ 0..=1) => Ok(number == 1),
        _ => Err(mismatch(value, "a switch; give TRUE or FALSE")),
    }
}

pub fn key(value: ValueRef<'_>) -> Result<Key> {
    match value {
        ValueRef::Integer(number) => Ok(number.into()),
        ValueRef::Real(number) if number.fract() == 0.0 && number.abs() < FIRST_INEXACT_REAL => {
            Ok((number as i64).into())
        }
        _ => value.as_str().map(Key::from).map_err(|_| mismatch(value, "a key; give an integer or text")),
    }
}

pub fn from_cell(cell: Cell) -> Value {
    match cell {
        Cell::Null => Value::Null,
        Cell::Integer(number) => Value::Integer(number),
        Cell::Real(number) => Value::Real(number),
        Cell::Text(text) => Value::Text(text),
    }
}

/// The value of `silc_point`: a letter and both coordinates.
pub fn point(position: [f64; 2]) -> Value {
    Value::Blob([&b"p"[..], &position[0].to_le_bytes(), &position[1].to_le_bytes()].concat())
}

/// The value of `silc_object`: a letter, the set, a NUL and the key.
pub fn object(set: &str, key: &Key) -> Value {
    Value::Blob(format!("o{set}\0{key}").into_bytes())
}

/// A key, a value of `silc_point` or `silc_object`, or text `x,y` that is not the key of a vertex.
pub fn location(value: ValueRef<'_>, searcher: &Searcher) -> Result<Location> {
    let found = match value {
        ValueRef::Blob([b'p', rest @ ..]) => match rest.as_chunks() {
            (&[x, y], []) => Some(Location::Point([x, y].map(f64::from_le_bytes))),
            _ => None,
        },
        ValueRef::Blob([b'o', rest @ ..]) => str::from_utf8(rest)
            .ok()
            .and_then(|text| text.split_once('\0'))
            .map(|(set, key)| Location::object(set, key)),
        _ => key(value).ok().map(|key| match written_point(&key) {
            // Asking for the distance from the key to itself tells whether it is a vertex.
            Some(point) if matches!(searcher.distance(&key, &key), Err(silcdb::Error::UnknownVertex(_))) => {
                Location::Point(point)
            }
            _ => Location::Vertex(key),
        }),
    };
    found.ok_or_else(|| mismatch(value, "a location; give a vertex key, silc_point(x, y) or silc_object(set, key)"))
}

fn written_point(key: &Key) -> Option<[f64; 2]> {
    let Key::Text(text) = key else { return None };
    // A point from `json_array` is still in its brackets if it has been through a subquery or a table.
    let text = text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(text);
    text.split_once(',').and_then(|(x, y)| Some([x.trim().parse().ok()?, y.trim().parse().ok()?]))
}
