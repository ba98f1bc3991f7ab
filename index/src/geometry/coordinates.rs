//! The user's coordinates, in the plane or on the globe.

use super::sphere::{EARTH_RADIUS, GreatArc};

/// No planar coordinate may be greater, so that whole numbers up to it are exact.
pub(super) const MAX_COORDINATE: f64 = 1e15;

/// What a network's coordinates mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coordinates {
    /// Longitude and latitude in degrees. Lengths and snap distances are in metres.
    LonLat,
    /// Any plane. Lengths and snap distances are in its units.
    Planar,
}

impl Coordinates {
    /// The distance between two positions: along a great circle in metres, or straight across the plane.
    ///
    /// ```
    /// # use silcdb_index::geometry::Coordinates;
    /// assert_eq!(Coordinates::Planar.length([0.0, 0.0], [3.0, 4.0]), 5.0);
    /// assert_eq!(Coordinates::LonLat.length([0.0, 0.0], [0.0, 1.0]).round(), 111_195.0);
    /// ```
    pub fn length(self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> f64 {
        match self {
            Self::Planar => (x2 - x1).hypot(y2 - y1),
            Self::LonLat => {
                let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
                let of_angle = haversine(y2 - y1) + y1.to_radians().cos() * y2.to_radians().cos() * haversine(x2 - x1);
                // Rounding may take opposite positions just past 1.
                2.0 * EARTH_RADIUS * of_angle.sqrt().min(1.0).asin()
            }
        }
    }

    /// The position at a share, from 0 to 1, of the way that [`Coordinates::length`] measures.
    ///
    /// ```
    /// # use silcdb_index::geometry::Coordinates;
    /// assert_eq!(Coordinates::LonLat.between([179.0, 0.0], [-177.0, 0.0], 0.5), [-179.0, 0.0]);
    /// assert_eq!(Coordinates::Planar.between([179.0, 0.0], [-177.0, 0.0], 0.5), [1.0, 0.0]);
    /// ```
    pub fn between(self, from: [f64; 2], to: [f64; 2], share: f64) -> [f64; 2] {
        match self {
            Self::Planar => [0, 1].map(|axis| from[axis] + share * (to[axis] - from[axis])),
            Self::LonLat if share <= 0.0 => from,
            Self::LonLat if share >= 1.0 => to,
            Self::LonLat => GreatArc::new(from, to).at(share).to_degrees(),
        }
    }

    /// Whether a position is possible.
    ///
    /// ```
    /// # use silcdb_index::geometry::Coordinates;
    /// assert!(Coordinates::Planar.allows([52.4, 120.0]));
    /// assert!(!Coordinates::LonLat.allows([52.4, 120.0]));
    /// assert!(!Coordinates::Planar.allows([f64::NAN, 0.0]));
    /// ```
    pub fn allows(self, [x, y]: [f64; 2]) -> bool {
        match self {
            Self::LonLat => x.abs() <= 180.0 && y.abs() <= 90.0,
            Self::Planar => x.abs() <= MAX_COORDINATE && y.abs() <= MAX_COORDINATE,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lengths_and_positions_on_the_globe_follow_the_great_circle() {
        assert_eq!(Coordinates::LonLat.length([0.0, 0.0], [0.0, 1.0]).round(), 111_195.0);
        assert_eq!(Coordinates::LonLat.between([-10.0, 80.0], [170.0, 80.0], 0.75), [170.0, 85.0]);
    }
}
