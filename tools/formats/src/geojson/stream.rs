//! Finds the features in a stream of JSON, without holding the collection that they are in.

use std::cell::Cell;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::path::Path;

use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::geometry::Geometry;
use crate::source::{self, Encoding};
use crate::{InputError, Result};

const REMEDY: &str = "correct it, or export the file again as GeoJSON";

/// A feature, or a bare geometry.
pub struct Record {
    pub id: Option<String>,
    pub geometry: Geometry,
    /// Those that are not null.
    pub properties: Vec<(String, String)>,
    pub line: u64,
}

/// Shows `visit` each feature of a file.
pub fn read(
    path: &Path,
    encoding: Option<&'static Encoding>,
    mut visit: impl FnMut(Record) -> Result<()>,
) -> Result<()> {
    let line = Cell::new(1);
    let input = Counted { input: source::open_text(path, encoding)?, line: &line };
    let mut json = serde_json::Deserializer::from_reader(input);
    let mut features = Features { path, line: &line, visit: &mut visit, failure: None };
    loop {
        // Anything that follows a value shows as an error of syntax, and is the next value.
        let step = (&mut features).deserialize(&mut json).and_then(|()| match json.end() {
            Err(error) if error.is_syntax() => Ok(false),
            ended => ended.map(|()| true),
        });
        match step {
            Ok(true) => return Ok(()),
            Ok(false) => {}
            Err(error) => return Err(features.failure.unwrap_or_else(|| explain(path, line.get(), error))),
        }
    }
}

fn explain(path: &Path, line: u64, error: serde_json::Error) -> InputError {
    if error.is_io() {
        return InputError::from_io(path, Some(line), error.into());
    }
    let remedy = if error.is_eof() { "it is cut short, so copy or download it again" } else { REMEDY };
    let cause = error.to_string().replace(&format!(" at line {} ", error.line()), " at ");
    InputError::new(path, Some(error.line() as u64), format!("the text is not valid GeoJSON: {cause}"), remedy)
}

/// Hands the parser a byte at a time, so that the line is known. Record separators become spaces.
struct Counted<'a> {
    input: Box<dyn BufRead + Send>,
    line: &'a Cell<u64>,
}

impl Read for Counted<'_> {
    fn read(&mut self, output: &mut [u8]) -> io::Result<usize> {
        let (Some(&byte), Some(slot)) = (self.input.fill_buf()?.first(), output.first_mut()) else { return Ok(0) };
        self.input.consume(1);
        self.line.set(self.line.get() + u64::from(byte == b'\n'));
        *slot = if byte == 0x1E { b' ' } else { byte };
        Ok(1)
    }
}

/// A string without its quotes, and anything else but null as it is written.
fn text<E: de::Error>(value: &RawValue) -> Result<Option<String>, E> {
    match value.get() {
        "null" => Ok(None),
        quoted if quoted.starts_with('"') => {
            serde_json::from_str(quoted).map_err(|_| E::custom("a string holds half of a surrogate pair"))
        }
        other => Ok(Some(other.to_owned())),
    }
}

/// Visits a feature, a geometry, a collection or a list of any of them.
struct Features<'a> {
    path: &'a Path,
    line: &'a Cell<u64>,
    visit: &'a mut dyn FnMut(Record) -> Result<()>,
    /// Why the parser was stopped, since its own error cannot carry that.
    failure: Option<InputError>,
}

impl<'de> DeserializeSeed<'de> for &mut Features<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for &mut Features<'_> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a feature or a collection of features")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<(), A::Error> {
        while items.next_element_seed(&mut *self)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        let line = self.line.get();
        let mut record = Record { id: None, geometry: Geometry::default(), properties: Vec::new(), line };
        let (mut rest, mut is_collection) = (Map::new(), false);
        while let Some(name) = members.next_key::<String>()? {
            match name.as_str() {
                "features" => {
                    is_collection = true;
                    members.next_value_seed(&mut *self)?;
                }
                "id" => record.id = text(&members.next_value::<Box<RawValue>>()?)?,
                "properties" => record.properties = members.next_value_seed(Properties)?,
                "type" | "geometry" | "coordinates" | "geometries" => _ = rest.insert(name, members.next_value()?),
                _ => _ = members.next_value::<IgnoredAny>()?,
            }
        }
        if is_collection {
            return Ok(());
        }
        let object = Value::Object(rest);
        let is_feature = object["type"] == "Feature" || object.get("geometry").is_some();
        let added = record.geometry.add(if is_feature { &object["geometry"] } else { &object });
        let added = added.map_err(|problem| InputError::new(self.path, Some(line), problem, REMEDY));
        self.failure = added.and_then(|()| (self.visit)(record)).err();
        if self.failure.is_some() { Err(de::Error::custom("stopped")) } else { Ok(()) }
    }
}

/// Reads properties in their order.
struct Properties;

impl<'de> DeserializeSeed<'de> for Properties {
    type Value = Vec<(String, String)>;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Self::Value, D::Error> {
        deserializer.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Properties {
    type Value = Vec<(String, String)>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of properties")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self::Value, E> {
        Ok(Vec::new())
    }

    /// PHP writes an empty object as `[]`. The parser refuses a list that has more in it.
    fn visit_seq<A: SeqAccess<'de>>(self, _: A) -> Result<Self::Value, A::Error> {
        Ok(Vec::new())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<Self::Value, A::Error> {
        let mut properties = Vec::new();
        while let Some((name, value)) = members.next_entry::<String, Box<RawValue>>()? {
            properties.extend(text(&value)?.map(|value| (name, value)));
        }
        Ok(properties)
    }
}
