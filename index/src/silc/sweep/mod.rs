//! The shortest-path quadtrees of 32 neighbouring sources at once, one to a vector lane.
//!
//! The dissertation colours the map by one search from each source (Algorithm 1), and then finds the blocks
//! (Algorithm 2). This does both in one *sweep* of the contraction hierarchy, in the manner of Delling, Goldberg,
//! Nowatzyk and Werneck, "PHAST", 2011.
//!
//! # Path keys
//!
//! A path from a source is reduced to one integer, its *key*:
//!
//! ```text
//! | weight | number of weightless arcs | index of the first arc among the source's |
//!          |<------- zero_bits ------->|<--------------- edge_bits --------------->|
//! |<-------------- cost -------------->|
//! ```
//!
//! Extending a path adds to the cost and leaves the low bits alone. So the least key of a vertex gives both its
//! distance and its colour, and of several shortest paths it picks the one whose first arc has the least index. An
//! unreachable vertex keeps the infinite key. All its low bits are set, which is a colour that no arc has.
//!
//! # A sweep
//!
//! Between any two vertices, some shortest path first goes up the hierarchy and then down.
//!
//! 1. [`Sweep::search_upward`] finds the keys of paths that only go up after their first arc. Few vertices have one.
//! 2. The [`DownwardPass`] takes each vertex after all the higher ones that have links down to it. Their keys are
//!    final by then, so the least of their extensions and its own upward key is final too.
//! 3. The pass stops after each *tile* of the map, and the [`BlockFinder`] takes in the tile's keys while they are
//!    still in the processor's cache.
//!
//! The [`Schedule`] of steps 2 and 3 does not depend on the sources, and is worked out once.

mod blocks;
mod downward;
mod schedule;
mod strays;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use blocks::BlockFinder;
use downward::DownwardPass;
use schedule::Schedule;
use silcdb_engine::Result;
use silcdb_engine::codec::bit_width;
use strays::Strays;

use super::{MortonBlock, ratio::RatioCoder};
use crate::Kernel;
use crate::lanes::{LaneInteger, Lanes};
use crate::{Claim, Direction, Job, Memory, hierarchy::Hierarchy};
use crate::{Vertex, network::Graph, quadtree::Quadtree};

/// What one sweep finds.
struct SweptBatch {
    /// The blocks of each source.
    quadtrees: Vec<Vec<MortonBlock>>,
    /// No key of the sweep was greater than this, but for the infinite one.
    finite_key_bound: u64,
    /// For the blocks.
    claim: Claim,
}

/// What the sweeps of all threads share.
pub(super) struct Sweep<'a> {
    graph: &'a Graph,
    hierarchy: Hierarchy,
    quadtree: Quadtree,
    schedule: Schedule,
    strays: Strays<'a>,
    /// Twice as many 32-bit keys fit a vector register, so they are tried first.
    narrow_pass: OnceLock<DownwardPass<i32>>,
    wide_pass: OnceLock<DownwardPass<i64>>,
    /// Set once a batch has not fitted 32-bit keys, as the next is unlikely to. The blocks are the same either way.
    needs_wide_keys: AtomicBool,
    /// Wide enough for the greatest degree itself, so that no arc's index has all these bits set.
    edge_bits: u32,
    greatest_arc_cost: u64,
    coder: RatioCoder,
    kernel: Kernel,
    memory: Memory,
    _for_passes: Claim,
}

impl<'a> Sweep<'a> {
    pub fn new(graph: &'a Graph, hierarchy: Hierarchy, coder: RatioCoder, job: Job<'_>) -> Result<Self> {
        let quadtree = Quadtree::new(graph.positions.iter().copied());
        let greatest_degree = graph.arcs.vertices().map(|vertex| graph.arcs[vertex].len()).max().unwrap_or(0);
        let arc_costs = graph.arcs.items().iter().map(|arc| graph.facts.costs.of_arc(arc.weight));
        let strays = Strays::find(graph);
        Ok(Self {
            graph,
            _for_passes: job.memory.claim(downward::most_bytes(&hierarchy))?,
            memory: job.memory.clone(),
            schedule: Schedule::new(&strays.regions, &hierarchy, &quadtree)?,
            strays,
            hierarchy,
            quadtree,
            narrow_pass: OnceLock::new(),
            wide_pass: OnceLock::new(),
            needs_wide_keys: AtomicBool::new(false),
            edge_bits: bit_width(greatest_degree.max(1) as u64),
            greatest_arc_cost: arc_costs.max().unwrap_or(0),
            coder,
            kernel: job.kernel,
        })
    }

    /// The blocks of each of up to 32 sources, with a claim on their memory.
    pub fn quadtrees(&self, sources: Range<u32>) -> Result<(Vec<Vec<MortonBlock>>, Claim)> {
        if !self.needs_wide_keys.load(Relaxed) {
            let batch = self.sweep_with_kernel(&self.narrow_pass, sources.clone())?;
            if self.fitted_narrow_keys(&batch) {
                return Ok((batch.quadtrees, batch.claim));
            }
            self.needs_wide_keys.store(true, Relaxed);
        }
        // A `Graph` is known to have no shortest path whose key would overflow 64-bit lanes.
        self.sweep_with_kernel(&self.wide_pass, sources).map(|batch| (batch.quadtrees, batch.claim))
    }

    /// Whether every infinite key of a 32-bit sweep is sure to mean "unreachable" and not "too far".
    fn fitted_narrow_keys(&self, batch: &SweptBatch) -> bool {
        // Sums saturate, so each key is either exact or infinite. If a reachable vertex had the infinite key, the first
        // such vertex on its shortest path would be one arc past the source or past a vertex with an exact key. That
        // cannot be if any one arc more leaves every exact key finite.
        let greatest_cost = batch.finite_key_bound >> self.edge_bits;
        let infinite_cost = i32::INFINITE.to_u64() >> self.edge_bits;
        greatest_cost + self.greatest_arc_cost < infinite_cost
    }

    fn sweep_with_kernel<T: LaneInteger>(
        &self,
        pass: &OnceLock<DownwardPass<T>>,
        sources: Range<u32>,
    ) -> Result<SweptBatch> {
        let pass = pass.get_or_init(|| DownwardPass::new(&self.schedule, &self.hierarchy, |cost| self.key_of(cost)));
        self.kernel.run(
            #[inline(always)]
            || self.sweep(pass, sources),
        )
    }

    /// What a cost adds to a key. It saturates at the infinite key.
    #[inline(always)]
    fn key_of<T: LaneInteger>(&self, cost: u64) -> T {
        T::from_u64(cost.min(u64::MAX >> self.edge_bits) << self.edge_bits)
    }

    #[inline(always)]
    fn sweep<T: LaneInteger>(&self, pass: &DownwardPass<T>, sources: Range<u32>) -> Result<SweptBatch> {
        let schedule = &self.schedule;
        let mut claim = self.memory.claim(0)?;
        let mut upward_keys = self.search_upward::<T>(sources.clone(), &mut claim)?;
        let own_bytes = size_of_val(&upward_keys[..]) + schedule.row_count * size_of::<Lanes<T>>();
        claim.cover(own_bytes)?;
        let mut rows = vec![Lanes::splat(T::INFINITE); schedule.row_count];
        let mut finder = BlockFinder::new(self, sources);
        // Invariant: every vertex with an earlier turn than this has had its final keys in its row.
        let mut next_turn = 0;
        for tile in &schedule.tiles {
            // The pass knows nothing of the sources. It is stopped just after each vertex that the upward search
            // reached, so that those keys are merged in before any lower vertex reads the row.
            while let Some((turn, keys)) = upward_keys.pop_if(|(turn, _)| *turn < tile.turns_needed) {
                pass.run(next_turn..turn + 1, &mut rows);
                let row = &mut rows[schedule.row_of(schedule.order[turn as usize]) as usize];
                *row = row.zip(&keys, Ord::min);
                next_turn = turn + 1;
            }
            pass.run(next_turn..tile.turns_needed, &mut rows);
            next_turn = tile.turns_needed;
            finder.add_tile(tile, &rows);
            claim.cover(own_bytes + finder.bytes())?;
        }
        finder.finish()
    }

    /// The turn and the least keys of each vertex that a path reaches by one arc and then only upward links. The latest
    /// turn comes first.
    #[inline(always)]
    fn search_upward<T: LaneInteger>(&self, sources: Range<u32>, claim: &mut Claim) -> Result<Vec<(u32, Lanes<T>)>> {
        let turns = &self.schedule.turns;
        let unreached = || Box::new(Lanes::splat(T::INFINITE));
        let mut reached = BTreeMap::new();
        // The search starts at the sources' neighbours, since a shortcut out of a source would hide its first arc. So a
        // source's own key is that of a round trip, which is never used as a distance.
        for (lane, source) in sources.enumerate() {
            for (arc, edge) in self.graph.arcs[Vertex(source)].iter().zip(0..) {
                let key = self.key_of::<T>(self.graph.facts.costs.of_arc(arc.weight)) | T::from_u64(edge);
                reached.entry(turns[arc.head.index()]).or_insert_with(unreached).0[lane] = key;
            }
        }
        // Every upward link goes to an earlier turn, so nothing can still improve the vertex with the latest.
        let mut settled = Vec::new();
        while let Some((turn, keys)) = reached.pop_last() {
            let vertex = self.schedule.order[turn as usize];
            for link in &self.hierarchy.upward(Direction::Forward)[vertex] {
                let higher = reached.entry(turns[link.other.index()]).or_insert_with(unreached);
                let addend = self.key_of(link.cost);
                **higher = higher.zip(&keys, |known, key| known.min(key + addend));
            }
            settled.push((turn, *keys));
            claim.cover((settled.len() + reached.len()) * size_of::<(u32, Lanes<T>)>())?;
        }
        Ok(settled)
    }
}
