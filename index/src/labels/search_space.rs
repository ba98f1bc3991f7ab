//! Finding the labels of some neighbouring vertices from the hierarchy, 32 at once, one to a vector lane.
//!
//! A vertex is a hub of a source just if it is the highest vertex on every shortest path between them. That is enough
//! for any pair of vertices: the highest vertex on all their shortest paths is then a hub of both. No label is needed
//! to make another, so labels can be made in any order and streamed out.
//!
//! The text speaks of forward labels. For backward ones, turn every path round.

use std::ops::Range;

use silcdb_engine::Result;

use super::Hub;
use super::summit::Summit;
use crate::hierarchy::Hierarchy;
use crate::lanes::{LANES, LaneInteger, LaneSet, Lanes};
use crate::{Claim, Direction, Memory, Vertex, VertexMap, adjacency::Adjacency};

const UNSEEN: u32 = u32::MAX;
/// At most its costs, its place in the label of every lane, and its numbers.
const BYTES_PER_MEMBER: usize = size_of::<Lanes<i64>>() + LANES * size_of::<(Hub, u64)>() + 64;

/// By local number: the local number of each link's higher end, and its cost.
type Links = Adjacency<(u32, u64)>;

/// The vertices that the labels of some sources depend on, which include all their hubs.
///
/// They have *local numbers*, from the top down, so every link up goes to a lesser number. Below the [`Summit`] the
/// links are those of the hierarchy. In it they are the entries of its labels.
pub(super) struct SearchSpace {
    /// The local number of each source.
    sources: Vec<u32>,
    upward: Links,
    downward: Links,
    /// By local number: whether it is in the summit, and no link comes down from it to a vertex below that.
    is_only_hub: Vec<bool>,
    /// The vertices that may be hubs, with their local numbers, in the order that a label needs.
    hubs: Vec<(Hub, u32)>,
    _claim: Claim,
}

/// Some vertices by their ranks.
struct Members {
    ranks: Vec<u32>,
    /// Their local numbers by rank, in the summit and below it. Until the members are numbered, these only mark them.
    in_summit: Vec<u32>,
    below: VertexMap<u32>,
}

impl Members {
    fn new(summit: &Summit) -> Self {
        Self { ranks: Vec::new(), in_summit: vec![UNSEEN; summit.size() as usize], below: VertexMap::new(UNSEEN) }
    }

    #[inline]
    fn number(&mut self, summit: &Summit, rank: u32) -> &mut u32 {
        match self.in_summit.get_mut(rank as usize) {
            Some(number) => number,
            None => self.below.get_mut(summit.by_rank[rank as usize]),
        }
    }

    #[inline]
    fn add(&mut self, summit: &Summit, rank: u32) {
        if std::mem::take(self.number(summit, rank)) == UNSEEN {
            self.ranks.push(rank);
        }
    }

    /// Appends the links of a member to those of the members before it.
    fn push_links(
        &mut self,
        lists: &mut Links,
        hierarchy: &Hierarchy,
        summit: &Summit,
        rank: u32,
        direction: Direction,
    ) {
        if rank < summit.size() {
            let hubs = summit.label(rank, direction).iter().map(|hub| (self.in_summit[hub.rank as usize], hub.cost));
            lists.push(hubs.filter(|&(number, _)| number != UNSEEN));
        } else {
            let links = hierarchy.upward(direction)[summit.by_rank[rank as usize]].iter();
            lists.push(links.map(|link| (*self.number(summit, summit.ranks[link.other.index()]), link.cost)));
        }
    }

    /// Adds all that links lead up to from the members, as far as the edge of the summit.
    fn climb(&mut self, hierarchy: &Hierarchy, summit: &Summit, direction: Direction) {
        let mut next = 0;
        while let Some(&rank) = self.ranks.get(next) {
            if rank >= summit.size() {
                let links = &hierarchy.upward(direction)[summit.by_rank[rank as usize]];
                links.iter().for_each(|link| self.add(summit, summit.ranks[link.other.index()]));
            }
            next += 1;
        }
    }
}

impl SearchSpace {
    /// `top` is the top tier in Morton order.
    pub fn new(
        hierarchy: &Hierarchy,
        summit: &Summit,
        top: &[Vertex],
        direction: Direction,
        sources: Range<u32>,
        memory: &Memory,
    ) -> Result<Self> {
        let source_ranks = &summit.ranks[sources.start as usize..sources.end as usize];
        let mut members = Members::new(summit);
        source_ranks.iter().for_each(|&rank| members.add(summit, rank));
        members.climb(hierarchy, summit, direction);
        // Only these need links up. A label holds all that lies above its vertex, so the way up ends with its hubs.
        let mut climbed = members.ranks.clone();
        climbed.sort_unstable();
        for &rank in climbed.iter().take_while(|&&rank| rank < summit.size()) {
            summit.label(rank, direction).iter().for_each(|hub| members.add(summit, hub.rank));
        }
        let candidates = members.ranks.clone();
        // A shortest path to a candidate may come down by way of vertices that no way up passes.
        members.climb(hierarchy, summit, direction.opposite());

        let mut ranks = std::mem::take(&mut members.ranks);
        ranks.sort_unstable();
        ranks.iter().zip(0..).for_each(|(&rank, number)| *members.number(summit, rank) = number);
        let mut claim = memory.claim(ranks.len() * BYTES_PER_MEMBER)?;
        let mut upward = Links::default();
        let mut downward = Links::default();
        let mut climbed = climbed.into_iter().peekable();
        for &rank in &ranks {
            match climbed.next_if_eq(&rank) {
                Some(_) => members.push_links(&mut upward, hierarchy, summit, rank, direction),
                None => upward.push([]),
            }
            members.push_links(&mut downward, hierarchy, summit, rank, direction.opposite());
            claim.cover(ranks.len() * BYTES_PER_MEMBER + upward.bytes() + downward.bytes())?;
        }
        let as_hub = |rank: u32| (Hub::of(summit.by_rank[rank as usize], top), *members.number(summit, rank));
        let mut hubs: Vec<_> = candidates.into_iter().map(as_hub).collect();
        hubs.sort_unstable();
        let sources = source_ranks.iter().map(|&rank| *members.number(summit, rank)).collect();
        let mut is_only_hub: Vec<bool> = ranks.iter().map(|&rank| rank < summit.size()).collect();
        for number in downward.vertices().filter(|number| ranks[number.index()] >= summit.size()) {
            downward[number].iter().for_each(|&(higher, _)| is_only_hub[higher as usize] = false);
        }
        Ok(Self { sources, upward, downward, is_only_hub, hubs, _claim: claim })
    }

    /// Calls `visit` with the label of each source in turn. A lane must hold the cost of any shortest path.
    #[inline(always)]
    pub fn for_each_label<T: LaneInteger>(&self, mut visit: impl FnMut(&[(Hub, u64)]) -> Result<()>) -> Result<()> {
        let mut costs = vec![Lanes::splat(T::default()); self.upward.len()];
        let mut hub_lanes = vec![LaneSet::NONE; self.upward.len()];
        let mut labels = vec![Vec::new(); LANES];
        for batch in self.sources.chunks(LANES) {
            self.sweep(batch, &mut costs, &mut hub_lanes);
            for &(hub, number) in &self.hubs {
                for lane in hub_lanes[number as usize] {
                    labels[lane].push((hub, costs[number as usize].0[lane].to_u64()));
                }
            }
            for label in &mut labels[..batch.len()] {
                visit(label)?;
                label.clear();
            }
        }
        Ok(())
    }

    /// For each local number, finds the costs of shortest paths, and the lanes in which it is a hub.
    #[inline(always)]
    fn sweep<T: LaneInteger>(&self, sources: &[u32], costs: &mut [Lanes<T>], lanes: &mut [LaneSet]) {
        let Self { upward, downward, .. } = self;
        // Until the pass down overwrites it, this only marks the vertices that any lane has reached.
        lanes.fill(LaneSet::NONE);
        costs.fill(Lanes::splat(T::INFINITE));
        for (lane, &number) in sources.iter().enumerate() {
            costs[number as usize].0[lane] = T::default();
            lanes[number as usize] = LaneSet::ALL;
        }

        // The pass up finds the least costs of paths that only go up. All lower vertices have been here before this
        // one.
        for number in upward.vertices().rev() {
            if lanes[number.index()].is_empty() {
                continue;
            }
            let own = costs[number.index()];
            for &(higher, link_cost) in &upward[number] {
                let link_cost = T::from_u64(link_cost);
                costs[higher as usize] = costs[higher as usize].zip(&own, |known, own| known.min(own + link_cost));
                lanes[higher as usize] = LaneSet::ALL;
            }
        }

        // The pass down. Invariant: all lesser numbers whose costs are needed have those of shortest paths.
        for number in downward.vertices() {
            // In the summit only the costs of true hubs are needed, and the pass up has reached all of those.
            if self.is_only_hub[number.index()] && lanes[number.index()].is_empty() {
                continue;
            }
            let mut from_above = Lanes::splat(T::INFINITE);
            for &(higher, link_cost) in &downward[number] {
                let link_cost = T::from_u64(link_cost);
                from_above = from_above.zip(&costs[higher as usize], |known, higher| known.min(higher + link_cost));
            }
            // If any shortest path passes a higher vertex, then one ends with a link down, and `from_above` has its
            // cost. So this vertex is the highest on all of them just if going up to it is strictly cheaper.
            let own = &mut costs[number.index()];
            lanes[number.index()] = LaneSet::matching(|lane| own.0[lane] < from_above.0[lane]);
            *own = own.zip(&from_above, Ord::min);
        }
    }
}
