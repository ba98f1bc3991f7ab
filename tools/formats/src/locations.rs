//! Locations as users write them, on the command line and in files of queries.

use std::path::Path;

use silcdb::{Info, Key, Location};

use crate::Result;
use crate::table::{Row, Table, TableOptions};

/// Reads locations for one network.
#[derive(Clone, Copy, Debug)]
pub struct LocationSyntax {
    has_text_keys: bool,
}

impl LocationSyntax {
    /// For the network that `info` describes.
    pub fn new(info: &Info) -> Self {
        Self { has_text_keys: info.has_text_keys }
    }

    /// The key of a vertex. Where all keys are integers, `12.0` is 12, as data frames and spreadsheets write it.
    pub fn key(self, text: &str) -> Key {
        let whole = text
            .split_once(['.', ','])
            .filter(|(_, zeros)| !zeros.is_empty() && zeros.bytes().all(|byte| byte == b'0'));
        // Three zeros may as well be a thousands group.
        match whole.filter(|(_, zeros)| !self.has_text_keys && zeros.len() != 3).map(|(whole, _)| Key::parse(whole)) {
            Some(key @ Key::Integer(_)) => key,
            _ => Key::parse(text),
        }
    }

    /// A vertex key; `key:` in front forces what follows to be one.
    pub fn parse(self, text: &str) -> Location {
        Location::Vertex(text.strip_prefix("key:").map_or_else(|| self.key(text), Key::parse))
    }
}

/// One query of a batch.
#[derive(Clone, Debug)]
pub struct QueryRow<const N: usize> {
    /// Its line, if it came from a file.
    pub line: Option<u64>,
    /// Its source, or its source and its target.
    pub locations: [Location; N],
}

const COLUMNS: [&[&str]; 2] =
    [&["from", "source", "origin", "start", "vertex"], &["to", "target", "destination", "end"]];

/// A table of queries, with the column `from` or the columns `from` and `to`.
pub struct QueryFile<const N: usize> {
    table: Table,
    columns: Vec<usize>,
    syntax: LocationSyntax,
}

impl<const N: usize> QueryFile<N> {
    /// Reads up to the header.
    pub fn open(path: &Path, options: &TableOptions, syntax: LocationSyntax) -> Result<Self> {
        let table = Table::open(path, options, &COLUMNS[..N].concat())?;
        let columns = COLUMNS[..N].iter().map(|names| table.require(names)).collect::<Result<_>>()?;
        Ok(Self { table, columns, syntax })
    }

    fn next_row(&mut self) -> Result<Option<QueryRow<N>>> {
        let Some(row) = self.table.next_row()? else { return Ok(None) };
        for (&column, names) in self.columns.iter().zip(COLUMNS) {
            required(row, column, names[0])?;
        }
        let locations = std::array::from_fn(|index| self.syntax.parse(row.text(self.columns[index])));
        Ok(Some(QueryRow { line: Some(row.line()), locations }))
    }
}

impl<const N: usize> Iterator for QueryFile<N> {
    type Item = Result<QueryRow<N>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}

/// The text of a cell that must not be empty.
pub(crate) fn required<'a>(row: Row<'a>, column: usize, name: &str) -> Result<&'a str> {
    let text = Some(row.text(column)).filter(|text| !text.is_empty());
    text.ok_or_else(|| row.error(format!("the row has no `{name}`"), "fill it in, or remove the row"))
}
