//! GeoJSON: a `FeatureCollection`, or features one after another, as in GeoJSON Lines and text sequences.
//!
//! One feature is held at a time, and numbers in ids and properties keep their spelling.

mod geometry;

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use self::geometry::Members;
use crate::error::{FilePosition, InputError, Result};
use crate::geometry::{Crs, Geometry};
use crate::json::{self, Position};
use crate::limits::{Limit, MAX_COLUMNS};
use crate::source::Encoding;

/// A feature, or a bare geometry.
#[derive(Default)]
pub struct Feature {
    /// As it is spelled in the file.
    pub id: Option<String>,
    pub geometry: Geometry,
    /// Those that are not null, in the order of the file. Nested ones are kept as JSON.
    pub properties: Vec<(String, String)>,
    pub place: FilePosition,
}

impl Feature {
    /// About the memory that it owns.
    pub fn bytes(&self) -> usize {
        let properties = self.properties.iter().map(|(name, value)| name.len() + value.len() + 2 * size_of::<String>());
        properties.sum::<usize>() + self.id.as_ref().map_or(0, String::len) + self.geometry.bytes()
    }
}

/// Shows `visit` each feature of a file. Returns the system that a `crs` member names, if it is a known one.
pub fn read(
    path: &Path,
    encoding: Option<&'static Encoding>,
    mut visit: impl FnMut(Feature) -> Result<()>,
) -> Result<Option<Crs>> {
    let position = Position::new();
    let mut parser = json::open(path, encoding, &position)?;
    let mut features = Features { path, position: &position, visit: &mut visit, crs: None, failure: None };
    loop {
        let parsed = (&mut features).deserialize(&mut parser).and_then(|()| match parser.end() {
            // Anything that follows a value shows as an error of syntax, and is the next value.
            Err(error) if error.is_syntax() => Ok(false),
            ended => ended.map(|()| true),
        });
        match parsed {
            Ok(true) => return Ok(features.crs),
            Ok(false) => {}
            Err(error) => {
                return Err(features.failure.unwrap_or_else(|| json::explain(path, &position, "GeoJSON", error)));
            }
        }
    }
}

/// Visits a feature, a geometry, a collection or a list of any of them.
struct Features<'a> {
    path: &'a Path,
    position: &'a Position,
    visit: &'a mut dyn FnMut(Feature) -> Result<()>,
    crs: Option<Crs>,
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
        let mut feature = Feature { place: self.position.place(), ..Feature::default() };
        // The object may itself be a geometry, or have one as a member, which may be null.
        let mut own = Members::default();
        let mut member: Option<Option<Members>> = None;
        let mut is_collection = false;
        while let Some(name) = members.next_key::<String>()? {
            match name.as_str() {
                "features" => {
                    is_collection = true;
                    members.next_value_seed(&mut *self)?;
                }
                "crs" => self.crs = named_crs(&members.next_value::<Box<RawValue>>()?),
                "id" => feature.id = json::text(&members.next_value::<Box<RawValue>>()?)?,
                "properties" => feature.properties = members.next_value::<Properties>()?.0,
                "geometry" => member = Some(members.next_value()?),
                "type" => own.kind = members.next_value()?,
                "coordinates" => own.coordinates = members.next_value()?,
                "geometries" => own.geometries = members.next_value()?,
                _ => _ = members.next_value::<IgnoredAny>()?,
            }
        }
        self.position.end_record();
        if is_collection {
            return Ok(());
        }
        let is_feature = member.is_some() || own.kind.as_deref() == Some("Feature");
        let geometry = if is_feature { member.flatten() } else { Some(own) };
        self.failure = self.deliver(feature, geometry).err();
        if self.failure.is_some() { Err(de::Error::custom("stopped")) } else { Ok(()) }
    }
}

impl Features<'_> {
    fn deliver(&mut self, mut feature: Feature, geometry: Option<Members>) -> Result<()> {
        if let Some(members) = geometry {
            let remedy = "correct it, or export the file again as GeoJSON";
            let malformed = |problem| InputError::new(self.path, feature.place, problem, remedy);
            feature.geometry = members.parse().map_err(malformed)?;
        }
        (self.visit)(feature)
    }
}

/// The system in the `crs` member that GeoJSON had before RFC 7946, and that GDAL still writes.
fn named_crs(member: &RawValue) -> Option<Crs> {
    #[derive(Deserialize)]
    struct Named {
        properties: Name,
    }

    #[derive(Deserialize)]
    struct Name {
        name: String,
    }

    Crs::of_name(&serde_json::from_str::<Named>(member.get()).ok()?.properties.name)
}

/// The members of an object that are not null, as text and in their order.
#[derive(Default)]
pub struct Properties(pub Vec<(String, String)>);

impl<'de> Deserialize<'de> for Properties {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self::default())
    }
}

impl<'de> Visitor<'de> for Properties {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object of properties")
    }

    fn visit_unit<E: de::Error>(self) -> Result<Self, E> {
        Ok(self)
    }

    /// PHP writes an empty object as `[]`. The parser refuses a list that has more in it.
    fn visit_seq<A: SeqAccess<'de>>(self, _: A) -> Result<Self, A::Error> {
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut members: A) -> Result<Self, A::Error> {
        while let Some((name, value)) = members.next_entry::<String, Box<RawValue>>()? {
            self.0.extend(json::text(&value)?.map(|value| (name, value)));
            if self.0.len() > MAX_COLUMNS {
                return Err(de::Error::custom(Limit::Columns.problem()));
            }
        }
        Ok(self)
    }
}
