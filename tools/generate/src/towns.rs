//! Where towns stand and how their streets run.
//!
//! Sizes follow Zipf's law. A town is a ragged disc shared out among districts, each with a gently warped street
//! plan of its own direction and block size.

use std::f64::consts::PI;

use rand::Rng;

use crate::Random;
use crate::geometry::{Noise, Point};
use crate::terrain::Terrain;

/// The share of all vertices that are street corners.
const URBAN_SHARE: f64 = 0.54;
const SQUARE_METRES_PER_CORNER: f64 = 13_000.0;
const CORNERS_PER_DISTRICT: f64 = 120.0;
/// How far a street plan extends from its district's centre, at most.
const DISTRICT_REACH: f64 = 1_800.0;
/// A large map repeats the range of sizes once for this many vertices, so that no town grows without bound.
const VERTICES_PER_REGION: usize = 100_000;
const VERTICES_PER_TOWN: usize = 260;
/// How far the outline strays from a circle, as a share of the radius.
const RAGGEDNESS: f64 = 0.5;
/// A town is placed on the best of so many sites.
const SITES_TRIED: usize = 6;
/// Only so many of the largest towns are avoided, which keeps the time linear. Villages may run into each other.
const TOWNS_AVOIDED: usize = 1_000;
/// The remoteness up to which a town of several districts has one-way streets.
const DOWNTOWN_REMOTENESS: f64 = 0.55;
/// The length in metres over which streets bend.
const WARP_WAVELENGTH: f64 = 600.0;
/// How many metres that moves a corner at the centre, and how many more at the outline.
const CENTRAL_WARP: f64 = 25.0;
const SUBURBAN_WARP: f64 = 55.0;

/// A settlement, from a hamlet to a city.
pub struct Town {
    pub centre: Point,
    pub radius: f64,
    /// The first lies at the centre.
    pub districts: Vec<District>,
    outline: Noise,
    warp: Noise,
}

/// The part of a town that is nearer to this centre than to another district's.
pub struct District {
    pub centre: Point,
    /// The two sides of a block.
    block: [Point; 2],
}

/// A junction's place in a street plan.
#[derive(Clone, Copy)]
pub struct Corner {
    /// Counted within the town. Towns lie apart, so neighbouring corners share their town.
    pub district: usize,
    pub column: i32,
    pub row: i32,
    /// 0 at the town's centre and 1 at its outline.
    pub remoteness: f64,
    /// Whether it lies in the core of a town large enough to have one-way streets.
    pub downtown: bool,
}

/// Places the towns, largest first. There is at least one.
pub fn found(terrain: &Terrain, random: &mut Random) -> Vec<Town> {
    let regions = terrain.capacity.div_ceil(VERTICES_PER_REGION);
    let count = terrain.capacity.div_ceil(VERTICES_PER_TOWN);
    // Zipf's law: in each region, the n-th town has 1/n of the corners of the first.
    let share = |index: usize| 1.0 / (index / regions + 1) as f64;
    let largest = terrain.capacity as f64 * URBAN_SHARE / (0..count).map(share).sum::<f64>();

    let mut towns: Vec<Town> = Vec::with_capacity(count);
    for index in 0..count {
        let corners = largest * share(index);
        let radius = (corners * SQUARE_METRES_PER_CORNER / PI).sqrt();
        let centre = if index == 0 {
            // Cities grow at river crossings.
            terrain.rivers[terrain.rivers.len() / 2].at(terrain.width * random.random_range(0.35..0.65))
        } else {
            open_site(terrain, &towns, radius, random)
        };
        towns.push(Town::new(centre, radius, (corners / CORNERS_PER_DISTRICT).ceil() as usize, random));
    }
    towns
}

/// The roomiest of a few random sites.
fn open_site(terrain: &Terrain, towns: &[Town], radius: f64, random: &mut Random) -> Point {
    let room = |site: Point| {
        towns
            .iter()
            .take(TOWNS_AVOIDED)
            .map(|town| town.centre.distance(site) - town.radius)
            .fold(f64::INFINITY, f64::min)
    };
    let sites = (0..SITES_TRIED).map(|_| terrain.random_point(1.3 * radius, random)).map(|site| (room(site), site));
    sites.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, site)| site).unwrap_or_default()
}

impl Town {
    fn new(centre: Point, radius: f64, districts: usize, random: &mut Random) -> Self {
        let districts = (0..districts)
            .map(|index| {
                let offset = if index == 0 { Point::default() } else { Point::in_disc(random) };
                let direction = Point::in_disc(random).unit();
                // Blocks grow towards the suburbs.
                let side = random.random_range(80.0..95.0) + 20.0 * offset.length();
                let block = [direction * side, direction.perpendicular() * (side * random.random_range(1.0..1.5))];
                District { centre: centre + offset * radius, block }
            })
            .collect();
        Self {
            centre,
            radius,
            districts,
            outline: Noise::new(0.55 * radius, random),
            warp: Noise::new(WARP_WAVELENGTH, random),
        }
    }

    /// Every street corner inside the outline, district by district.
    pub fn corners(&self) -> impl Iterator<Item = (Point, Corner)> {
        (0..self.districts.len()).flat_map(move |district| {
            let District { centre, block } = self.districts[district];
            let reach = (centre.distance(self.centre) + self.radius * (1.0 + RAGGEDNESS)).min(DISTRICT_REACH);
            let [columns, rows] = block.map(|side| (reach / side.length()) as i32);
            (-rows..=rows)
                .flat_map(move |row| (-columns..=columns).filter_map(move |column| self.corner(district, column, row)))
        })
    }

    fn corner(&self, district: usize, column: i32, row: i32) -> Option<(Point, Corner)> {
        let District { centre, block } = self.districts[district];
        let point = centre + block[0] * f64::from(column) + block[1] * f64::from(row);
        let own_distance = centre.distance(point);
        if self.districts.iter().any(|other| other.centre.distance(point) < own_distance) {
            return None;
        }
        let remoteness = self.centre.distance(point) / (self.radius * (1.0 + RAGGEDNESS * self.outline.at(point)));
        let downtown = self.districts.len() > 1 && remoteness < DOWNTOWN_REMOTENESS;
        (remoteness < 1.0).then(|| {
            let warped = point + self.warp.drift(point) * (CENTRAL_WARP + SUBURBAN_WARP * remoteness);
            (warped, Corner { district, column, row, remoteness, downtown })
        })
    }
}
