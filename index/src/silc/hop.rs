//! Hops: how far a path is bound to go once it has taken an arc.
//!
//! A shortest path never turns back, and enters no dead end but to stop there. So after its first arc it has no
//! choice until it meets a real junction, unless its target lies on the way. Each quadtree stores that junction for
//! each arc, and refinement goes there in one step. This is an addition to the dissertation, whose Algorithm 5 advances
//! by one arc.

use std::ops::Range;

use crate::Vertex;
use crate::network::{Graph, NetworkArc};

/// Keeps the builder linear on a network that is one long chain, and ends a hop that runs into a one-way loop.
const MAX_VERTICES_PASSED: usize = 64;

/// The forced part of all shortest paths that start with one arc.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Hop {
    pub end: Vertex,
    /// From the source to the end.
    pub weight: u64,
    /// The number of its arcs.
    pub arcs: u8,
    /// A range of vertex numbers that includes all on the way and in the dead ends beside it. The hop must not be taken
    /// towards a target in this range. The range may include other vertices too, which only lose its benefit.
    pub passed: Range<u32>,
}

/// The smallest range that includes both. Only `a` may be empty.
fn hull(a: &Range<u32>, b: &Range<u32>) -> Range<u32> {
    if a.is_empty() { b.clone() } else { a.start.min(b.start)..a.end.max(b.end) }
}

/// The neighbours of a vertex, by arcs in either direction, that have not been peeled off.
#[derive(Clone, Copy, Default)]
struct Neighbours {
    count: u32,
    /// The exclusive or of their numbers. With one left, it is that neighbour, so no list is needed.
    xor: u32,
}

impl Neighbours {
    fn add(&mut self, vertex: Vertex) {
        self.count += 1;
        self.xor ^= vertex.0;
    }

    fn remove(&mut self, vertex: Vertex) {
        self.count -= 1;
        self.xor ^= vertex.0;
    }

    fn only(self) -> Option<Vertex> {
        (self.count == 1).then_some(Vertex(self.xor))
    }
}

/// The trees that hang from the network by one road.
pub(super) struct DeadEnds {
    /// For a vertex in a dead end, its neighbour on the way out; for any other, itself.
    ways_out: Vec<Vertex>,
    /// By vertex: a range of numbers that includes it and all whose way out passes through it.
    behind: Vec<Range<u32>>,
}

impl DeadEnds {
    /// Peels off vertices with one neighbour until none is left.
    pub fn find(graph: &Graph) -> Self {
        let arcs = &graph.arcs;
        let mut neighbours = vec![Neighbours::default(); graph.len()];
        for (tail, &NetworkArc { head, .. }) in arcs.pairs() {
            // Two opposite arcs make one pair of neighbours, which is counted at the lesser tail.
            let is_counted = tail > head && arcs[head].binary_search_by_key(&tail, |arc| arc.head).is_ok();
            if !is_counted {
                neighbours[tail.index()].add(head);
                neighbours[head.index()].add(tail);
            }
        }
        let mut ways_out: Vec<Vertex> = arcs.vertices().collect();
        let mut behind: Vec<Range<u32>> = arcs.vertices().map(|vertex| vertex.0..vertex.0 + 1).collect();
        for mut vertex in arcs.vertices() {
            // A vertex is peeled off after all that lie behind it, so its range is complete when it is passed on.
            while let Some(way_out) = neighbours[vertex.index()].only() {
                neighbours[vertex.index()].remove(way_out);
                neighbours[way_out.index()].remove(vertex);
                ways_out[vertex.index()] = way_out;
                behind[way_out.index()] = hull(&behind[way_out.index()], &behind[vertex.index()]);
                vertex = way_out;
            }
        }
        Self { ways_out, behind }
    }

    /// The hop that starts with the arc `first` out of `source`.
    pub fn hop(&self, graph: &Graph, source: Vertex, first: NetworkArc) -> Hop {
        let mut hop = Hop { end: first.head, weight: first.weight, arcs: 1, passed: 0..0 };
        let mut previous = source;
        // Invariant: a shortest path that starts with `first`, to a target outside `passed`, follows the hop to its
        // end.
        for _ in 0..MAX_VERTICES_PASSED {
            let enters_dead_end = |arc: &NetworkArc| self.ways_out[arc.head.index()] == hop.end;
            let mut onward = graph.arcs[hop.end].iter().filter(|arc| arc.head != previous && !enters_dead_end(arc));
            let Some(&next) = onward.next() else { break };
            if onward.next().is_some() || next.head == source {
                break;
            }
            hop.passed = hull(&hop.passed, &self.behind[hop.end.index()]);
            previous = hop.end;
            hop.end = next.head;
            hop.weight += next.weight;
            hop.arcs += 1;
        }
        hop
    }
}
