//! Contraction in rounds. Each round removes, in parallel, vertices of low priority of which no two are neighbours.
//!
//! Shortcuts keep the distances between the remaining vertices what they are in the network. When a vertex is removed,
//! all its neighbours are higher than it, so the links that it has then are its links in the hierarchy.
//!
//! The parallel steps only read the graph, and their results are applied in order. So the hierarchy does not depend on
//! the number of threads.

use rayon::prelude::*;
use silcdb_engine::Result;

use super::cover::Core;
use super::witness::{LinkList, RemainingGraph, RemainingLink, WitnessSearch};
use super::{Hierarchy, Link};
use crate::job::Scratch;
use crate::network::{Graph, NetworkArc};
use crate::{Job, Vertex, adjacency::Adjacency, scramble::scramble};

/// The links that one witness search may look at, when estimating a priority.
const ESTIMATE_EFFORT: usize = 120;
/// The same when contracting. A needless shortcut makes later searches longer, and so leads to more. It is cheaper to
/// be thorough.
const CONTRACT_EFFORT: usize = 40_000;
const PAIRS_IN_CHAIN: usize = 4;
const CHAIN_EFFORT: usize = 12;
/// A vertex with more pairs of links than this is assumed to need a shortcut for each.
const MOST_PAIRS_SEARCHED: usize = 10_000;
/// Only the lowest one in so many of the remaining priorities may go in a round.
const ROUND_SHARE: usize = 3;
/// That share is judged from a sample of at most so many.
const SAMPLE_SIZE: usize = 4096;
/// The vertices of a round are handed to the threads in at most so many chunks.
const CHUNKS_PER_ROUND: usize = 256;
/// How much each quotient of added over removed counts in a priority, where a level counts 1.
const QUOTIENT_WEIGHT: f32 = 4.0;
/// The rest are [ranked by the paths that they cover](super::cover) once only one in so many vertices is left.
const VERTICES_PER_CORE_VERTEX: usize = 16;
/// Contraction judges worst where the links are dense, as in a grid of streets. So with more links than this for each
/// vertex, the core may be one in so many.
const DENSE_DEGREE: f64 = 4.4;
const VERTICES_PER_DENSE_CORE_VERTEX: usize = 8;
const LARGEST_CORE: usize = 1 << 18;

/// The size of some links, in the two measures that a priority takes.
struct LinkTotals {
    links: f32,
    arcs: f32,
}

impl LinkTotals {
    fn add(&mut self, link: &RemainingLink) {
        self.links += 1.0;
        self.arcs += link.arc_count as f32;
    }
}

struct Contraction {
    graph: RemainingGraph,
    /// By vertex: one more than the highest level among the contracted neighbours.
    levels: Vec<u16>,
    /// By vertex. None is negative, so they order as their bits do.
    priorities: Vec<f32>,
    /// By vertex: how many it stands for. One that is removed hands its own on to its nearest neighbour.
    weights: Vec<u32>,
    searches: Scratch<WitnessSearch>,
}

impl Hierarchy {
    /// Contracts a network. Also returns its vertices from the lowest to the highest.
    ///
    /// Most of the work is to keep the priorities current. With `fixed_priorities`, by vertex, that is left out.
    pub(super) fn contract(
        network: &Graph,
        fixed_priorities: Option<Vec<f32>>,
        job: Job<'_>,
    ) -> Result<(Self, Vec<Vertex>)> {
        let count = network.len();
        let mut is_order_fixed = fixed_priorities.is_some();
        let mut core_order = Vec::new();
        let mut contraction = Contraction::new(network, fixed_priorities.unwrap_or_else(|| vec![0.0; count]), job);
        let mut remaining: Vec<Vertex> = network.arcs.vertices().collect();
        // The vertices whose priorities are out of date: all at first, and then the neighbours of those just removed.
        let mut stale = remaining.clone();
        // The lists of contracted vertices are gathered in the order of contraction, and sorted at the end.
        let mut links = vec![Adjacency::<Link>::default(); contraction.graph.links.len()];
        let mut order = Vec::with_capacity(count);
        while !remaining.is_empty() {
            job.report("hierarchy", order.len(), count)?;
            if !is_order_fixed && contraction.is_core(&remaining) {
                core_order = contraction.rank_core(&remaining, job, || job.report("hierarchy", order.len(), count))?;
                is_order_fixed = true;
            }
            job.threads.run(|| {
                if !is_order_fixed {
                    contraction.update_priorities(&stale);
                }
                let leaving = contraction.choose(&remaining);
                stale = contraction.remove(&leaving, &mut links);
                remaining.retain(|vertex| !contraction.graph.is_removed[vertex.index()]);
                order.extend(leaving);
            })?;
        }
        drop(contraction);
        job.report("hierarchy", count, count)?;
        let by_vertex = |lists: Adjacency<Link>| {
            Adjacency::group(count, lists.pairs().map(|(rank, link)| (order[rank.index()], *link)))
        };
        let hierarchy = Self { links: links.into_iter().map(by_vertex).collect() };
        // Rounds take vertices out of turn where that changes no link. The tiers need the true ranks.
        order.truncate(count - core_order.len());
        order.extend(core_order);
        Ok((hierarchy, order))
    }
}

impl Contraction {
    fn new(network: &Graph, priorities: Vec<f32>, job: Job<'_>) -> Self {
        let count = network.len();
        let link_of = |arc: &NetworkArc| RemainingLink {
            cost: network.facts.costs.of_arc(arc.weight),
            other: arc.head,
            middle: Link::ARC,
            arc_count: 1,
        };
        let lists_of = |arcs: &Adjacency<NetworkArc>| -> Vec<LinkList> {
            arcs.vertices().map(|vertex| arcs[vertex].iter().map(link_of).collect()).collect()
        };
        let mut links = vec![lists_of(&network.arcs)];
        links.extend(network.reversed().as_ref().map(lists_of));
        let graph = RemainingGraph { links, is_removed: vec![false; count] };
        Self { graph, levels: vec![0; count], priorities, weights: vec![1; count], searches: job.scratch() }
    }

    fn shortcuts(&self, vertex: Vertex, effort: usize, add: impl FnMut(Vertex, RemainingLink)) {
        self.searches.get_or(|| WitnessSearch::new(self.levels.len())).shortcuts(&self.graph, vertex, effort, add);
    }

    /// Low for a vertex whose removal adds few and short shortcuts and keeps the hierarchy flat.
    fn priority(&self, vertex: Vertex) -> f32 {
        let pairs = self.graph.incoming(vertex).len() * self.graph.outgoing(vertex).len();
        if pairs > MOST_PAIRS_SEARCHED {
            return pairs as f32;
        }
        let mut added = LinkTotals { links: 0.0, arcs: 0.0 };
        self.shortcuts(vertex, ESTIMATE_EFFORT, |_, shortcut| added.add(&shortcut));
        // The halves keep a vertex with no links from dividing by zero.
        let mut removed = LinkTotals { links: 0.5, arcs: 0.5 };
        self.graph.links_of(vertex).for_each(|link| removed.add(link));
        let level = f32::from(self.levels[vertex.index()]);
        level + QUOTIENT_WEIGHT * added.links / removed.links + QUOTIENT_WEIGHT * added.arcs / removed.arcs
    }

    fn update_priorities(&mut self, vertices: &[Vertex]) {
        let priorities: Vec<f32> = vertices.par_iter().map(|&vertex| self.priority(vertex)).collect();
        vertices.iter().zip(priorities).for_each(|(vertex, priority)| self.priorities[vertex.index()] = priority);
    }

    fn is_core(&self, remaining: &[Vertex]) -> bool {
        let usual_size = self.levels.len() / VERTICES_PER_CORE_VERTEX;
        let links = || remaining.iter().map(|&vertex| self.graph.outgoing(vertex).len()).sum::<usize>();
        let is_dense = || links() as f64 > DENSE_DEGREE * remaining.len() as f64;
        remaining.len() <= (self.levels.len() / VERTICES_PER_DENSE_CORE_VERTEX).min(LARGEST_CORE)
            && (remaining.len() <= usual_size || is_dense())
    }

    /// Gives the remaining vertices, which are in order, priorities by the paths that they cover. Returns them from the
    /// lowest to the highest.
    fn rank_core(
        &mut self,
        remaining: &[Vertex],
        job: Job<'_>,
        report: impl Fn() -> Result<()>,
    ) -> Result<Vec<Vertex>> {
        let number = |vertex: Vertex| Vertex(remaining.partition_point(|&other| other < vertex) as u32);
        let mut links = Adjacency::default();
        for &vertex in remaining {
            links.push(self.graph.outgoing(vertex).iter().map(|link| (number(link.other), link.cost)));
        }
        let core = Core { links, weights: remaining.iter().map(|vertex| self.weights[vertex.index()]).collect() };
        let ranked = core.rank(job, report)?;
        let lowest_first: Vec<_> = ranked.into_iter().rev().map(|number| remaining[number.index()]).collect();
        // Only the order of the bits is used from here on.
        lowest_first.iter().zip(0..).for_each(|(vertex, rank)| self.priorities[vertex.index()] = f32::from_bits(rank));
        Ok(lowest_first)
    }

    /// The vertices of low priority that are lower than all their neighbours. No two of them are neighbours, and the
    /// lowest of all is among them, so every round makes progress.
    fn choose(&self, remaining: &[Vertex]) -> Vec<Vertex> {
        // Ties are broken by a permutation of the numbers. By the numbers themselves, a run of equal priorities along
        // the Morton curve would have few local minima.
        let sort_key = |vertex: Vertex| (self.priorities[vertex.index()].to_bits(), scramble(vertex));
        let stride = remaining.len() / SAMPLE_SIZE + 1;
        let mut sample: Vec<_> = remaining.iter().step_by(stride).map(|&vertex| sort_key(vertex)).collect();
        let threshold_index = sample.len() / ROUND_SHARE;
        let (_, &mut threshold, _) = sample.select_nth_unstable(threshold_index);
        let is_lowest = |vertex| self.graph.neighbours(vertex).all(|other| sort_key(vertex) < sort_key(other));
        remaining.par_iter().copied().filter(|&vertex| sort_key(vertex) <= threshold && is_lowest(vertex)).collect()
    }

    /// Replaces vertices by shortcuts, appends their links to `finished`, and returns their neighbours.
    fn remove(&mut self, leaving: &[Vertex], finished: &mut [Adjacency<Link>]) -> Vec<Vertex> {
        // All are marked before any search, since a witness must know of the others.
        leaving.iter().for_each(|vertex| self.graph.is_removed[vertex.index()] = true);
        let shortcuts_of = |vertices: &[Vertex]| {
            let mut shortcuts = Vec::new();
            for &vertex in vertices {
                // A shortcut past a vertex of a chain replaces two links, so a needless one does no harm.
                let pairs = self.graph.incoming(vertex).len() * self.graph.outgoing(vertex).len();
                let effort = if pairs <= PAIRS_IN_CHAIN { CHAIN_EFFORT } else { CONTRACT_EFFORT };
                self.shortcuts(vertex, effort, |tail, shortcut| shortcuts.push((tail, shortcut)));
            }
            shortcuts
        };
        let shortcuts: Vec<_> = leaving.par_chunks(leaving.len() / CHUNKS_PER_ROUND + 1).map(shortcuts_of).collect();

        let mut neighbours = Vec::new();
        for &vertex in leaving {
            let level_above = self.levels[vertex.index()].saturating_add(1);
            if let Some(nearest) = self.graph.links_of(vertex).min_by_key(|link| link.cost) {
                self.weights[nearest.other.index()] += self.weights[vertex.index()];
            }
            for other in self.graph.neighbours(vertex) {
                self.levels[other.index()] = self.levels[other.index()].max(level_above);
                neighbours.push(other);
            }
            for (lists, finished) in self.graph.links.iter_mut().zip(&mut *finished) {
                finished.push(std::mem::take(&mut lists[vertex.index()]).iter().map(Link::from));
            }
        }
        neighbours.par_sort_unstable();
        neighbours.dedup();

        let RemainingGraph { links, is_removed } = &mut self.graph;
        for lists in links {
            neighbours.iter().for_each(|vertex| lists[vertex.index()].retain(|link| !is_removed[link.other.index()]));
        }
        for (tail, shortcut) in shortcuts.into_iter().flatten() {
            self.graph.add_shortcut(tail, shortcut);
        }
        neighbours
    }
}
