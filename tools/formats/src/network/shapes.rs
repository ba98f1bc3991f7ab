//! Where a table keeps the shapes of its roads.

use std::borrow::Cow;

use super::fields::{Fields, GEOMETRY, Header};
use super::imported::Imported;
use crate::error::Result;
use crate::geometry::{Crs, Line};
use crate::keys;
use crate::table::{Row, Table};

/// The positions of a road's two ends.
pub const TIPS: &[[&str; 4]] = &[
    ["x1", "y1", "x2", "y2"],
    ["source_x", "source_y", "target_x", "target_y"],
    ["from_x", "from_y", "to_x", "to_y"],
    ["start_x", "start_y", "end_x", "end_y"],
    ["lon1", "lat1", "lon2", "lat2"],
    ["source_lon", "source_lat", "target_lon", "target_lat"],
    ["from_lon", "from_lat", "to_lon", "to_lat"],
    ["start_lon", "start_lat", "end_lon", "end_lat"],
];

pub enum Shapes {
    /// Each row is a feature of a map.
    OfFeatures,
    /// A row is drawn by its geometry, or where that is empty by the positions of its ends.
    InFields { geometry: Option<usize>, tips: Option<[usize; 4]> },
}

impl Shapes {
    pub fn new(header: &Header, is_layer: bool) -> Self {
        if is_layer {
            Self::OfFeatures
        } else {
            Self::InFields { geometry: header.find(GEOMETRY), tips: header.find_group(TIPS) }
        }
    }

    pub fn are_given(&self) -> bool {
        !matches!(self, Self::InFields { geometry: None, tips: None })
    }

    pub fn fields(&self) -> Vec<usize> {
        match *self {
            Self::OfFeatures => Vec::new(),
            Self::InFields { geometry, tips } => geometry.into_iter().chain(tips.into_iter().flatten()).collect(),
        }
    }

    /// The system that the file declares, or that the names of its columns imply.
    pub fn crs(&self, table: &Table, header: &Header) -> Option<Crs> {
        match *self {
            Self::OfFeatures => table.layer()?.crs,
            Self::InFields { tips: Some([_, y, ..]), .. } if header.is_latitude(y) => Some(Crs::Geographic),
            Self::InFields { geometry, .. } => table.crs_in_column(geometry?),
        }
    }

    /// The lines of a row, if it has any.
    pub fn lines<'a>(&self, row: &Row<'a>) -> Result<Cow<'a, [Line]>> {
        let Self::InFields { geometry, tips } = *self else { return Ok(row.feature().lines.as_slice().into()) };
        let mut lines = geometry.map_or(Ok(Vec::new()), |field| row.lines(field))?;
        let is_filled = |tips: &[usize; 4]| tips.iter().any(|&field| !keys::is_missing(row.text(field)));
        if let Some([x1, y1, x2, y2]) = tips.filter(|tips| lines.is_empty() && is_filled(tips)) {
            lines.push(vec![[row.number(x1)?, row.number(y1)?], [row.number(x2)?, row.number(y2)?]]);
        }
        Ok(lines.into())
    }

    pub fn report(&self, header: &Header, imported: &mut Imported) {
        let Self::InFields { geometry, tips } = *self else { return };
        if let Some(field) = geometry {
            imported.note(format!("Shapes come from {}.", header.quoted(field)));
        }
        if let Some(fields) = tips {
            imported.note(format!("The positions of the ends come from {}.", header.quoted_all(&fields)));
        }
    }
}

/// Where the first of some lines starts and the last ends.
pub fn tips(lines: &[Line]) -> Option<[[f64; 2]; 2]> {
    Some([*lines.first()?.first()?, *lines.last()?.last()?])
}

/// The parts of one road's shape as one line, and whether each began where another ended.
pub fn chain(parts: &[Line]) -> (Line, bool) {
    // A line that was cut at the 180th meridian goes on at the other sign.
    let is_same = |[x1, y1]: [f64; 2], [x2, y2]: [f64; 2]| y1 == y2 && (x1 == x2 || (x1.abs() == 180.0 && x1 == -x2));
    let mut course = Line::new();
    let mut is_unbroken = true;
    for part in parts {
        let (Some(&start), Some(&end), Some(&first), Some(&last)) =
            (course.first(), course.last(), part.first(), part.last())
        else {
            course.extend(part);
            continue;
        };
        // Tools that merge lines keep each part as it was drawn, so it may go on at either end, in either direction.
        if is_same(end, first) {
            course.extend(&part[1..]);
        } else if is_same(end, last) {
            course.extend(part.iter().rev().skip(1));
        } else if is_same(start, last) {
            course.splice(..1, part.iter().copied());
        } else if is_same(start, first) {
            course.splice(..1, part.iter().rev().copied());
        } else {
            is_unbroken = false;
            course.extend(part);
        }
    }
    (course, is_unbroken)
}
