//! The land: its extent, its rivers and its place on the globe.
//!
//! Rivers run from west to east in valleys of their own and never meet, so the land is a stack of strips and a
//! road needs a bridge exactly when its ends lie in different strips.

use rand::Rng;

use crate::Random;
use crate::geometry::{Noise, Point};

const SQUARE_METRES_PER_VERTEX: f64 = 45_000.0;
const ASPECT_RATIO: f64 = 1.6;
/// Smaller networks are cut from the middle of a map of this many vertices.
const SMALLEST_MAP: usize = 200;
const VALLEY_WIDTH: f64 = 15_000.0;
/// The wavelength and the amplitude of a river's sweeps and meanders, as shares of its valley's width. The amplitudes
/// add up to less than a half, which keeps the river in its valley.
const RIVER_WAVES: [(f64, f64); 2] = [(0.6, 0.3), (0.13, 0.06)];
/// How far junctions keep from the middle of a river.
pub const RIVER_CLEARANCE: f64 = 170.0;

/// Longitude and latitude of the south-west corner, in microdegrees.
const ORIGIN: (f64, f64) = (2e6, 45e6);
/// The scale at the origin's latitude.
const MICRODEGREES_PER_METRE: (f64, f64) = (12.718, 8.993);
/// Taller maps are shrunk to this height in metres, to stay well clear of the pole.
const TALLEST_MAP: f64 = 2e6;

/// A rectangle of land with its south-west corner at (0, 0).
pub struct Terrain {
    /// The number of vertices that the land has room for.
    pub capacity: usize,
    pub width: f64,
    pub height: f64,
    /// From south to north; there is at least one.
    pub rivers: Vec<River>,
}

/// A river, as a northing for every easting.
pub struct River {
    valley_middle: f64,
    /// Long sweeps and short meanders, each with its amplitude.
    waves: [(Noise, f64); 2],
}

impl River {
    pub fn at(&self, x: f64) -> Point {
        let offset: f64 = self.waves.iter().map(|(wave, amplitude)| wave.at(Point::new(x, 0.0)) * amplitude).sum();
        Point::new(x, self.valley_middle + offset)
    }

    /// The unit vector that points downstream.
    pub fn heading(&self, x: f64) -> Point {
        (self.at(x + 1.0) - self.at(x - 1.0)).unit()
    }
}

impl Terrain {
    pub fn new(vertices: usize, random: &mut Random) -> Self {
        let capacity = vertices.max(SMALLEST_MAP);
        let height = (capacity as f64 * SQUARE_METRES_PER_VERTEX / ASPECT_RATIO).sqrt();
        let valleys = (height / VALLEY_WIDTH).round().max(1.0);
        let valley = height / valleys;
        let rivers = (0..valleys as usize)
            .map(|index| River {
                valley_middle: (index as f64 + 0.5) * valley,
                waves: RIVER_WAVES
                    .map(|(wavelength, amplitude)| (Noise::new(wavelength * valley, random), amplitude * valley)),
            })
            .collect();
        Self { capacity, width: height * ASPECT_RATIO, height, rivers }
    }

    /// A random point at least `margin` from the border, or as far from it as the map allows.
    pub fn random_point(&self, margin: f64, random: &mut Random) -> Point {
        let margin = margin.min(0.4 * self.height);
        Point::new(random.random_range(margin..self.width - margin), random.random_range(margin..self.height - margin))
    }

    /// The number of rivers south of `point`.
    pub fn strip(&self, point: Point) -> usize {
        let valley = self.valley(point);
        valley + usize::from(point.y > self.rivers[valley].at(point.x).y)
    }

    /// Whether `point` is on the map and clear of the water.
    pub fn is_land(&self, point: Point) -> bool {
        let river = &self.rivers[self.valley(point)];
        let is_on_map = (0.0..self.width).contains(&point.x) && (0.0..self.height).contains(&point.y);
        // The cosine of the river's heading turns a gap along the meridian into one square to the river.
        let from_river = || (point.y - river.at(point.x).y).abs() * river.heading(point.x).x;
        is_on_map && from_river() > RIVER_CLEARANCE
    }

    /// Longitude and latitude in microdegrees.
    pub fn locate(&self, point: Point) -> (i32, i32) {
        let Point { x, y } = point * (TALLEST_MAP / self.height).min(1.0);
        ((ORIGIN.0 + x * MICRODEGREES_PER_METRE.0) as i32, (ORIGIN.1 + y * MICRODEGREES_PER_METRE.1) as i32)
    }

    fn valley(&self, point: Point) -> usize {
        ((point.y / self.height * self.rivers.len() as f64) as usize).min(self.rivers.len() - 1)
    }
}
