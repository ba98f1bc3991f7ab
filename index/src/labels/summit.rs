//! The labels of the highest vertices, the *summit*, which the builder keeps in memory.
//!
//! Every search space would hold much the same part of the hierarchy's top, where the links are densest. These labels
//! stand in for that part. They are made from the top down: the hubs of a vertex are among those of its higher
//! neighbours, and one of those is no hub if a higher one lies on a shortest path to it.

use std::cmp::Reverse;

use silcdb_engine::Result;

use crate::hierarchy::{Hierarchy, indexes_in};
use crate::network::COST_LIMIT;
use crate::{Claim, Direction, Memory, Vertex, adjacency::Adjacency};

/// The summit has one in so many vertices, up to a limit that bounds its memory.
const VERTICES_PER_SUMMIT_VERTEX: usize = 64;
const LARGEST_SUMMIT: usize = 1 << 17;

/// A hub by its rank, which is 0 for the highest vertex, and the cost of the way to it or from it.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub(super) struct RankedHub {
    pub rank: u32,
    pub cost: u64,
}

pub(super) struct Summit {
    /// All vertices, each after the higher ones that it has links with.
    pub by_rank: Vec<Vertex>,
    /// By vertex.
    pub ranks: Vec<u32>,
    /// By direction and rank: the hubs but for the vertex itself.
    labels: Vec<Adjacency<RankedHub>>,
    claim: Claim,
}

impl Summit {
    pub fn new(hierarchy: &Hierarchy, directions: &[Direction], memory: &Memory) -> Result<Self> {
        let mut by_rank = hierarchy.top_down()?;
        let levels = hierarchy.levels(&by_rank);
        by_rank.sort_by_key(|vertex| Reverse(levels[vertex.index()]));
        let ranks = indexes_in(&by_rank);
        let size = (by_rank.len() / VERTICES_PER_SUMMIT_VERTEX).min(LARGEST_SUMMIT);

        let labels = vec![Adjacency::default(); directions.len()];
        let mut summit = Self { by_rank, ranks, labels, claim: memory.claim(0)? };
        let mut costs = vec![u64::MAX; size];
        for rank in 0..size {
            for &direction in directions {
                let links = hierarchy.upward(direction)[summit.by_rank[rank]].iter();
                let links = links.map(|link| RankedHub { rank: summit.ranks[link.other.index()], cost: link.cost });
                let label = summit.label_from(links, direction, &mut costs);
                summit.labels[direction as usize].push(label);
            }
            summit.claim.cover(summit.labels.iter().map(Adjacency::bytes).sum())?;
        }
        summit.labels.iter_mut().for_each(Adjacency::shrink_to_fit);
        Ok(summit)
    }

    /// The number of its vertices, which have the first ranks.
    pub fn size(&self) -> u32 {
        self.labels[0].len() as u32
    }

    #[inline]
    pub fn label(&self, rank: u32, direction: Direction) -> &[RankedHub] {
        &direction.of(&self.labels)[Vertex(rank)]
    }

    /// The label of a vertex that has these links. `costs` are by rank, and all `u64::MAX` between calls.
    fn label_from(
        &self,
        links: impl Iterator<Item = RankedHub>,
        direction: Direction,
        costs: &mut [u64],
    ) -> Vec<RankedHub> {
        let mut candidates = Vec::new();
        for link in links {
            for hub in self.label(link.rank, direction).iter().chain([&RankedHub { cost: 0, ..link }]) {
                let known = &mut costs[hub.rank as usize];
                if *known == u64::MAX {
                    candidates.push(hub.rank);
                }
                *known = link.cost.saturating_add(hub.cost).min(*known).min(COST_LIMIT);
            }
        }
        // The highest vertex on the shortest paths to a candidate is a hub of both, so its cost here is exact.
        let is_hub = |hub: &RankedHub| {
            let above = self.label(hub.rank, direction.opposite());
            above.iter().all(|higher| costs[higher.rank as usize].saturating_add(higher.cost) > hub.cost)
        };
        let label =
            candidates.iter().map(|&rank| RankedHub { rank, cost: costs[rank as usize] }).filter(is_hub).collect();
        candidates.into_iter().for_each(|rank| costs[rank as usize] = u64::MAX);
        label
    }
}
