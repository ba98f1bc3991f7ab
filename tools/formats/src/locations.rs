//! Locations as users write them: on the command line, and in the columns of a table.

use std::path::Path;

use silcdb::{Coordinates, Info, Key, Location};

use crate::error::{FilePosition, InputError, Result};
use crate::geometry::{Crs, Geometry, wrap_longitude};
use crate::keys;
use crate::table::{Columns, Row, Table, fold};

/// Names that say that positions are in degrees.
const DEGREES: [[&str; 2]; 4] = [["lon", "lat"], ["longitude", "latitude"], ["lng", "lat"], ["long", "lat"]];
/// Names that leave it open.
const AXES: [[&str; 2]; 3] = [["x", "y"], ["easting", "northing"], ["x_coord", "y_coord"]];
const GEOMETRY: [&str; 5] = ["geometry", "geom", "the_geom", "wkt", "wkb_geometry"];

/// Reads locations for one network.
#[derive(Clone, Copy, Debug)]
pub struct LocationSyntax {
    has_text_keys: bool,
    coordinates: Option<Coordinates>,
    /// The south-west and the north-east corner.
    bounds: [[f64; 2]; 2],
}

impl LocationSyntax {
    /// For the network that `info` describes.
    pub fn new(info: &Info) -> Self {
        Self { has_text_keys: info.has_text_keys, coordinates: info.coordinates, bounds: info.bounds }
    }

    /// The key of a vertex. Where all keys are integers, `12.0` is 12, as data frames and spreadsheets write it.
    pub fn key(self, text: &str) -> Key {
        if self.has_text_keys { text.into() } else { keys::among_integers(text) }
    }

    /// A vertex key or `x,y`; `key:` in front forces what follows to be a key.
    pub fn parse(self, text: &str) -> Location {
        if let Some(key) = text.strip_prefix("key:") {
            return if self.has_text_keys { key.into() } else { Key::parse(key).into() };
        }
        let number = |text: &str| text.trim().parse().ok().filter(|number: &f64| number.is_finite());
        let point = text.split_once(',').and_then(|(x, y)| Some([number(x)?, number(y)?]));
        match point.filter(|_| self.has_positions() || !self.has_text_keys) {
            Some(point) => self.point(point),
            None => Location::Vertex(self.key(text)),
        }
    }

    pub(crate) fn has_positions(self) -> bool {
        self.coordinates.is_some()
    }

    /// Whether a cell of keys is empty. Among keys that are text, `NA` may be one.
    fn is_missing(self, text: &str) -> bool {
        text.is_empty() || (!self.has_text_keys && keys::is_missing(text))
    }

    fn point(self, position: [f64; 2]) -> Location {
        Location::Point(if self.coordinates == Some(Coordinates::LonLat) { wrap_longitude(position) } else { position })
    }

    /// The point that stands for a geometry, unless it is empty.
    pub(crate) fn middle(self, geometry: Geometry) -> Option<[f64; 2]> {
        geometry.middle(self.coordinates.unwrap_or(Coordinates::Planar))
    }

    /// A position that its file has declared to be in degrees by what `declared_by` names, if it has.
    ///
    /// In the plane any position finds a nearest road, so degrees would give answers, and all of them wrong.
    pub(crate) fn position(
        self,
        position: [f64; 2],
        declared_by: Option<&str>,
        path: &Path,
        place: FilePosition,
    ) -> Result<Location> {
        let Some(declared_by) = declared_by.filter(|_| self.is_foreign(position)) else {
            return Ok(self.point(position));
        };
        let problem =
            format!("the position is in longitude and latitude, by {declared_by}, but the network is in a plane");
        let remedy =
            "project the positions as the network is and name them `x` and `y`, or import the network in degrees";
        Err(InputError::new(path, place, problem, remedy))
    }

    /// Whether a position that is called degrees cannot be in the network's coordinates.
    fn is_foreign(self, position: [f64; 2]) -> bool {
        let [low, high] = self.bounds;
        let is_on_globe = |position| Coordinates::LonLat.allows(wrap_longitude(position));
        // A network in degrees may have been imported as planar. And projected values are often left under `lon`.
        let is_near = |axis: usize| {
            let margin = (high[0] - low[0]).max(high[1] - low[1]);
            (low[axis] - margin..=high[axis] + margin).contains(&position[axis])
        };
        let may_be_in_degrees = is_on_globe(low) && is_on_globe(high) && is_near(0) && is_near(1);
        self.coordinates == Some(Coordinates::Planar) && Coordinates::LonLat.allows(position) && !may_be_in_degrees
    }
}

/// Where a table keeps positions.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Positions {
    Axes([usize; 2]),
    /// A column of geometries, or without one the features of a map.
    Geometries(Option<usize>),
}

impl Positions {
    /// The names by which a header shows positions, each with every one of `prefixes` before or after it. `*` is any
    /// beginning.
    pub fn expected(prefixes: &[&str]) -> Vec<String> {
        let names = || DEGREES.iter().chain(&AXES).flatten().chain(&GEOMETRY);
        let spellings = |affix: &str, name: &str| [format!("{affix}{name}"), format!("{name}{affix}")];
        let prefixed = prefixes.iter().flat_map(|affix| names().flat_map(move |name| spellings(affix, name)));
        // Too many words end in one of the single letters.
        prefixed.filter(|name| name != "*x" && name != "*y" && !name.ends_with('*')).collect()
    }

    /// The columns whose names begin or end with one of `prefixes`. A network in a plane prefers `x,y` to `lon,lat`.
    pub fn find(columns: &Columns, prefixes: &[&str], syntax: LocationSyntax) -> Option<Self> {
        let find = |prefix: &str, name: &str| columns.find(&[format!("{prefix}{name}"), format!("{name}{prefix}")]);
        let is_planar = syntax.coordinates == Some(Coordinates::Planar);
        let pairs = if is_planar { [&AXES[..], &DEGREES].concat() } else { [&DEGREES[..], &AXES].concat() };
        let axes = |prefix: &&str| pairs.iter().find_map(|[x, y]| Some([find(prefix, x)?, find(prefix, y)?]));
        let geometry = |prefix: &&str| GEOMETRY.iter().find_map(|name| find(prefix, name));
        prefixes
            .iter()
            .find_map(axes)
            .map(Self::Axes)
            .or_else(|| Some(Self::Geometries(Some(prefixes.iter().find_map(geometry)?))))
    }

    /// The beginnings that the names of a longitude and a latitude share, such as GTFS's `stop_`.
    fn prefixes_in(columns: &Columns) -> Vec<String> {
        let mut prefixes = Vec::new();
        for column in 0..columns.names().len() {
            let pairs = DEGREES.iter().chain(&AXES[..2]);
            for [x, y] in pairs {
                // A lone `x` at the end of a name means nothing, unless it is set off as in ArcGIS's `POINT_X`.
                let is_set_off = x.len() > 1 || columns.names()[column].to_lowercase().ends_with("_x");
                let Some(prefix) = columns.folded(column).strip_suffix(x).filter(|_| is_set_off) else { continue };
                if columns.find(&[format!("{prefix}{}", fold(y))]).is_some()
                    && !prefixes.iter().any(|known| known == prefix)
                {
                    prefixes.push(prefix.to_owned());
                }
            }
        }
        prefixes
    }

    /// The only positions that a table has under any prefix, with that prefix.
    pub fn find_any(table: &Table, syntax: LocationSyntax, remedy: &str) -> Result<Option<(Self, String)>> {
        let prefixes = Self::prefixes_in(table.names());
        match &prefixes[..] {
            [] => Ok(None),
            [prefix] => Ok(Self::find(table.names(), &[prefix], syntax).map(|positions| (positions, prefix.clone()))),
            _ => Err(table.header_error("more than one pair of columns holds positions", remedy)),
        }
    }

    /// Whether a column may hold a part of a position, by a word of its name or by its first values.
    pub fn may_be_in(table: &Table, column: usize) -> bool {
        let name = table.columns()[column].to_lowercase();
        let is_axis = |word: &str| DEGREES.iter().chain(&AXES).flatten().any(|&axis| axis == word);
        name.split(|letter: char| !letter.is_alphabetic()).any(is_axis)
            || table.sample().any(|row| row.text(column).starts_with("POINT"))
    }

    fn columns(self) -> Vec<usize> {
        match self {
            Self::Axes(axes) => axes.into(),
            Self::Geometries(column) => column.into_iter().collect(),
        }
    }

    pub fn describe(self, columns: &Columns) -> String {
        match self {
            Self::Geometries(None) => "their geometries".to_owned(),
            Self::Axes(_) | Self::Geometries(Some(_)) => columns.quoted_all(&self.columns()),
        }
    }

    /// What declares the positions to be in degrees, if anything does.
    fn declared_degrees(self, table: &Table) -> Option<String> {
        let is_in_degrees = match self {
            Self::Axes([_, y]) => DEGREES.iter().any(|[_, latitude]| table.names().folded(y).ends_with(latitude)),
            Self::Geometries(None) => table.layer()?.crs == Some(Crs::Geographic),
            Self::Geometries(Some(column)) => table.crs_in_column(column) == Some(Crs::Geographic),
        };
        let declared_by = match self {
            Self::Axes(_) => format!("the names {}", self.describe(table.names())),
            Self::Geometries(_) => "its reference system".to_owned(),
        };
        is_in_degrees.then_some(declared_by)
    }
}

/// The columns of a table that say where something is. A row is placed by the first that it fills.
#[derive(Clone, Debug, Default)]
pub(crate) struct LocationColumns {
    /// A key.
    pub vertex: Option<usize>,
    positions: Option<Positions>,
    declared_degrees: Option<String>,
    /// A key or `x,y`. Beside positions it is as often a name or a number of the row's own, so they come first.
    pub location: Option<usize>,
}

impl LocationColumns {
    pub fn new(table: &Table, positions: Option<Positions>) -> Self {
        let declared_degrees = positions.and_then(|positions| positions.declared_degrees(table));
        Self { positions, declared_degrees, ..Self::default() }
    }

    pub fn positions(&self) -> Option<Positions> {
        self.positions
    }

    pub fn all(&self) -> Vec<usize> {
        let positions = self.positions.map(Positions::columns).unwrap_or_default();
        self.vertex.into_iter().chain(positions).chain(self.location).collect()
    }

    pub fn read(&self, row: Row<'_>, syntax: LocationSyntax) -> Result<Location> {
        let filled = |column: Option<usize>| Some(row.text(column?)).filter(|text| !syntax.is_missing(text));
        if let Some(text) = filled(self.vertex) {
            return Ok(syntax.key(text).into());
        }
        let location = filled(self.location);
        let is_key_meant = location.is_some_and(|text| text.starts_with("key:") || !syntax.has_positions());
        if !is_key_meant && let Some(position) = self.position(row, syntax)? {
            return syntax.position(position, self.declared_degrees.as_deref(), row.path(), row.place());
        }
        location.map(|text| syntax.parse(text)).ok_or_else(|| row.without_position())
    }

    fn position(&self, row: Row<'_>, syntax: LocationSyntax) -> Result<Option<[f64; 2]>> {
        match self.positions {
            None => Ok(None),
            Some(Positions::Axes(axes)) if axes.iter().any(|&column| keys::is_missing(row.text(column))) => Ok(None),
            Some(Positions::Axes([x, y])) => Ok(Some([row.number(x)?, row.number(y)?])),
            Some(Positions::Geometries(column)) => Ok(syntax.middle(row.geometry(column)?.into_owned())),
        }
    }
}
