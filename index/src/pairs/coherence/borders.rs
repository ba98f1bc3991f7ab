//! The border of every block: those of its vertices that have an arc to the rest of their strong component or, in the
//! other direction, an arc from it.
//!
//! Arcs to other components do not count, since a path that takes one never comes back.

use std::ops::Range;

use silcdb_engine::Result;

use crate::pairs::{block::VertexBlock, block_tree::BlockTree};
use crate::{Claim, Direction, Memory, Vertex, network::Graph, scramble::scramble};

/// The least and the greatest rank among a vertex and its neighbours.
#[derive(Clone, Copy)]
struct NeighbourRanks {
    least: u32,
    greatest: u32,
}

/// The borders of all blocks in one direction.
pub(super) struct Borders {
    /// By node: its part of `vertices`.
    ranges: Vec<Range<usize>>,
    vertices: Vec<Vertex>,
    claim: Claim,
}

impl Borders {
    pub fn new(graph: &Graph, tree: &BlockTree, direction: Direction, memory: &Memory) -> Result<Self> {
        let mut ranks = vec![0; graph.len()];
        for (vertex, rank) in tree.vertices().iter().zip(0..) {
            ranks[vertex.index()] = rank;
        }
        let mut neighbours: Vec<_> = ranks.iter().map(|&rank| NeighbourRanks { least: rank, greatest: rank }).collect();
        for (tail, arc) in graph.arcs.pairs() {
            let [vertex, neighbour] = match direction {
                Direction::Forward => [tail.index(), arc.head.index()],
                Direction::Backward => [arc.head.index(), tail.index()],
            };
            if graph.strong_components[vertex] == graph.strong_components[neighbour] {
                let known = &mut neighbours[vertex];
                known.least = known.least.min(ranks[neighbour]);
                known.greatest = known.greatest.max(ranks[neighbour]);
            }
        }
        let mut borders = Self { ranges: vec![0..0; graph.len()], vertices: Vec::new(), claim: memory.claim(0)? };
        for (_, root) in tree.roots() {
            borders.add_subtree(tree, root, &neighbours)?;
        }
        Ok(borders)
    }

    /// Finds the borders of a block and of all blocks inside it. `neighbours` is by vertex.
    fn add_subtree(&mut self, tree: &BlockTree, block: VertexBlock, neighbours: &[NeighbourRanks]) -> Result<()> {
        if block.is_single() {
            return Ok(());
        }
        let halves = tree.halves(block);
        for half in halves {
            self.add_subtree(tree, half, neighbours)?;
        }
        // A block is a range of ranks, so the two extreme neighbours tell whether any lies outside it.
        let has_neighbour_outside = |vertex: &Vertex| {
            let NeighbourRanks { least, greatest } = neighbours[vertex.index()];
            least < block.start || greatest >= block.end
        };
        // What is on the border of the block is on that of its half too.
        let borders_of_halves = halves.iter().flat_map(|&half| self.of(tree, half)).copied();
        let mut border: Vec<Vertex> = borders_of_halves.filter(has_neighbour_outside).collect();
        // Vertices that lie side by side mostly pass or fail together. Scrambled, a pair that fails does so early.
        border.sort_unstable_by_key(|&vertex| scramble(vertex));
        let start = self.vertices.len();
        self.vertices.append(&mut border);
        self.ranges[block.node as usize] = start..self.vertices.len();
        self.claim.cover(size_of_val(&self.vertices[..]))
    }

    /// The border of a block. A single vertex is its own.
    pub fn of<'a>(&'a self, tree: &'a BlockTree, block: VertexBlock) -> &'a [Vertex] {
        if block.is_single() {
            return &tree.vertices()[block.ranks()];
        }
        &self.vertices[self.ranges[block.node as usize].clone()]
    }
}
