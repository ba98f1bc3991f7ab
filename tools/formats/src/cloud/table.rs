//! Points as the rows of a table with a header.

use std::path::Path;

use silcdb_cloud::Property;

use super::{ALIASES, AXES, PointFile, Source, note_left_out};
use crate::error::{FilePosition, Result};
use crate::table::{Table, TableOptions};

struct Rows {
    table: Table,
    /// Those of the coordinates, and then those of the properties.
    columns: Vec<usize>,
    place: FilePosition,
}

fn is_missing(text: &str) -> bool {
    ["", "nan", "na", "null"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

impl Source for Rows {
    fn read(&mut self, values: &mut [f64]) -> Result<bool> {
        let Some(row) = self.table.next_row()? else { return Ok(false) };
        self.place = row.place();
        if self.columns.iter().any(|&column| row.ends_before(column)) {
            return Err(row.error("the row has too few cells", "if the file is cut short, copy or export it again"));
        }
        for (index, (value, &column)) in values.iter_mut().zip(&self.columns).enumerate() {
            *value = if index >= AXES.len() && is_missing(row.text(column)) { f64::NAN } else { row.number(column)? };
        }
        Ok(true)
    }

    fn place(&self) -> FilePosition {
        self.place
    }
}

/// `start` is that of the file's text, if it is one.
pub fn open(path: &Path, options: &TableOptions, start: &str) -> Result<PointFile> {
    let names_all_axes = |line: &&str| {
        ALIASES.iter().all(|aliases| line.split(' ').any(|word| aliases.contains(&&*word.to_lowercase())))
    };
    let is_spaced = start.lines().find(names_all_axes).is_some_and(|header| !header.contains([',', ';', '\t', '|']));
    let options = TableOptions { delimiter: options.delimiter.or(is_spaced.then_some(' ')), ..options.clone() };
    let table = Table::open(path, &options, &ALIASES.concat())?;
    let mut columns = ALIASES.iter().map(|aliases| table.require(aliases)).collect::<Result<Vec<_>>>()?;
    let mut properties = Vec::new();
    let mut texts = Vec::new();
    for (column, name) in table.columns().iter().enumerate() {
        if columns.contains(&column) {
            continue;
        }
        let is_number = |text: &str| is_missing(text) || text.replace(',', ".").parse::<f64>().is_ok();
        if table.sample().all(|row| is_number(row.text(column))) {
            let name = if name.is_empty() { format!("column_{}", column + 1) } else { name.clone() };
            properties.push(Property { name, scalar: None });
            columns.push(column);
        } else {
            texts.push(name.clone());
        }
    }
    let note = note_left_out("the columns of text, which PLY cannot hold", &texts);
    Ok(PointFile::new(Rows { table, columns, place: FilePosition::File }, properties, note))
}
