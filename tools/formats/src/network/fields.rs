//! Named fields, whatever file they come from: how their names are found and their values read.

use std::path::Path;

use silcdb::Key;

use super::ColumnNames;
use crate::error::{InputError, Result, excerpt};
use crate::table::Row;
use crate::table::fold;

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

/// The names of the fields of a file.
pub struct Header<'a> {
    path: &'a Path,
    names: Vec<String>,
    folded: Vec<String>,
}

impl<'a> Header<'a> {
    pub fn new(path: &'a Path, names: &[String]) -> Self {
        Self { path, names: names.to_vec(), folded: names.iter().map(|name| fold(name)).collect() }
    }

    /// Quoted for a message.
    pub fn name(&self, field: usize) -> String {
        excerpt(&self.names[field])
    }

    pub fn folded(&self, field: usize) -> &str {
        &self.folded[field]
    }

    /// The field of the first alias present.
    pub fn find(&self, aliases: &[&str]) -> Option<usize> {
        aliases.iter().map(|alias| fold(alias)).find_map(|alias| self.folded.iter().position(|name| *name == alias))
    }

    /// The first group of names that are all present.
    pub fn find_group<const N: usize>(&self, groups: &[[&str; N]]) -> Option<[usize; N]> {
        let fields = |group: &[&str; N]| group.iter().map(|name| self.find(&[name])).collect::<Option<Vec<_>>>();
        groups.iter().find_map(fields)?.try_into().ok()
    }

    /// The field that the user named, if any, which must then be present.
    pub fn named(&self, name: Option<&String>) -> Result<Option<usize>> {
        let field = |name: &String| {
            self.find(&[name]).ok_or_else(|| self.lacks(&format!("is named {}", excerpt(name)), "name one of those"))
        };
        name.map(field).transpose()
    }

    /// Two fields that go together, each named by the user or by one of the usual `pairs`.
    pub fn pair(&self, named: [&Option<String>; 2], pairs: &[[&str; 2]]) -> Result<Option<[usize; 2]>> {
        let named = [self.named(named[0].as_ref())?, self.named(named[1].as_ref())?];
        let Some(&given) = named.iter().flatten().next() else { return Ok(self.find_group(pairs)) };
        let side = |side: usize| named[side].or_else(|| pairs.iter().find_map(|pair| self.find(&[pair[side]])));
        match (side(0), side(1)) {
            (Some(first), Some(second)) if first != second => Ok(Some([first, second])),
            _ => Err(self.lacks(&format!("goes with {}", self.name(given)), "name both of the pair")),
        }
    }

    /// The fields of a vertex's position, and whether their names say that it is in degrees.
    pub fn axes(&self, names: &ColumnNames) -> Result<Option<([usize; 2], bool)>> {
        let axes = self.pair([&names.x, &names.y], AXES)?;
        Ok(axes.map(|axes| (axes, self.folded(axes[1]).starts_with("lat"))))
    }

    /// The error that no field does what is needed, with a list of those there are.
    pub fn lacks(&self, what: &str, remedy: &str) -> InputError {
        let found: Vec<_> = self.names.iter().take(30).map(|name| excerpt(name)).collect();
        let found = if found.is_empty() { "none".to_owned() } else { found.join(", ") };
        InputError::new(self.path, None, format!("no column {what} (found {found})"), remedy)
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
    fn number(&self, header: &Header<'_>, field: usize) -> Result<f64> {
        self.optional_number(field)?.ok_or_else(|| self.error(format!("{} is empty", header.name(field)), "fill it in"))
    }

    /// The key of a vertex, exactly as it is spelled.
    fn key(&self, header: &Header<'_>, field: usize) -> Result<Key> {
        let text = self.text(field);
        if text.is_empty() {
            return Err(self.error(format!("{} is empty", header.name(field)), "fill in the key of a vertex"));
        }
        // Keys that a spreadsheet has rounded like this would silently merge.
        if text.contains("E+") && text.replace(',', ".").parse::<f64>().is_ok() {
            let problem = format!("the key {} has lost digits in a spreadsheet", excerpt(text));
            return Err(self.error(problem, "export it again with that column formatted as text"));
        }
        Ok(Key::parse(text))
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
    pub header: &'a Header<'a>,
    /// One for each name in the header.
    pub values: Vec<String>,
    pub line: u64,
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
                let problem = format!("{} in {} is not a finite number", excerpt(text), self.header.name(field));
                Err(self.error(problem, "write a plain number such as 12.5"))
            }
        }
    }

    fn error(&self, problem: String, remedy: &str) -> InputError {
        InputError::new(self.header.path, Some(self.line), problem, remedy)
    }
}
