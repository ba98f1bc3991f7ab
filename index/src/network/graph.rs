//! The network in memory, for the builders of indexes. No query uses it.
//!
//! Loading checks the stored bytes once, so that builders can index by vertex and add up costs without further checks.

use silcdb_engine::codec::bit_width;
use silcdb_engine::{Error, Lists, Reader, Result, SegmentWriter};

use super::costs::path_weight_limit;
use super::{Costs, Facts, LineBound, MAX_DEGREE, Network, NetworkArc};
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
    /// Whether rules of the road have given any vertex several copies.
    pub(crate) has_copies: bool,
}

impl Graph {
    /// Reads a view of a stored network, and checks all that builders rely on. If the view has changes, the caller must
    /// ask whether it [has room](Graph::has_room_for_costs).
    pub fn load(network: &Network, reader: &Reader) -> Result<Self> {
        // The lists do not count the arcs that have been reopened.
        let most_arcs = if network.changes.is_some() { u64::from(u32::MAX) } else { network.arcs.rows() };
        let facts = network.facts.clone();
        let count = facts.vertices as usize;
        let mut stored_arcs = network.arcs(reader);
        let mut stored_vertices = network.vertices(reader);
        let mut arcs = Adjacency::default();
        let mut positions = Vec::with_capacity(count);
        let mut weak_components = Vec::with_capacity(count);
        let mut strong_components = Vec::with_capacity(count);
        let mut list = Vec::new();
        for vertex in (0..facts.vertices).map(Vertex) {
            stored_arcs.for_each(vertex, |arc| list.push(arc))?;
            let position = stored_vertices.position(vertex)?;
            let are_arcs_sound = list.is_sorted_by(|a, b| a.head < b.head)
                && list.len() <= MAX_DEGREE
                && (arcs.items().len() + list.len()) as u64 <= most_arcs
                && list.iter().all(|arc| arc.head.0 < facts.vertices && arc.head != vertex);
            let is_position_sound = position.x.max(position.y) < GRID_SIZE
                && positions.last().is_none_or(|last: &Point| last.morton() <= position.morton());
            if !are_arcs_sound || !is_position_sound {
                return Err(Error::corrupt(format!("vertex number {} of the network is malformed", vertex.0)));
            }
            arcs.push(list.drain(..));
            positions.push(position);
            weak_components.push(stored_vertices.weak_component(vertex)?);
            strong_components.push(stored_vertices.strong_component(vertex)?);
        }
        arcs.shrink_to_fit();
        if network.is_reweighed() {
            strong_components = super::import::strong_components(&arcs);
        }
        let mut graph =
            Self { facts, arcs, positions, weak_components, strong_components, has_copies: network.has_copies() };
        if network.changes.is_some() {
            graph.facts.is_symmetric = is_symmetric(&graph.arcs);
            graph.facts.costs = Costs { zero_bits: zero_bits(&graph.arcs) };
            graph.facts.line = LineBound::of(&graph.arcs, &graph.positions, graph.facts.grid.metric);
            return Ok(graph);
        }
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

    /// By vertex: whether a path leads to it from `start`.
    pub(crate) fn reached_from(&self, start: Vertex) -> Vec<bool> {
        super::import::spread(&self.arcs, self.arcs.vertices().map(|vertex| vertex == start).collect())
    }

    /// The number of a vertex's strong component; 0 is the largest.
    pub fn strong_component(&self, vertex: Vertex) -> u32 {
        self.strong_components[vertex.index()]
    }

    /// Appends the arcs to a segment, and unless they are symmetric the arcs turned round.
    pub(super) fn write_arcs(&self, segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>) -> Result<()> {
        let mut write = |arcs: &Adjacency<NetworkArc>| {
            let rows = |tail| arcs[Vertex(tail as u32)].iter().map(|arc| [arc.head.row(), arc.weight]);
            Lists::write(segment, meta, arcs.len() as u64, rows)
        };
        write(&self.arcs)?;
        self.reversed().iter().try_for_each(write)
    }

    /// The arcs turned round, unless that would change nothing.
    pub(crate) fn reversed(&self) -> Option<Adjacency<NetworkArc>> {
        if self.facts.is_symmetric {
            return None;
        }
        let turned = self.arcs.pairs().map(|(tail, arc)| (arc.head, NetworkArc { head: tail, weight: arc.weight }));
        Some(Adjacency::group(self.len(), turned))
    }

    /// Whether every path's weight is exact as a `Distance`, and its cost leaves room for a first edge.
    pub fn has_room_for_costs(&self) -> bool {
        let lists = || self.arcs.vertices().map(|vertex| &self.arcs[vertex]);
        let heaviest = |arcs: &[NetworkArc]| arcs.iter().map(|arc| u128::from(arc.weight)).max().unwrap_or(0);
        // A shortest path leaves each vertex at most once.
        let greatest_path_weight: u128 = lists().map(heaviest).sum();
        let degree = lists().map(<[NetworkArc]>::len).max().unwrap_or(0);
        greatest_path_weight < path_weight_limit(self.facts.costs.zero_bits, degree).into()
    }
}

/// Whether every arc has an opposite of the same weight.
pub(super) fn is_symmetric(arcs: &Adjacency<NetworkArc>) -> bool {
    arcs.pairs().all(|(tail, arc)| arcs[arc.head].binary_search(&NetworkArc { head: tail, weight: arc.weight }).is_ok())
}

/// Enough bits to count the weightless arcs of any path that repeats no vertex.
pub(super) fn zero_bits(arcs: &Adjacency<NetworkArc>) -> u32 {
    let has_weightless_arc = |&vertex: &Vertex| arcs[vertex].iter().any(|arc| arc.weight == 0);
    bit_width(arcs.vertices().filter(has_weightless_arc).count() as u64)
}
