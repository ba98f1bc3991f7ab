//! One row of a table, and its cells as text, numbers and geometries.

use std::borrow::Cow;
use std::path::Path;

use super::number::{DecimalMark, Misread, Notation};
use super::record::{self, Record};
use super::{Table, total};
use crate::error::{FilePosition, InputError, Result, excerpt};
use crate::geometry::Geometry;
use crate::keys;

/// One row of a [`Table`]. A column that the row lacks reads as empty.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub(super) table: &'a Table,
    pub(super) record: &'a Record,
}

impl<'a> Row<'a> {
    /// Where in the file the row starts.
    pub fn place(&self) -> FilePosition {
        self.record.place
    }

    pub(crate) fn path(&self) -> &'a Path {
        self.table.path()
    }

    /// The cell without surrounding space.
    pub fn text(&self, column: usize) -> &'a str {
        record::trim(self.raw(column))
    }

    /// The cell with its quoting undone and its space kept. A line break inside it reads as LF.
    pub fn raw(&self, column: usize) -> &'a str {
        self.record.raw(column)
    }

    /// Whether the row is a line of text that ends before this column, as the last line of a file that was cut may.
    pub(crate) fn ends_before(&self, column: usize) -> bool {
        self.table.decoder().is_none() && self.record.cells().len() <= column
    }

    /// The cell as a finite number, which may have thousands separators and an exponent.
    ///
    /// # Errors
    ///
    /// If the cell is empty, no number or ambiguous, or if the row is labelled as a total and holds the column's sum.
    pub fn number(&self, column: usize) -> Result<f64> {
        let empty = || self.error(format!("column {} is empty", self.name(column)), "fill in a number");
        self.optional_number(column)?.ok_or_else(empty)
    }

    /// As [`Row::number`], but an empty cell gives `None`.
    ///
    /// # Errors
    ///
    /// If the cell holds something other than a number, or the row is the total of the rows above it.
    pub fn optional_number(&self, column: usize) -> Result<Option<f64>> {
        let text = self.text(column);
        let Some(&notation) = self.table.notations.get(column).filter(|_| !text.is_empty()) else {
            return Ok(None);
        };
        let notation = if self.record.is_number(column) { Notation::Known(DecimalMark::Point) } else { notation };
        let value = notation.read(text).map_err(|misread| self.explain(column, misread))?;
        let is_sum = self.table.totals.get(column).is_some_and(|total| total.add(self.place(), value));
        if is_sum && total::is_label(self.text(0)) {
            return Err(self.error(format!("the row holds the total of column {}", self.name(column)), "remove it"));
        }
        Ok(Some(value))
    }

    /// The geometry of the map's feature that the row is. In any other table it is empty.
    pub(crate) fn feature(&self) -> &'a Geometry {
        &self.record.geometry
    }

    /// The geometry in a column, or without one that of the map's feature. A missing one is empty.
    pub(crate) fn geometry(&self, column: Option<usize>) -> Result<Cow<'a, Geometry>> {
        let Some(column) = column else { return Ok(Cow::Borrowed(self.feature())) };
        geometry_in(self.text(column)).map(Cow::Owned).map_err(|(problem, remedy)| self.error(problem, remedy))
    }

    /// An error at this row.
    pub fn error(&self, problem: impl Into<String>, remedy: impl Into<String>) -> InputError {
        InputError::new(self.table.path(), self.place(), problem, remedy)
    }

    /// The error that the row does not say where it is.
    pub(crate) fn without_position(&self) -> InputError {
        InputError::without_position(self.table.path(), self.place(), "row")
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
        self.table.columns.quoted(column)
    }
}

/// The geometry that a cell holds, or else the problem and its remedy.
pub fn geometry_in(cell: &str) -> Result<Geometry, (String, &'static str)> {
    if keys::is_missing(cell) {
        return Ok(Geometry::default());
    }
    let remedy = "write it like `POINT (x y)` or `LINESTRING (x y, x y)`, in double quotes in a table";
    Geometry::from_text(cell).map_err(|cause| (format!("{} is not a geometry: {cause}", excerpt(cell)), remedy))
}
