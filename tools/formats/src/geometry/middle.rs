//! The one point that stands for a line or an area.

use silcdb::Coordinates;

use super::{Geometry, Line, length, segments, wrap_longitude};

impl Geometry {
    /// A point inside its area if it has one, else half-way along its longest line, else its first point.
    ///
    /// ```
    /// use silcdb::Coordinates;
    /// use silcdb_formats::geometry::Geometry;
    ///
    /// let bridge = Geometry::from_text("LINESTRING (179 -16, -177 -16)")?;
    /// assert_eq!(bridge.middle(Coordinates::LonLat), Some([-179.0, -16.0]));
    /// # Ok::<(), String>(())
    /// ```
    pub fn middle(mut self, coordinates: Coordinates) -> Option<[f64; 2]> {
        let is_unwrapped = coordinates == Coordinates::LonLat && self.unwrap_longitudes();
        let middle = inside(&self.rings).or_else(|| halfway(&self.lines)).or(self.points.first().copied())?;
        Some(if is_unwrapped { wrap_longitude(middle) } else { middle })
    }

    /// If the geometry lies across the 180th meridian, counts its western longitudes on from 180, so that it is in
    /// one piece in the plane. Says whether it did.
    fn unwrap_longitudes(&mut self) -> bool {
        let longitudes = || self.positions().map(|[longitude, _]| longitude);
        let span = longitudes().fold(f64::MIN, f64::max) - longitudes().fold(f64::MAX, f64::min);
        let is_across = span > 180.0 && self.positions().all(|position| Coordinates::LonLat.allows(position));
        if is_across {
            let outlines = self.lines.iter_mut().chain(&mut self.rings).flatten();
            outlines.filter(|[longitude, _]| *longitude < 0.0).for_each(|[longitude, _]| *longitude += 360.0);
        }
        is_across
    }
}

/// The point half-way along the longest of some lines.
fn halfway(lines: &[Line]) -> Option<[f64; 2]> {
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
fn inside(outline: &[Line]) -> Option<[f64; 2]> {
    let heights = || outline.iter().flatten().map(|point| point[1]);
    let y = heights().reduce(f64::min)?.midpoint(heights().reduce(f64::max)?);
    let crossing = outline.iter().flat_map(|line| segments(line)).filter(|(from, to)| (from[1] > y) != (to[1] > y));
    let mut xs: Vec<f64> = crossing.map(|([x1, y1], [x2, y2])| x1 + (x2 - x1) * (y - y1) / (y2 - y1)).collect();
    xs.sort_unstable_by(f64::total_cmp);
    // From the left, crossings lead into the area and out of it by turns.
    let is_closed = xs.len().is_multiple_of(2);
    let widest = xs.chunks_exact(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])));
    match widest {
        Some(&[left, right]) if is_closed => Some([left.midpoint(right), y]),
        _ => halfway(outline),
    }
}
