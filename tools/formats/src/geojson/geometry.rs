//! GeoJSON's geometry objects.
//!
//! Members may come in any order, so coordinates are kept as text until their type is known. A tree of JSON values
//! would take fifty times that text.

use std::fmt;

use serde::de::{self, IgnoredAny, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use crate::error::excerpt;
use crate::geometry::{Geometry, Line};

/// The members of a geometry object.
#[derive(Default, Deserialize)]
pub struct Members {
    #[serde(rename = "type")]
    pub kind: Option<String>,
    pub coordinates: Option<Box<RawValue>>,
    pub geometries: Option<Box<RawValue>>,
}

/// A number, which some exports put in quotes.
struct Coordinate(f64);

impl<'de> Deserialize<'de> for Coordinate {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = <&RawValue>::deserialize(deserializer)?.get();
        text.trim_matches('"').trim().parse().map(Self).map_err(de::Error::custom)
    }
}

struct Position([f64; 2]);

impl<'de> Deserialize<'de> for Position {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_seq(PositionVisitor)
    }
}

struct PositionVisitor;

impl<'de> Visitor<'de> for PositionVisitor {
    type Value = Position;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a position")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut values: A) -> Result<Position, A::Error> {
        let (Some(Coordinate(x)), Some(Coordinate(y))) = (values.next_element()?, values.next_element()?) else {
            return Err(de::Error::custom("a position needs two numbers"));
        };
        while values.next_element::<IgnoredAny>()?.is_some() {}
        Ok(Position([x, y]))
    }
}

fn line(positions: Vec<Position>) -> Line {
    positions.into_iter().map(|Position(position)| position).collect()
}

fn lines(lists: Vec<Vec<Position>>) -> impl Iterator<Item = Line> {
    lists.into_iter().map(line)
}

impl Members {
    /// The geometry, or what is wrong with it.
    pub fn parse(&self) -> Result<Geometry, String> {
        let mut geometry = Geometry::default();
        self.add_to(&mut geometry)?;
        geometry.checked()
    }

    fn add_to(&self, geometry: &mut Geometry) -> Result<(), String> {
        use serde_json::from_str as parse;

        let kind = self.kind.as_deref().unwrap_or_default();
        let text = self.coordinates.as_deref().map_or("", RawValue::get);
        let is_empty = text.strip_prefix('[').is_some_and(|rest| rest.trim_start() == "]");
        let added = match kind.to_ascii_lowercase().as_str() {
            _ if is_empty => Ok(()),
            "point" => parse(text).map(|Position(point)| geometry.points.push(point)),
            "multipoint" => parse(text).map(|points| geometry.points.extend(line(points))),
            "linestring" => parse(text).map(|points| geometry.lines.push(line(points))),
            "multilinestring" => parse(text).map(|parts| geometry.lines.extend(lines(parts))),
            "polygon" => parse(text).map(|rings| geometry.rings.extend(lines(rings))),
            "multipolygon" => {
                parse::<Vec<_>>(text).map(|polygons| geometry.rings.extend(polygons.into_iter().flat_map(lines)))
            }
            "geometrycollection" => return self.add_parts_to(geometry),
            "" => return Err("an object has no `type`".to_owned()),
            _ => return Err(format!("{} is not a type of feature or geometry", excerpt(kind))),
        };
        added.map_err(|_| format!("the coordinates are not the nested lists of numbers of a {kind}"))
    }

    /// Adds the parts of a collection. Those of collections inside it are queued and not recursed into, so that only
    /// one copy of their text is held.
    fn add_parts_to(&self, geometry: &mut Geometry) -> Result<(), String> {
        let malformed = |_| "a GeometryCollection has no list of `geometries`".to_owned();
        let mut lists = vec![self.geometries.clone()];
        while let Some(list) = lists.pop() {
            let parts: Vec<&RawValue> =
                serde_json::from_str(list.as_deref().map_or("", RawValue::get)).map_err(malformed)?;
            for part in parts {
                let part: Option<Self> = serde_json::from_str(part.get()).map_err(malformed)?;
                match part {
                    None => {}
                    Some(part) if part.is_collection() => lists.push(part.geometries),
                    Some(part) => part.add_to(geometry)?,
                }
            }
        }
        Ok(())
    }

    fn is_collection(&self) -> bool {
        self.kind.as_ref().is_some_and(|kind| kind.eq_ignore_ascii_case("GeometryCollection"))
    }
}
