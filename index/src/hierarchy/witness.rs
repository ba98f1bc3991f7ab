//! Finding the links that the removal of one vertex makes necessary.
//!
//! A link into the vertex and a link out of it need a shortcut, unless a *witness* is found: another path between their
//! far ends that is no dearer. Missing a witness only leaves a needless shortcut, so a search may give up at any time.
//!
//! The search can come at either of two moments. Before the shortcuts are added, it takes one search for each link into
//! the vertex. Or all are added, and each is looked at when the first of its ends is removed. That takes one search for
//! each direction, whatever the degree, but the degrees in between say nothing of which vertex should go next.

use super::Link;
use super::remaining::{RemainingGraph, RemainingLink, Shortcut};
use crate::network::COST_LIMIT;
use crate::{MinHeap, Vertex, adjacency::Adjacency};

/// The key of a path. Its low bit is set if the path is a witness only when it is strictly cheaper. So a path is a
/// witness just if its key is at most that of the shortcut.
#[inline]
fn key_of(cost: u64) -> u64 {
    2 * cost
}

/// The shortcuts that begin with the link at `index` among those into `middle`, which is a vertex of the network. In a
/// symmetric network the two lists are one, and a link is paired only with the later ones.
#[inline]
pub(super) fn shortcuts_from<'a>(
    [incoming, outgoing]: [&'a [RemainingLink]; 2],
    index: usize,
    middle: Vertex,
    is_symmetric: bool,
) -> impl Iterator<Item = RemainingLink> + 'a {
    let first = incoming[index];
    let seconds = outgoing[if is_symmetric { index + 1 } else { 0 }..].iter();
    let shortcuts = seconds.map(move |second| RemainingLink {
        cost: first.cost + second.cost,
        other: second.other,
        middle,
        arc_count: first.arc_count.saturating_add(second.arc_count),
    });
    // What costs more than the limit is no shortest path.
    shortcuts.filter(move |shortcut| shortcut.other != first.other && shortcut.cost < COST_LIMIT)
}

/// Dijkstra's algorithm with a limit on its effort, which looks for witnesses.
pub(super) struct WitnessSearch {
    /// By vertex: the least key so far. Between searches, all are `u64::MAX`.
    keys: Vec<u64>,
    touched: Vec<Vertex>,
    queue: MinHeap<u64, Vertex>,
    /// Those from the source of the search, with the farthest reach last.
    candidates: Vec<Candidate>,
}

/// A shortcut that has no witness yet.
struct Candidate {
    head: Vertex,
    key: u64,
    /// A witness has at most this key before its last link. A search need go no further for it.
    reach: u64,
}

impl Candidate {
    /// None if no witness can end with any of the `last_links`, those into its head, but for the one from `avoided`.
    #[inline]
    fn new(shortcut: &RemainingLink, last_links: &[RemainingLink], avoided: Vertex) -> Option<Self> {
        let cheapest = last_links.iter().find(|link| link.other != avoided)?;
        let reach = key_of(shortcut.cost.checked_sub(cheapest.cost)?);
        Some(Self { head: shortcut.other, key: key_of(shortcut.cost), reach })
    }
}

impl WitnessSearch {
    pub fn new(vertices: usize) -> Self {
        Self { keys: vec![u64::MAX; vertices], touched: Vec::new(), queue: MinHeap::default(), candidates: Vec::new() }
    }

    /// Calls `add` with each shortcut past `middle` that has no witness; in a symmetric network, once a pair. Each
    /// search gives up after looking at `effort` links.
    ///
    /// Several vertices are removed in one round, and two of them must not each rely on an equal path through the
    /// other. So a path of equal cost is a witness only if none of its vertices `is_leaving`. A cheaper one always is,
    /// as it shows that the shortcut is on no shortest path.
    pub fn shortcuts(
        &mut self,
        graph: &RemainingGraph,
        middle: Vertex,
        is_leaving: impl Fn(Vertex) -> bool,
        effort: usize,
        mut add: impl FnMut(Shortcut),
    ) {
        let lists = [graph.incoming(middle), graph.outgoing(middle)];
        for (index, tail) in lists[0].iter().map(|link| link.other).enumerate() {
            let shortcuts = || shortcuts_from(lists, index, graph.vertices[middle.index()], graph.is_symmetric());
            let candidate = |shortcut: RemainingLink| Candidate::new(&shortcut, graph.incoming(shortcut.other), middle);
            self.candidates.extend(shortcuts().filter_map(candidate));
            // No path improves on this key, so the vertex is never queued.
            self.reach(middle, 0);
            self.search(&graph.links[0], tail, effort, |vertex, key| key | u64::from(is_leaving(vertex)));
            shortcuts().filter(|shortcut| !self.has_witness(shortcut)).for_each(|shortcut| add((tail, shortcut)));
            self.reset();
        }
    }

    /// Appends to `needed` the links of a vertex in one direction, but for shortcuts that have a witness.
    ///
    /// Any other path that is no dearer is one. Every link costs something, so each link of that path is cheaper than
    /// the shortcut. By induction on the cost, all such shortcuts can be dropped at once.
    pub fn needed_links(
        &mut self,
        graph: &RemainingGraph,
        source: Vertex,
        direction: usize,
        effort: usize,
        needed: &mut Vec<RemainingLink>,
    ) {
        let lists = &graph.links[direction];
        let opposite = &graph.links[graph.links.len() - 1 - direction];
        // The cheapest link has no witness, and an arc seldom has.
        let shortcuts = lists[source].iter().skip(1).filter(|link| link.middle != Link::ARC);
        self.candidates.extend(shortcuts.filter_map(|link| Candidate::new(link, &opposite[link.other], source)));
        // The low bit marks the paths of one link, so that a shortcut is not its own witness.
        self.search(lists, source, effort, |vertex, key| key & !1 | u64::from(vertex == source));
        needed.extend(lists[source].iter().filter(|link| !self.has_witness(link)));
        self.reset();
    }

    #[inline]
    fn has_witness(&self, shortcut: &RemainingLink) -> bool {
        self.keys[shortcut.other.index()] <= key_of(shortcut.cost)
    }

    #[inline]
    fn reach(&mut self, vertex: Vertex, key: u64) {
        self.keys[vertex.index()] = key;
        self.touched.push(vertex);
    }

    /// Goes on while a candidate may still get a witness. `passing` gives the key with which a path leaves a vertex.
    #[inline]
    fn search(
        &mut self,
        lists: &Adjacency<RemainingLink>,
        source: Vertex,
        mut effort: usize,
        passing: impl Fn(Vertex, u64) -> u64,
    ) {
        self.candidates.sort_unstable_by_key(|candidate| candidate.reach);
        let Some(limit) = self.candidates.iter().map(|candidate| candidate.key).max() else { return };
        self.reach(source, 0);
        self.queue.push(0, source);
        while let Some((key, vertex)) = self.queue.pop() {
            if key > self.keys[vertex.index()] {
                continue;
            }
            // A witness need not be a shortest path, so the far end need not be settled.
            while self.candidates.pop_if(|last| self.keys[last.head.index()] <= last.key).is_some() {}
            let Some(reach) = self.candidates.last().map(|last| last.reach | 1) else { break };
            let links = &lists[vertex];
            if key > reach || links.len() > effort {
                break;
            }
            effort -= links.len();
            let key = passing(vertex, key);
            for link in links {
                let next_key = key + key_of(link.cost);
                if next_key > limit {
                    break;
                }
                if next_key < self.keys[link.other.index()] {
                    self.reach(link.other, next_key);
                    if next_key <= reach {
                        self.queue.push(next_key, link.other);
                    }
                }
            }
        }
    }

    #[inline]
    fn reset(&mut self) {
        self.queue.clear();
        self.candidates.clear();
        self.touched.drain(..).for_each(|vertex| self.keys[vertex.index()] = u64::MAX);
    }
}
