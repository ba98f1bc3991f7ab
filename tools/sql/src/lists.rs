//! Lists of locations. SQLite has no arrays, so they are JSON, as `json_group_array` and `json_group_object` make it.

use rusqlite::Result;
use rusqlite::types::ValueRef;
use serde_json::Value as Json;
use silcdb::{Key, Location, Searcher};

use super::values::{self, refusal};

/// An error quotes so many characters of an item.
const QUOTED_CHARACTERS: usize = 60;

/// The locations of a JSON array or object, each with its name. Any other value is one location, and NULL is none.
pub fn locations(value: ValueRef<'_>, searcher: &Searcher) -> Result<Vec<(Key, Location)>> {
    let text = match value {
        ValueRef::Null => return Ok(Vec::new()),
        ValueRef::Text(text) if matches!(text.trim_ascii_start().first(), Some(b'[' | b'{')) => text,
        _ => return Ok(vec![named(values::location(value, searcher)?)]),
    };
    let unreadable = |error| refusal(format_args!("a list of locations is no JSON: {error}; make it with json_array"));
    if text.trim_ascii_start().starts_with(b"[") {
        let items: Vec<Json> = serde_json::from_slice(text).map_err(unreadable)?;
        return items.iter().map(|item| location(item, searcher).map(named)).collect();
    }
    let Members(members) = serde_json::from_slice(text).map_err(unreadable)?;
    // Names are text in JSON. They come back as integers if they all are, as the keys of a set do.
    let are_integers = members.iter().all(|(name, _)| Key::parse(name).as_integer().is_some());
    let key = |name: String| if are_integers { Key::parse(&name) } else { Key::Text(name) };
    members.into_iter().map(|(name, item)| Ok((key(name), location(&item, searcher)?))).collect()
}

fn named(location: Location) -> (Key, Location) {
    let name = match &location {
        Location::Vertex(key) | Location::Object { key, .. } => key.clone(),
        other => Key::Text(other.to_string()),
    };
    (name, location)
}

fn location(item: &Json, searcher: &Searcher) -> Result<Location> {
    let found = match (scalar(item), item.as_array().map(Vec::as_slice)) {
        (Some(value), _) => return values::location(value, searcher),
        (None, Some([x, y])) => x.as_f64().zip(y.as_f64()).map(|(x, y)| Location::Point([x, y])),
        (None, _) => None,
    };
    found.ok_or_else(|| {
        let quoted: String = item.to_string().chars().take(QUOTED_CHARACTERS).collect();
        refusal(format_args!("{quoted} in a list is not a location; give a vertex key or json_array(x, y)"))
    })
}

fn scalar(item: &Json) -> Option<ValueRef<'_>> {
    match item {
        Json::Number(number) => number.as_i64().map(ValueRef::Integer).or(number.as_f64().map(ValueRef::Real)),
        Json::String(text) => Some(ValueRef::Text(text.as_bytes())),
        Json::Null | Json::Bool(_) | Json::Array(_) | Json::Object(_) => None,
    }
}

/// The members of a JSON object in their order. A map would keep only the last of those that share a name.
struct Members(Vec<(String, Json)>);

impl<'de> serde::Deserialize<'de> for Members {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(Self(Vec::new()))
    }
}

impl<'de> serde::de::Visitor<'de> for Members {
    type Value = Self;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: serde::de::MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some(member) = map.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
