//! Hops: how far a path is bound to go once it has taken an arc.
//!
//! A shortest path never turns back, and enters no dead end but to stop there. So after its first arc it has no
//! choice until it meets a real junction, unless its target lies on the way. Each quadtree stores that junction for
//! each arc, and refinement goes there in one step.

use std::ops::Range;

use crate::network::{Graph, NetworkArc};
use crate::{Vertex, adjacency::Adjacency};

/// Keeps the builder linear on a network that is one long chain.
const LONGEST_HOP: usize = 64;

/// The forced part of all shortest paths that start with one arc.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hop {
    /// Where it ends.
    pub end: Vertex,
    /// Its weight.
    pub weight: u64,
    /// Vertex numbers that include all on the way and in the dead ends beside it. It serves no target among them.
    pub passed: Range<u32>,
}

fn hull(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    if a.is_empty() { b.clone() } else { a.start.min(b.start)..a.end.max(b.end) }
}

/// The trees that hang from the network by one road.
pub(super) struct DeadEnds {
    /// For a vertex in a dead end, its neighbour on the way out; for any other, itself.
    ways_out: Vec<Vertex>,
    /// Numbers that include a vertex and all whose way out leads through it.
    behind: Vec<Range<u32>>,
}

impl DeadEnds {
    /// Peels off vertices with one neighbour until none is left.
    pub fn find(graph: &Graph) -> Self {
        let arcs: &Adjacency<NetworkArc> = &graph.arcs;
        // With one neighbour left, the exclusive or of the neighbours is that neighbour.
        let mut neighbours = vec![(0u32, 0u32); graph.len()];
        for (tail, &NetworkArc { head, .. }) in arcs.pairs() {
            if tail < head || arcs[head].binary_search_by_key(&tail, |arc| arc.head).is_err() {
                for (vertex, other) in [(tail, head), (head, tail)] {
                    let (count, mixed) = &mut neighbours[vertex.index()];
                    (*count, *mixed) = (*count + 1, *mixed ^ other.0);
                }
            }
        }
        let behind = arcs.vertices().map(|vertex| vertex.0..vertex.0 + 1).collect();
        let mut dead_ends = Self { ways_out: arcs.vertices().collect(), behind };
        for mut vertex in arcs.vertices() {
            while let (1, way_out) = neighbours[vertex.index()] {
                neighbours[vertex.index()] = (0, 0);
                let (count, mixed) = &mut neighbours[way_out as usize];
                (*count, *mixed) = (*count - 1, *mixed ^ vertex.0);
                dead_ends.ways_out[vertex.index()] = Vertex(way_out);
                dead_ends.behind[way_out as usize] =
                    hull(&dead_ends.behind[way_out as usize], &dead_ends.behind[vertex.index()]);
                vertex = Vertex(way_out);
            }
        }
        dead_ends
    }

    /// The hop that starts with the arc `first` out of `source`.
    pub fn hop(&self, graph: &Graph, source: Vertex, first: NetworkArc) -> Hop {
        let (mut hop, mut before) = (Hop { end: first.head, weight: first.weight, passed: 0..0 }, source);
        for _ in 0..LONGEST_HOP {
            let is_onward = |arc: &&NetworkArc| arc.head != before && self.ways_out[arc.head.index()] != hop.end;
            let mut onward = graph.arcs[hop.end].iter().filter(is_onward);
            let (Some(&next), None) = (onward.next(), onward.next()) else { break };
            if next.head == source {
                break;
            }
            hop.passed = hull(&hop.passed, &self.behind[hop.end.index()]);
            (before, hop.end, hop.weight) = (hop.end, next.head, hop.weight + next.weight);
        }
        hop
    }
}
