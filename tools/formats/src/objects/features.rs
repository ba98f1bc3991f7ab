//! Objects from GeoJSON and OpenStreetMap, where each has its own id and only the attributes that it needs.

use silcdb::{Key, Location, Object};

use super::{ObjectOptions, Objects, is_whole, key};
use crate::error::{FilePosition, InputError, Result};
use crate::geojson::{self, Feature};
use crate::geometry::{Crs, Geometry};
use crate::input::Input;
use crate::locations::LocationSyntax;
use crate::osm;
use crate::producer::Producer;

/// How the features of one file become objects.
struct Reading {
    input: Input,
    syntax: LocationSyntax,
    /// The property that holds the keys, if the features' own ids do not.
    id_property: Option<String>,
    are_numbered: bool,
    are_all_whole: bool,
    declared_degrees: Option<&'static str>,
}

/// The id of a feature. One without its own has that of its `id` property, which is then no attribute.
fn take_id(feature: &mut Feature, property: Option<&str>) -> Option<String> {
    let own = feature.id.take().or_else(|| {
        let index = feature.properties.iter().position(|(name, _)| name.eq_ignore_ascii_case("id"))?;
        Some(feature.properties.remove(index).1)
    });
    let Some(property) = property else { return own };
    let named = feature.properties.iter().find(|(name, _)| name == property).map(|(_, value)| value.clone());
    named.or(own.filter(|_| property.eq_ignore_ascii_case("id")))
}

pub fn of_geojson(input: &Input, options: &ObjectOptions, syntax: LocationSyntax) -> Result<Objects> {
    let encoding = options.table.encoding;
    let mut has_ids = false;
    let mut are_all_whole = !options.keeps_float_keys;
    let surveyed = geojson::read(&input.path, encoding, |mut feature| {
        if let Some(id) = take_id(&mut feature, options.id.as_deref()) {
            has_ids = true;
            are_all_whole &= is_whole(&id);
        }
        Ok(())
    });
    let crs = surveyed.map_err(|error| input.blame(error))?;
    let reading = Reading {
        input: input.clone(),
        syntax,
        id_property: options.id.clone(),
        are_numbered: options.number_rows || (options.id.is_none() && !has_ids),
        are_all_whole,
        // A listing of a planar network's objects is GeoJSON too, so the format alone declares nothing.
        declared_degrees: (crs == Some(Crs::Geographic)).then_some("its reference system"),
    };
    let path = input.path.clone();
    let features = Producer::spawn(&input.name, move |output| {
        geojson::read(&path, encoding, |feature| {
            let bytes = feature.bytes();
            output.send(feature, bytes)
        })?;
        Ok(())
    })?;
    Ok(Box::new(features.zip(1..).map(move |(feature, number)| reading.object(feature?, number))))
}

pub fn of_osm(
    input: &Input,
    options: &ObjectOptions,
    syntax: LocationSyntax,
    notes: &mut Vec<String>,
) -> Result<Objects> {
    let (places, left_out) = osm::places_in(input, options.table.encoding, &options.tags)?;
    if left_out > 0 {
        notes.push(format!("warning: the file lacks the nodes of {left_out} with those tags, which were left out."));
    }
    let reading = Reading {
        input: input.clone(),
        syntax,
        id_property: options.id.clone(),
        are_numbered: options.number_rows,
        are_all_whole: false,
        declared_degrees: Some("being from OpenStreetMap"),
    };
    let features = places.into_iter().map(|place| Feature {
        id: Some(place.id),
        geometry: Geometry { points: vec![place.point], ..Geometry::default() },
        properties: place.attributes,
        place: FilePosition::File,
    });
    Ok(Box::new(features.zip(1..).map(move |(feature, number)| reading.object(feature, number))))
}

impl Reading {
    fn object(&self, mut feature: Feature, number: i64) -> Result<(Object, FilePosition)> {
        let id = take_id(&mut feature, self.id_property.as_deref());
        let Feature { geometry, mut properties, place, .. } = feature;
        let path = &self.input.name;
        let point = self.syntax.middle(geometry).ok_or_else(|| InputError::without_position(path, place, "feature"))?;
        let key = match id {
            _ if self.are_numbered => Key::Integer(number),
            Some(id) => key(&id, self.are_all_whole),
            None => {
                let remedy = "give it one, or pass `--number-rows`";
                return Err(InputError::new(path, place, format!("feature {number} has no id"), remedy));
            }
        };
        let location = match take_listed_vertex(&mut properties, point) {
            Some(vertex) => Location::Vertex(self.syntax.key(&vertex)),
            None => self.syntax.position(point, self.declared_degrees, path, place)?,
        };
        let object =
            properties.into_iter().fold(Object::new(key, location), |object, (name, value)| object.with(name, value));
        Ok((object, place))
    }
}

/// A listing of a set can be added again: the properties that say where its object was are no attributes. Returns the
/// vertex among them, unless the point has been moved since.
fn take_listed_vertex(properties: &mut Vec<(String, String)>, point: [f64; 2]) -> Option<String> {
    const LISTED: [&str; 4] = ["vertex", "x", "y", "snap_distance"];
    let value = |name| properties.iter().find(|(other, _)| other == name).map(|(_, value)| value.clone());
    let [vertex, Some(x), Some(y), Some(_)] = LISTED.map(value) else { return None };
    properties.retain(|(name, _)| !LISTED.contains(&name.as_str()));
    vertex.filter(|vertex| !vertex.is_empty() && [x, y].map(|text| text.parse().ok()) == point.map(Some))
}
