//! The shortest-path quadtrees of 32 neighbouring sources at once, one to a vector lane.
//!
//! A *key* is the cost of a path above the bits of its first edge, so the least key is a shortest path. The keys of
//! all vertices come from a short climb from the sources' neighbours and one pass down the hierarchy (Delling,
//! Goldberg, Nowatzyk and Werneck, "PHAST", 2011). That pass is compiled ahead into a [`Program`], and is run a tile
//! of the map at a time; [`blocks`] sums up each tile while its keys are still in the processor's cache.
//!
//! All of it is plain loops over arrays of lanes, compiled once for each instruction set, so every kernel gives the
//! same bytes.

mod blocks;

mod program;

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use blocks::Cells;

use program::{Program, Schedule};
use silcdb_engine::Result;
use silcdb_engine::codec::bit_width;

use super::{MortonBlock, ratio::RatioCoder};
use crate::lanes::{Kernel, Lane, Row};
use crate::{Direction, hierarchy::Hierarchy};
use crate::{Vertex, network::Graph, quadtree::Quadtree};

/// The blocks of each source of a batch.
type Quadtrees = Vec<Vec<MortonBlock>>;

/// What all threads share.
pub(super) struct Sweep<'a> {
    graph: &'a Graph,
    hierarchy: Hierarchy,
    quadtree: Quadtree,
    schedule: Schedule,
    narrow: OnceLock<Program<i32>>,
    wide: OnceLock<Program<i64>>,
    /// Set once a batch has not fitted 32-bit lanes, as the next is unlikely to. The blocks are the same either way.
    needs_wide: AtomicBool,
    /// The edge with all these bits set stands for "unreachable".
    edge_bits: u32,
    heaviest_cost: u64,
    coder: RatioCoder,
    kernel: Kernel,
}

impl<'a> Sweep<'a> {
    pub fn new(graph: &'a Graph, hierarchy: Hierarchy, coder: RatioCoder, kernel: Kernel) -> Result<Self> {
        let quadtree = Quadtree::new(graph.positions.iter().copied());
        let degree = graph.arcs.vertices().map(|vertex| graph.arcs[vertex].len()).max().unwrap_or(0);
        let costs = graph.arcs.items().iter().map(|arc| graph.facts.costs.of_arc(arc.weight));
        Ok(Self {
            graph,
            schedule: Schedule::new(graph, &hierarchy, &quadtree)?,
            hierarchy,
            quadtree,
            narrow: OnceLock::new(),
            wide: OnceLock::new(),
            needs_wide: AtomicBool::new(false),
            edge_bits: bit_width(degree.max(1) as u64),
            heaviest_cost: costs.max().unwrap_or(0),
            coder,
            kernel,
        })
    }

    /// The blocks of each of up to 32 sources.
    pub fn quadtrees(&self, sources: Range<u32>) -> Quadtrees {
        if !self.needs_wide.load(Relaxed) {
            let (quadtrees, greatest_key) = self.dispatch(&self.narrow, sources.clone());
            // Keys saturate. If any did, the first such vertex on its path is one arc past a key that did not.
            if (greatest_key >> self.edge_bits) + self.heaviest_cost < i32::INFINITE.to_u64() >> self.edge_bits {
                return quadtrees;
            }
            self.needs_wide.store(true, Relaxed);
        }
        self.dispatch(&self.wide, sources).0
    }

    fn dispatch<T: Lane>(&self, program: &OnceLock<Program<T>>, sources: Range<u32>) -> (Quadtrees, u64) {
        let program = program.get_or_init(|| Program::new(&self.schedule, &self.hierarchy, |cost| self.key(cost)));
        self.kernel.run(
            #[inline(always)]
            || self.run(program, sources),
        )
    }

    #[inline(always)]
    fn key<T: Lane>(&self, cost: u64) -> T {
        T::from_u64(cost.min(u64::MAX >> self.edge_bits) << self.edge_bits)
    }

    /// Also returns the greatest key that is not infinite.
    #[inline(always)]
    fn run<T: Lane>(&self, program: &Program<T>, sources: Range<u32>) -> (Quadtrees, u64) {
        let mut climbed = self.climb::<T>(sources.clone());
        let (mut rows, mut cells) = (vec![Row::splat(T::INFINITE); self.schedule.rows], Cells::new(self, sources));
        let mut turn = 0;
        for tile in &self.schedule.tiles {
            while let Some((own_turn, keys)) = climbed.pop_if(|(own_turn, _)| *own_turn < tile.turns) {
                program.run(turn..own_turn + 1, &mut rows);
                let row = &mut rows[self.schedule.row_of(self.schedule.order[own_turn as usize])];
                (*row, turn) = (row.zip(&keys, Ord::min), own_turn + 1);
            }
            program.run(turn..tile.turns, &mut rows);
            turn = tile.turns;
            cells.add(tile, &rows);
        }
        cells.finish()
    }

    /// The keys of paths that only climb, for all that lies above the sources' neighbours, from the last turn back.
    #[inline(always)]
    fn climb<T: Lane>(&self, sources: Range<u32>) -> Vec<(u32, Row<T>)> {
        let (mut waiting, mut climbed) = (BTreeMap::new(), Vec::new());
        let (turns, unreached) = (&self.schedule.turns, || Box::new(Row::splat(T::INFINITE)));
        for (lane, source) in sources.enumerate() {
            for (arc, edge) in self.graph.arcs[Vertex(source)].iter().zip(0..) {
                let key = self.key::<T>(self.graph.facts.costs.of_arc(arc.weight)) | T::from_u64(edge);
                waiting.entry(turns[arc.head.index()]).or_insert_with(unreached).0[lane] = key;
            }
        }
        while let Some((turn, keys)) = waiting.pop_last() {
            for link in &self.hierarchy.upward(Direction::Forward)[self.schedule.order[turn as usize]] {
                let (higher, step) =
                    (waiting.entry(turns[link.other.index()]).or_insert_with(unreached), self.key(link.cost));
                **higher = higher.zip(&keys, |known, key| known.min(key + step));
            }
            climbed.push((turn, *keys));
        }
        climbed
    }
}
