//! The globe as a sphere of unit radius, on which a road runs along great circles from point to point.
//!
//! Directions in space have no seam at the 180th meridian and no singular point at the poles, so all that is measured
//! on the globe is measured on them.

use std::f64::consts::{PI, TAU};

/// The mean radius of the Earth in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_371_008.8;

/// The difference between two longitudes the short way round, from 0 to 180 degrees.
pub(crate) fn longitudes_apart(first: f64, second: f64) -> f64 {
    let eastward = (second - first).abs() % 360.0;
    eastward.min(360.0 - eastward)
}

/// How far, in latitude, a great-circle segment may stray past both its ends if their longitudes are `width` apart.
/// Both are in radians. From half a turn on it may run anywhere, since it takes the other way round.
///
/// The segment that strays most has both ends on one parallel, and strays by asin(tan²(width/4)). As asin x ≤ πx/2,
/// and tan x ≤ 4x/π up to π/4, that is at most width²/2π.
pub(crate) fn greatest_bulge(width: f64) -> Option<f64> {
    // The margin covers the rounding of a width that is exactly half a turn.
    (width < PI - 1e-9).then(|| width * width / TAU)
}

/// A vector in space. Those that stand for positions have the length 1.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Vector([f64; 3]);

impl Vector {
    /// The direction of a longitude and a latitude in degrees.
    pub fn from_degrees([longitude, latitude]: [f64; 2]) -> Self {
        let (sin_longitude, cos_longitude) = longitude.to_radians().sin_cos();
        let (sin_latitude, cos_latitude) = latitude.to_radians().sin_cos();
        Self([cos_latitude * cos_longitude, cos_latitude * sin_longitude, sin_latitude])
    }

    /// The reverse of [`Vector::from_degrees`], rounded to a micrometre so that the last bits of sines do not show.
    pub fn to_degrees(self) -> [f64; 2] {
        const STEPS_PER_DEGREE: f64 = 1e11;
        let [x, y, z] = self.0;
        // Adding zero turns a negative zero into a plain one.
        [y.atan2(x), z.atan2(x.hypot(y))]
            .map(|angle| (angle.to_degrees() * STEPS_PER_DEGREE).round() / STEPS_PER_DEGREE + 0.0)
    }

    fn dot(self, other: Self) -> f64 {
        self.0[0] * other.0[0] + self.0[1] * other.0[1] + self.0[2] * other.0[2]
    }

    fn norm(self) -> f64 {
        self.dot(self).sqrt()
    }

    fn times(self, factor: f64) -> Self {
        Self(self.0.map(|value| value * factor))
    }

    fn plus(self, other: Self) -> Self {
        Self([0, 1, 2].map(|axis| self.0[axis] + other.0[axis]))
    }

    fn minus(self, other: Self) -> Self {
        self.plus(other.times(-1.0))
    }

    /// The angle between two positions. Unlike an arc cosine, this form is precise at every angle.
    pub fn angle_to(self, other: Self) -> f64 {
        2.0 * self.minus(other).norm().atan2(self.plus(other).norm())
    }

    /// The part of `other` that is perpendicular to this position.
    fn tangent_towards(self, other: Self) -> Self {
        // Subtracting first keeps the digits in which two near positions differ.
        let chord = other.minus(self);
        chord.minus(self.times(self.dot(chord)))
    }
}

/// The shorter part of the great circle between two positions.
pub(crate) struct GreatArc {
    start: Vector,
    end: Vector,
    /// The direction in which it leaves its start, of length 1.
    heading: Vector,
    angle: f64,
}

impl GreatArc {
    /// The arc between two longitudes and latitudes. Opposite positions are joined along the meridian of the first.
    pub fn new(from: [f64; 2], to: [f64; 2]) -> Self {
        /// A tangent shorter than this is all rounding error, and the ends are the same or opposite.
        const SHORTEST_TANGENT: f64 = 1e-14;
        let [start, end] = [from, to].map(Vector::from_degrees);
        let tangent = start.tangent_towards(end);
        let sine = tangent.norm();
        let heading = if sine > SHORTEST_TANGENT {
            tangent.times(1.0 / sine)
        } else {
            Vector::from_degrees([from[0], from[1] + 90.0])
        };
        Self { start, end, heading, angle: sine.atan2(start.dot(end)) }
    }

    /// The position at a share of its length.
    pub fn at(&self, share: f64) -> Vector {
        let (sine, cosine) = (share * self.angle).sin_cos();
        self.start.times(cosine).plus(self.heading.times(sine))
    }

    /// The share of its length at which it is nearest to a position, and the angle between the two.
    pub fn nearest(&self, position: Vector) -> (f64, f64) {
        let along = position.minus(self.start).dot(self.heading).atan2(position.dot(self.start));
        if 0.0 < along && along < self.angle {
            let share = along / self.angle;
            return (share, position.angle_to(self.at(share)));
        }
        // Measured from the end itself, so that roads which meet there tie exactly.
        let is_end_nearer = position.minus(self.end).norm() < position.minus(self.start).norm();
        if is_end_nearer { (1.0, position.angle_to(self.end)) } else { (0.0, position.angle_to(self.start)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_segment_strays_further_than_the_bound() {
        for width in [0.01, 1.0, 20.0, 90.0, 150.0, 179.9] {
            let bound = greatest_bulge(f64::to_radians(width)).unwrap().to_degrees();
            for latitude in (0..900).map(|tenths| f64::from(tenths) / 10.0) {
                let [_, middle] = GreatArc::new([0.0, latitude], [width, latitude]).at(0.5).to_degrees();
                assert!((0.0..=bound).contains(&(middle - latitude)), "{width} wide at {latitude}");
            }
        }
        assert_eq!(greatest_bulge(PI), None);
    }

    #[test]
    fn opposite_positions_are_joined_along_a_meridian() {
        let arc = GreatArc::new([10.0, -20.0], [-170.0, 20.0]);
        assert_eq!([0.5, 1.0].map(|share| arc.at(share).to_degrees()), [[10.0, 70.0], [-170.0, 20.0]]);
    }
}
