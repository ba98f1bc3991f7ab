//! Well-known text and well-known binary, in their ISO forms and as PostGIS extends them.

use std::borrow::Cow;

use geo_traits::{
    CoordTrait, GeometryCollectionTrait, GeometryTrait, GeometryType, LineStringTrait, MultiLineStringTrait,
    MultiPointTrait, MultiPolygonTrait, PointTrait, PolygonTrait,
};

use super::{Crs, Geometry, Line};
use crate::error::shortened;
use crate::limits::{Limit, MAX_NESTING};

impl Geometry {
    /// Reads a cell that holds well-known text, or well-known binary in hexadecimal.
    ///
    /// ```
    /// use silcdb_formats::geometry::Geometry;
    ///
    /// assert_eq!(Geometry::from_text("SRID=4326;POINT Z (14.5 35.9 60)")?.points, [[14.5, 35.9]]);
    /// assert!(Geometry::from_text("POINT EMPTY")?.is_empty());
    /// # Ok::<(), String>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Says why the text is neither.
    pub fn from_text(text: &str) -> Result<Self, String> {
        if let Some(bytes) = hexadecimal(text) {
            return Self::from_binary(&bytes);
        }
        let (_, text) = split_srid(text);
        check_parentheses(text)?;
        let parsed: wkt::Wkt<f64> = with_dimensions(text).parse()?;
        Self::from_parsed(&parsed)
    }

    /// Reads well-known binary.
    ///
    /// # Errors
    ///
    /// Says why the bytes are not that, or hold a kind of geometry that is not read, such as a curve.
    pub fn from_binary(bytes: &[u8]) -> Result<Self, String> {
        Self::from_parsed(&wkb::reader::read_wkb(bytes).map_err(shortened)?)
    }

    fn from_parsed(parsed: &impl GeometryTrait<T = f64>) -> Result<Self, String> {
        let mut geometry = Self::default();
        geometry.add(parsed);
        geometry.checked()
    }

    fn add(&mut self, parsed: &impl GeometryTrait<T = f64>) {
        match parsed.as_type() {
            GeometryType::Point(point) => self.add_point(point),
            GeometryType::MultiPoint(points) => points.points().for_each(|point| self.add_point(&point)),
            GeometryType::LineString(line) => self.lines.push(positions(line)),
            GeometryType::MultiLineString(lines) => {
                self.lines.extend(lines.line_strings().map(|line| positions(&line)))
            }
            GeometryType::Polygon(polygon) => self.add_polygon(polygon),
            GeometryType::MultiPolygon(polygons) => polygons.polygons().for_each(|polygon| self.add_polygon(&polygon)),
            GeometryType::GeometryCollection(parts) => parts.geometries().for_each(|part| self.add(&part)),
            // Neither format has these.
            GeometryType::Rect(_) | GeometryType::Triangle(_) | GeometryType::Line(_) => {}
        }
    }

    fn add_point(&mut self, point: &impl PointTrait<T = f64>) {
        self.points.extend(point.coord().map(|position| [position.x(), position.y()]));
    }

    fn add_polygon(&mut self, polygon: &impl PolygonTrait<T = f64>) {
        self.rings.extend(polygon.exterior().into_iter().chain(polygon.interiors()).map(|ring| positions(&ring)));
    }
}

impl Crs {
    /// The system that PostGIS has written into a cell's geometry, if it has and the system is known.
    pub(crate) fn of_cell(text: &str) -> Option<Self> {
        const HAS_SRID: u32 = 1 << 29;
        let Some(bytes) = hexadecimal(text) else { return Self::of_name(split_srid(text).0?) };
        let word = |offset: usize| {
            let word = *bytes.get(offset..)?.first_chunk()?;
            Some(if bytes[0] == 1 { u32::from_le_bytes(word) } else { u32::from_be_bytes(word) })
        };
        // The byte order is followed by the type, and then by the system's code if a flag in the type says so.
        if word(1)? & HAS_SRID == 0 { None } else { Self::of_name(&word(5)?.to_string()) }
    }
}

fn positions(line: &impl LineStringTrait<T = f64>) -> Line {
    line.coords().map(|position| [position.x(), position.y()]).collect()
}

fn hexadecimal(text: &str) -> Option<Vec<u8>> {
    let digits = text.strip_prefix("\\x").or(text.strip_prefix("0x")).unwrap_or(text);
    hex::decode(digits).ok().filter(|bytes| !bytes.is_empty())
}

/// Parts `SRID=4326;POINT (1 2)` at its semicolon.
fn split_srid(text: &str) -> (Option<&str>, &str) {
    match text.split_once(';') {
        Some((srid, rest)) if srid.trim_start().to_ascii_uppercase().starts_with("SRID") => (Some(srid), rest.trim()),
        _ => (None, text.trim()),
    }
}

/// The parser recurses without a limit and ignores what follows a geometry, so both are checked here.
fn check_parentheses(text: &str) -> Result<(), String> {
    let mut depth = 0;
    for (index, byte) in text.bytes().enumerate() {
        match byte {
            b'(' if depth == MAX_NESTING => return Err(Limit::Nesting.problem()),
            b'(' => depth += 1,
            b')' if depth <= 1 && index + 1 < text.len() => return Err("text follows the geometry".to_owned()),
            b')' => depth = depth.saturating_sub(1),
            _ => {}
        }
    }
    Ok(())
}

/// PostGIS and older GDAL write heights without announcing them. This adds the `Z` or `ZM` that the parser expects.
fn with_dimensions(text: &str) -> Cow<'_, str> {
    let Some((keyword, body)) = text.split_once('(') else { return text.into() };
    let is_announced = keyword.trim_end().ends_with(['Z', 'z', 'M', 'm']);
    let first_position = body.trim_start_matches(['(', ' ']).split([',', ')']).next().unwrap_or_default();
    let is_position = !first_position.contains('(');
    match first_position.split_whitespace().count() {
        3 if is_position && !is_announced => format!("{keyword} Z ({body}").into(),
        4 if is_position && !is_announced => format!("{keyword} ZM ({body}").into(),
        _ => text.into(),
    }
}
