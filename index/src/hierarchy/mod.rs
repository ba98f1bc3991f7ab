//! The contraction hierarchy (Geisberger and others, "Contraction Hierarchies", 2008), on which the other
//! builders stand.
//!
//! The vertices are ranked, and shortcuts are added so that between any two there is a shortest path that only
//! goes up and then only down. A *link* is an arc or a shortcut, and each is kept at its lower end.
//!
//! `contract` takes vertices out of the `remaining` graph in the `order` of their ranks, with `cover` for the highest,
//! and `witness` decides on the shortcuts. `checkpoint` keeps that work over a crash. `stored` and `unpacked` are the
//! form on disk, in which `search` finds distances and `path` paths.

mod checkpoint;
mod contract;
mod cover;
mod order;
mod path;
mod remaining;
mod search;
mod stored;
mod unpacked;
mod witness;

pub use contract::Contraction;
pub use search::HierarchyReader;
use silcdb_engine::{Error, Result};
pub(crate) use stored::TOP_TIER;
pub use stored::{NAME, StoredHierarchy};

use crate::{Claim, Direction, Vertex, adjacency::Adjacency};

/// An arc or a shortcut, seen from its lower end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Link {
    /// The higher end.
    pub other: Vertex,
    /// The vertex that a shortcut passes, or [`Link::ARC`].
    pub middle: Vertex,
    pub cost: u64,
}

impl Link {
    /// The middle of a link that is no shortcut.
    pub const ARC: Vertex = Vertex(u32::MAX);
}

/// The hierarchy in memory, for builders.
pub struct Hierarchy {
    /// The links that lead up from each vertex and, unless the network is symmetric, those that lead down to it.
    links: Vec<Adjacency<Link>>,
    _claim: Claim,
}

impl Hierarchy {
    /// The links to higher vertices that a search in this direction follows.
    #[inline]
    pub(crate) fn upward(&self, direction: Direction) -> &Adjacency<Link> {
        direction.of(&self.links)
    }

    /// The number of links in all directions.
    pub(crate) fn link_count(&self) -> usize {
        self.links.iter().map(|links| links.items().len()).sum()
    }

    /// Every vertex after all the higher ones that it has links with, and otherwise close to Morton order.
    pub fn top_down(&self) -> Result<Vec<Vertex>> {
        #[derive(Clone, Copy, PartialEq)]
        enum State {
            Unseen,
            /// It waits for a higher vertex, or is about to be looked at.
            OnStack,
            Ordered,
        }
        let count = self.links[0].len();
        let mut states = vec![State::Unseen; count];
        let mut order = Vec::with_capacity(count);
        // A depth-first search up the links, from each vertex in Morton order. A vertex is put in order as it is left.
        let mut stack = Vec::new();
        for start in self.links[0].vertices() {
            if states[start.index()] == State::Unseen {
                stack.push(start);
            }
            while let Some(&vertex) = stack.last() {
                states[vertex.index()] = State::OnStack;
                let mut higher = self.links.iter().flat_map(|links| &links[vertex]).map(|link| link.other);
                match higher.find(|other| states[other.index()] != State::Ordered) {
                    Some(other) if states[other.index()] == State::Unseen => stack.push(other),
                    Some(_) => return Err(Error::corrupt("the hierarchy has a cycle")),
                    None => {
                        states[vertex.index()] = State::Ordered;
                        order.push(vertex);
                        stack.pop();
                    }
                }
            }
        }
        Ok(order)
    }

    /// By vertex: the links in the longest chain that leads up to it. `top_down` is [`Hierarchy::top_down`].
    pub(crate) fn levels(&self, top_down: &[Vertex]) -> Vec<u32> {
        let mut levels = vec![0u32; top_down.len()];
        for &vertex in top_down.iter().rev() {
            for link in self.links.iter().flat_map(|links| &links[vertex]) {
                levels[link.other.index()] = levels[link.other.index()].max(levels[vertex.index()] + 1);
            }
        }
        levels
    }

    /// No shortest path costs more. `top_down` has every vertex after the higher ones that it has links with.
    pub(crate) fn cost_bound(&self, top_down: &[Vertex]) -> u64 {
        let dearest_way_up = |links: &Adjacency<Link>| {
            let mut dearest = vec![0u64; top_down.len()];
            for &vertex in top_down {
                let ways = links[vertex].iter().map(|link| dearest[link.other.index()].saturating_add(link.cost));
                dearest[vertex.index()] = ways.max().unwrap_or(0);
            }
            dearest.into_iter().max().unwrap_or(0)
        };
        self.links.iter().map(dearest_way_up).max().unwrap_or(0).saturating_mul(2)
    }
}

/// By vertex: its index in `order`, which has every vertex once.
pub(crate) fn indexes_in(order: &[Vertex]) -> Vec<u32> {
    let mut indexes = vec![0; order.len()];
    for (vertex, place) in order.iter().zip(0..) {
        indexes[vertex.index()] = place;
    }
    indexes
}
