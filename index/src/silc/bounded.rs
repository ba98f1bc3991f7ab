//! Quadtrees that reach only to a radius, as section 2.10 of the dissertation proposes.
//!
//! Each comes from one run of Dijkstra's algorithm that stops at the radius, so the time for a source depends on its
//! surroundings and hardly on the size of the network. All that the search does not reach has one more colour: beyond.

use std::ops::Range;

use silcdb_engine::Result;

use super::MortonBlock;
use super::ratio::{RatioCoder, squared_ratio};
use crate::job::Scratch;
use crate::{Claim, Job, Memory, MinHeap, Vertex, VertexMap, VertexSlot, network::Graph, quadtree::Quadtree};

const UNREACHED: BestPath = BestPath { cost: u64::MAX, first_edge: 0 };
/// For each path that a search queues: its entry there, and those of its vertex in the buffers and among the blocks.
const BYTES_PER_REACHED: usize = 96;

/// The best path to a vertex so far.
#[derive(Clone, Copy)]
struct BestPath {
    cost: u64,
    first_edge: u16,
}

/// A vertex within the radius.
#[derive(Clone, Copy)]
struct ColouredVertex {
    vertex: Vertex,
    first_edge: u16,
    squared_ratio: f32,
}

/// What one thread reuses from source to source.
struct SearchBuffers {
    paths: VertexMap<BestPath>,
    queue: MinHeap<u64, (Vertex, VertexSlot)>,
    /// The result of a search: in Morton order, and without the source.
    coloured: Vec<ColouredVertex>,
}

impl SearchBuffers {
    fn new() -> Self {
        Self { paths: VertexMap::new(UNREACHED), queue: MinHeap::default(), coloured: Vec::new() }
    }
}

pub(super) struct BoundedSearch<'a> {
    graph: &'a Graph,
    quadtree: Quadtree,
    radius: u64,
    coder: RatioCoder,
    buffers: Scratch<SearchBuffers>,
    memory: Memory,
}

impl<'a> BoundedSearch<'a> {
    pub fn new(graph: &'a Graph, radius: u64, coder: RatioCoder, job: Job<'_>) -> Self {
        let quadtree = Quadtree::new(graph.positions.iter().copied());
        Self { graph, quadtree, radius, coder, buffers: job.scratch(), memory: job.memory.clone() }
    }

    /// The blocks of each source, with a claim on their memory.
    pub fn quadtrees(&self, sources: Range<u32>) -> Result<(Vec<Vec<MortonBlock>>, Claim)> {
        let mut buffers = self.buffers.get_or(SearchBuffers::new);
        let mut claim = self.memory.claim(0)?;
        let mut block_bytes = 0;
        let blocks_of = |source| {
            let mut blocks = Vec::new();
            self.colour(source, &mut buffers, |reached| claim.cover(block_bytes + reached * BYTES_PER_REACHED))?;
            self.append_blocks(source, 0..self.graph.facts.vertices, &buffers.coloured, &mut blocks);
            block_bytes += size_of_val(&blocks[..]);
            Ok(blocks)
        };
        Ok((sources.map(Vertex).map(blocks_of).collect::<Result<_>>()?, claim))
    }

    /// Algorithm 1, within the radius. It fills `coloured`, and tells `on_growth` how many paths it has queued.
    fn colour(
        &self,
        source: Vertex,
        SearchBuffers { paths, queue, coloured }: &mut SearchBuffers,
        mut on_growth: impl FnMut(usize) -> Result<()>,
    ) -> Result<()> {
        let graph = self.graph;
        let costs = graph.facts.costs;
        paths.clear();
        queue.clear();
        let mut queued = 0;
        let source_slot = paths.slot(source);
        paths.at(source_slot).cost = 0;
        queue.push(0, (source, source_slot));
        while let Some((queued_cost, (vertex, slot))) = queue.pop() {
            let path = *paths.at(slot);
            if queued_cost > path.cost {
                // A cheaper path was found after this entry was queued.
                continue;
            }
            for (arc, edge) in graph.arcs[vertex].iter().zip(0..) {
                let cost = queued_cost + costs.of_arc(arc.weight);
                let head_slot = paths.slot(arc.head);
                if cost < paths.at(head_slot).cost && costs.weight(cost) <= self.radius {
                    let first_edge = if vertex == source { edge } else { path.first_edge };
                    *paths.at(head_slot) = BestPath { cost, first_edge };
                    queue.push(cost, (arc.head, head_slot));
                    queued += 1;
                }
            }
            on_growth(queued)?;
        }
        coloured.clear();
        paths.for_each(|vertex, BestPath { cost, first_edge }| {
            if cost != UNREACHED.cost && vertex != source {
                let squared_ratio = squared_ratio(graph, source, vertex, costs.weight(cost));
                coloured.push(ColouredVertex { vertex, first_edge, squared_ratio });
            }
        });
        Ok(())
    }

    /// Algorithm 2, from the top down: appends the blocks of a cell, whose vertices within the radius are `coloured`.
    fn append_blocks(
        &self,
        source: Vertex,
        cell: Range<u32>,
        coloured: &[ColouredVertex],
        blocks: &mut Vec<MortonBlock>,
    ) {
        let first = Vertex(cell.start);
        let target_count = cell.len() - usize::from(cell.contains(&source.0));
        let Some(&ColouredVertex { first_edge, squared_ratio, .. }) = coloured.first() else {
            // A block runs up to the next, so cells beyond the radius that follow one another can share one.
            let follows_beyond = blocks.last().is_some_and(|last| last.ratios.mark_beyond());
            if target_count > 0 && !follows_beyond {
                blocks.push(MortonBlock::beyond(first));
            }
            return;
        };
        let is_within_radius = coloured.len() == target_count;
        if is_within_radius && coloured.iter().all(|other| other.first_edge == first_edge) {
            let ratios = coloured.iter().map(|other| other.squared_ratio);
            let least = ratios.clone().fold(squared_ratio, f32::min);
            let greatest = ratios.fold(squared_ratio, f32::max);
            if !self.coder.exceed_spread(least, greatest) {
                blocks.push(MortonBlock { first, edge: first_edge, ratios: self.coder.encode(least, greatest) });
                return;
            }
        }
        let mut rest = coloured;
        for child in self.quadtree.children(cell) {
            let (in_child, later) = rest.split_at(rest.partition_point(|other| other.vertex.0 < child.end));
            self.append_blocks(source, child, in_child, blocks);
            rest = later;
        }
    }
}
