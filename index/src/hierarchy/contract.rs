//! Contraction in rounds. Each round removes, in parallel, vertices of low priority of which no two are neighbours.
//!
//! Shortcuts keep the distances between the remaining vertices what they are in the network. When a vertex is removed,
//! all its neighbours are higher than it, so the links that it needs then are its links in the hierarchy.
//!
//! The parallel steps only read the graph, and their results are applied in order. So the hierarchy does not depend on
//! the number of threads.

use rayon::prelude::*;
use silcdb_engine::{Error, Result};

use super::order::Order;
use super::remaining::{RemainingGraph, RemainingLink, Shortcut};
use super::witness::{WitnessSearch, shortcuts_from};
use super::{Hierarchy, Link, indexes_in};
use crate::job::Scratch;
use crate::network::Graph;
use crate::{Claim, Job, Memory, Vertex, adjacency::Adjacency};

/// The links that one witness search may look at. A needless shortcut makes later searches longer, and so leads to
/// more. It is cheaper to be thorough.
const EFFORT: usize = 40_000;
/// A shortcut past a vertex of a chain replaces two links, so a needless one does no harm.
const PAIRS_IN_CHAIN: usize = 4;
const CHAIN_EFFORT: usize = 12;
/// The vertices of a round are handed to the threads in at most so many chunks.
const CHUNKS_PER_ROUND: usize = 256;

/// A hierarchy in the making, between two rounds.
pub struct Contraction {
    pub(super) graph: RemainingGraph,
    pub(super) order: Order,
    /// The vertices that are gone, in the order in which they went.
    pub(super) contracted: Vec<Vertex>,
    /// By direction: their links, in that order.
    pub(super) links: Vec<Adjacency<Link>>,
    /// For the links, both of `graph` and of the vertices that are gone.
    pub(super) claim: Claim,
}

/// What one thread has found out about some vertices that leave.
struct Removal {
    /// By direction: the links that they keep in the hierarchy, in the order of the vertices.
    links: Vec<Adjacency<Link>>,
    shortcuts: Vec<Shortcut>,
    claim: Claim,
}

impl Contraction {
    /// One that has yet to remove a vertex.
    pub fn new(network: &Graph, memory: &Memory) -> Result<Self> {
        let directions = network.facts.distinct_directions().len();
        Ok(Self {
            claim: memory.claim(directions * network.arcs.items().len() * size_of::<RemainingLink>())?,
            graph: RemainingGraph::of(network),
            order: Order::new(network.len()),
            contracted: Vec::with_capacity(network.len()),
            links: vec![Adjacency::default(); directions],
        })
    }

    /// The vertices that it has removed.
    pub fn done(&self) -> usize {
        self.contracted.len()
    }

    /// The vertices of the network.
    pub fn total(&self) -> usize {
        self.done() + self.graph.len()
    }

    /// Takes at least one round, and goes on until no vertex is left or `should_pause` says so.
    pub fn advance(&mut self, job: Job<'_>, should_pause: impl Fn() -> bool) -> Result<()> {
        let total = self.total();
        let mut searches = job.scratch();
        let mut size_of_searches = self.graph.len();
        while self.done() < total {
            let done = self.done();
            let report = || job.report("hierarchy", done, total);
            report()?;
            self.order.fix_if_core(&self.graph, total, job, report)?;
            if self.graph.len() < size_of_searches / 2 {
                searches = job.scratch();
                size_of_searches = self.graph.len();
            }
            let memory = job.memory;
            job.threads.run(|| self.round(&searches, memory))??;
            if should_pause() {
                break;
            }
        }
        job.report("hierarchy", self.done(), total)
    }

    /// The hierarchy, once no vertex is left, and its vertices from the lowest to the highest.
    pub(super) fn into_hierarchy(self) -> Result<(Hierarchy, Vec<Vertex>)> {
        let bytes = self.bytes();
        let Self { contracted: mut lowest_first, links, order, mut claim, .. } = self;
        claim.resize(2 * bytes)?;
        let turns = indexes_in(&lowest_first);
        let by_vertex = |lists: Adjacency<Link>| {
            let mut sorted = Adjacency::with_capacity(lists.len(), lists.items().len());
            turns.iter().for_each(|&turn| sorted.push_slice(&lists[Vertex(turn)]));
            sorted
        };
        let links = links.into_iter().map(by_vertex).collect();
        claim.resize(bytes)?;
        // Rounds take vertices out of turn where that changes no link. The tiers need the true ranks.
        lowest_first.truncate(lowest_first.len() - order.fixed.len());
        lowest_first.extend(order.fixed);
        Ok((Hierarchy { links, _claim: claim }, lowest_first))
    }

    /// The memory of all links.
    pub(super) fn bytes(&self) -> usize {
        self.graph.bytes() + self.links.iter().map(Adjacency::bytes).sum::<usize>()
    }

    fn round(&mut self, searches: &Scratch<WitnessSearch>, memory: &Memory) -> Result<()> {
        let is_leaving = self.order.choose(&self.graph, searches);
        let leaving: Vec<Vertex> = self.graph.links[0].vertices().filter(|number| is_leaving[number.index()]).collect();
        let removal = |chunk| self.removal(chunk, &is_leaving, searches, memory);
        let removals: Vec<_> =
            leaving.par_chunks(leaving.len() / CHUNKS_PER_ROUND + 1).map(removal).collect::<Result<_>>()?;

        let added: usize = removals.iter().map(|removal| removal.shortcuts.len()).sum();
        // Links are numbered in 32 bits. This count errs on the high side.
        let all_links = self.bytes() / size_of::<Link>() + 2 * added;
        let remedy = "this graph is too dense for a hierarchy; query it without an index, or with landmarks";
        Error::check_limit("the links of the hierarchy", all_links as u64, u32::MAX.into(), remedy)?;

        self.order.remove(&self.graph, &is_leaving);
        self.contracted.extend(leaving.iter().map(|number| self.graph.vertices[number.index()]));
        let mut shortcuts = Vec::with_capacity(removals.len());
        let mut claims = Vec::with_capacity(removals.len());
        for mut removal in removals {
            self.links.iter_mut().zip(&removal.links).for_each(|(all, more)| all.append(more));
            removal.claim.resize(size_of_val(&removal.shortcuts[..]))?;
            claims.push(removal.claim);
            shortcuts.push(removal.shortcuts);
        }
        self.claim.resize(self.bytes() + self.graph.bytes_to_replace(added))?;
        self.graph.replace(&is_leaving, &shortcuts);
        self.claim.resize(self.bytes())
    }

    fn removal(
        &self,
        leaving: &[Vertex],
        is_leaving: &[bool],
        searches: &Scratch<WitnessSearch>,
        memory: &Memory,
    ) -> Result<Removal> {
        let graph = &self.graph;
        let mut search = searches.get_or(|| WitnessSearch::new(graph.len()));
        let mut links = vec![Adjacency::default(); graph.links.len()];
        let mut shortcuts = Vec::new();
        let mut claim = memory.claim(0)?;
        // By direction: those of the vertex in hand.
        let mut needed = vec![Vec::new(); graph.links.len()];
        for &number in leaving {
            let pairs = graph.pairs_at(number);
            let effort = if pairs <= PAIRS_IN_CHAIN { CHAIN_EFFORT } else { EFFORT };
            let link_bytes: usize = links.iter().map(Adjacency::bytes).sum();
            claim.cover(link_bytes + (shortcuts.len() + pairs) * size_of::<Shortcut>())?;
            if self.order.is_fixed() {
                for (direction, needed) in needed.iter_mut().enumerate() {
                    search.needed_links(graph, number, direction, effort, needed);
                }
                let lists = [&needed[needed.len() - 1][..], &needed[0]];
                for (index, first) in lists[0].iter().enumerate() {
                    let from_first = shortcuts_from(lists, index, graph.vertices[number.index()], graph.is_symmetric());
                    shortcuts.extend(from_first.map(|shortcut| (first.other, shortcut)));
                }
            } else {
                needed.iter_mut().zip(&graph.links).for_each(|(needed, lists)| needed.extend(&lists[number]));
                search.shortcuts(graph, number, |other| is_leaving[other.index()], effort, |new| shortcuts.push(new));
            }
            let finished = |link: RemainingLink| Link {
                other: graph.vertices[link.other.index()],
                middle: link.middle,
                cost: link.cost,
            };
            links.iter_mut().zip(&mut needed).for_each(|(links, needed)| links.push(needed.drain(..).map(finished)));
        }
        claim.resize(links.iter().map(Adjacency::bytes).sum::<usize>() + size_of_val(&shortcuts[..]))?;
        Ok(Removal { links, shortcuts, claim })
    }
}
