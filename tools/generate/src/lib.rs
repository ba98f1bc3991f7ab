//! Seeded networks that look and behave like road maps, for demos, tests and benchmarks.
//!
//! Shortest-path indexes owe their size to the structure of real roads: uneven density, a few fast roads that
//! most long trips share, and barriers. A grid has none of it, so the generator draws a landscape instead:
//!
//! 1. `terrain` sizes the map and runs rivers across it.
//! 2. `towns` and `junctions` place street corners and country crossroads.
//! 3. `roads` triangulates them and keeps a connected part, after `arterials` has picked the fast routes.
//! 4. `survey` spends the remaining vertices on bends and measures the result.
//!
//! Only arithmetic and square roots are used, which IEEE 754 defines exactly, so a seed does not depend on the
//! platform's mathematics library. All steps draw from one stream of random numbers, so to add, remove or reorder a
//! draw changes every network.

mod arterials;
mod geometry;
mod junctions;
mod network;
mod roads;
mod survey;
mod terrain;
mod towns;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng as Random;

pub use network::{RoadArc, RoadNetwork};

/// The earlier name of [`RoadArc`].
#[doc(hidden)]
pub type Arc = RoadArc;

/// Generates a strongly connected, nearly planar road network of exactly `vertices` vertices, in near-linear time.
///
/// The same count and seed give the same network. Ids are `u32`, so a count above [`u32::MAX`] is lowered to it.
///
/// ```
/// let network = silcdb_generate::generate(1_000, 7);
/// assert_eq!(network.positions.len(), 1_000);
///
/// let mut dimacs = Vec::new();
/// network.write_arcs(&mut dimacs)?;
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn generate(vertices: usize, seed: u64) -> RoadNetwork {
    let vertices = vertices.min(u32::MAX as usize);
    let random = &mut Random::seed_from_u64(seed);

    let terrain = terrain::Terrain::new(vertices, random);
    let towns = towns::found(&terrain, random);
    let mut junctions = junctions::place(&terrain, &towns, vertices, random);
    let mut links = roads::candidates(&junctions, &terrain);
    arterials::route(&mut links, &junctions, &towns);
    let roads = roads::select(links, &junctions, random);
    arterials::straighten(&roads, &mut junctions);
    survey::measure(&junctions, &roads, &terrain, vertices, random)
}
