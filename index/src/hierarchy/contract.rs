//! Contraction in rounds. Each round removes, in parallel, vertices of low priority of which no two are neighbours.
//! The result does not depend on the number of threads.

use rayon::prelude::*;
use silcdb_engine::Result;

use super::witness::{Edge, Remaining, WitnessSearch};
use super::{Hierarchy, Link};
use crate::job::Scratch;
use crate::{Job, Vertex, adjacency::Adjacency, network::Graph};

/// The edges that one witness search may look at, when estimating a priority and when contracting.
const ESTIMATE_EFFORT: usize = 120;
const CONTRACT_EFFORT: usize = 4000;
/// A vertex with more pairs of edges than this is assumed to need a shortcut for each.
const MOST_PAIRS_SEARCHED: usize = 10_000;
/// Only the lowest one in so many of the remaining priorities may go in a round.
const ROUND_SHARE: usize = 3;

struct Contraction {
    graph: Remaining,
    /// One more than the highest level among the contracted neighbours.
    levels: Vec<u16>,
    priorities: Vec<f32>,
    searches: Scratch<WitnessSearch>,
}

impl Hierarchy {
    /// Contracts a network. Also returns its vertices from the lowest to the highest.
    pub(super) fn contract(network: &Graph, job: Job<'_>) -> Result<(Self, Vec<Vertex>)> {
        let count = network.len();
        let mut contraction = Contraction::new(network, job);
        let mut remaining: Vec<Vertex> = network.arcs.vertices().collect();
        let mut stale = remaining.clone();
        // The lists of contracted vertices are gathered in the order of contraction, and sorted at the end.
        let mut links = vec![Adjacency::<Link>::default(); contraction.graph.edges.len()];
        let mut order = Vec::with_capacity(count);
        while !remaining.is_empty() {
            job.report("hierarchy", order.len(), count)?;
            job.threads.run(|| {
                contraction.update_priorities(&stale);
                let leaving = contraction.choose(&remaining);
                stale = contraction.remove(&leaving, &mut links);
                remaining.retain(|vertex| !contraction.graph.is_leaving[vertex.index()]);
                order.extend(leaving);
            })?;
        }
        drop(contraction);
        job.report("hierarchy", count, count)?;
        let by_vertex = |lists: Adjacency<Link>| {
            Adjacency::group(count, lists.pairs().map(|(rank, link)| (order[rank.index()], *link)))
        };
        Ok((Self { links: links.into_iter().map(by_vertex).collect() }, order))
    }
}

impl Contraction {
    fn new(network: &Graph, job: Job<'_>) -> Self {
        let count = network.len();
        let edge = |other, weight| Edge { cost: network.facts.costs.of_arc(weight), other, middle: Link::ARC, hops: 1 };
        let outgoing = |tail| network.arcs[tail].iter().map(|arc| edge(arc.head, arc.weight)).collect();
        let mut edges = vec![network.arcs.vertices().map(outgoing).collect::<Vec<Vec<Edge>>>()];
        if let Some(reversed) = network.reversed() {
            let incoming = |head| reversed[head].iter().map(|arc| edge(arc.head, arc.weight)).collect();
            edges.push(reversed.vertices().map(incoming).collect());
        }
        let graph = Remaining { edges, is_leaving: vec![false; count] };
        Self { graph, levels: vec![0; count], priorities: vec![0.0; count], searches: job.scratch() }
    }

    fn shortcuts(&self, vertex: Vertex, effort: usize, add: impl FnMut(Vertex, Edge)) {
        self.searches.get_or(|| WitnessSearch::new(self.levels.len())).shortcuts(&self.graph, vertex, effort, add);
    }

    /// Low for a vertex whose removal adds few and short shortcuts and keeps the hierarchy flat.
    fn priority(&self, vertex: Vertex) -> f32 {
        let pairs = self.graph.incoming(vertex).len() * self.graph.outgoing(vertex).len();
        if pairs > MOST_PAIRS_SEARCHED {
            return pairs as f32;
        }
        let (mut added, mut added_hops) = (0.0, 0.0);
        self.shortcuts(vertex, ESTIMATE_EFFORT, |_, edge| {
            (added, added_hops) = (added + 1.0, added_hops + edge.hops as f32)
        });
        let removed = self.graph.edges.iter().flat_map(|lists| &lists[vertex.index()]);
        let (removed, removed_hops) =
            removed.fold((0.5, 0.5), |(count, hops), edge| (count + 1.0, hops + edge.hops as f32));
        f32::from(self.levels[vertex.index()]) + 4.0 * added / removed + 4.0 * added_hops / removed_hops
    }

    fn update_priorities(&mut self, vertices: &[Vertex]) {
        let priorities: Vec<f32> = vertices.par_iter().map(|&vertex| self.priority(vertex)).collect();
        vertices.iter().zip(priorities).for_each(|(vertex, priority)| self.priorities[vertex.index()] = priority);
    }

    /// The vertices of low priority that are lower than all their neighbours.
    fn choose(&self, remaining: &[Vertex]) -> Vec<Vertex> {
        // The multiplier permutes the numbers, so ties do not fall along the Morton curve.
        let rank = |vertex: Vertex| (self.priorities[vertex.index()].to_bits(), vertex.0.wrapping_mul(0x9e37_79b1));
        let mut sample: Vec<_> =
            remaining.iter().step_by(remaining.len() / 4096 + 1).map(|&vertex| rank(vertex)).collect();
        let position = sample.len() / ROUND_SHARE;
        let threshold = *sample.select_nth_unstable(position).1;
        let is_lowest = |vertex| self.graph.neighbours(vertex).all(|other| rank(vertex) < rank(other));
        remaining.par_iter().copied().filter(|&vertex| rank(vertex) <= threshold && is_lowest(vertex)).collect()
    }

    /// Replaces vertices by shortcuts, moves their edges to `links`, and returns their neighbours.
    fn remove(&mut self, leaving: &[Vertex], links: &mut [Adjacency<Link>]) -> Vec<Vertex> {
        leaving.iter().for_each(|vertex| self.graph.is_leaving[vertex.index()] = true);
        let shortcuts_of = |vertices: &[Vertex]| {
            let mut shortcuts = Vec::new();
            for &vertex in vertices {
                self.shortcuts(vertex, CONTRACT_EFFORT, |tail, edge| shortcuts.push((tail, edge)));
            }
            shortcuts
        };
        let shortcuts: Vec<_> = leaving.par_chunks(leaving.len() / 256 + 1).map(shortcuts_of).collect();

        let mut neighbours = Vec::new();
        for &vertex in leaving {
            for other in self.graph.neighbours(vertex) {
                self.levels[other.index()] =
                    self.levels[other.index()].max(self.levels[vertex.index()].saturating_add(1));
                neighbours.push(other);
            }
            for (lists, links) in self.graph.edges.iter_mut().zip(&mut *links) {
                links.push(std::mem::take(&mut lists[vertex.index()]).iter().map(Link::from));
            }
        }
        neighbours.par_sort_unstable();
        neighbours.dedup();
        let Remaining { edges, is_leaving } = &mut self.graph;
        for lists in edges.iter_mut() {
            neighbours.iter().for_each(|vertex| lists[vertex.index()].retain(|edge| !is_leaving[edge.other.index()]));
        }
        let incoming = edges.len() - 1;
        for (tail, edge) in shortcuts.into_iter().flatten() {
            add_or_improve(&mut edges[0][tail.index()], edge);
            add_or_improve(&mut edges[incoming][edge.other.index()], Edge { other: tail, ..edge });
        }
        neighbours
    }
}

fn add_or_improve(edges: &mut Vec<Edge>, new: Edge) {
    match edges.iter_mut().find(|edge| edge.other == new.other) {
        Some(edge) if new.cost < edge.cost => *edge = new,
        Some(_) => {}
        None => {
            // Doubling would be most of the memory of a large build.
            edges.reserve_exact(1);
            edges.push(new);
        }
    }
}
