//! Named fields, whatever file they come from: how their names are found and their values read.

use std::borrow::Cow;
use std::ops::Deref;
use std::path::{Path, PathBuf};

use silcdb::Key;

use super::ColumnNames;
use crate::error::{FilePosition, InputError, Result, excerpt, quoted_list};
use crate::geometry::Line;
use crate::keys;
use crate::table::{Columns, Row, geometry_in};

/// Pairs of names for the ends of a road that mean nothing else.
pub const ENDS: &[[&str; 2]] = &[
    ["source", "target"],
    ["u", "v"],
    ["from_node", "to_node"],
    ["from_node_id", "to_node_id"],
    ["from_id", "to_id"],
    ["source_id", "target_id"],
    ["start_node", "end_node"],
    ["start_node_id", "end_node_id"],
    ["start_id", "end_id"],
    ["fnode", "tnode"],
    ["init_node", "term_node"],
    ["node1", "node2"],
    ["tail", "head"],
    ["src", "dst"],
    // A Shapefile cuts names to ten letters.
    ["from_node_", "to_node_id"],
    ["start_node", "end_node_i"],
];
/// Names that on a map's lines may as well hold cross streets or dates.
pub const LOOSE_ENDS: &[[&str; 2]] =
    &[["from", "to"], ["start", "end"], ["origin", "destination"], ["source", "destination"]];

/// `x` and `y` come first because in a projected OSMnx graph, which has degrees as well, the shapes go with them.
pub const AXES: &[[&str; 2]] = &[
    ["x", "y"],
    ["x_coord", "y_coord"],
    ["easting", "northing"],
    ["lon", "lat"],
    ["lng", "lat"],
    ["long", "lat"],
    ["longitude", "latitude"],
];

pub const GEOMETRY: &[&str] = &["geometry", "geom", "the_geom", "wkt", "wkb_geometry", "geom_way"];

/// The names of the fields of a file.
pub struct Header {
    path: PathBuf,
    pub columns: Columns,
}

impl Deref for Header {
    type Target = Columns;

    fn deref(&self) -> &Columns {
        &self.columns
    }
}

impl Header {
    pub fn new(path: &Path, columns: Columns) -> Self {
        Self { path: path.to_owned(), columns }
    }

    /// The field that the user named, if any, which must then be present.
    pub fn named(&self, name: &Option<String>) -> Result<Option<usize>> {
        let Some(name) = name else { return Ok(None) };
        let absent = || self.lacks(&format!("is named {}", excerpt(name)), "name one of those");
        self.find(&[name]).map(Some).ok_or_else(absent)
    }

    /// Two fields that go together, each named by the user or by one of the usual `pairs`.
    pub fn pair(&self, named: [&Option<String>; 2], pairs: &[[&str; 2]]) -> Result<Option<[usize; 2]>> {
        let named = [self.named(named[0])?, self.named(named[1])?];
        let Some(&given) = named.iter().flatten().next() else { return Ok(self.find_group(pairs)) };
        let side = |side: usize| named[side].or_else(|| pairs.iter().find_map(|pair| self.find(&[pair[side]])));
        match (side(0), side(1)) {
            (Some(first), Some(second)) if first != second => Ok(Some([first, second])),
            _ => Err(self.lacks(&format!("goes with {}", self.quoted(given)), "name both of the pair")),
        }
    }

    /// The fields of a vertex's position.
    pub fn axes(&self, names: &ColumnNames) -> Result<Option<[usize; 2]>> {
        self.pair([&names.x, &names.y], AXES)
    }

    /// Whether the name of the field that holds y says that positions are in degrees.
    pub fn is_latitude(&self, field: usize) -> bool {
        let name = self.folded(field);
        name.starts_with("lat") || name.ends_with("lat")
    }

    /// The error that no field does what is needed, with a list of those there are.
    pub fn lacks(&self, what: &str, remedy: &str) -> InputError {
        let found = if self.names().is_empty() { "none".to_owned() } else { quoted_list(self.names(), ", ") };
        InputError::new(&self.path, None, format!("no column {what} (found {found})"), remedy)
    }
}

/// The values of one row, element or feature.
pub trait Fields {
    /// Trimmed, and empty if absent.
    fn text(&self, field: usize) -> &str;

    /// `None` if empty.
    fn optional_number(&self, field: usize) -> Result<Option<f64>>;

    fn error(&self, problem: String, remedy: &str) -> InputError;

    /// A number that must be present.
    fn number(&self, header: &Header, field: usize) -> Result<f64> {
        let empty = || self.error(format!("{} is empty", header.quoted(field)), "fill it in");
        self.optional_number(field)?.ok_or_else(empty)
    }

    /// The key of a vertex, exactly as it is spelled.
    fn key(&self, header: &Header, field: usize) -> Result<Key> {
        let text = self.text(field);
        if text.is_empty() {
            return Err(self.error(format!("{} is empty", header.quoted(field)), "fill in the key of a vertex"));
        }
        let key = Key::parse(text);
        if matches!(key, Key::Text(_)) && keys::has_lost_digits(text) {
            let problem = format!("the key {} has lost digits in a spreadsheet or a data frame", excerpt(text));
            return Err(self.error(problem, "export it again with that column formatted as text"));
        }
        Ok(key)
    }

    /// The lines in a field that holds a road's shape, or none if it is empty.
    fn lines(&self, field: usize) -> Result<Vec<Line>> {
        let text = self.text(field);
        let geometry = geometry_in(text).map_err(|(problem, remedy)| self.error(problem, remedy))?;
        if !geometry.is_empty() && geometry.lines.iter().all(|line| line.len() < 2) {
            let remedy = "write it as `LINESTRING (x y, x y)`, in double quotes in a table";
            return Err(self.error(format!("{} is not a line", excerpt(text)), remedy));
        }
        Ok(geometry.lines)
    }
}

impl Fields for Row<'_> {
    fn text(&self, field: usize) -> &str {
        Row::text(self, field)
    }

    fn optional_number(&self, field: usize) -> Result<Option<f64>> {
        Row::optional_number(self, field)
    }

    fn error(&self, problem: String, remedy: &str) -> InputError {
        Row::error(self, problem, remedy)
    }
}

/// Fields in a format whose numbers always have a decimal point.
pub struct Values<'a> {
    pub header: &'a Header,
    /// One for each name in the header.
    pub values: Vec<Cow<'a, str>>,
    pub place: FilePosition,
}

impl Fields for Values<'_> {
    fn text(&self, field: usize) -> &str {
        self.values[field].trim()
    }

    fn optional_number(&self, field: usize) -> Result<Option<f64>> {
        let text = self.text(field);
        match text.parse::<f64>() {
            Ok(number) if number.is_finite() => Ok(Some(number)),
            _ if text.is_empty() => Ok(None),
            _ => {
                let problem = format!("{} in {} is not a finite number", excerpt(text), self.header.quoted(field));
                Err(self.error(problem, "write a plain number such as 12.5"))
            }
        }
    }

    fn error(&self, problem: String, remedy: &str) -> InputError {
        InputError::new(&self.header.path, self.place, problem, remedy)
    }
}
