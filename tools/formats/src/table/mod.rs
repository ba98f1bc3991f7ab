//! The streaming reader of CSV and TSV tables, as people really save them.
//!
//! The header, the delimiter and each column's decimal mark are worked out from the first thousand lines. A table
//! then reads as its clean form would, or fails with a message that names what is ambiguous.

mod header;
mod number;
mod record;
mod total;

use std::path::Path;

pub(crate) use header::fold;
pub use number::DecimalMark;
use number::{Misread, Notation};
use record::{Record, Records};
use total::RunningTotal;

use crate::error::{InputError, Result, excerpt};
use crate::source::{Encoding, Lines};

/// What the user states about a table. The rest is detected.
#[derive(Clone, Copy, Debug, Default)]
pub struct TableOptions {
    /// `--encoding`: needed unless the text is UTF-8 or UTF-16.
    pub encoding: Option<&'static Encoding>,
    /// `--delimiter`: needed unless it is a comma, semicolon, tab or pipe. A run of spaces counts as one.
    pub delimiter: Option<char>,
    /// `--decimal`: needed when a column does not show whether `1.234` is a fraction or over a thousand.
    pub decimal: Option<DecimalMark>,
}

/// A table with a header, read a row at a time.
///
/// ```
/// use silcdb_formats::table::{Table, TableOptions};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("shops.csv");
/// std::fs::write(&path, "Shops in 2024\n\nName;Floor area\nBakery;1.204,5\n")?;
///
/// let mut table = Table::open(&path, &TableOptions::default(), &["id", "name"])?;
/// let (name, area) = (table.require(&["id", "name"])?, table.require(&["floor_area"])?);
/// while let Some(row) = table.next_row()? {
///     assert_eq!((row.line(), row.text(name), row.number(area)?), (4, "Bakery", 1204.5));
/// }
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Table {
    records: Records,
    record: Record,
    header_line: u64,
    columns: Vec<String>,
    notations: Vec<Notation>,
    totals: Vec<RunningTotal>,
}

impl Table {
    /// Opens a table as [`crate::source::open_text`] does, and reads up to its header.
    ///
    /// The header is the line that holds most of the `expected` names, and at least one; lines above it are skipped.
    /// With no names expected it is the first line that is not a `#` comment. Names must not repeat.
    pub fn open(path: &Path, options: &TableOptions, expected: &[&str]) -> Result<Self> {
        let mut records = Records::open(Lines::open(path, options.encoding)?)?;
        let (header_line, columns) = header::read(&mut records, options.delimiter, expected)?;
        let notations = number::notations(&records, columns.len(), options.decimal);
        let totals = vec![RunningTotal::default(); columns.len()];
        Ok(Self { records, record: Record::default(), header_line, columns, notations, totals })
    }

    /// The file being read.
    pub fn path(&self) -> &Path {
        self.records.path()
    }

    /// The names of the columns as spelled, trimmed. A column without a name, if a named one follows, has `""`.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The column of the first alias present, ignoring letter case, spaces, underscores and hyphens.
    pub fn column(&self, aliases: &[&str]) -> Option<usize> {
        let names: Vec<_> = self.columns.iter().map(|name| header::fold(name)).collect();
        aliases.iter().map(|alias| header::fold(alias)).find_map(|alias| names.iter().position(|name| *name == alias))
    }

    /// As [`Table::column`], but a missing column is an error that lists those found.
    pub fn require(&self, aliases: &[&str]) -> Result<usize> {
        self.column(aliases).ok_or_else(|| {
            self.header_error(
                &format!("no column is named {}", header::list(aliases, " or ")),
                "add the column or rename one",
            )
        })
    }

    /// An error at the header, which lists the columns found.
    pub fn header_error(&self, problem: &str, remedy: &str) -> InputError {
        let problem = format!("{problem} (found {})", header::list(&self.columns, ", "));
        InputError::new(self.path(), Some(self.header_line), problem, remedy)
    }

    /// The next row, skipping empty ones and what joining or pasting leaves: repeated headers and Markdown fences.
    ///
    /// The cells missing from a short row are empty. A value beyond the last column is an error.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        while self.records.read(&mut self.record)? {
            let (cells, columns) = (self.record.width(), self.columns.len());
            if cells > columns {
                return Err(Row { table: self }.error(
                    format!("the row has {cells} cells but the header names {columns}"),
                    "put double quotes around cells that hold the delimiter, or name every column",
                ));
            }
            // In a single column, a repeat of the name may well be a value.
            let repeats_header = columns > 1 && self.record.cells().take(columns).eq(&self.columns);
            let is_fence = cells == 1 && self.record.raw(0) == "```";
            if cells > 0 && !repeats_header && !is_fence {
                return Ok(Some(Row { table: self }));
            }
        }
        Ok(None)
    }
}

/// One row of a [`Table`]. A column that the row lacks reads as empty.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
}

impl<'a> Row<'a> {
    /// The line of the file on which the row starts, counted from 1.
    pub fn line(&self) -> u64 {
        self.table.record.line()
    }

    /// The cell without surrounding space.
    pub fn text(&self, column: usize) -> &'a str {
        record::trim(self.raw(column))
    }

    /// The cell with its quoting undone and its space kept. A line break inside it reads as LF.
    pub fn raw(&self, column: usize) -> &'a str {
        self.table.record.raw(column)
    }

    /// The cell as a finite number, which may have thousands separators and an exponent.
    ///
    /// A row labelled as a total that holds the sum of the column is an error.
    pub fn number(&self, column: usize) -> Result<f64> {
        self.optional_number(column)?
            .ok_or_else(|| self.error(format!("column {} is empty", self.name(column)), "fill in a number"))
    }

    /// As [`Row::number`], but an empty cell gives `None`.
    pub fn optional_number(&self, column: usize) -> Result<Option<f64>> {
        let text = self.text(column);
        let Some(notation) = self.table.notations.get(column).filter(|_| !text.is_empty()) else {
            return Ok(None);
        };
        let value = notation.read(text).map_err(|misread| self.explain(column, misread))?;
        if self.table.totals[column].add(self.line(), value) && total::is_label(self.text(0)) {
            return Err(self.error(format!("the row holds the total of column {}", self.name(column)), "remove it"));
        }
        Ok(Some(value))
    }

    /// An error at this row.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(self.table.path(), Some(self.line()), problem, remedy)
    }

    /// A refusal by the library of what this row holds.
    pub fn refused(&self, reason: impl std::fmt::Display) -> InputError {
        InputError::refused(self.table.path(), Some(self.line()), reason)
    }

    fn explain(&self, column: usize, misread: Misread) -> InputError {
        let (problem, remedy) = match misread {
            Misread::NotANumber => {
                ("is not a finite number".into(), "write a plain number such as -12.5, or remove the row")
            }
            Misread::Ambiguous { point, comma } => (
                format!("is ambiguous: {point} with a decimal point, {comma} with a decimal comma"),
                "pass `--decimal .` or `--decimal ,`",
            ),
            Misread::OtherMark(mark) => (
                format!("does not fit the {mark} that the column is read with"),
                "write all its numbers one way, and name that with `--decimal .` or `--decimal ,`",
            ),
        };
        self.error(format!("{} in column {} {problem}", excerpt(self.text(column)), self.name(column)), remedy)
    }

    fn name(&self, column: usize) -> String {
        excerpt(self.table.columns.get(column).map_or("", String::as_str))
    }
}
