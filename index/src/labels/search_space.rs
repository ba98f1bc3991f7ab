//! Finding the labels of some neighbouring vertices from the hierarchy, 32 at once, one to a vector lane.
//!
//! A vertex is a hub of a source just if it is the highest vertex on every shortest path between them. That is enough
//! for any pair of vertices: the highest vertex on all their shortest paths is then a hub of both. No label is needed
//! to make another, so labels can be made in any order and streamed out.
//!
//! The text speaks of forward labels. For backward ones, turn every path round.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Hub, label};
use crate::hierarchy::Hierarchy;
use crate::lanes::{LANES, LaneInteger, LaneSet, Lanes};
use crate::{Direction, Vertex, adjacency::Adjacency};

#[derive(Clone, Default)]
pub(super) struct EncodedLabel {
    pub hub_count: usize,
    pub bytes: Vec<u8>,
}

/// Some sources and all that upward links lead to from them, which includes all their hubs.
///
/// Its vertices have *local numbers*, from the top down, so every upward link goes to a lesser number.
pub(super) struct SearchSpace {
    local_numbers: FxHashMap<Vertex, u32>,
    /// By direction and local number: the local number of each link's higher end, and its cost.
    links: Vec<Adjacency<(u32, i64)>>,
    /// Each vertex as a hub, with its local number, in the order that a label needs.
    hubs: Vec<(Hub, u32)>,
}

impl SearchSpace {
    /// `turns` has each vertex's index in [`Hierarchy::top_down`], and `top` is the top tier in Morton order.
    pub fn new(
        hierarchy: &Hierarchy,
        directions: &[Direction],
        turns: &[u32],
        top: &[Vertex],
        sources: Range<u32>,
    ) -> Self {
        // A breadth-first search, with `vertices` as its queue. Until it ends, the map is only the set of those seen.
        let mut vertices: Vec<Vertex> = sources.map(Vertex).collect();
        let mut local_numbers: FxHashMap<Vertex, u32> = vertices.iter().map(|&vertex| (vertex, 0)).collect();
        let mut next = 0;
        while let Some(&vertex) = vertices.get(next) {
            let links = directions.iter().flat_map(|&direction| &hierarchy.upward(direction)[vertex]);
            vertices.extend(links.map(|link| link.other).filter(|&higher| local_numbers.insert(higher, 0).is_none()));
            next += 1;
        }
        vertices.sort_by_cached_key(|vertex| turns[vertex.index()]);
        local_numbers.extend(vertices.iter().copied().zip(0..));

        let local_links = |&direction: &Direction| {
            let mut lists = Adjacency::default();
            for &vertex in &vertices {
                let links = hierarchy.upward(direction)[vertex].iter();
                lists.push(links.map(|link| (local_numbers[&link.other], i64::from_u64(link.cost))));
            }
            lists
        };
        let links = directions.iter().map(local_links).collect();
        let mut hubs: Vec<_> = vertices.iter().map(|&vertex| Hub::of(vertex, top)).zip(0..).collect();
        hubs.sort_unstable();
        Self { local_numbers, links, hubs }
    }

    /// The labels of `sources`, by vertex and then direction.
    #[inline(always)]
    pub fn labels(&self, directions: &[Direction], sources: Range<u32>) -> Vec<EncodedLabel> {
        let mut labels = vec![EncodedLabel::default(); sources.len() * directions.len()];
        let mut costs = vec![Lanes::splat(0); self.hubs.len()];
        let mut hubs_by_lane = vec![Vec::new(); LANES];
        for (first, of_batch) in sources.clone().step_by(LANES).zip(labels.chunks_mut(LANES * directions.len())) {
            let batch = first..sources.end.min(first + LANES as u32);
            for &direction in directions {
                let hub_lanes = self.sweep(direction, batch.clone(), &mut costs);
                for &(hub, number) in &self.hubs {
                    for lane in hub_lanes[number as usize] {
                        hubs_by_lane[lane].push((hub, costs[number as usize].0[lane] as u64));
                    }
                }
                for (hubs, of_source) in hubs_by_lane.iter_mut().zip(of_batch.chunks_mut(directions.len())) {
                    of_source[direction as usize] = EncodedLabel { hub_count: hubs.len(), bytes: label::encode(hubs) };
                    hubs.clear();
                }
            }
        }
        labels
    }

    /// For each local number, puts the costs of shortest paths in `costs`, and returns the lanes in which it is a hub.
    #[inline(always)]
    fn sweep(&self, direction: Direction, sources: Range<u32>, costs: &mut [Lanes<i64>]) -> Vec<LaneSet> {
        let upward = direction.of(&self.links);
        let downward = direction.opposite().of(&self.links);
        // Until the pass down overwrites it, this only marks the vertices that any lane has reached.
        let mut lanes = vec![LaneSet::NONE; costs.len()];
        costs.fill(Lanes::splat(i64::INFINITE));
        for (lane, source) in sources.enumerate() {
            let number = self.local_numbers[&Vertex(source)] as usize;
            costs[number].0[lane] = 0;
            lanes[number] = LaneSet::ALL;
        }

        // The pass up finds the least costs of paths that only go up. All lower vertices have been here before this
        // one.
        for number in upward.vertices().rev() {
            if lanes[number.index()].is_empty() {
                continue;
            }
            let own = costs[number.index()];
            for &(higher, link_cost) in &upward[number] {
                costs[higher as usize] = costs[higher as usize].zip(&own, |known, own| known.min(own + link_cost));
                lanes[higher as usize] = LaneSet::ALL;
            }
        }

        // The pass down. Invariant: all lesser numbers have the costs of shortest paths.
        for number in downward.vertices() {
            let mut from_above = Lanes::splat(i64::INFINITE);
            for &(higher, link_cost) in &downward[number] {
                from_above = from_above.zip(&costs[higher as usize], |known, higher| known.min(higher + link_cost));
            }
            // If any shortest path passes a higher vertex, then one ends with a link down, and `from_above` has its
            // cost. So this vertex is the highest on all of them just if going up to it is strictly cheaper.
            let own = &mut costs[number.index()];
            lanes[number.index()] = LaneSet::matching(|lane| own.0[lane] < from_above.0[lane]);
            *own = own.zip(&from_above, Ord::min);
        }
        lanes
    }
}
