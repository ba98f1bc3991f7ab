//! Positions, and the straight lines between them.
//!
//! Every stored position is a [`Point`] of one integer grid, and sorts by its Morton code. A [`Grid`] ties that grid to
//! the user's [`Coordinates`]. The bounds that prune searches measure on the grid, by a [`Metric`]; lengths that the
//! user sees are measured in the plane or on the sphere.

mod coordinates;
mod grid;
mod morton;
pub(crate) mod sphere;

pub use coordinates::Coordinates;
pub use grid::Grid;
pub(crate) use morton::{cell_bits, gather, quadrant_mask, spread};
pub(crate) use sphere::EARTH_RADIUS;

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
        let within_cell = u64::MAX.unbounded_shr(u64::BITS - cell_bits(first, last));
        Self { low: Point::from_morton(first & !within_cell), high: Point::from_morton(first | within_cell) }
    }

    /// The largest quadtree cell that holds the Morton code `inside` and not `outside`, unless the two are one.
    pub fn quadrant_apart(inside: u64, outside: u64) -> Self {
        Self::cell(inside, inside ^ quadrant_mask(inside, outside))
    }

    /// The smallest rectangle that holds two points.
    #[inline]
    pub fn around([first, second]: [Point; 2]) -> Self {
        Self::from(first).hull(second.into())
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
}
