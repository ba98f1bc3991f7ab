//! The JSON of Overpass and of the OpenStreetMap API: one object, whose `elements` are read one at a time.

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{self, DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use silcdb::Coordinates;

use super::{Body, Element, Member, MemberKind, Position, Versions, Wanted, check_remark};
use crate::error::{FilePosition, InputError, Result};
use crate::geojson::Properties;
use crate::geometry::Geometry;
use crate::json;
use crate::source::Encoding;

#[derive(Clone, Copy, Deserialize, PartialEq, Eq)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Node,
    Way,
    Relation,
    /// Overpass's areas and counts.
    #[serde(other)]
    Other,
}

#[derive(Clone, Copy, Deserialize)]
struct Point {
    lon: f64,
    lat: f64,
}

#[derive(Deserialize)]
struct ListedMember {
    #[serde(rename = "type")]
    kind: Kind,
    #[serde(rename = "ref")]
    id: i64,
    role: Option<String>,
    /// After `out geom`, the course of a way, whose nodes are then not named.
    #[serde(default)]
    geometry: Vec<Option<Point>>,
}

/// What `out bb` gives.
#[derive(Deserialize)]
struct Bounds {
    minlon: f64,
    minlat: f64,
    maxlon: f64,
    maxlat: f64,
}

#[derive(Deserialize)]
struct Listed {
    #[serde(rename = "type")]
    kind: Kind,
    id: i64,
    version: Option<u64>,
    visible: Option<bool>,
    lon: Option<f64>,
    lat: Option<f64>,
    center: Option<Point>,
    bounds: Option<Bounds>,
    #[serde(default)]
    tags: Properties,
    #[serde(default)]
    nodes: Vec<i64>,
    /// After `out geom`, the position of each of a way's nodes, or null for one outside the area asked for.
    #[serde(default)]
    geometry: Vec<Option<Point>>,
    #[serde(default)]
    members: Vec<ListedMember>,
}

impl Listed {
    /// The point that stands for a way or a relation whose nodes may not be in the file.
    fn centre(&self) -> Option<Point> {
        let course =
            |member: &ListedMember| member.geometry.iter().flatten().map(|point| [point.lon, point.lat]).collect();
        let outline = Geometry { rings: self.members.iter().map(course).collect(), ..Geometry::default() };
        let inside = outline.middle(Coordinates::LonLat).map(|[lon, lat]| Point { lon, lat });
        let middle = |bounds: &Bounds| Point {
            lon: bounds.minlon.midpoint(bounds.maxlon),
            lat: bounds.minlat.midpoint(bounds.maxlat),
        };
        inside.or(self.center).or(self.bounds.as_ref().map(middle))
    }
}

struct Scan<'a, F> {
    path: &'a Path,
    position: &'a json::Position,
    wanted: Wanted,
    visit: &'a mut F,
    versions: Versions,
    /// Why the parser was stopped, since its own error cannot carry that.
    failure: Option<InputError>,
}

pub fn scan(
    path: &Path,
    encoding: Option<&'static Encoding>,
    wanted: Wanted,
    visit: &mut impl FnMut(Element<'_>),
) -> Result<()> {
    let position = json::Position::new();
    let mut parser = json::open(path, encoding, &position)?;
    let mut scan = Scan { path, position: &position, wanted, visit, versions: Versions::default(), failure: None };
    let parsed = parser.deserialize_map(&mut scan).and_then(|()| parser.end());
    parsed.map_err(|error| scan.failure.unwrap_or_else(|| json::explain(path, &position, "Overpass JSON", error)))
}

impl<F: FnMut(Element<'_>)> Scan<'_, F> {
    fn stop_on_failure<E: de::Error>(&mut self, outcome: Result<()>) -> Result<(), E> {
        self.failure = outcome.err();
        if self.failure.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
    }

    fn on_globe(&self, place: FilePosition, Point { lon, lat }: Point) -> Result<Position> {
        let problem = || format!("the position {lon},{lat} is off the globe");
        Position::new([lon, lat]).ok_or_else(|| InputError::new(self.path, place, problem(), "correct it"))
    }

    fn deliver(&mut self, listed: &Listed) -> Result<()> {
        let place = self.position.place();
        let kind = match listed.kind {
            Kind::Node => "node",
            Kind::Way => "way",
            Kind::Relation => "relation",
            Kind::Other => return Ok(()),
        };
        self.versions.check(self.path, place, kind, listed.id, listed.version)?;
        if listed.visible == Some(false) {
            return Ok(());
        }
        if self.wanted == Wanted::Nodes {
            for (&id, &point) in listed.nodes.iter().zip(&listed.geometry) {
                let Some(point) = point else { continue };
                let position = self.on_globe(place, point)?;
                (self.visit)(Element::new(id, &[], Body::Node(position)));
            }
        }
        let member = |listed: &ListedMember| {
            let kind = match listed.kind {
                Kind::Node => MemberKind::Node,
                Kind::Way => MemberKind::Way,
                Kind::Relation | Kind::Other => MemberKind::Other,
            };
            Member::new(listed.id, kind, listed.role.as_deref().unwrap_or_default())
        };
        let members: Vec<_> = listed.members.iter().map(member).collect();
        let body = match (listed.kind, listed.lon.zip(listed.lat)) {
            (Kind::Node, Some((lon, lat))) => Body::Node(self.on_globe(place, Point { lon, lat })?),
            (Kind::Way, _) => Body::Way(&listed.nodes),
            (Kind::Relation, _) => Body::Relation(&members),
            // `out ids` and `out tags` list nodes without their positions.
            (Kind::Node, None) | (Kind::Other, _) => return Ok(()),
        };
        let centre = listed.centre().map(|point| self.on_globe(place, point)).transpose()?;
        let tags: Vec<_> = listed.tags.0.iter().map(|(key, value)| (key.as_str(), value.as_str())).collect();
        (self.visit)(Element { centre, ..Element::new(listed.id, &tags, body) });
        Ok(())
    }
}

impl<'de, F: FnMut(Element<'_>)> DeserializeSeed<'de> for &mut Scan<'_, F> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de, F: FnMut(Element<'_>)> Visitor<'de> for &mut Scan<'_, F> {
    type Value = ();

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object with a list of `elements`")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut members: A) -> Result<(), A::Error> {
        while let Some(name) = members.next_key::<String>()? {
            match name.as_str() {
                "elements" => members.next_value_seed(&mut *self)?,
                "remark" => {
                    let remark: String = members.next_value()?;
                    self.stop_on_failure(check_remark(self.path, self.position.place(), &remark))?;
                }
                _ => _ = members.next_value::<IgnoredAny>()?,
            }
        }
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
        while let Some(listed) = elements.next_element::<Listed>()? {
            self.position.end_record();
            let outcome = self.deliver(&listed);
            self.stop_on_failure(outcome)?;
        }
        Ok(())
    }
}
