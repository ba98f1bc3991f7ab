//! Tables of changed roads: each row names a road by its ends or its id, and gives its new weights.

use std::path::Path;

use silcdb::{Key, RoadChange};

use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::keys;
use crate::locations::LocationSyntax;
use crate::network::details::IDS;
use crate::network::fields::{ENDS, LOOSE_ENDS};
use crate::network::weights::{COSTS, REVERSE_COSTS, is_infinite};
use crate::table::{Row, Table, TableOptions};

/// The name that `roads list` gives the column of ids. It comes before those that tables of edges use.
const ROAD: &str = "road";
const DIRECTIONS: &[&str] = &["direction", "dir"];
/// A column whose name holds one of these is likely to be about the other direction.
const WORDS_FOR_REVERSE: [&str; 3] = ["rever", "back", "oppos"];

/// One row of the table.
pub struct ChangeRow {
    /// What it says.
    pub change: RoadChange,
    /// Whether it closes any direction.
    pub closes: bool,
    /// Where it stands.
    pub place: FilePosition,
}

/// A table of changes that is being read.
pub struct ChangeFile {
    table: Table,
    columns: ChangeColumns,
}

#[derive(Clone, Copy)]
struct ChangeColumns {
    ends: Option<[usize; 2]>,
    id: Option<usize>,
    weight: usize,
    reverse_weight: Option<usize>,
    syntax: LocationSyntax,
}

impl ChangeFile {
    /// Opens a table with the columns `from,to,weight` or `road,weight`, and optionally `reverse_weight`.
    ///
    /// # Errors
    ///
    /// If the file cannot be read as a table, or its columns do not say which road gets which weight.
    pub fn open(path: &Path, options: &TableOptions, syntax: LocationSyntax) -> Result<Self> {
        let ends = [LOOSE_ENDS, ENDS].concat();
        let ids = [&[ROAD], IDS].concat();
        // An error that lists these names shows the first of them.
        let known = [&["from", "to", ROAD, "weight"], ends.as_flattened(), IDS, COSTS, REVERSE_COSTS].concat();
        let known: Vec<_> = known
            .iter()
            .enumerate()
            .filter(|&(index, name)| !known[..index].contains(name))
            .map(|(_, name)| *name)
            .collect();
        let table = Table::open(path, options, &known)?;
        let names = table.names();
        let (ends, id) = (names.find_group(&ends), table.column(&ids));
        if ends.is_none() && id.is_none() {
            return Err(table.header_error("no column names the roads", "add `from` and `to`, or `road`"));
        }
        // Such a column, if ignored, would change both directions where one was meant.
        let of_direction = names.find(&[&[LOOSE_ENDS, ENDS].concat().concat(), DIRECTIONS].concat());
        if let Some(column) = of_direction.filter(|_| ends.is_none()) {
            let problem = format!("{} alone does not say which direction is meant", names.quoted(column));
            return Err(table.header_error(&problem, "give both `from` and `to`, or remove it"));
        }
        // A table that has both is taken at the word that this format uses.
        let no_weight = || table.header_error("no column holds the new weights", "add `weight`");
        let weight = table.column(&[&["weight"], COSTS].concat()).ok_or_else(no_weight)?;
        let reverse_weight = table.column(&[&["reverse_weight"], REVERSE_COSTS].concat());
        let is_about_reverse =
            |&column: &usize| WORDS_FOR_REVERSE.iter().any(|word| names.folded(column).contains(word));
        if let Some(column) = (0..table.columns().len()).find(is_about_reverse).filter(|_| reverse_weight.is_none()) {
            let problem = format!("{} may hold the weights of the other direction", names.quoted(column));
            return Err(table.header_error(&problem, "name it `reverse_weight`, or remove it"));
        }
        Ok(Self { table, columns: ChangeColumns { ends, id, weight, reverse_weight, syntax } })
    }
}

impl Iterator for ChangeFile {
    type Item = Result<ChangeRow>;

    fn next(&mut self) -> Option<Self::Item> {
        let row = self.table.next_row().transpose()?;
        Some(row.and_then(|row| self.columns.read(row)))
    }
}

impl ChangeColumns {
    fn read(self, row: Row<'_>) -> Result<ChangeRow> {
        let weight = read_weight(row, self.weight)?;
        let reverse_weight = self.reverse_weight.map(|column| read_weight(row, column)).transpose()?;
        let id = self.id.map(|column| row.text(column)).filter(|id| !id.is_empty());
        let id = id.map(|id| read_key(row, id, keys::among_integers)).transpose()?;
        let ends = self.ends.map(|ends| ends.map(|column| row.text(column))).filter(|ends| *ends != [""; 2]);
        let vertex = |text| read_key(row, text, |text| self.syntax.key(text));
        let change = match (ends, id) {
            (Some([from, to]), Some(id)) => RoadChange::between_by_id(vertex(from)?, vertex(to)?, id, weight),
            (Some([from, to]), None) => RoadChange::between(vertex(from)?, vertex(to)?, weight),
            (None, Some(id)) => RoadChange::by_id(id, weight),
            (None, None) => return Err(unnamed(row)),
        };
        let closes = weight.is_none() || reverse_weight == Some(None);
        let change = reverse_weight.into_iter().fold(change, RoadChange::reverse);
        Ok(ChangeRow { change, closes, place: row.place() })
    }
}

fn unnamed(row: Row<'_>) -> InputError {
    row.error("the row names no road", "fill in both of its vertices, or its id")
}

fn read_key(row: Row<'_>, text: &str, to_key: impl Fn(&str) -> Key) -> Result<Key> {
    if text.is_empty() {
        return Err(unnamed(row));
    }
    // Such a key could be that of another road.
    if keys::has_lost_digits(text) {
        return Err(row.error(format!("the key {} has lost digits", excerpt(text)), "save the column as text"));
    }
    Ok(to_key(text))
}

/// A weight, unless the cell closes its direction.
fn read_weight(row: Row<'_>, column: usize) -> Result<Option<f64>> {
    if row.ends_before(column) {
        let remedy = "give the weight, or an empty cell after a delimiter to close the road";
        return Err(row.error("the row ends before its weight", remedy));
    }
    let text = row.text(column);
    if keys::is_missing(text) || is_infinite(text) {
        return Ok(None);
    }
    Ok(Some(row.number(column)?).filter(|&weight| weight >= 0.0))
}
