//! The network in memory, for builders. No query uses it.

use silcdb_engine::codec::bit_width;
use silcdb_engine::{Error, Reader, Result};

use super::{COST_LIMIT, Facts, MAX_DEGREE, Network, NetworkArc};
use crate::geometry::{GRID_SIZE, Point};
use crate::{Vertex, adjacency::Adjacency};

/// The arcs, positions and components of all vertices.
pub struct Graph {
    /// What the catalogue says of it.
    pub facts: Facts,
    pub(crate) arcs: Adjacency<NetworkArc>,
    pub(crate) positions: Vec<Point>,
    pub(crate) weak_components: Vec<u32>,
    pub(crate) strong_components: Vec<u32>,
}

impl Graph {
    /// Reads a stored network, and checks all that builders rely on.
    pub fn load(network: &Network, reader: &Reader) -> Result<Self> {
        let (facts, count) = (network.facts.clone(), network.facts.vertices as usize);
        let (mut stored_arcs, mut stored_vertices) = (network.arcs(reader), network.vertices(reader));
        let (mut arcs, mut list) = (Adjacency::default(), Vec::new());
        let mut positions = Vec::with_capacity(count);
        let (mut weak_components, mut strong_components) = (Vec::with_capacity(count), Vec::with_capacity(count));
        for vertex in (0..facts.vertices).map(Vertex) {
            stored_arcs.for_each(vertex, |arc| list.push(arc))?;
            let position = stored_vertices.position(vertex)?;
            let is_sound = list.is_sorted_by(|a, b| a.head < b.head)
                && list.len() <= MAX_DEGREE
                && (arcs.items().len() + list.len()) as u64 <= network.arcs.rows()
                && list.iter().all(|arc| arc.head.0 < facts.vertices && arc.head != vertex)
                && position.x.max(position.y) < GRID_SIZE
                && positions.last().is_none_or(|last: &Point| last.morton() <= position.morton());
            if !is_sound {
                return Err(Error::corrupt(format!("vertex number {} of the network is malformed", vertex.0)));
            }
            arcs.push(list.drain(..));
            positions.push(position);
            weak_components.push(stored_vertices.weak_component(vertex)?);
            strong_components.push(stored_vertices.strong_component(vertex)?);
        }
        arcs.shrink_to_fit();
        let graph = Self { facts, arcs, positions, weak_components, strong_components };
        let is_sound = graph.has_room_for_costs()
            && graph.facts.is_symmetric == is_symmetric(&graph.arcs)
            && graph.facts.costs.zero_bits == zero_bits(&graph.arcs)
            && graph.strong_components.iter().all(|&component| component < graph.facts.vertices);
        if is_sound { Ok(graph) } else { Err(Error::corrupt("the network disagrees with its description")) }
    }

    /// The number of vertices.
    pub(crate) fn len(&self) -> usize {
        self.positions.len()
    }

    /// The arcs turned round, unless that would change nothing.
    pub(crate) fn reversed(&self) -> Option<Adjacency<NetworkArc>> {
        let turned = self.arcs.pairs().map(|(tail, arc)| (arc.head, NetworkArc { head: tail, weight: arc.weight }));
        (!self.facts.is_symmetric).then(|| Adjacency::group(self.len(), turned))
    }

    /// Whether every path's weight is exact as a `Distance`, and its cost leaves room for a first edge.
    pub(super) fn has_room_for_costs(&self) -> bool {
        let lists = || self.arcs.vertices().map(|vertex| &self.arcs[vertex]);
        let longest: u128 = lists().map(|arcs| arcs.iter().map(|arc| u128::from(arc.weight)).max().unwrap_or(0)).sum();
        let degree = lists().map(<[NetworkArc]>::len).max().unwrap_or(0);
        longest < path_limit(self.facts.costs.zero_bits, degree).into()
    }
}

/// What the weight of every path must stay below, in a network whose vertices have up to `degree` arcs.
pub(super) fn path_limit(zero_bits: u32, degree: usize) -> u64 {
    let extra_bits = zero_bits + bit_width(degree as u64);
    (COST_LIMIT / 2).unbounded_shr(extra_bits).saturating_sub(1).min(1 << 50)
}

pub(super) fn is_symmetric(arcs: &Adjacency<NetworkArc>) -> bool {
    arcs.pairs().all(|(tail, arc)| arcs[arc.head].binary_search(&NetworkArc { head: tail, weight: arc.weight }).is_ok())
}

/// Enough bits to count the weightless arcs of any path that repeats no vertex.
pub(super) fn zero_bits(arcs: &Adjacency<NetworkArc>) -> u32 {
    bit_width(arcs.vertices().filter(|&vertex| arcs[vertex].iter().any(|arc| arc.weight == 0)).count() as u64)
}
