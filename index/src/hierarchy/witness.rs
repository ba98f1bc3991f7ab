//! Finding the shortcuts that the removal of one vertex makes necessary.

use super::Link;
use crate::network::COST_LIMIT;
use crate::{MinHeap, Vertex};

/// A link of the remaining graph.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub cost: u64,
    pub other: Vertex,
    pub middle: Vertex,
    /// The number of arcs that it stands for.
    pub hops: u32,
}

impl From<&Edge> for Link {
    fn from(edge: &Edge) -> Self {
        Self { other: edge.other, middle: edge.middle, cost: edge.cost }
    }
}

/// The vertices not yet contracted.
pub(super) struct Remaining {
    /// The edges that leave each vertex and, unless the network is symmetric, those that enter it.
    pub edges: Vec<Vec<Vec<Edge>>>,
    /// Whether a vertex is removed in this round or was in an earlier one.
    pub is_leaving: Vec<bool>,
}

impl Remaining {
    pub fn outgoing(&self, vertex: Vertex) -> &[Edge] {
        &self.edges[0][vertex.index()]
    }

    pub fn incoming(&self, vertex: Vertex) -> &[Edge] {
        &self.edges[self.edges.len() - 1][vertex.index()]
    }

    pub fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.edges.iter().flat_map(move |lists| &lists[vertex.index()]).map(|edge| edge.other)
    }
}

/// A bounded search for paths that avoid the vertex in question.
///
/// Several vertices leave in one round, so a path of equal cost is a witness only if it avoids them all; a cheaper
/// one always is. A key is therefore twice the cost, plus one if the path passes a vertex that is leaving.
pub(super) struct WitnessSearch {
    keys: Vec<u64>,
    touched: Vec<Vertex>,
    queue: MinHeap<u64, Vertex>,
    /// The edges out of the vertex in question whose far ends have no witness yet, with the key to beat.
    open: Vec<(Edge, u64)>,
}

impl WitnessSearch {
    pub fn new(vertices: usize) -> Self {
        Self { keys: vec![u64::MAX; vertices], touched: Vec::new(), queue: MinHeap::default(), open: Vec::new() }
    }

    /// Calls `add` with the tail and the edge of each shortcut past `middle`; in a symmetric network, once a pair.
    /// Each search gives up after looking at `effort` edges, which may add a needless shortcut but loses none.
    pub fn shortcuts(&mut self, graph: &Remaining, middle: Vertex, effort: usize, mut add: impl FnMut(Vertex, Edge)) {
        let is_symmetric = graph.edges.len() == 1;
        for (position, first) in graph.incoming(middle).iter().enumerate() {
            let seconds = &graph.outgoing(middle)[if is_symmetric { position + 1 } else { 0 }..];
            let shortcuts = seconds.iter().filter(|second| second.other != first.other).map(|second| Edge {
                cost: first.cost + second.cost,
                other: second.other,
                middle,
                hops: first.hops.saturating_add(second.hops),
            });
            // What costs more than the limit is no shortest path.
            self.open.extend(shortcuts.filter(|edge| edge.cost < COST_LIMIT).map(|edge| (edge, 2 * edge.cost)));
            self.search(graph, first.other, middle, effort);
            self.open.drain(..).for_each(|(edge, _)| add(first.other, edge));
        }
    }

    /// Removes from `open` the shortcuts for which it finds a witness.
    fn search(&mut self, graph: &Remaining, source: Vertex, avoided: Vertex, mut effort: usize) {
        let greatest = |open: &[(Edge, u64)]| open.iter().map(|&(_, key)| key).max();
        let Some(mut limit) = greatest(&self.open) else { return };
        self.keys[source.index()] = 0;
        self.keys[avoided.index()] = 0;
        self.touched.extend([source, avoided]);
        self.queue.push(0, source);
        while let Some((key, vertex)) = self.queue.pop() {
            if key > self.keys[vertex.index()] {
                continue;
            }
            let edges = graph.outgoing(vertex);
            if key >= limit || edges.len() > effort {
                break;
            }
            effort -= edges.len();
            let key = key | u64::from(graph.is_leaving[vertex.index()]);
            for edge in edges {
                let (next_key, known) = (key + 2 * edge.cost, &mut self.keys[edge.other.index()]);
                if next_key < *known && next_key <= limit {
                    *known = next_key;
                    self.touched.push(edge.other);
                    self.queue.push(next_key, edge.other);
                }
            }
            self.open.retain(|(edge, key)| self.keys[edge.other.index()] > *key);
            limit = greatest(&self.open).unwrap_or(0);
        }
        self.queue.clear();
        self.touched.drain(..).for_each(|vertex| self.keys[vertex.index()] = u64::MAX);
    }
}
