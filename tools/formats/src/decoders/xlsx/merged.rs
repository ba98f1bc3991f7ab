//! Merged cells. Only the first holds the value that a user sees in all, as where pandas writes an index of two levels.

use std::collections::BTreeMap;

use calamine::{DataRef, Dimensions};
use rustc_hash::FxHashMap;

pub struct MergedCells<'a> {
    /// From the row and column of a range's first cell to those of its last.
    ranges: FxHashMap<(u32, u32), (u32, u32)>,
    /// The ranges that reach the current row, by their first column, each with its last cell and its value.
    open: BTreeMap<u32, ((u32, u32), DataRef<'a>)>,
}

impl<'a> MergedCells<'a> {
    pub fn new(ranges: Vec<Dimensions>) -> Self {
        Self { ranges: ranges.into_iter().map(|range| (range.start, range.end)).collect(), open: BTreeMap::new() }
    }

    pub fn start_row(&mut self, row: u32) {
        self.open.retain(|_, ((last_row, _), _)| *last_row >= row);
    }

    /// Remembers the value of a cell if a range starts there.
    pub fn meet(&mut self, (row, column): (u32, u32), value: &DataRef<'a>) {
        let Some(&(last_row, last_column)) = self.ranges.get(&(row, column)) else { return };
        // Text across columns is a title or a heading, and no value of each.
        let is_number = matches!(value, DataRef::Int(_) | DataRef::Float(_));
        self.open.insert(column, ((last_row, if is_number { last_column } else { column }), value.clone()));
    }

    /// What the current row shows in a column where it stores nothing.
    pub fn value(&self, column: u32) -> &DataRef<'a> {
        match self.open.range(..=column).next_back() {
            Some((_, ((_, last_column), value))) if column <= *last_column => value,
            _ => &DataRef::Empty,
        }
    }

    /// The column after the last that a range fills in the current row.
    pub fn end(&self) -> u32 {
        self.open.last_key_value().map_or(0, |(_, ((_, last_column), _))| last_column.saturating_add(1))
    }
}
