//! The integer grid that holds every position, its Morton order, and its tie to the user's coordinates.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};

/// Grid coordinates are below this, so their differences fit an `i32`.
pub const GRID_SIZE: u32 = 1 << 31;

/// The mean radius of the Earth in metres.
pub(crate) const EARTH_RADIUS: f64 = 6_371_008.8;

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

    /// Whether a position is possible.
    pub fn allows(self, [x, y]: [f64; 2]) -> bool {
        match self {
            Self::LonLat => x.abs() <= 180.0 && y.abs() <= 90.0,
            Self::Planar => x.abs() <= 1e15 && y.abs() <= 1e15,
        }
    }
}

/// The tie between the grid and the user's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frame {
    /// `None` if the input had no positions, and import laid the network out by itself.
    pub coordinates: Option<Coordinates>,
    /// Grid units in one of the user's: a power of ten.
    scale: f64,
    /// The grid's corner, in grid units from the user's origin.
    origin: [f64; 2],
    /// Distances on the grid.
    pub metric: Metric,
}

impl Frame {
    /// The coarsest decimal grid that holds `positions` exactly, or else the finest that spans them.
    pub(crate) fn fit(coordinates: Option<Coordinates>, positions: impl Iterator<Item = [f64; 2]> + Clone) -> Self {
        let bounds = |axis: usize| {
            let values = positions.clone().map(|position| position[axis]);
            values.fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)))
        };
        let ((west, east), (south, north)) = (bounds(0), bounds(1));
        let span = (east - west).max(north - south);
        let reach = [west, east, south, north].map(f64::abs).into_iter().fold(0.0, f64::max);
        let is_lonlat = coordinates == Some(Coordinates::LonLat);
        let fits = |scale: f64| span * scale < f64::from(GRID_SIZE - 2) && reach * scale <= 1e15;
        let finest = (-7..=if is_lonlat { 7 } else { 9 }).rev().find(|&power| fits(10f64.powi(power))).unwrap_or(-7);
        let is_exact = |scale: f64| positions.clone().flatten().all(|value| (value * scale).round() / scale == value);
        let scale = 10f64.powi((0..finest).find(|&power| is_exact(10f64.powi(power))).unwrap_or(finest));
        let aspect = if is_lonlat { south.midpoint(north).to_radians().cos().max(0.01) as f32 } else { 1.0 };
        Self {
            coordinates,
            scale,
            origin: [(west * scale).round(), (south * scale).round()],
            metric: Metric { aspect },
        }
    }

    /// A position in grid units, neither rounded nor confined to the grid.
    pub fn project(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [x * self.scale - self.origin[0], y * self.scale - self.origin[1]]
    }

    /// The nearest point of the grid.
    pub fn to_grid(&self, position: [f64; 2]) -> Point {
        let [x, y] = self.project(position).map(|value| (value.round() as u32).min(GRID_SIZE - 1));
        Point { x, y }
    }

    /// The reverse of [`Frame::project`].
    pub fn unproject(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x + self.origin[0]) / self.scale, (y + self.origin[1]) / self.scale]
    }

    /// The user's coordinates of a point.
    pub fn to_user(&self, point: Point) -> [f64; 2] {
        self.unproject([point.x.into(), point.y.into()])
    }

    /// The lengths of a grid step east and north near a position: metres, or the plane's units.
    pub(crate) fn steps_at(&self, [_, latitude]: [f64; 2]) -> [f64; 2] {
        let degree = EARTH_RADIUS.to_radians();
        let lengths = match self.coordinates {
            Some(Coordinates::LonLat) => [degree * latitude.to_radians().cos().max(1e-6), degree],
            _ => [1.0; 2],
        };
        lengths.map(|length| length / self.scale)
    }

    /// The length of a grid step north: metres, or the plane's units.
    pub fn step(&self) -> f64 {
        self.steps_at([0.0; 2])[1]
    }

    /// How far, in grid units, the finest grid for a network of this extent may have moved a position.
    pub(crate) fn tolerance(&self, corner: Point) -> f64 {
        let of_degrees = if self.coordinates == Some(Coordinates::LonLat) { 0.75e-7 * self.scale } else { 0.0 };
        of_degrees.max(5e-9 * f64::from(corner.x.max(corner.y)))
    }

    pub(crate) fn encode(&self, out: &mut Vec<u8>) {
        out.push(self.coordinates.map_or(0, |kind| if kind == Coordinates::LonLat { 1 } else { 2 }));
        [self.scale, self.origin[0], self.origin[1], self.metric.aspect.into()]
            .into_iter()
            .for_each(|value| out.put_f64(value));
    }

    pub(crate) fn decode(decoder: &mut Decoder<'_>) -> Result<Self> {
        let coordinates =
            [None, Some(Coordinates::LonLat), Some(Coordinates::Planar)].get(usize::from(decoder.byte()?));
        let (scale, origin, aspect) = (decoder.f64()?, [decoder.f64()?, decoder.f64()?], decoder.f64()? as f32);
        match coordinates {
            Some(&coordinates) if (1e-8..1e10).contains(&scale) && (0.001..=1.0).contains(&aspect) => {
                Ok(Self { coordinates, scale, origin, metric: Metric { aspect } })
            }
            _ => Err(Error::corrupt("the network's coordinates are described wrongly")),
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
    fn the_grid_returns_decimal_positions_unchanged() {
        let positions = [[-75.716571, 38.99812], [-75.0000001, 39.5]];
        let frame = Frame::fit(Some(Coordinates::LonLat), positions.into_iter());
        assert_eq!(positions.map(|position| frame.to_user(frame.to_grid(position))), positions);
        assert_eq!(Coordinates::LonLat.length([0.0, 0.0], [0.0, 1.0]).round(), 111_195.0);
    }
}
