//! The strong components of a network with copies, as the user sees them.
//!
//! A route may end at any copy of a vertex and start at any. So a vertex belongs with a strong component of the
//! stored network if that leads to one of its copies, and one of its copies leads there. These need not be the same
//! copy, as they are not in a destination-only area. That test is made for the *main* component alone. Any other vertex
//! belongs with the largest component that holds one of its copies. Either way, all vertices of one component reach
//! each other.

use super::Split;
use crate::network::import::components;
use crate::network::import::pending_road::PendingRoad;
use crate::network::{Graph, VertexCounts};

/// The main component is the one that most vertices belong with, among so many of the largest. A large area has two of
/// its own, for leaving and for arriving.
const CANDIDATES: u32 = 3;

/// By stored vertex: whether one strong component leads to it, and whether it leads there.
struct Links {
    is_reached: Vec<bool>,
    leads_there: Vec<bool>,
}

impl Links {
    fn connects(&self, copies: std::ops::Range<usize>) -> bool {
        self.is_reached[copies.clone()].contains(&true) && self.leads_there[copies].contains(&true)
    }
}

pub struct Connectivity {
    pub counts: VertexCounts,
    /// By road: whether its points belong with the largest component.
    pub connected_roads: Vec<bool>,
}

impl Connectivity {
    /// Also fills in the components of the copies. `graph` is that of the stored vertices.
    pub fn new(split: &mut Split, graph: &Graph, roads: &[PendingRoad]) -> Self {
        let vertex_count = split.first_copies.len() - 1;
        let reversed = graph.reversed();
        let links_of = |component: u32| {
            let members = || graph.strong_components.iter().map(|&other| other == component).collect();
            let leads_there = components::spread(reversed.as_ref().unwrap_or(&graph.arcs), members());
            (component, Links { is_reached: components::spread(&graph.arcs, members()), leads_there })
        };
        let size = |(_, links): &(u32, Links)| {
            (0..vertex_count).filter(|&vertex| links.connects(split.copies_of(vertex))).count()
        };
        let candidates = (0..CANDIDATES.min(graph.facts.strong_components)).rev().map(links_of);
        let (main, links) = candidates.max_by_key(size).expect("a network has a vertex");

        // By stored component: the first vertex that belongs with it.
        let mut leaders = vec![None; graph.facts.strong_components as usize];
        let leader_of = |vertex: usize| {
            let copies = split.copies_of(vertex);
            let largest = graph.strong_components[copies.clone()].iter().min().filter(|_| !links.connects(copies));
            *leaders[*largest.unwrap_or(&main) as usize].get_or_insert(vertex as u32)
        };
        let components = components::numbered_by_size((0..vertex_count).map(leader_of).collect());
        let counts = VertexCounts {
            vertices: vertex_count as u32,
            strong_components: components.iter().max().map_or(0, |last| last + 1),
            largest_component: components.iter().filter(|&&component| component == 0).count() as u32,
        };
        for (copy, component) in split.for_copies(components).into_iter().enumerate() {
            split.copies[copy].component = component;
        }

        let is_connected = |(number, road)| {
            let mut crossings = split.crossings_of(number, road);
            crossings.clone().any(|crossing| links.is_reached[crossing.tail.index()])
                && crossings.any(|crossing| links.leads_there[crossing.head.index()])
        };
        Self { counts, connected_roads: roads.iter().enumerate().map(is_connected).collect() }
    }
}
