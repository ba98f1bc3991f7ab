//! Objects from the rows of a table or of a map's layer.

use std::hash::BuildHasher;

use rustc_hash::FxHashSet;
use silcdb::{Key, Object};

use super::{ID, ObjectOptions, Objects, is_whole, key};
use crate::error::{FilePosition, Result, excerpt};
use crate::input::Input;
use crate::keys;
use crate::locations::{LocationColumns, LocationSyntax, Positions};
use crate::table::{DecimalMark, Expected, Row, Table};

const VERTEX: &[&str] = &["vertex", "vertex_id", "node", "node_id"];
const NAME_THE_COLUMNS: &str =
    "add `vertex`, or `lon` and `lat`, or name yours with `--vertex-column` or `--x-column` and `--y-column`";

struct Rows {
    table: Table,
    syntax: LocationSyntax,
    /// Without it, the rows are numbered.
    id: Option<usize>,
    are_all_whole: bool,
    locations: LocationColumns,
    attributes: Vec<(usize, String)>,
    rows_read: i64,
}

fn open_table(input: &Input, options: &ObjectOptions) -> Result<Table> {
    let named = options.id.iter().chain(&options.vertex).chain(options.coordinates.iter().flatten()).cloned();
    let usual = [&ID[..1], VERTEX].concat().into_iter().map(str::to_owned);
    let other_ids = ID[1..].iter().map(|&name| name.to_owned());
    let expected: Vec<_> = usual.chain(named).chain(Positions::expected(&["", "*"])).chain(other_ids).collect();
    Table::of(input, &options.table, &Expected::new(&expected))
}

/// The columns that place the objects, and the prefix that their names share.
fn location_columns(
    table: &Table,
    options: &ObjectOptions,
    syntax: LocationSyntax,
) -> Result<(LocationColumns, String)> {
    let mut prefix = String::new();
    let mut vertex = None;
    let positions = if let Some([x, y]) = &options.coordinates {
        Some(Positions::Axes([table.require(&[x])?, table.require(&[y])?]))
    } else if let Some(name) = &options.vertex {
        vertex = Some(table.require(&[name])?);
        None
    } else if table.layer().is_some() {
        Some(Positions::Geometries(None))
    } else {
        vertex = table.column(VERTEX);
        match Positions::find(table.names(), &[""], syntax) {
            None if vertex.is_none() => {
                let found = Positions::find_any(table, syntax, "name one with `--x-column` and `--y-column`")?;
                let (positions, shared) = found
                    .ok_or_else(|| table.header_error("no column says where the objects are", NAME_THE_COLUMNS))?;
                prefix = shared;
                Some(positions)
            }
            positions => positions,
        }
    };
    let mut columns = LocationColumns::new(table, positions);
    columns.vertex = vertex;
    Ok((columns, prefix))
}

/// What a pass through all the values of a column shows.
struct IdSurvey {
    are_all_whole: bool,
    /// Whether every row has one, and no two the same.
    are_distinct: bool,
}

impl IdSurvey {
    fn new(mut table: Table, column: usize) -> Result<Self> {
        let mut survey = Self { are_all_whole: true, are_distinct: true };
        // Two hashes agree by chance so rarely that numbering the rows then is no loss.
        let hasher = std::hash::BuildHasherDefault::<std::hash::DefaultHasher>::default();
        let mut seen = FxHashSet::default();
        while let Some(row) = table.next_row()? {
            let id = row.text(column);
            survey.are_all_whole &= is_whole(id) || keys::is_missing(id);
            survey.are_distinct &= !id.is_empty() && seen.insert(hasher.hash_one(id));
        }
        Ok(survey)
    }
}

pub fn open(
    input: &Input,
    options: &ObjectOptions,
    syntax: LocationSyntax,
    notes: &mut Vec<String>,
) -> Result<Objects> {
    let table = open_table(input, options)?;
    notes.extend_from_slice(table.notes());
    let (locations, prefix) = location_columns(&table, options, syntax)?;
    let columns = table.names();
    let mut id = match &options.id {
        Some(name) => Some(table.require(&[name])?),
        None if options.number_rows => None,
        // `stop_id` goes with `stop_lat`.
        None => columns.find(&[format!("{prefix}id")]).or(table.column(ID)),
    };

    // A name is a key only for want of anything better, and branches of a chain share theirs.
    let is_name = options.id.is_none() && id.is_some() && id == table.column(&["name"]);
    let has_floats =
        |id: usize| !options.keeps_float_keys && table.sample().any(|row| keys::whole_number(row.text(id)).is_some());
    let mut are_all_whole = false;
    if let Some(column) = id.filter(|&id| is_name || has_floats(id)) {
        let survey = IdSurvey::new(open_table(input, options)?, column)?;
        are_all_whole = survey.are_all_whole && !options.keeps_float_keys;
        if is_name && !survey.are_distinct {
            notes.push(format!("Some rows share their {} or lack one, so it is an attribute.", columns.quoted(column)));
            id = None;
        }
    }

    // A listing of a set can be added again: its snap distances are worked out afresh.
    let is_listing = locations.vertex.is_some() && matches!(locations.positions(), Some(Positions::Axes(_)));
    let derived = table.column(&["snap_distance"]).filter(|_| is_listing);
    // On a map, the name is a feature's property whatever else it serves as.
    let spent_id = id.filter(|_| !(is_name && table.layer().is_some()));
    let used: Vec<usize> = locations.all().into_iter().chain(spent_id).chain(derived).collect();
    let is_attribute = |(column, name): &(usize, String)| !used.contains(column) && !name.is_empty();
    let attributes: Vec<_> = table.columns().iter().cloned().enumerate().filter(is_attribute).collect();

    notes.push(describe(&table, id, &locations));
    notes.extend(attributes.iter().filter_map(|&(column, _)| warn_of_thousands(&table, column)));
    let mut rows = Rows { table, syntax, id, are_all_whole, locations, attributes, rows_read: 0 };
    Ok(Box::new(std::iter::from_fn(move || rows.next().transpose())))
}

fn describe(table: &Table, id: Option<usize>, locations: &LocationColumns) -> String {
    let columns = table.names();
    let keyed = id.map_or("numbered from 1".to_owned(), |id| format!("keyed by {}", columns.quoted(id)));
    let vertex = locations.vertex.map(|column| format!("the vertex in {}", columns.quoted(column)));
    let places: Vec<_> =
        vertex.into_iter().chain(locations.positions().map(|positions| positions.describe(columns))).collect();
    format!("Objects are {keyed} and placed by {}.", places.join(", or without one by "))
}

/// Attributes are kept as text, and `1.200` compares as 1.2 unless the other values show a decimal comma.
fn warn_of_thousands(table: &Table, column: usize) -> Option<String> {
    let may_be_thousands = |text: &&str| {
        text.contains('.') && DecimalMark::Point.parse(text).and(DecimalMark::Comma.parse(text)).is_some()
    };
    let text = table
        .sample()
        .map(|row| row.text(column))
        .find(may_be_thousands)
        .filter(|_| table.may_hide_thousands(column))?;
    Some(format!(
        "warning: --where compares {} in {} as a fraction; if the point parts thousands, pass `--decimal ,` beside it.",
        excerpt(text),
        table.names().quoted(column)
    ))
}

/// The text of a row's key.
pub fn id<'a>(row: Row<'a>, column: usize) -> Result<&'a str> {
    match row.text(column) {
        "" => Err(row.error("the row has no `id`", "fill it in, or remove the row")),
        id => Ok(id),
    }
}

impl Rows {
    fn next(&mut self) -> Result<Option<(Object, FilePosition)>> {
        let Some(row) = self.table.next_row()? else { return Ok(None) };
        self.rows_read += 1;
        let location = self.locations.read(row, self.syntax)?;
        let key = match self.id.map(|column| id(row, column)).transpose()? {
            Some(id) if self.are_all_whole && keys::is_missing(id) => {
                return Err(row.error(
                    format!("{} stands where the id is missing", excerpt(id)),
                    "fill it in, or remove the row",
                ));
            }
            Some(id) if keys::has_lost_digits(id) => {
                let problem = format!("the id {} has lost digits in a spreadsheet or a data frame", excerpt(id));
                return Err(row.error(problem, "export it again with that column formatted as text"));
            }
            Some(id) => key(id, self.are_all_whole),
            None => Key::Integer(self.rows_read),
        };
        let with_attribute = |object: Object, (column, name): &(usize, String)| object.with(name, row.text(*column));
        Ok(Some((self.attributes.iter().fold(Object::new(key, location), with_attribute), row.place())))
    }
}
