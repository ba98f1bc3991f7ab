//! Files of queries: a source, or a source and a target, in each row.

use std::path::Path;

use silcdb::{Key, Location};

use crate::error::{FilePosition, Result};
use crate::input::{Content, Input};
use crate::keys;
use crate::locations::{LocationColumns, LocationSyntax, Positions};
use crate::table::{Expected, Row, Table, TableOptions};

/// The names of the source and of the target.
const ENDS: [&[&str]; 2] = [&["from", "source", "origin", "start", "vertex"], &["to", "target", "destination", "end"]];
/// Other words that tell the positions of the two ends apart, as in `pickup_lon` or `lat2`. They are short, and so
/// count only if the other end has positions too.
const END_AFFIXES: [[&str; 2]; 5] = [["orig", "dest"], ["src", "dst"], ["pickup", "dropoff"], ["o", "d"], ["1", "2"]];

/// One query of a batch.
#[derive(Clone, Debug)]
pub struct QueryRow<const N: usize> {
    /// Where it stands, if it came from a file.
    pub place: FilePosition,
    /// Its source, or its source and its target.
    pub locations: [Location; N],
    /// What its results call those: a key, a point as it was written, or the id that the row gave the point.
    pub labels: [Key; N],
    /// What the file's column `id` says of it, unless there is none or the cell is empty.
    pub id: Option<Key>,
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
        let labels = std::array::from_fn(|end| label(&locations[end], texts[end].trim()));
        Self { place: FilePosition::File, labels, locations, id: None }
    }
}

/// Whether the first values of a column are all whole numbers, however they are written.
fn are_whole(table: &Table, column: usize) -> bool {
    table.sample().all(|row| keys::among_integers(row.text(column)).as_integer().is_some())
}

/// The columns of one end of the queries.
struct End {
    columns: LocationColumns,
    /// The column that names a point.
    id: Option<usize>,
    /// Whether its names are integers that a data frame has written as floats.
    has_float_ids: bool,
}

impl End {
    /// `end` is 0 for the source and 1 for the target. `is_only` is whether the queries have no other end, so that
    /// positions need no prefix to tell whose they are.
    fn find(table: &Table, end: usize, is_only: bool, syntax: LocationSyntax) -> Result<Self> {
        let names = ENDS[end];
        let affixes_of = |end: usize| [ENDS[end], &END_AFFIXES.map(|pair| pair[end])].concat();
        let has_both_positions = (0..2).all(|end| Positions::find(table.names(), &affixes_of(end), syntax).is_some());
        let mut affixes = if has_both_positions { affixes_of(end) } else { names.to_vec() };
        if is_only {
            affixes.insert(names.len(), "");
        }
        let mut positions = Positions::find(table.names(), &affixes, syntax);
        let mut prefixes: Vec<_> = affixes.into_iter().map(str::to_owned).collect();
        let location = table.column(names);
        if is_only && table.layer().is_some() {
            positions = Some(Positions::Geometries(None));
        } else if is_only && positions.is_none() {
            let found = Positions::find_any(table, syntax, "name those that are meant `lon` and `lat`");
            // Beside a column of locations, only one pair that is not the other end's is sure enough to come first.
            let is_sure = |(_, prefix): &(Positions, String)| !affixes_of(1 - end).contains(&prefix.as_str());
            let found = if location.is_some() { found.ok().flatten().filter(is_sure) } else { found? };
            if let Some((found, prefix)) = found {
                positions = Some(found);
                prefixes.push(prefix);
            }
        }
        let mut columns = LocationColumns::new(table, positions);
        if positions.is_none() {
            columns.location = Some(table.require(names)?);
            return Ok(Self { id: columns.location, columns, has_float_ids: false });
        }
        if location.is_some() && location == table.column(&["vertex"]) {
            columns.vertex = location;
        } else {
            columns.location = location;
        }
        let named = |prefix: &String| table.names().find(&[format!("{prefix}id"), format!("{prefix}name")]);
        let id = prefixes.iter().find_map(named).or(columns.location);
        Ok(Self { columns, id, has_float_ids: id.is_some_and(|id| are_whole(table, id)) })
    }

    fn label(&self, row: Row<'_>, location: &Location) -> Key {
        let written = self.id.map_or("", |id| row.text(id));
        match keys::whole_number(written) {
            Some(number) if self.has_float_ids && matches!(location, Location::Point(_)) => number.into(),
            _ => label(location, written),
        }
    }
}

/// A table of queries. Each end has a column such as `from`, or coordinates such as `from_lon` and `from_lat`; where
/// there is one end, plain `lon` and `lat` will do, and so will the features of a map.
///
/// After an error that [lacks a position](crate::InputError::lacks_position), the next rows can still be read.
pub struct QueryFile<const N: usize> {
    table: Table,
    ends: Vec<End>,
    id: Option<usize>,
    /// Whether the ids are integers that a data frame has written as floats.
    has_float_ids: bool,
    syntax: LocationSyntax,
}

/// Opens a table whose columns are expected to have these names of ends, or to hold their positions.
fn open_table(path: &Path, options: &TableOptions, names: &[&str], has_one_end: bool) -> Result<Table> {
    let prefixes = [names, if has_one_end { &["", "*"] } else { END_AFFIXES.as_flattened() }].concat();
    let expected: Vec<String> =
        names.iter().map(|&name| name.to_owned()).chain(Positions::expected(&prefixes)).collect();
    let input = Input::open_once(path, Content::Locations, options.layer.as_deref())?;
    Table::of(&input, options, &Expected::new(&expected))
}

impl QueryFile<1> {
    /// The same for a table of targets. Its columns may be named as those of a target are, or as those of a source.
    ///
    /// # Errors
    ///
    /// As [`QueryFile::open`].
    pub fn open_targets(path: &Path, options: &TableOptions, syntax: LocationSyntax) -> Result<Self> {
        let table = open_table(path, options, &ENDS.concat(), true)?;
        let names_targets =
            table.column(ENDS[1]).is_some() || Positions::find(table.names(), ENDS[1], syntax).is_some();
        let end = End::find(&table, usize::from(names_targets), true, syntax)?;
        Ok(Self::new(table, vec![end], syntax))
    }
}

impl<const N: usize> QueryFile<N> {
    /// Reads up to the first row.
    ///
    /// # Errors
    ///
    /// If the file is no table, or has no columns for an end.
    pub fn open(path: &Path, options: &TableOptions, syntax: LocationSyntax) -> Result<Self> {
        let table = open_table(path, options, &ENDS[..N].concat(), N == 1)?;
        let ends = (0..N).map(|end| End::find(&table, end, N == 1, syntax)).collect::<Result<_>>()?;
        Ok(Self::new(table, ends, syntax))
    }

    fn new(table: Table, ends: Vec<End>, syntax: LocationSyntax) -> Self {
        let id = table.column(&["id"]);
        let has_float_ids = id.is_some_and(|id| are_whole(&table, id));
        Self { table, ends, id, has_float_ids, syntax }
    }

    /// Whether the table has a column `id`.
    pub fn has_ids(&self) -> bool {
        self.id.is_some()
    }

    /// What the user should know of how the columns were read, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        let columns = self.table.names();
        let note = |end: &End| {
            let positions = end.columns.positions().filter(|_| self.syntax.has_positions())?.describe(columns);
            let location = columns.quoted(end.columns.location?);
            Some(format!(
                "Queries are placed by {positions}; {location} is taken for a vertex only in a row without that."
            ))
        };
        let mut notes = self.table.notes().to_vec();
        notes.extend(self.ends.iter().filter_map(note));
        notes.extend(self.unused_positions());
        notes
    }

    /// A warning if an end is read as a vertex, although some unused columns may be its position.
    fn unused_positions(&self) -> Option<String> {
        let by_vertex = self.ends.iter().find(|end| end.columns.positions().is_none())?.columns.location?;
        let used: Vec<_> = self.ends.iter().flat_map(|end| end.columns.all()).collect();
        let is_unused_position = |column: &usize| !used.contains(column) && Positions::may_be_in(&self.table, *column);
        let unused: Vec<_> = (0..self.table.columns().len()).filter(is_unused_position).collect();
        let names = self.table.names();
        (!unused.is_empty() && self.syntax.has_positions()).then(|| {
            format!(
                "warning: {} was read as a vertex, and {} not used; to start at a position, name its columns like \
                 `from_lon` and `from_lat`.",
                names.quoted(by_vertex),
                names.quoted_all(&unused)
            )
        })
    }

    fn next_row(&mut self) -> Result<Option<QueryRow<N>>> {
        let Some(row) = self.table.next_row()? else { return Ok(None) };
        let mut locations = [const { Location::Point([0.0; 2]) }; N];
        for (location, end) in locations.iter_mut().zip(&self.ends) {
            *location = end.columns.read(row, self.syntax)?;
        }
        let labels = std::array::from_fn(|end| self.ends[end].label(row, &locations[end]));
        let id = self.id.map(|id| row.text(id)).filter(|id| !id.is_empty());
        let id = id.map(|id| if self.has_float_ids { keys::among_integers(id) } else { Key::parse(id) });
        Ok(Some(QueryRow { place: row.place(), locations, labels, id }))
    }
}

impl<const N: usize> Iterator for QueryFile<N> {
    type Item = Result<QueryRow<N>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_row().transpose()
    }
}
