//! Locations as users write them: on the command line, and in the columns of a table.

use silcdb::{Info, Key, Location};

use crate::Result;
use crate::table::{Row, Table};

const COORDINATES: [[&str; 2]; 6] =
    [["lon", "lat"], ["longitude", "latitude"], ["lng", "lat"], ["long", "lat"], ["x", "y"], ["easting", "northing"]];
const GEOMETRY: [&str; 4] = ["geometry", "geom", "the_geom", "wkt"];

/// Reads locations for one network.
#[derive(Clone, Copy, Debug)]
pub struct LocationSyntax {
    has_text_keys: bool,
    has_positions: bool,
}

impl LocationSyntax {
    /// For the network that `info` describes.
    pub fn new(info: &Info) -> Self {
        Self { has_text_keys: info.has_text_keys, has_positions: info.coordinates.is_some() }
    }

    /// The key of a vertex. Where all keys are integers, `12.0` is 12, as data frames and spreadsheets write it.
    pub fn key(self, text: &str) -> Key {
        if self.has_text_keys {
            return text.into();
        }
        let whole = text
            .split_once(['.', ','])
            .filter(|(_, zeros)| !zeros.is_empty() && zeros.bytes().all(|byte| byte == b'0'));
        // Three zeros may as well be a thousands group.
        match whole.filter(|(_, zeros)| zeros.len() != 3).map(|(whole, _)| Key::parse(whole)) {
            Some(key @ Key::Integer(_)) => key,
            _ => Key::parse(text),
        }
    }

    /// A vertex key or `x,y`; `key:` in front forces what follows to be a key.
    pub fn parse(self, text: &str) -> Location {
        if let Some(key) = text.strip_prefix("key:") {
            return if self.has_text_keys { key.into() } else { Key::parse(key).into() };
        }
        let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let point = text.split_once(',').and_then(|(x, y)| Some([number(x)?, number(y)?]));
        match point.filter(|_| self.has_positions || !self.has_text_keys) {
            Some(point) => Location::Point(point),
            None => Location::Vertex(self.key(text)),
        }
    }
}

/// The columns of a table that say where something is. A row is placed by the first that it fills.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LocationColumns {
    /// A key or `x,y`.
    pub location: Option<usize>,
    /// A key.
    pub vertex: Option<usize>,
    pub coordinates: Option<[usize; 2]>,
    /// A point in well-known text.
    pub geometry: Option<usize>,
}

impl LocationColumns {
    /// The names by which positions are known, each after every one of `prefixes`.
    pub fn position_names(prefixes: &[&str]) -> Vec<String> {
        let names = || COORDINATES.iter().flatten().chain(&GEOMETRY);
        prefixes.iter().flat_map(|prefix| names().map(move |name| format!("{prefix}{name}"))).collect()
    }

    /// The columns of positions whose names begin with one of `prefixes`.
    pub fn of_positions(table: &Table, prefixes: &[&str]) -> Self {
        let find = |prefix: &str, name: &str| table.column(&[&format!("{prefix}{name}")]);
        let pair = |prefix| COORDINATES.iter().find_map(|[x, y]| Some([find(prefix, x)?, find(prefix, y)?]));
        let coordinates = prefixes.iter().copied().find_map(pair);
        let geometry = prefixes.iter().find_map(|prefix| GEOMETRY.iter().find_map(|name| find(prefix, name)));
        Self { coordinates, geometry: geometry.filter(|_| coordinates.is_none()), ..Self::default() }
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        [self.location, self.vertex, self.geometry].into_iter().flatten().chain(self.coordinates.into_iter().flatten())
    }

    pub fn read(&self, row: Row<'_>, syntax: LocationSyntax) -> Result<Location> {
        let filled = |column: Option<usize>| Some(row.text(column?)).filter(|text| !text.is_empty());
        if let Some(text) = filled(self.location) {
            return Ok(syntax.parse(text));
        }
        if let Some(text) = filled(self.vertex) {
            return Ok(syntax.key(text).into());
        }
        if let Some([x, y]) = self.coordinates.filter(|pair| pair.iter().any(|&column| !row.text(column).is_empty())) {
            return Ok([row.number(x)?, row.number(y)?].into());
        }
        let text = filled(self.geometry)
            .ok_or_else(|| row.error("the row has no location", "fill it in, or remove the row"))?;
        let point = crate::wkt::point(text).map(Location::Point);
        point.ok_or_else(|| {
            row.error(format!("{} is not a point", crate::error::excerpt(text)), "write it as `POINT (x y)`")
        })
    }
}
