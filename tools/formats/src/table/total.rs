//! Notices a spreadsheet's row of totals, which would otherwise be read as data.
//!
//! The label alone proves nothing, since `Total` also names petrol stations: the row must hold the sum as well.

use std::cell::Cell;

use crate::error::FilePosition;

const LABELS: [&str; 7] = ["total", "totals", "grand total", "sum", "summe", "gesamt", "totale"];

/// Whether a row that starts with `cell` presents itself as totals.
pub fn is_label(cell: &str) -> bool {
    LABELS.iter().any(|label| label.eq_ignore_ascii_case(cell.trim_end_matches(':')))
}

/// The sum of the numbers read so far from one column.
#[derive(Clone, Default)]
pub struct RunningTotal {
    sum: Cell<f64>,
    rows: Cell<u64>,
    last_place: Cell<FilePosition>,
}

impl RunningTotal {
    /// Adds `value`, once however often its row is read, and tells whether it is the sum of the rows above.
    pub fn add(&self, place: FilePosition, value: f64) -> bool {
        if self.last_place.replace(place) == place {
            return false;
        }
        let above = self.sum.replace(self.sum.get() + value);
        let rows = self.rows.replace(self.rows.get() + 1);
        // A saved total is rounded.
        rows >= 2 && (value - above).abs() < 1e-4 * above.abs()
    }
}
