//! Turns roads into vertices and arcs.
//!
//! Every vertex that is not a junction becomes a bend in a road, which is how the count comes out exact.

use rand::Rng;

use crate::geometry::Point;
use crate::junctions::Junction;
use crate::network::WEIGHT_PER_SECOND;
use crate::roads::{Class, Link};
use crate::terrain::Terrain;
use crate::{Random, RoadArc, RoadNetwork};

/// One metre a second, in kilometres an hour.
const METRE_PER_SECOND: f64 = 3.6;
/// The share of its speed limit at which a road is driven. It varies so that few routes tie.
const SHARE_OF_LIMIT: std::ops::Range<f64> = 0.93..1.0;
/// Only its length beyond so many metres earns a road bends, so city blocks stay straight.
const STRAIGHT_LENGTH: f64 = 150.0;

/// Lays out `roads` with as many bends as bring the network to `vertices` vertices.
pub fn measure(
    junctions: &[Junction],
    roads: &[Link],
    terrain: &Terrain,
    vertices: usize,
    random: &mut Random,
) -> RoadNetwork {
    let mut points: Vec<_> = junctions.iter().map(|junction| junction.point).collect();
    let mut arcs = Vec::new();
    for (road, bends) in roads.iter().zip(share_bends(junctions, roads, vertices - junctions.len())) {
        let [from, to] = road.ends;
        let first_bend = points.len();
        points.extend(curve(road, junctions, bends, random));

        let metres_per_second = speed_limit(road, junctions) / METRE_PER_SECOND * random.random_range(SHARE_OF_LIMIT);
        let mut tail = from;
        for head in (first_bend..points.len()).chain([to]) {
            let metres = points[tail].distance(points[head]);
            let weight = (WEIGHT_PER_SECOND * metres / metres_per_second).ceil().max(1.0) as u32;
            arcs.push(RoadArc { tail: tail as u32, head: head as u32, weight });
            if !road.one_way {
                arcs.push(RoadArc { tail: head as u32, head: tail as u32, weight });
            }
            tail = head;
        }
    }
    arcs.sort_unstable();
    RoadNetwork { positions: points.into_iter().map(|point| terrain.locate(point)).collect(), arcs }
}

/// Shares out exactly `bends` bends, mostly to long roads.
fn share_bends(junctions: &[Junction], roads: &[Link], bends: usize) -> Vec<usize> {
    let claim = |road: &Link| {
        let length = junctions[road.ends[0]].point.distance(junctions[road.ends[1]].point);
        (length - STRAIGHT_LENGTH).max(1.0) as u128
    };
    let total: u128 = roads.iter().map(claim).sum();
    // Rounding the running total, rather than each share, loses nothing.
    let mut claimed = 0;
    let mut given = 0;
    let share = |road| {
        claimed += claim(road);
        let due = (claimed * bends as u128 / total) as usize;
        due - std::mem::replace(&mut given, due)
    };
    roads.iter().map(share).collect()
}

/// The inner points of a road: a bow with an S-curve on top, flatter on faster roads.
fn curve(road: &Link, junctions: &[Junction], bends: usize, random: &mut Random) -> impl Iterator<Item = Point> {
    let [from, to] = road.ends.map(|end| junctions[end].point);
    let winding = match road.class {
        _ if road.bridge => 0.0,
        Class::Local => 0.5,
        Class::Main => 0.2,
        Class::Highway => 0.08,
    };
    let Point { x: bow, y: swerve } = Point::in_disc(random) * winding;
    (1..=bends).map(move |bend| {
        let along = bend as f64 / (bends + 1) as f64;
        // The first two factors vanish at the ends, so the road still meets its junctions.
        let aside = along * (1.0 - along) * (bow + swerve * (4.0 * along - 2.0));
        from + (to - from) * along + (to - from).perpendicular() * aside
    })
}

/// In kilometres an hour.
fn speed_limit(road: &Link, junctions: &[Junction]) -> f64 {
    match (road.class, road.ends.iter().all(|&end| junctions[end].in_town())) {
        (Class::Local, true) => 30.0,
        (Class::Local, false) => 40.0,
        (Class::Main, true) => 55.0,
        (Class::Main, false) => 70.0,
        (Class::Highway, true) => 85.0,
        (Class::Highway, false) => 110.0,
    }
}
