//! Which vertices are contracted next.
//!
//! At first each vertex is judged by its neighbourhood, anew whenever that changes. The last few percent are ranked
//! all at once by [`cover`](super::cover), and a refresh takes the whole order from the old hierarchy. In both cases
//! the order is then *fixed*.

use rayon::prelude::*;
use silcdb_engine::Result;

use super::cover::Core;
use super::remaining::{RemainingGraph, RemainingLink, retain_staying};
use super::witness::WitnessSearch;
use crate::job::Scratch;
use crate::{Job, Vertex, scramble::scramble};

/// The links that one witness search may look at, when estimating a priority.
const ESTIMATE_EFFORT: usize = 120;
/// A vertex with more pairs of links than this is assumed to need a shortcut for each.
const MOST_PAIRS_SEARCHED: usize = 10_000;
/// Only the lowest one in so many of the remaining priorities may go in a round.
const ROUND_SHARE: usize = 3;
/// Fixed priorities do not improve by waiting, so more may go.
const FIXED_ROUND_SHARE: usize = 2;
/// That share is judged from a sample of at most so many.
const SAMPLE_SIZE: usize = 4096;
/// How much each quotient of added over removed counts in a priority, where a level counts 1.
const QUOTIENT_WEIGHT: f32 = 4.0;
/// The rest are ranked by the paths that they cover once only one in so many vertices is left.
const VERTICES_PER_CORE_VERTEX: usize = 16;
/// Contraction judges worst where the links are dense, as in a grid of streets. So with more links than this for each
/// vertex, the core may be one in so many.
const DENSE_DEGREE: f64 = 4.4;
const VERTICES_PER_DENSE_CORE_VERTEX: usize = 8;
const LARGEST_CORE: usize = 1 << 19;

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

/// What is known of one remaining vertex.
#[derive(Clone, Copy)]
pub(super) struct Standing {
    /// The least goes first. It is a rank once the order is fixed, and until then the bits of a positive `f32`.
    pub priority: u32,
    /// How many vertices it stands for. One that is removed hands its own on to its nearest neighbour.
    pub weight: u32,
    /// One more than the highest level among the contracted neighbours.
    pub level: u16,
    /// Whether its links have changed since it got its priority.
    pub is_stale: bool,
}

pub(super) struct Order {
    /// By number in the remaining graph.
    pub standings: Vec<Standing>,
    /// The last vertices of the order, from the lowest to the highest. Once there are any, they include all that
    /// remain.
    pub fixed: Vec<Vertex>,
}

impl Order {
    pub fn new(vertices: usize) -> Self {
        let standing = Standing { priority: 0, weight: 1, level: 0, is_stale: true };
        Self { standings: vec![standing; vertices], fixed: Vec::new() }
    }

    pub fn is_fixed(&self) -> bool {
        !self.fixed.is_empty()
    }

    /// Ranks all remaining vertices, which are given by their numbers from the lowest to the highest.
    pub fn fix(&mut self, graph: &RemainingGraph, lowest_first: &[Vertex]) {
        lowest_first.iter().zip(0..).for_each(|(number, rank)| self.standings[number.index()].priority = rank);
        self.fixed = lowest_first.iter().map(|number| graph.vertices[number.index()]).collect();
    }

    /// Fixes the order by the paths that the vertices cover, if few enough of all `vertices` remain.
    pub fn fix_if_core(
        &mut self,
        graph: &RemainingGraph,
        vertices: usize,
        job: Job<'_>,
        report: impl Fn() -> Result<()>,
    ) -> Result<()> {
        let is_dense = graph.links[0].items().len() as f64 > DENSE_DEGREE * graph.len() as f64;
        let is_core = graph.len() <= (vertices / VERTICES_PER_DENSE_CORE_VERTEX).min(LARGEST_CORE)
            && (graph.len() <= vertices / VERTICES_PER_CORE_VERTEX || is_dense);
        if self.is_fixed() || !is_core {
            return Ok(());
        }
        let _copy = job.memory.claim(graph.links[0].bytes())?;
        let links = graph.links[0].map(|link| (link.other, link.cost));
        let core = Core { links, weights: self.standings.iter().map(|standing| standing.weight).collect() };
        let mut ranked = core.rank(job, report)?;
        ranked.reverse();
        self.fix(graph, &ranked);
        Ok(())
    }

    /// By number: whether it has a low priority, and a lower one than all its neighbours. No two such vertices are
    /// neighbours, and the lowest of all is one, so every round makes progress.
    pub fn choose(&mut self, graph: &RemainingGraph, searches: &Scratch<WitnessSearch>) -> Vec<bool> {
        if !self.is_fixed() {
            self.update_priorities(graph, searches);
        }
        // Ties are broken by a permutation of the vertices. By the vertices themselves, a run of equal priorities along
        // the Morton curve would have few local minima.
        let sort_key = |(standing, &vertex): (&Standing, &Vertex)| {
            u64::from(standing.priority) << u32::BITS | u64::from(scramble(vertex))
        };
        let keys: Vec<u64> = self.standings.iter().zip(&graph.vertices).map(sort_key).collect();
        let mut sample: Vec<u64> = keys.iter().copied().step_by(keys.len() / SAMPLE_SIZE + 1).collect();
        let threshold_index = sample.len() / if self.is_fixed() { FIXED_ROUND_SHARE } else { ROUND_SHARE };
        let (_, &mut threshold, _) = sample.select_nth_unstable(threshold_index);
        let is_chosen = |(index, &key): (usize, &u64)| {
            key <= threshold && graph.links_of(Vertex(index as u32)).all(|link| key < keys[link.other.index()])
        };
        keys.par_iter().enumerate().map(is_chosen).collect()
    }

    /// Forgets the vertices that are about to leave `graph`, once their neighbours have been told.
    pub fn remove(&mut self, graph: &RemainingGraph, is_leaving: &[bool]) {
        if !self.is_fixed() {
            let leaving = graph.links[0].vertices().filter(|number| is_leaving[number.index()]);
            leaving.for_each(|number| self.tell_neighbours(graph, number));
        }
        retain_staying(&mut self.standings, is_leaving);
    }

    fn tell_neighbours(&mut self, graph: &RemainingGraph, leaving: Vertex) {
        let Standing { weight, level, .. } = self.standings[leaving.index()];
        if let Some(nearest) = graph.links_of(leaving).min_by_key(|link| link.cost) {
            self.standings[nearest.other.index()].weight += weight;
        }
        for link in graph.links_of(leaving) {
            let neighbour = &mut self.standings[link.other.index()];
            neighbour.level = neighbour.level.max(level.saturating_add(1));
            neighbour.is_stale = true;
        }
    }

    fn update_priorities(&mut self, graph: &RemainingGraph, searches: &Scratch<WitnessSearch>) {
        let borrow = || searches.get_or(|| WitnessSearch::new(graph.len()));
        let stale = self.standings.par_iter_mut().enumerate().filter(|(_, standing)| standing.is_stale);
        stale.for_each_init(borrow, |search, (index, standing)| {
            standing.priority = priority(graph, Vertex(index as u32), standing.level, search).to_bits();
            standing.is_stale = false;
        });
    }
}

/// Low for a vertex whose removal adds few and short shortcuts and keeps the hierarchy flat.
fn priority(graph: &RemainingGraph, number: Vertex, level: u16, search: &mut WitnessSearch) -> f32 {
    let pairs = graph.pairs_at(number);
    if pairs > MOST_PAIRS_SEARCHED {
        return pairs as f32;
    }
    let mut added = LinkTotals { links: 0.0, arcs: 0.0 };
    search.shortcuts(graph, number, |_| false, ESTIMATE_EFFORT, |(_, shortcut)| added.add(&shortcut));
    // The halves keep a vertex with no links from dividing by zero.
    let mut removed = LinkTotals { links: 0.5, arcs: 0.5 };
    graph.links_of(number).for_each(|link| removed.add(link));
    f32::from(level) + QUOTIENT_WEIGHT * added.links / removed.links + QUOTIENT_WEIGHT * added.arcs / removed.arcs
}
