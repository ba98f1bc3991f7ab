//! Plane geometry in metres: points, smooth noise, triangulation and minimum spacing.

use std::ops::{Add, Mul, Sub};

use rand::Rng;
use rustc_hash::FxHashMap;

use crate::Random;

/// A position or a displacement, in metres east and north.
#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub x: f64,
    pub y: f64,
}

impl Point {
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// A uniformly random point of the unit disc, other than its centre.
    pub fn in_disc(random: &mut Random) -> Self {
        loop {
            let point = Self::new(random.random_range(-1.0..1.0), random.random_range(-1.0..1.0));
            if (1e-6..1.0).contains(&point.length()) {
                return point;
            }
        }
    }

    pub fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    pub fn distance(self, other: Self) -> f64 {
        (self - other).length()
    }

    pub fn unit(self) -> Self {
        self * (1.0 / self.length())
    }

    /// The same displacement turned a quarter to the left.
    pub fn perpendicular(self) -> Self {
        Self::new(-self.y, self.x)
    }
}

impl Add for Point {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Point {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Point {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor)
    }
}

/// A smooth random field with values between -1 and 1.
#[derive(Clone, Copy)]
pub struct Noise {
    salt: u64,
    wavelength: f64,
}

impl Noise {
    /// A field whose values are unrelated at points more than `wavelength` apart.
    pub fn new(wavelength: f64, random: &mut Random) -> Self {
        Self { salt: random.random(), wavelength }
    }

    pub fn at(self, point: Point) -> f64 {
        let Point { x, y } = point * (1.0 / self.wavelength);
        let column = x.floor() as i64;
        let row = y.floor() as i64;
        // The weight 3s² - 2s³ is flat at both ends, so the field has no crease along the lines of the lattice.
        let blend = |from: f64, to: f64, share: f64| from + (to - from) * share * share * (3.0 - 2.0 * share);
        let along = |row| blend(self.corner(column, row), self.corner(column + 1, row), x - x.floor());
        blend(along(row), along(row + 1), y - y.floor())
    }

    /// A smooth displacement of at most 1 along each axis.
    pub fn drift(self, point: Point) -> Point {
        Point::new(self.at(point), Self { salt: !self.salt, ..self }.at(point))
    }

    /// The value at a point of the lattice, by hashing, so that the field needs no storage.
    fn corner(self, column: i64, row: i64) -> f64 {
        let scramble = |bits: u64| (bits ^ (bits >> 32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let bits = scramble(scramble(scramble(self.salt ^ column as u64) ^ row as u64));
        // The top 53 bits fit a float exactly, and scale to a number from 0 up to 2.
        (bits >> 11) as f64 / (1u64 << 52) as f64 - 1.0
    }
}

/// An edge of a Delaunay triangulation.
pub struct Edge {
    pub ends: [usize; 2],
    /// The cosine of the widest angle that faces the edge. The lower it is, the less the edge saves over going
    /// round by a third point; the edges where it is positive form the Gabriel graph.
    pub clearance: f64,
}

/// The Delaunay edges of distinct points, which connect them all and never cross.
pub fn triangulate(points: &[Point]) -> Vec<Edge> {
    use delaunator::{EMPTY, next_halfedge, prev_halfedge};

    let input: Vec<_> = points.iter().map(|&Point { x, y }| delaunator::Point { x, y }).collect();
    let delaunator::Triangulation { triangles, halfedges, hull } = delaunator::triangulate(&input);
    if triangles.is_empty() {
        // The points lie on one line, and the hull lists them in order.
        return hull.windows(2).map(|pair| Edge { ends: [pair[0], pair[1]], clearance: 1.0 }).collect();
    }
    let facing_cosine = |half: usize| {
        if half == EMPTY {
            return 1.0;
        }
        let towards = |end: usize| (points[triangles[end]] - points[triangles[prev_halfedge(half)]]).unit();
        towards(half).dot(towards(next_halfedge(half)))
    };
    // An inner edge has two halves, one for each of its triangles, and is taken by the first.
    (0..triangles.len())
        .filter(|&half| halfedges[half] == EMPTY || half < halfedges[half])
        .map(|half| Edge {
            ends: [triangles[half], triangles[next_halfedge(half)]],
            clearance: facing_cosine(half).min(facing_cosine(halfedges[half])),
        })
        .collect()
}

/// Points bucketed on a grid, to keep new ones at a distance from the old.
pub struct Spacing {
    cell_size: f64,
    cells: FxHashMap<(i64, i64), Vec<Point>>,
}

impl Spacing {
    /// An empty set, fastest for gaps of about `cell_size`.
    pub fn new(cell_size: f64) -> Self {
        Self { cell_size, cells: FxHashMap::default() }
    }

    /// Adds `point` unless another lies within `gap`, and tells whether it did.
    pub fn claim(&mut self, point: Point, gap: f64) -> bool {
        let cell = |coordinate: f64| (coordinate / self.cell_size).floor() as i64;
        let span = |coordinate: f64| cell(coordinate - gap)..=cell(coordinate + gap);
        let free = span(point.x)
            .flat_map(|column| span(point.y).map(move |row| (column, row)))
            .filter_map(|key| self.cells.get(&key))
            .flatten()
            .all(|other| other.distance(point) >= gap);
        if free {
            let key = (cell(point.x), cell(point.y));
            self.cells.entry(key).or_default().push(point);
        }
        free
    }
}
