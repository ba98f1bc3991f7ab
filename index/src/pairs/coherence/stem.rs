//! Bisecting a shortest path without ever listing its vertices.
//!
//! The path is cut at a vertex that is high in the contraction hierarchy. The labels of its ends name one at once, and
//! the steps that follow unpack only the shortcuts on the way to the cut.

use silcdb_engine::{Error, Reader, Result};

use super::hub_costs::HubCosts;
use crate::hierarchy::{Hierarchy, Link, StoredHierarchy};
use crate::labels::{Hub, LabelCache};
use crate::{Direction, Memory, Vertex, network::Graph};

/// A vertex on the shortest path between the representatives of two blocks.
#[derive(Clone, Copy)]
pub(super) struct StemVertex {
    pub vertex: Vertex,
    /// From the start of that path.
    pub cost: u64,
}

pub(super) fn labels_misfit() -> Error {
    Error::corrupt("the labels do not fit the hierarchy")
}

pub(super) struct StemBisector<'a> {
    graph: &'a Graph,
    hierarchy: Hierarchy,
    /// The vertices of the hubs that are numbered first.
    top_vertices: Vec<Vertex>,
}

impl<'a> StemBisector<'a> {
    pub fn new(graph: &'a Graph, stored: &StoredHierarchy, reader: &Reader, memory: &Memory) -> Result<Self> {
        Ok(Self { graph, hierarchy: stored.load(graph, reader, memory)?, top_vertices: stored.top(reader)? })
    }

    /// A vertex strictly inside a shortest path from `low` to `high`, or `None` if one arc is such a path.
    pub fn between(
        &self,
        low: StemVertex,
        high: StemVertex,
        labels: &mut LabelCache,
        hub_costs: &mut HubCosts,
    ) -> Result<Option<StemVertex>> {
        let whole_cost = high.cost - low.cost;
        // Each answer is checked to lie strictly inside, so that bisection ends even if the indexes are damaged.
        let inner_vertex = |vertex: Vertex, from_low: u64| {
            if !(1..whole_cost).contains(&from_low) || vertex.index() >= self.graph.len() {
                return Err(labels_misfit());
            }
            Ok(Some(StemVertex { vertex, cost: low.cost + from_low }))
        };

        let (hub, low_to_hub) = hub_on_path(low, high, labels, hub_costs)?;
        if low_to_hub != 0 && low_to_hub != whole_cost {
            let vertex = self.top_vertices.get(hub.0 as usize).copied().unwrap_or(hub.anchor());
            return inner_vertex(vertex, low_to_hub);
        }

        // The hub is one of the ends. That end is then the summit of a shortest path, and the other end climbs to it.
        let direction = if low_to_hub == 0 { Direction::Backward } else { Direction::Forward };
        let [foot, summit] = match direction {
            Direction::Forward => [low.vertex, high.vertex],
            Direction::Backward => [high.vertex, low.vertex],
        };
        let links = &self.hierarchy.upward(direction)[foot];

        // A climb of one link is an arc, or a shortcut that names the vertex that it passes.
        if let Some(link) = links.iter().find(|link| link.other == summit && link.cost == whole_cost) {
            if link.middle == Link::ARC {
                return Ok(None);
            }
            return inner_vertex(link.middle, labels.cost(low.vertex, link.middle)?);
        }

        // A longer climb is cut after its first link. The labels are asked only within one strong component.
        let component = |vertex: Vertex| self.graph.strong_components[vertex.index()];
        for link in links.iter().filter(|link| link.cost < whole_cost && component(link.other) == component(foot)) {
            let rest_of_climb = match direction {
                Direction::Forward => labels.cost(link.other, summit)?,
                Direction::Backward => labels.cost(summit, link.other)?,
            };
            if link.cost + rest_of_climb == whole_cost {
                let from_low = if direction == Direction::Forward { link.cost } else { rest_of_climb };
                return inner_vertex(link.other, from_low);
            }
        }
        Err(labels_misfit())
    }
}

/// A hub of both labels that lies on a shortest path from `low` to `high`, and the cost from `low` to it.
fn hub_on_path(
    low: StemVertex,
    high: StemVertex,
    labels: &mut LabelCache,
    hub_costs: &mut HubCosts,
) -> Result<(Hub, u64)> {
    let whole_cost = high.cost - low.cost;
    let mut found = None;
    labels.for_each(low.vertex, Direction::Forward, |hub, to_hub| hub_costs.lower(hub, to_hub as i64))?;
    labels.for_each(high.vertex, Direction::Backward, |hub, from_hub| {
        if hub_costs.get(hub) + from_hub as i64 == whole_cost as i64 {
            found = Some((hub, whole_cost.wrapping_sub(from_hub)));
        }
    })?;
    hub_costs.clear();
    found.ok_or_else(labels_misfit)
}
