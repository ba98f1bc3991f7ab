//! Morton blocks and their colours.

use super::ratio::RatioCodes;
use crate::Vertex;

/// What the vertices of a block have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Their shortest paths start with the arc at this index among the source's.
    FirstEdge(u32),
    /// No path reaches them.
    Unreachable,
    /// They lie beyond the radius of the index, if a path reaches them at all.
    Beyond,
}

/// One block of a shortest-path quadtree. Its end is not stored: it runs up to the first vertex of the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MortonBlock {
    /// Its first vertex.
    pub first: Vertex,
    /// The index of the first edge, or zero if `ratios` says that there is none.
    pub(super) edge: u16,
    pub(super) ratios: RatioCodes,
}

impl MortonBlock {
    #[inline]
    pub(super) fn unreachable(first: Vertex) -> Self {
        Self { first, edge: 0, ratios: RatioCodes::UNREACHABLE }
    }

    #[inline]
    pub(super) fn beyond(first: Vertex) -> Self {
        Self { first, edge: 0, ratios: RatioCodes::BEYOND }
    }

    /// What its vertices have in common.
    #[inline]
    pub fn colour(&self) -> Colour {
        if self.ratios.are_ratios() {
            Colour::FirstEdge(self.edge.into())
        } else if self.ratios.mark_beyond() {
            Colour::Beyond
        } else {
            Colour::Unreachable
        }
    }
}
