//! Finding the shortcuts that the removal of one vertex makes necessary.
//!
//! A link into the vertex and a link out of it need a shortcut, unless a *witness* is found: another path between their
//! far ends that is no dearer. Missing a witness only adds a needless shortcut, so a search may give up at any time.

use smallvec::SmallVec;

use super::Link;
use crate::network::COST_LIMIT;
use crate::{MinHeap, Vertex};

/// A link between two vertices that are not yet contracted, seen from either end.
#[derive(Clone, Copy)]
pub(super) struct RemainingLink {
    pub cost: u64,
    pub other: Vertex,
    /// The vertex that a shortcut passes, or [`Link::ARC`].
    pub middle: Vertex,
    /// The number of arcs that it stands for.
    pub arc_count: u32,
}

impl From<&RemainingLink> for Link {
    fn from(link: &RemainingLink) -> Self {
        Self { other: link.other, middle: link.middle, cost: link.cost }
    }
}

/// Most vertices never have more than four links, and those then lie in Morton order with no allocation of their own.
pub(super) type LinkList = SmallVec<[RemainingLink; 4]>;

/// The vertices not yet contracted. Distances between them are those of the network.
pub(super) struct RemainingGraph {
    /// By direction and vertex: the links that leave it and, unless the network is symmetric, those that enter it.
    pub links: Vec<Vec<LinkList>>,
    /// By vertex: whether it is removed in this round or was in an earlier one.
    pub is_removed: Vec<bool>,
}

impl RemainingGraph {
    pub fn outgoing(&self, vertex: Vertex) -> &[RemainingLink] {
        &self.links[0][vertex.index()]
    }

    pub fn incoming(&self, vertex: Vertex) -> &[RemainingLink] {
        &self.links[self.links.len() - 1][vertex.index()]
    }

    /// The links that are kept at a vertex, in all directions.
    pub fn links_of(&self, vertex: Vertex) -> impl Iterator<Item = &RemainingLink> {
        self.links.iter().flat_map(move |lists| &lists[vertex.index()])
    }

    pub fn neighbours(&self, vertex: Vertex) -> impl Iterator<Item = Vertex> {
        self.links_of(vertex).map(|link| link.other)
    }

    /// Adds a shortcut at both its ends.
    pub fn add_shortcut(&mut self, tail: Vertex, shortcut: RemainingLink) {
        let incoming = self.links.len() - 1;
        add_or_improve(&mut self.links[0][tail.index()], shortcut);
        add_or_improve(&mut self.links[incoming][shortcut.other.index()], RemainingLink { other: tail, ..shortcut });
    }
}

/// Keeps only the cheapest link to each neighbour.
fn add_or_improve(links: &mut LinkList, new: RemainingLink) {
    match links.iter_mut().find(|link| link.other == new.other) {
        Some(link) if new.cost < link.cost => *link = new,
        Some(_) => {}
        None => links.push(new),
    }
}

/// The key of a path that passes no vertex that is being removed. Passing one sets the low bit.
///
/// Several vertices are removed in one round, and two of them must not each rely on an equal path through the other.
/// So a path of equal cost is a witness only if it avoids them all. A cheaper one always is, as it shows that the
/// shortcut is on no shortest path. With the low bit, both cases read: the path's key is at most the shortcut's.
#[inline]
fn key_of(cost: u64) -> u64 {
    2 * cost
}

/// Dijkstra's algorithm with a limit on its effort, which looks for witnesses.
pub(super) struct WitnessSearch {
    /// By vertex: the least key so far. Between searches, all are `u64::MAX`.
    keys: Vec<u64>,
    touched: Vec<Vertex>,
    queue: MinHeap<u64, Vertex>,
    /// Those from the source of the search.
    candidates: Vec<Candidate>,
    /// For each link out of the vertex in hand: the key of the cheapest other link into its far end, if there is one.
    last_steps: Vec<Option<u64>>,
}

/// A shortcut that has no witness yet.
struct Candidate {
    shortcut: RemainingLink,
    /// A witness has at most this key before its last link. A search need go no further for it.
    reach: u64,
}

impl WitnessSearch {
    pub fn new(vertices: usize) -> Self {
        Self {
            keys: vec![u64::MAX; vertices],
            touched: Vec::new(),
            queue: MinHeap::default(),
            candidates: Vec::new(),
            last_steps: Vec::new(),
        }
    }

    /// Calls `add` with the tail and the link of each shortcut past `middle`; in a symmetric network, once a pair.
    /// Each search gives up after looking at `effort` links.
    pub fn shortcuts(
        &mut self,
        graph: &RemainingGraph,
        middle: Vertex,
        effort: usize,
        mut add: impl FnMut(Vertex, RemainingLink),
    ) {
        let is_symmetric = graph.links.len() == 1;
        let last_step = |second: &RemainingLink| {
            let others = graph.incoming(second.other).iter().filter(|link| link.other != middle);
            others.map(|link| key_of(link.cost)).min()
        };
        self.last_steps.clear();
        self.last_steps.extend(graph.outgoing(middle).iter().map(last_step));
        for (index, first) in graph.incoming(middle).iter().enumerate() {
            let tail = first.other;
            // In a symmetric network the two lists are one, and the earlier links have been paired with this already.
            let paired = if is_symmetric { index + 1 } else { 0 };
            for (second, last_step) in graph.outgoing(middle).iter().zip(&self.last_steps).skip(paired) {
                let cost = first.cost + second.cost;
                // What costs more than the limit is no shortest path.
                if second.other == tail || cost >= COST_LIMIT {
                    continue;
                }
                let arc_count = first.arc_count.saturating_add(second.arc_count);
                let shortcut = RemainingLink { cost, other: second.other, middle, arc_count };
                match last_step.and_then(|last_step| key_of(cost).checked_sub(last_step)) {
                    Some(reach) => self.candidates.push(Candidate { shortcut, reach }),
                    None => add(tail, shortcut),
                }
            }
            self.drop_witnessed(graph, tail, middle, effort);
            self.candidates.drain(..).for_each(|candidate| add(tail, candidate.shortcut));
        }
    }

    fn greatest_reach(&self) -> Option<u64> {
        self.candidates.iter().map(|candidate| candidate.reach).max()
    }

    /// Removes the candidates for which it finds a witness that does not pass `avoided`.
    fn drop_witnessed(&mut self, graph: &RemainingGraph, source: Vertex, avoided: Vertex, mut effort: usize) {
        let Some(mut reach) = self.greatest_reach() else { return };
        let limit = self.candidates.iter().map(|candidate| key_of(candidate.shortcut.cost)).max().unwrap_or(0);
        self.keys[source.index()] = 0;
        // No path improves on this key, so the vertex is never queued.
        self.keys[avoided.index()] = 0;
        self.touched.extend([source, avoided]);
        self.queue.push(0, source);
        while let Some((key, vertex)) = self.queue.pop() {
            if key > self.keys[vertex.index()] {
                continue;
            }
            let links = graph.outgoing(vertex);
            if key > reach || links.len() > effort {
                break;
            }
            effort -= links.len();
            let key = key | u64::from(graph.is_removed[vertex.index()]);
            let mut has_improved = false;
            for link in links {
                let next_key = key + key_of(link.cost);
                let known = &mut self.keys[link.other.index()];
                if (next_key <= limit) & (next_key < *known) {
                    *known = next_key;
                    has_improved = true;
                    self.touched.push(link.other);
                    if next_key <= reach {
                        self.queue.push(next_key, link.other);
                    }
                }
            }
            if !has_improved {
                continue;
            }
            // A witness need not be a shortest path, so the far end need not be settled.
            let count = self.candidates.len();
            self.candidates
                .retain(|Candidate { shortcut, .. }| self.keys[shortcut.other.index()] > key_of(shortcut.cost));
            if self.candidates.len() < count {
                let Some(less) = self.greatest_reach() else { break };
                reach = less;
            }
        }
        self.queue.clear();
        self.touched.drain(..).for_each(|vertex| self.keys[vertex.index()] = u64::MAX);
    }
}
