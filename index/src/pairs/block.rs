//! One block of vertices, and what is known of it.
//!
//! The *rank* of a vertex is its index when all are sorted by strong component and then along the Morton curve. A block
//! is a range of ranks within one component, so its vertices lie close together and each can reach every other.

use std::ops::Range;

use crate::Vertex;

/// The vertices from the rank `start` up to the rank `end`. It is never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct VertexBlock {
    pub start: u32,
    pub end: u32,
    /// The index of its [`BlockNode`], if it has two vertices or more.
    pub node: u32,
}

impl VertexBlock {
    #[inline]
    pub fn ranks(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    #[inline]
    pub fn len(self) -> usize {
        self.ranks().len()
    }

    /// Whether it is one vertex, and so has neither halves nor a node.
    #[inline]
    pub fn is_single(self) -> bool {
        self.len() == 1
    }

    /// The indexes of its own node and of all nodes below that.
    pub fn nodes(self) -> Range<usize> {
        self.node as usize..self.node as usize + self.len() - 1
    }

    /// The block before a rank, and the block from that rank on.
    #[inline]
    pub fn split_at(self, middle: u32) -> [Self; 2] {
        // Nodes are in preorder, and a block of n vertices has n - 1 of them. So the second half's come after this
        // block's own node and one fewer than the first half has vertices.
        let first = Self { start: self.start, end: middle, node: self.node + 1 };
        let second = Self { start: middle, end: self.end, node: self.node + (middle - self.start) };
        [first, second]
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.start < other.end && other.start < self.end
    }
}

/// A vertex that stands for a block, and how far the block reaches from it in the network.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Ball {
    pub representative: Vertex,
    /// By direction: upper bounds on the weight from the representative to any vertex of the block, and on the weight
    /// back. They play the part of the "network diameter" of "Distance Oracles for Spatial Networks".
    pub radii: [f32; 2],
}

impl Ball {
    /// The ball of a block of one vertex.
    #[inline]
    pub fn of_vertex(vertex: Vertex) -> Self {
        Self { representative: vertex, radii: [0.0; 2] }
    }
}

/// What is kept of a block of two vertices or more.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct BlockNode {
    /// The first rank of the second half.
    pub middle: u32,
    pub ball: Ball,
    /// The level at which it is halved.
    pub level: u8,
    /// The most halvings from it down to a vertex.
    pub height: u8,
}
