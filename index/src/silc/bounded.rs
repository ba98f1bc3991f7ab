//! Quadtrees that reach only so far, each from one bounded search, so the time a source does not grow with the
//! network (section 2.10 of "Scalable Query Processing on Spatial Networks").

use std::ops::Range;

use super::MortonBlock;
use super::leaf::BEYOND;
use super::ratio::{RatioCoder, SOFTENING};
use crate::job::Scratch;
use crate::{Job, MinHeap, Slot, Vertex, VertexMap, network::Graph, quadtree::Quadtree};

/// A vertex within the radius, with its first edge and its squared ratio.
#[derive(Clone, Copy)]
struct Coloured {
    vertex: u32,
    edge: u16,
    ratio: f32,
}

pub(super) struct BoundedSearch<'a> {
    graph: &'a Graph,
    quadtree: Quadtree,
    radius: u64,
    coder: RatioCoder,
    memory: Scratch<Memory>,
}

struct Memory {
    /// The best cost so far, and the first edge of that way.
    reached: VertexMap<(u64, u16)>,
    queue: MinHeap<u64, (Vertex, Slot)>,
    /// In Morton order, without the source.
    coloured: Vec<Coloured>,
}

impl<'a> BoundedSearch<'a> {
    pub fn new(graph: &'a Graph, radius: u64, coder: RatioCoder, job: Job<'_>) -> Self {
        Self { graph, quadtree: Quadtree::new(graph.positions.iter().copied()), radius, coder, memory: job.scratch() }
    }

    pub fn quadtrees(&self, sources: Range<u32>) -> Vec<Vec<MortonBlock>> {
        let new = || Memory { reached: VertexMap::new((u64::MAX, 0)), queue: MinHeap::default(), coloured: Vec::new() };
        let mut memory = self.memory.get_or(new);
        let quadtree = |source| {
            let mut blocks = Vec::new();
            self.search(Vertex(source), &mut memory);
            self.divide(source, 0..self.graph.facts.vertices, &memory.coloured, &mut blocks);
            blocks
        };
        sources.map(quadtree).collect()
    }

    fn search(&self, source: Vertex, Memory { reached, queue, coloured }: &mut Memory) {
        let (graph, costs) = (self.graph, self.graph.facts.costs);
        reached.clear();
        let slot = reached.slot(source);
        *reached.at(slot) = (0, 0);
        queue.push(0, (source, slot));
        while let Some((cost, (vertex, slot))) = queue.pop() {
            let (known, first_edge) = *reached.at(slot);
            if cost > known {
                continue;
            }
            for (arc, edge) in graph.arcs[vertex].iter().zip(0..) {
                let (through, slot) = (cost + costs.of_arc(arc.weight), reached.slot(arc.head));
                if through < reached.at(slot).0 && costs.weight(through) <= self.radius {
                    *reached.at(slot) = (through, if vertex == source { edge } else { first_edge });
                    queue.push(through, (arc.head, slot));
                }
            }
        }
        coloured.clear();
        reached.for_each(|vertex, (cost, edge)| {
            if cost != u64::MAX && vertex != source {
                let line =
                    graph.facts.grid.metric.squared(graph.positions[source.index()], graph.positions[vertex.index()]);
                let ratio = (costs.weight(cost) as f32).powi(2) / (line as f32 + SOFTENING);
                coloured.push(Coloured { vertex: vertex.0, edge, ratio });
            }
        });
    }

    /// Appends the blocks of a cell. Neighbouring cells beyond the radius share one.
    fn divide(&self, source: u32, cell: Range<u32>, mut inside: &[Coloured], blocks: &mut Vec<MortonBlock>) {
        let (first, others) = (Vertex(cell.start), cell.len() - usize::from(cell.contains(&source)));
        let Some(&Coloured { edge, .. }) = inside.first() else {
            if others > 0 && blocks.last().is_none_or(|last| last.ratios != BEYOND) {
                blocks.push(MortonBlock { first, edge: 0, ratios: BEYOND });
            }
            return;
        };
        if inside.len() == others && inside.iter().all(|other| other.edge == edge) {
            let [least, greatest] =
                [f32::min, f32::max].map(|pick| inside.iter().map(|one| one.ratio).fold(inside[0].ratio, pick));
            return blocks.push(MortonBlock { first, edge, ratios: self.coder.encode(least, greatest) });
        }
        for child in self.quadtree.children(cell) {
            let own;
            (own, inside) = inside.split_at(inside.partition_point(|one| one.vertex < child.end));
            self.divide(source, child, own, blocks);
        }
    }
}
