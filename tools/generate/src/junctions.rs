//! The places where roads may meet: street corners, river banks and country crossroads.
//!
//! No two junctions are closer than `STREET_GAP`, so none is lost in the triangulation.

use rand::Rng;

use crate::Random;
use crate::geometry::{Noise, Point, Spacing};
use crate::terrain::{RIVER_CLEARANCE, Terrain};
use crate::towns::{Corner, Town};

/// The most that junctions take of all vertices; the rest are bends.
const JUNCTION_SHARE: f64 = 0.8;
/// The least distance between junctions in a town, in metres like the lengths below.
const STREET_GAP: f64 = 55.0;
/// How far a street corner may stray from its plan.
const CORNER_JITTER: f64 = 6.0;
/// The usual distance between junctions along a river.
const BANK_STEP: f64 = 260.0;
/// How far those lie from the middle of the river, as a multiple of the clearance.
const BANK_OFFSET: f64 = 1.15;
/// The usual room around a country crossroads.
const COUNTRY_GAP: f64 = 500.0;
/// The size of a stretch of farmland or forest.
const WILDERNESS_WAVELENGTH: f64 = 3_500.0;

/// A vertex of the network before bends are added.
pub struct Junction {
    pub point: Point,
    pub setting: Setting,
}

/// What surrounds a junction.
#[derive(Clone, Copy)]
pub enum Setting {
    Town(Corner),
    Bank,
    Country,
}

impl Junction {
    pub fn in_town(&self) -> bool {
        matches!(self.setting, Setting::Town(_))
    }
}

/// Places at most `vertices` junctions, and at least two if `vertices` allows.
pub fn place(terrain: &Terrain, towns: &[Town], vertices: usize, random: &mut Random) -> Vec<Junction> {
    let mut junctions = Vec::new();
    let mut spacing = Spacing::new(COUNTRY_GAP);
    let mut offer = |point, gap, setting| {
        if terrain.is_land(point) && spacing.claim(point, gap) {
            junctions.push(Junction { point, setting });
        }
    };

    for river in &terrain.rivers {
        let mut x = 0.0;
        while x < terrain.width {
            let heading = river.heading(x);
            for side in [-BANK_OFFSET, BANK_OFFSET] {
                offer(river.at(x) + heading.perpendicular() * (side * RIVER_CLEARANCE), STREET_GAP, Setting::Bank);
            }
            x += heading.x * BANK_STEP * random.random_range(0.8..1.2);
        }
    }
    for (point, corner) in towns.iter().flat_map(Town::corners) {
        offer(point + Point::in_disc(random) * CORNER_JITTER, STREET_GAP, Setting::Town(corner));
    }
    // Farmland has many lanes and forest has few.
    let wilderness = Noise::new(WILDERNESS_WAVELENGTH, random);
    for _ in 0..terrain.capacity / 2 {
        let point = terrain.random_point(0.0, random);
        offer(point, COUNTRY_GAP * (1.0 + 0.5 * wilderness.at(point)), Setting::Country);
    }

    let budget = (vertices as f64 * JUNCTION_SHARE).ceil() as usize;
    if junctions.len() > budget {
        // Keeping those nearest to the largest town leaves one compact area.
        let remoteness = |junction: &Junction| junction.point.distance(towns[0].centre);
        junctions.sort_by(|a, b| remoteness(a).total_cmp(&remoteness(b)));
        junctions.truncate(budget);
    }
    junctions
}
