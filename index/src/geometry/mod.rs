//! The integer grid that holds every position, its Morton order, and its tie to the user's coordinates.

mod grid;
pub(crate) mod sphere;

pub use grid::Grid;
pub(crate) use sphere::EARTH_RADIUS;
use sphere::GreatArc;

/// Grid coordinates are below this, so their differences fit an `i32`.
pub const GRID_SIZE: u32 = 1 << 31;

/// A position on the grid.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Point {
    /// Eastward.
    pub x: u32,
    /// Northward.
    pub y: u32,
}

/// The masks that remain after moving bits apart by 16, 8, 4, 2 and 1.
const SPREAD: [u64; 6] = [
    0x0000_0000_ffff_ffff,
    0x0000_ffff_0000_ffff,
    0x00ff_00ff_00ff_00ff,
    0x0f0f_0f0f_0f0f_0f0f,
    0x3333_3333_3333_3333,
    0x5555_5555_5555_5555,
];

/// Moves bit `i` to bit `2i`.
#[inline]
pub(crate) fn spread(value: u32) -> u64 {
    (1..6).fold(u64::from(value), |bits, step| (bits | bits << (32 >> step)) & SPREAD[step])
}

/// Moves bit `2i` to bit `i`.
#[inline]
pub(crate) fn gather(bits: u64) -> u32 {
    (1..6).rev().fold(bits & SPREAD[5], |bits, step| (bits | bits >> (32 >> step)) & SPREAD[step - 1]) as u32
}

impl Point {
    /// The bits of `y` and `x`, interleaved.
    #[inline]
    pub fn morton(self) -> u64 {
        spread(self.y) << 1 | spread(self.x)
    }

    /// The reverse of [`Point::morton`].
    #[inline]
    pub fn from_morton(code: u64) -> Self {
        Self { x: gather(code), y: gather(code >> 1) }
    }
}

impl From<Point> for [f64; 2] {
    #[inline]
    fn from(point: Point) -> Self {
        [point.x.into(), point.y.into()]
    }
}

/// The number of low bits in which Morton codes vary within the smallest quadtree cell that holds both.
#[inline]
pub(crate) fn cell_bits(first: u64, last: u64) -> u32 {
    (u64::BITS - (first ^ last).leading_zeros()).next_multiple_of(2)
}

/// A rectangle, its edges included.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rectangle {
    /// The south-west corner.
    pub low: Point,
    /// The north-east corner.
    pub high: Point,
}

impl Rectangle {
    /// The smallest quadtree cell that holds two Morton codes.
    #[inline]
    pub fn cell(first: u64, last: u64) -> Self {
        let mask = u64::MAX.unbounded_shr(u64::BITS - cell_bits(first, last));
        Self { low: Point::from_morton(first & !mask), high: Point::from_morton(first | mask) }
    }

    /// The largest quadtree cell that holds the Morton code `inside` and not `outside`, unless the two are one.
    pub fn quadrant_apart(inside: u64, outside: u64) -> Self {
        Self::cell(inside, inside ^ ((1 << cell_bits(inside, outside).saturating_sub(2)) - 1))
    }

    /// The smallest rectangle that holds both.
    pub fn hull(self, other: Self) -> Self {
        let low = Point { x: self.low.x.min(other.low.x), y: self.low.y.min(other.low.y) };
        Self { low, high: Point { x: self.high.x.max(other.high.x), y: self.high.y.max(other.high.y) } }
    }

    /// Its longer side.
    pub fn side(self) -> u32 {
        (self.high.x - self.low.x).max(self.high.y - self.low.y)
    }
}

impl From<Point> for Rectangle {
    #[inline]
    fn from(point: Point) -> Self {
        Self { low: point, high: point }
    }
}

/// Straight-line distance on the grid, in units of its y axis.
///
/// Degrees of longitude are shortened by one factor for the whole network. That is no map projection to measure
/// by, but it is a true metric, and bounds rest only on ratios measured in the same metric.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Metric {
    /// The length of a step in x.
    pub aspect: f32,
}

impl Metric {
    #[inline]
    fn square(self, dx: u32, dy: u32) -> f64 {
        (f64::from(dx) * f64::from(self.aspect)).powi(2) + f64::from(dy).powi(2)
    }

    /// The square of the distance between two points.
    #[inline]
    pub fn squared(self, a: Point, b: Point) -> f64 {
        self.square(a.x.abs_diff(b.x), a.y.abs_diff(b.y))
    }

    /// The square of the least distance between two rectangles: MINDIST.
    #[inline]
    pub fn least_squared(self, a: Rectangle, b: Rectangle) -> f64 {
        let gap = |axis: fn(Point) -> u32| {
            axis(a.low).saturating_sub(axis(b.high)).max(axis(b.low).saturating_sub(axis(a.high)))
        };
        self.square(gap(|point| point.x), gap(|point| point.y))
    }

    /// The square of the greatest distance from a point to a rectangle: MAXDIST.
    #[inline]
    pub fn greatest_squared(self, a: Point, b: Rectangle) -> f64 {
        self.square(
            a.x.abs_diff(b.low.x).max(a.x.abs_diff(b.high.x)),
            a.y.abs_diff(b.low.y).max(a.y.abs_diff(b.high.y)),
        )
    }
}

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
    pub fn length(self, [x1, y1]: [f64; 2], [x2, y2]: [f64; 2]) -> f64 {
        if self == Self::Planar {
            return (x2 - x1).hypot(y2 - y1);
        }
        let haversine = |degrees: f64| (degrees.to_radians() / 2.0).sin().powi(2);
        let sum = haversine(y2 - y1) + y1.to_radians().cos() * y2.to_radians().cos() * haversine(x2 - x1);
        2.0 * EARTH_RADIUS * sum.sqrt().min(1.0).asin()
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
    pub fn allows(self, [x, y]: [f64; 2]) -> bool {
        match self {
            Self::LonLat => x.abs() <= 180.0 && y.abs() <= 90.0,
            Self::Planar => x.abs() <= 1e15 && y.abs() <= 1e15,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn morton_codes_interleave_and_name_cells() {
        assert_eq!(Point { x: 0b101, y: 0b011 }.morton(), 0b01_10_11);
        let point = Point { x: 0x7fff_1234, y: 0x0abc_ffff };
        assert_eq!(Point::from_morton(point.morton()), point);
        assert_eq!(Rectangle::cell(point.morton(), point.morton()), point.into());
        let cell = Rectangle::cell(Point { x: 9, y: 4 }.morton(), Point { x: 10, y: 5 }.morton());
        assert_eq!((cell.low, cell.high), (Point { x: 8, y: 4 }, Point { x: 11, y: 7 }));
    }

    #[test]
    fn lengths_and_positions_on_the_globe_follow_the_great_circle() {
        assert_eq!(Coordinates::LonLat.length([0.0, 0.0], [0.0, 1.0]).round(), 111_195.0);
        assert_eq!(Coordinates::LonLat.between([-10.0, 80.0], [170.0, 80.0], 0.75), [170.0, 85.0]);
    }
}
