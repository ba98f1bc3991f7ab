//! What must be known of a whole layer before its first line can be taken for a road.

use silcdb::Coordinates;

use crate::geometry::{Geometry, segments, wrap_longitude};

/// In degrees. A longitude past 180 is believed only on a map whose segments are all shorter.
const LONGEST_SEGMENT_PAST_MERIDIAN: f64 = 1.0;

#[derive(Clone, Default)]
pub struct Survey {
    /// The features that have lines, and those that have none.
    pub lines: u64,
    pub others: u64,
    /// For each column, the number of lines that fill it.
    filled: Vec<u64>,
    is_off_globe: bool,
    is_past_meridian: bool,
    has_long_segment: bool,
}

impl Survey {
    pub fn add(&mut self, geometry: &Geometry, filled_columns: impl Iterator<Item = usize>) {
        if geometry.lines.is_empty() {
            self.others += 1;
            return;
        }
        self.lines += 1;
        for column in filled_columns {
            self.filled.resize(self.filled.len().max(column + 1), 0);
            self.filled[column] += 1;
        }
        for &position in geometry.lines.iter().flatten() {
            self.is_off_globe |= !Coordinates::LonLat.allows(wrap_longitude(position));
            self.is_past_meridian |= wrap_longitude(position) != position;
        }
        let is_long = |(from, to)| Coordinates::Planar.length(from, to) >= LONGEST_SEGMENT_PAST_MERIDIAN;
        self.has_long_segment |= geometry.lines.iter().flat_map(|line| segments(line)).any(is_long);
    }

    /// The number of lines that fill a column.
    pub fn filled(&self, column: usize) -> u64 {
        self.filled.get(column).copied().unwrap_or(0)
    }

    /// Whether all positions of the lines can be longitudes and latitudes.
    pub fn may_be_degrees(&self) -> bool {
        let is_projected = self.is_off_globe || (self.is_past_meridian && self.has_long_segment);
        !is_projected
    }
}
