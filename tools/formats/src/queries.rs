//! Files of queries: a source, or a source and a target, in each row.

use std::path::Path;

use silcdb::{Key, Location};

use crate::Result;
use crate::locations::{LocationColumns, LocationSyntax};
use crate::table::{Table, TableOptions};

const ENDS: [&[&str]; 2] = [&["from", "source", "origin", "start", "vertex"], &["to", "target", "destination", "end"]];

/// One query of a batch.
#[derive(Clone, Debug)]
pub struct QueryRow<const N: usize> {
    /// Its line, if it came from a file.
    pub line: Option<u64>,
    /// Its source, or its source and its target.
    pub locations: [Location; N],
    /// What its results call those: a key, a point as it was written, or the id that the row gave the point.
    pub labels: [Key; N],
}

fn label(location: &Location, written: &str) -> Key {
    match location {
        Location::Vertex(key) => key.clone(),
        _ if written.is_empty() => location.to_string().into(),
        _ => Key::parse(written),
    }
}

impl<const N: usize> QueryRow<N> {
    /// A query from the command line.
    pub fn typed(texts: [&str; N], syntax: LocationSyntax) -> Self {
        let locations = texts.map(|text| syntax.parse(text.trim()));
        Self { line: None, labels: std::array::from_fn(|end| label(&locations[end], texts[end].trim())), locations }
    }
}

/// A table of queries. Each end has a column such as `from`, or coordinates such as `from_lon` and `from_lat`; where
/// there is one end, plain `lon` and `lat` will do.
pub struct QueryFile<const N: usize> {
    table: Table,
    /// For each end: its columns, and the one that names a point.
    ends: Vec<(LocationColumns, Option<usize>)>,
    syntax: LocationSyntax,
}

impl<const N: usize> QueryFile<N> {
    /// Reads up to the header.
    pub fn open(path: &Path, options: &TableOptions, syntax: LocationSyntax) -> Result<Self> {
        let prefixes = |names: &[&'static str]| [names, if N == 1 { &[""] } else { &[] }].concat();
        let positions = LocationColumns::position_names(&prefixes(&ENDS[..N].concat()));
        let expected: Vec<&str> = ENDS[..N].concat().into_iter().chain(positions.iter().map(String::as_str)).collect();
        let table = Table::open(path, options, &expected)?;
        let end = |names: &&[&'static str]| {
            let mut columns = LocationColumns::of_positions(&table, &prefixes(names));
            let has_positions = columns.all().next().is_some();
            columns.location = if has_positions { table.column(names) } else { Some(table.require(names)?) };
            let id = prefixes(names)
                .into_iter()
                .find_map(|prefix| table.column(&[&format!("{prefix}id"), &format!("{prefix}name")]));
            Ok((columns, id.filter(|_| has_positions).or(columns.location)))
        };
        Ok(Self { ends: ENDS[..N].iter().map(end).collect::<Result<_>>()?, table, syntax })
    }

    fn next_row(&mut self) -> Result<Option<QueryRow<N>>> {
        let Some(row) = self.table.next_row()? else { return Ok(None) };
        let mut locations = [const { Location::Point([0.0; 2]) }; N];
        for (location, (columns, _)) in locations.iter_mut().zip(&self.ends) {
            *location = columns.read(row, self.syntax)?;
        }
        let labels = std::array::from_fn(|end| label(&locations[end], self.ends[end].1.map_or("", |id| row.text(id))));
        Ok(Some(QueryRow { line: Some(row.line()), locations, labels }))
    }
}

impl<const N: usize> Iterator for QueryFile<N> {
    type Item = Result<QueryRow<N>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
