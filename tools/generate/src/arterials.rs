//! The fast roads: highways between large towns, and main roads between districts and villages.
//!
//! Each is a cheapest route over the candidate links. Reusing an arterial is cheap and a new bridge is dear, so
//! routes merge into trunks and share their river crossings.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;

use crate::geometry::{Point, triangulate};
use crate::junctions::Junction;
use crate::roads::{Class, Link};
use crate::towns::Town;

/// One town in this many is served by highways.
const TOWNS_PER_HIGHWAY_HUB: usize = 6;
/// The detour, in metres, that is worth taking to avoid building a bridge.
const BRIDGE_COST: f64 = 2_500.0;
/// The same in a town, where more traffic pays for it.
const TOWN_BRIDGE_COST: f64 = 300.0;
/// The cost of a metre of existing arterial, where a metre of new road costs at least 1.
const REUSE_COST: f64 = 0.75;
/// The cost of a metre that cuts through a block, or runs close beside other roads.
const INTRUSION_COST: f64 = 1.25;
/// Two hubs are joined directly only if their edge has more clearance. Otherwise the way by a third is nearly as short.
const LEAST_HUB_CLEARANCE: f64 = 0.15;
const STRAIGHTENING_PASSES: usize = 2;
/// The most that a pass moves a junction, as a share of the distance to its nearer neighbour.
const GREATEST_SHIFT: f64 = 0.15;

/// Raises the class of the links that arterials follow.
pub fn route(links: &mut [Link], junctions: &[Junction], towns: &[Town]) {
    if links.is_empty() {
        return;
    }
    let mut router = Router::new(links, junctions);
    let cities = towns.iter().take(towns.len() / TOWNS_PER_HIGHWAY_HUB + 2);
    router.connect(cities.map(|town| town.centre), Class::Highway);
    router.connect(towns.iter().flat_map(|town| &town.districts).map(|district| district.centre), Class::Main);
}

/// Eases the corners of arterials, which zigzag from junction to junction as routed.
pub fn straighten(roads: &[Link], junctions: &mut [Junction]) {
    for class in [Class::Main, Class::Highway] {
        let mut neighbours = vec![Vec::new(); junctions.len()];
        let mut pinned = vec![false; junctions.len()];
        for road in roads.iter().filter(|road| road.class >= class) {
            for [end, other] in [road.ends, [road.ends[1], road.ends[0]]] {
                neighbours[end].push(other);
                pinned[end] |= road.bridge || road.class > class;
            }
        }
        for _ in 0..STRAIGHTENING_PASSES {
            for (index, neighbours) in neighbours.iter().enumerate() {
                if let ([before, after], false) = (neighbours.as_slice(), pinned[index]) {
                    let [before, here, after] = [*before, index, *after].map(|index| junctions[index].point);
                    // Moving only sideways, and not far, keeps the junction clear of the roads around it.
                    let sideways = (after - before).unit().perpendicular();
                    let limit = GREATEST_SHIFT * here.distance(before).min(here.distance(after));
                    let shift = (0.5 * sideways.dot(before - here)).clamp(-limit, limit);
                    junctions[index].point = here + sideways * shift;
                }
            }
        }
    }
}

struct Router<'a> {
    links: &'a mut [Link],
    junctions: &'a [Junction],
    /// For each junction, its neighbours and the links to them.
    adjacent: Vec<Vec<(usize, usize)>>,
}

impl<'a> Router<'a> {
    fn new(links: &'a mut [Link], junctions: &'a [Junction]) -> Self {
        let mut adjacent = vec![Vec::new(); junctions.len()];
        for (index, &Link { ends: [from, to], .. }) in links.iter().enumerate() {
            adjacent[from].push((to, index));
            adjacent[to].push((from, index));
        }
        Self { links, junctions, adjacent }
    }

    /// Joins each of `places` to its natural neighbours by roads of `class`.
    fn connect(&mut self, places: impl Iterator<Item = Point>, class: Class) {
        let mut hubs: Vec<_> = places.map(|place| self.nearest(place)).collect();
        hubs.sort_unstable();
        hubs.dedup();
        let points: Vec<_> = hubs.iter().map(|&hub| self.junctions[hub].point).collect();
        for edge in triangulate(&points).into_iter().filter(|edge| edge.clearance > LEAST_HUB_CLEARANCE) {
            for index in self.cheapest_route(hubs[edge.ends[0]], hubs[edge.ends[1]]) {
                let link = &mut self.links[index];
                link.class = link.class.max(class);
                link.one_way = false;
            }
        }
    }

    /// The junction nearest to `place`. In a Delaunay triangulation a greedy walk from anywhere ends there.
    fn nearest(&self, place: Point) -> usize {
        let distance = |junction: usize| self.junctions[junction].point.distance(place);
        let mut here = 0;
        while let Some(&(next, _)) = self.adjacent[here].iter().find(|&&(next, _)| distance(next) < distance(here)) {
            here = next;
        }
        here
    }

    /// The links of a cheapest route, by A*. Its state is a map, since a search sees little of the network.
    fn cheapest_route(&self, source: usize, target: usize) -> Vec<usize> {
        // No metre costs less than one of an existing arterial, so this never overestimates.
        let estimate = |junction| (self.distance([junction, target]) * REUSE_COST) as u64;
        let mut reached = FxHashMap::from_iter([(source, (0, None))]);
        let mut queue = BinaryHeap::from([Reverse((estimate(source), 0, source))]);
        while let Some(Reverse((_, cost, here))) = queue.pop() {
            if here == target {
                break;
            }
            if cost > reached[&here].0 {
                continue;
            }
            for &(next, link) in &self.adjacent[here] {
                let cost = cost + self.cost(&self.links[link]);
                if reached.get(&next).is_none_or(|&(best, _)| cost < best) {
                    reached.insert(next, (cost, Some((here, link))));
                    queue.push(Reverse((cost + estimate(next), cost, next)));
                }
            }
        }
        let arrival = |junction| reached.get(&junction).and_then(|&(_, step)| step);
        std::iter::successors(arrival(target), |&(previous, _)| arrival(previous)).map(|(_, link)| link).collect()
    }

    fn cost(&self, link: &Link) -> u64 {
        let length = self.distance(link.ends);
        let in_town = || link.ends.iter().all(|&end| self.junctions[end].in_town());
        let cost = match link {
            Link { class: Class::Main | Class::Highway, .. } => length * REUSE_COST,
            Link { bridge: true, .. } if in_town() => length + TOWN_BRIDGE_COST,
            Link { bridge: true, .. } => 2.0 * length + BRIDGE_COST,
            Link { appeal: 0.0, .. } => INTRUSION_COST * length,
            _ => length,
        };
        cost.ceil() as u64
    }

    fn distance(&self, [from, to]: [usize; 2]) -> f64 {
        self.junctions[from].point.distance(self.junctions[to].point)
    }
}
