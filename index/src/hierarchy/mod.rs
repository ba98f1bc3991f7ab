//! The contraction hierarchy (Geisberger and others, "Contraction Hierarchies", 2008), on which the other
//! builders stand.
//!
//! The vertices are ranked, and shortcuts are added so that between any two there is a shortest path that only
//! climbs and then only descends. Each link is kept at its lower end.

mod contract;
mod search;
mod stored;
mod witness;

pub use search::HierarchyReader;
use silcdb_engine::{Error, Result};
pub(crate) use stored::TOP_TIER;
pub use stored::{NAME, StoredHierarchy};

use crate::{Direction, Vertex, adjacency::Adjacency};

/// An arc or a shortcut, seen from one of its ends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Link {
    pub other: Vertex,
    /// The vertex that a shortcut passes, or [`Link::ARC`].
    pub middle: Vertex,
    pub cost: u64,
}

impl Link {
    pub const ARC: Vertex = Vertex(u32::MAX);
}

/// The hierarchy in memory, for builders.
pub struct Hierarchy {
    /// The links that lead up from each vertex and, unless the network is symmetric, those that lead down to it.
    links: Vec<Adjacency<Link>>,
}

impl Hierarchy {
    /// The links to higher vertices that a search in this direction follows.
    #[inline]
    pub(crate) fn upward(&self, direction: Direction) -> &Adjacency<Link> {
        direction.of(&self.links)
    }

    /// Every vertex after all the higher ones that it has links with, and otherwise close to Morton order.
    pub fn top_down(&self) -> Result<Vec<Vertex>> {
        #[derive(Clone, Copy, PartialEq)]
        enum State {
            Unseen,
            Open,
            Done,
        }
        let count = self.links[0].len();
        let (mut states, mut order, mut path) = (vec![State::Unseen; count], Vec::with_capacity(count), Vec::new());
        for start in self.links[0].vertices() {
            path.extend((states[start.index()] == State::Unseen).then_some(start));
            while let Some(&vertex) = path.last() {
                states[vertex.index()] = State::Open;
                let mut higher = self.links.iter().flat_map(|links| &links[vertex]).map(|link| link.other);
                match higher.find(|other| states[other.index()] != State::Done) {
                    Some(other) if states[other.index()] == State::Unseen => path.push(other),
                    Some(_) => return Err(Error::corrupt("the hierarchy has a cycle")),
                    None => {
                        states[vertex.index()] = State::Done;
                        order.extend(path.pop());
                    }
                }
            }
        }
        Ok(order)
    }
}
