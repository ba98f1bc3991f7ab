//! Any GeoJSON geometry, sorted into points, lines and areas.

use serde_json::Value;

use crate::error::excerpt;
use crate::feature;

pub type Line = Vec<[f64; 2]>;

#[derive(Default)]
pub struct Geometry {
    pub points: Vec<[f64; 2]>,
    pub lines: Vec<Line>,
    /// The rings of all its polygons.
    pub rings: Vec<Line>,
}

fn position(value: &Value) -> Option<[f64; 2]> {
    let number = |axis: usize| value[axis].as_f64().or_else(|| value[axis].as_str()?.trim().parse().ok());
    Some([number(0)?, number(1)?]).filter(|point| point.iter().all(|value| value.is_finite()))
}

fn list<T>(value: &Value, item: impl Fn(&Value) -> Option<T>) -> Option<Vec<T>> {
    value.as_array()?.iter().map(item).collect()
}

fn lines(value: &Value) -> Option<Vec<Line>> {
    list(value, |line| list(line, position))
}

impl Geometry {
    /// Adds a geometry object or null, or says what is wrong with it.
    pub fn add(&mut self, geometry: &Value) -> Result<(), String> {
        let (kind, coordinates) = (geometry["type"].as_str().unwrap_or_default(), &geometry["coordinates"]);
        if geometry.is_null() || coordinates.as_array().is_some_and(Vec::is_empty) {
            return Ok(());
        }
        let added = match (kind.to_ascii_lowercase().as_str(), geometry["geometries"].as_array()) {
            ("point", _) => position(coordinates).map(|point| self.points.push(point)),
            ("multipoint", _) => list(coordinates, position).map(|points| self.points.extend(points)),
            ("linestring", _) => list(coordinates, position).map(|line| self.lines.push(line)),
            ("multilinestring", _) => lines(coordinates).map(|lines| self.lines.extend(lines)),
            ("polygon", _) => lines(coordinates).map(|rings| self.rings.extend(rings)),
            ("multipolygon", _) => list(coordinates, lines).map(|polygons| self.rings.extend(polygons.concat())),
            ("geometrycollection", Some(parts)) => return parts.iter().try_for_each(|part| self.add(part)),
            ("", _) => return Err("an object has no `type`".to_owned()),
            _ => return Err(format!("{} is not a type of feature or geometry", excerpt(kind))),
        };
        added.ok_or_else(|| format!("the coordinates are not the nested lists of numbers of a {kind}"))
    }

    /// A point of it, taken from an area if it has one and else from a line.
    pub fn representative(&self) -> Option<[f64; 2]> {
        feature::inside(&self.rings).or_else(|| feature::halfway(&self.lines)).or(self.points.first().copied())
    }
}
