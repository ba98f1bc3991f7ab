//! Places as a file gives them, each reduced to one point and not yet tied to a network.

use silcdb::Coordinates;

/// A place read from OpenStreetMap or GeoJSON.
#[derive(Clone, Debug, PartialEq)]
pub struct Feature {
    /// Its name in the file, as spelled there.
    pub id: Option<String>,
    /// Longitude first. For an area it lies inside; for a line, half-way along.
    pub point: [f64; 2],
    /// Its tags or properties, in the order of the file.
    pub attributes: Vec<(String, String)>,
    /// The line of the file on which it starts, where that is known.
    pub line: Option<u64>,
}

fn segments(line: &[[f64; 2]]) -> impl Iterator<Item = ([f64; 2], [f64; 2])> {
    line.windows(2).map(|pair| (pair[0], pair[1]))
}

pub(crate) fn length(line: &[[f64; 2]], coordinates: Coordinates) -> f64 {
    segments(line).map(|(from, to)| coordinates.length(from, to)).sum()
}

/// The point half-way along the longest of some lines.
pub(crate) fn halfway(lines: &[Vec<[f64; 2]>]) -> Option<[f64; 2]> {
    let measured = lines.iter().filter(|line| !line.is_empty()).map(|line| (length(line, Coordinates::Planar), line));
    let (whole, line) = measured.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let mut remaining = whole / 2.0;
    for (from, to) in segments(line) {
        let step = Coordinates::Planar.length(from, to);
        if step > remaining {
            return Some([0, 1].map(|axis| from[axis] + (to[axis] - from[axis]) * remaining / step));
        }
        remaining -= step;
    }
    line.first().copied()
}

/// A point inside an area, even one with a courtyard: the middle of its widest stretch at half its height.
///
/// The outline may come in any pieces and order, since crossings are only counted. If it encloses nothing there, the
/// point lies on the outline.
pub(crate) fn inside(outline: &[Vec<[f64; 2]>]) -> Option<[f64; 2]> {
    let heights = || outline.iter().flatten().map(|point| point[1]);
    let y = heights().reduce(f64::min)?.midpoint(heights().reduce(f64::max)?);
    let crossing = outline.iter().flat_map(|line| segments(line)).filter(|(from, to)| (from[1] > y) != (to[1] > y));
    let mut xs: Vec<f64> = crossing.map(|([x1, y1], [x2, y2])| x1 + (x2 - x1) * (y - y1) / (y2 - y1)).collect();
    xs.sort_unstable_by(f64::total_cmp);
    let widest = xs.chunks_exact(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    widest
        .filter(|_| xs.len().is_multiple_of(2))
        .map(|span| [span[0].midpoint(span[1]), y])
        .or_else(|| halfway(outline))
}
