//! The shortest-path quadtrees of 32 neighbouring sources at once, one to a vector lane.
//!
//! [`distances`] finds the cost and first edge of every pair by one pass down the hierarchy (Delling, Goldberg,
//! Nowatzyk and Werneck, "PHAST", 2011), and [`blocks`] turns them into Morton blocks. Both are plain loops over
//! arrays of lanes, compiled once for each instruction set, so all kernels give the same bytes.

mod blocks;
mod distances;
mod lanes;

use std::ops::Range;

use lanes::{Lane, Row};
use silcdb_engine::Result;
use silcdb_engine::codec::bit_width;

use super::{MortonBlock, ratio::RatioCoder};
use crate::hierarchy::{Direction, Hierarchy};
use crate::{Vertex, adjacency::Adjacency, network::Graph, quadtree::Quadtree};

pub(super) const LANES: usize = 32;

/// The instructions that the builder may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kernel {
    /// Those that every processor of the target has.
    Portable,
    /// AVX2, if the processor has it.
    Avx2,
    /// AVX-512 or else AVX2, if the processor has it.
    Avx512,
}

/// What all threads share.
pub(super) struct Sweep<'a> {
    graph: &'a Graph,
    hierarchy: &'a Hierarchy,
    /// Each vertex after all that have links down to it.
    order: Vec<Vertex>,
    /// The place of each vertex in `order`.
    turns: Vec<u32>,
    /// By turn: the higher ends and the costs of the links down to that vertex.
    descents: Adjacency<(Vertex, u64)>,
    heaviest_cost: u64,
    quadtree: Quadtree,
    coder: RatioCoder,
    kernel: Kernel,
}

/// The memory of one thread.
#[derive(Default)]
pub(super) struct Workspace {
    narrow: Vec<Row<i32>>,
    wide: Vec<Row<i64>>,
    climbed: Vec<bool>,
    /// The vertices at which the colour of some lane changes.
    changes: Vec<u32>,
}

/// The sources of one sweep. A lane's *key* is a cost above the bits of a first edge.
struct Batch {
    sources: Range<u32>,
    edge_bits: u32,
}

impl<'a> Sweep<'a> {
    pub fn new(graph: &'a Graph, hierarchy: &'a Hierarchy, coder: RatioCoder, kernel: Kernel) -> Result<Self> {
        let order = hierarchy.top_down()?;
        let (mut turns, mut descents) = (vec![0; order.len()], Adjacency::default());
        for (&vertex, turn) in order.iter().zip(0..) {
            turns[vertex.index()] = turn;
            descents.push(hierarchy.upward(Direction::Backward)[vertex].iter().map(|link| (link.other, link.cost)));
        }
        let heaviest_cost =
            graph.arcs.items().iter().map(|arc| graph.facts.costs.of_arc(arc.weight)).max().unwrap_or(0);
        let quadtree = Quadtree::new(graph.positions.iter().copied());
        Ok(Self { graph, hierarchy, order, turns, descents, heaviest_cost, quadtree, coder, kernel })
    }

    /// The blocks of each of up to [`LANES`] sources.
    #[allow(unsafe_code)]
    pub fn quadtrees(&self, sources: Range<u32>, workspace: &mut Workspace) -> Vec<Vec<MortonBlock>> {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw")]
            fn avx512(sweep: &Sweep<'_>, sources: Range<u32>, workspace: &mut Workspace) -> Vec<Vec<MortonBlock>> {
                sweep.run(sources, workspace)
            }
            #[target_feature(enable = "avx2")]
            fn avx2(sweep: &Sweep<'_>, sources: Range<u32>, workspace: &mut Workspace) -> Vec<Vec<MortonBlock>> {
                sweep.run(sources, workspace)
            }
            let has_avx512 = is_x86_feature_detected!("avx512f")
                && is_x86_feature_detected!("avx512dq")
                && is_x86_feature_detected!("avx512vl")
                && is_x86_feature_detected!("avx512bw");
            if self.kernel >= Kernel::Avx512 && has_avx512 {
                // SAFETY: the processor has every feature that the function is compiled for.
                return unsafe { avx512(self, sources, workspace) };
            }
            if self.kernel >= Kernel::Avx2 && is_x86_feature_detected!("avx2") {
                // SAFETY: the processor has AVX2.
                return unsafe { avx2(self, sources, workspace) };
            }
        }
        let _ = self.kernel;
        self.run(sources, workspace)
    }

    /// Tries 32-bit lanes, and 64-bit ones if a key may not have fitted.
    #[inline(always)]
    fn run(&self, sources: Range<u32>, workspace: &mut Workspace) -> Vec<Vec<MortonBlock>> {
        let degree = sources.clone().map(|source| self.graph.arcs[Vertex(source)].len()).max().unwrap_or(0);
        // The edge with all bits set is left for "unreachable".
        let batch = Batch { sources, edge_bits: bit_width(degree as u64) };
        let Workspace { narrow, wide, climbed, changes } = workspace;
        // A thread that needed wide lanes once is likely to need them again; the blocks are the same either way.
        if wide.is_empty() && self.fits::<i32>(&batch, 0) {
            self.find_keys(&batch, narrow, climbed);
            if self.fits::<i32>(&batch, self.find_changes(&batch, narrow, changes)) {
                return self.find_blocks(&batch, narrow, changes);
            }
        }
        *narrow = Vec::new();
        self.find_keys(&batch, wide, climbed);
        self.find_changes(&batch, wide, changes);
        self.find_blocks(&batch, wide, changes)
    }

    /// Keys saturate. If any did, the first such vertex on its path comes one arc after a key that did not.
    fn fits<T: Lane>(&self, batch: &Batch, greatest_key: u64) -> bool {
        (greatest_key >> batch.edge_bits) + self.heaviest_cost < T::INFINITE.to_u64() >> batch.edge_bits
    }
}
