//! Lines and extents in longitude and latitude, for flat maps that end at the 180th meridian.

use silcdb::Coordinates;

/// The longitude of the same meridian that is within half a turn of `near`.
pub(super) fn beside(longitude: f64, near: f64) -> f64 {
    longitude + 360.0 * ((near - longitude) / 360.0).round()
}

/// The latitude at which the great circle between two positions on either side meets the 180th meridian.
fn crossing_latitude(from: [f64; 2], to: [f64; 2]) -> f64 {
    const STEPS_PER_DEGREE: f64 = 1e9;
    if let Some([_, latitude]) = [from, to].into_iter().find(|[longitude, _]| longitude.abs() == 180.0) {
        return latitude;
    }
    // Along a great circle, the tangent of the latitude is a sine wave in the longitude.
    let [before, after] = [from, to].map(|[longitude, _]| (180.0 - longitude.abs()).to_radians());
    let [start, end] = [from, to].map(|[_, latitude]| latitude.to_radians().tan());
    let tangent = (start * after.sin() + end * before.sin()) / (before + after).sin();
    (tangent.atan().to_degrees() * STEPS_PER_DEGREE).round() / STEPS_PER_DEGREE
}

/// The parts of a line that lie on one side of the 180th meridian. There is at least one.
pub(super) fn cut_at_antimeridian(line: Vec<[f64; 2]>) -> Vec<Vec<[f64; 2]>> {
    let crosses = |segment: &[[f64; 2]]| (segment[1][0] - segment[0][0]).abs() > 180.0;
    if !line.windows(2).any(crosses) {
        return vec![line];
    }
    let mut parts = Vec::new();
    let mut part = vec![line[0]];
    for segment in line.windows(2) {
        if crosses(segment) {
            let edge = 180f64.copysign(segment[0][0]);
            let latitude = crossing_latitude(segment[0], segment[1]);
            part.push([edge, latitude]);
            parts.push(std::mem::replace(&mut part, vec![[-edge, latitude]]));
        }
        part.push(segment[1]);
    }
    parts.push(part);

    // A line that only touches the meridian leaves a part of no length on the other side.
    parts.iter_mut().for_each(Vec::dedup);
    parts.retain(|part| part.len() > 1);
    if parts.is_empty() {
        parts.push(vec![line[0]; 2]);
    }
    parts
}

/// The area that some positions take up.
#[derive(Clone, Copy, Debug)]
pub struct Extent {
    is_lonlat: bool,
    /// The least and the greatest of x, of y, and of the longitude as counted from 0 to 360.
    ranges: [[f64; 2]; 3],
}

impl Extent {
    /// The extent of nothing.
    pub fn new(is_lonlat: bool) -> Self {
        Self { is_lonlat, ranges: [[f64::INFINITY, f64::NEG_INFINITY]; 3] }
    }

    /// Widens it to hold a line, or a single position.
    pub fn add_line(&mut self, line: &[[f64; 2]]) {
        line.iter().for_each(|&position| self.add(position));
        if !self.is_lonlat {
            return;
        }
        for segment in line.windows(2) {
            // A long segment leaves the box around its ends, so it is sampled for each degree that it spans.
            let degrees = (beside(segment[1][0], segment[0][0]) - segment[0][0]).abs() as u32;
            for step in 1..degrees {
                self.add(Coordinates::LonLat.between(segment[0], segment[1], f64::from(step) / f64::from(degrees)));
            }
        }
    }

    fn add(&mut self, [x, y]: [f64; 2]) {
        for ([least, greatest], value) in self.ranges.iter_mut().zip([x, y, x.rem_euclid(360.0)]) {
            *least = least.min(value);
            *greatest = greatest.max(value);
        }
    }

    /// Its south-west and north-east corners, unless it is empty. Across the 180th meridian, east is more than 180.
    pub fn corners(&self) -> Option<[[f64; 2]; 2]> {
        let [plain, [south, north], turned] = self.ranges;
        let width = |[west, east]: [f64; 2]| east - west;
        let is_across = self.is_lonlat && width(plain) > 180.0 && width(turned) < width(plain);
        let [west, east] = if is_across { turned } else { plain };
        (south <= north).then_some([[west, south], [east, north]])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_line_is_cut_where_its_great_circle_meets_the_meridian() {
        let parts = cut_at_antimeridian(vec![[100.0, 0.0], [135.0, 45.0], [-135.0, 45.0]]);
        // The top of that circle is at atan(√2).
        let top = 54.735610317;
        assert_eq!(parts, [vec![[100.0, 0.0], [135.0, 45.0], [180.0, top]], vec![[-180.0, top], [-135.0, 45.0]]]);
    }

    #[test]
    fn a_line_that_touches_the_meridian_stays_whole() {
        assert_eq!(cut_at_antimeridian(vec![[180.0, 1.0], [-179.0, 2.0]]), [[[-180.0, 1.0], [-179.0, 2.0]]]);
        assert_eq!(cut_at_antimeridian(vec![[-179.0, 2.0], [180.0, 1.0]]), [[[-179.0, 2.0], [-180.0, 1.0]]]);
        assert_eq!(cut_at_antimeridian(vec![[180.0, 1.0], [-180.0, 1.0]]), [[[180.0, 1.0]; 2]]);
    }
}
