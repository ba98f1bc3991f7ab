//! The network itself, and the lines that routes make on a map.

use silcdb_engine::Result;
use silcdb_index::network::Course;
use silcdb_index::{Distance, Place, Portal, Road, RoadId, Vertex};

use super::{Rows, Searcher};
use crate::{Key, search::Context};

/// A vertex of the network. See [`Searcher::vertices`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct VertexInfo {
    /// Its key.
    pub key: Key,
    /// Its position, if the network has positions.
    pub position: Option<[f64; 2]>,
    /// The number of its strong component; 0 is the largest.
    pub component: u32,
}

/// A road of the network. See [`Searcher::roads`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RoadInfo {
    /// The keys of its ends, which may be the other way round from the input.
    pub ends: [Key; 2],
    /// Its weight when it is entered from each end, if it may be.
    pub weights: [Option<f64>; 2],
    /// All its points from the first end to the second; none if the network has no positions.
    pub shape: Vec<[f64; 2]>,
}

impl Searcher {
    /// Every vertex, in Morton order.
    pub fn vertices(&self) -> Rows<VertexInfo> {
        let (network, reader) = (self.context.network(), &self.context.reader);
        let (mut keys, mut vertices, grid) = (network.keys(reader), network.vertices(reader), network.facts.grid);
        let mut remaining = (0..network.facts.vertices).map(Vertex);
        Rows::from_fn(None, move || {
            let Some(vertex) = remaining.next() else { return Ok(None) };
            let position = grid.coordinates.and(Some(grid.to_user(vertices.position(vertex)?)));
            Ok(Some(VertexInfo { key: keys.key(vertex)?, position, component: vertices.strong_component(vertex)? }))
        })
    }

    /// Every road. They are numbered from 0 in this order.
    pub fn roads(&self) -> Rows<RoadInfo> {
        let (network, reader, units) = (self.context.network(), &self.context.reader, self.units());
        let (mut keys, mut roads, grid) = (network.keys(reader), network.roads(reader), network.facts.grid);
        let mut remaining = (0..network.facts.roads).map(RoadId);
        Rows::from_fn(None, move || {
            let Some(id) = remaining.next() else { return Ok(None) };
            let Road { ends: [tail, head], weights, .. } = roads.road(id)?;
            let points = if grid.coordinates.is_some() { roads.shape(id)? } else { Vec::new() };
            Ok(Some(RoadInfo {
                ends: [keys.key(tail)?, keys.key(head)?],
                weights: weights.map(|weight| weight.map(|weight| units.to_user(Distance::whole(weight)))),
                shape: points.into_iter().map(|point| grid.to_user(point)).collect(),
            }))
        })
    }
}

/// The share of its road at which the nearer portal on `vertex` lies. Only a loop has two there.
fn portal_fraction(portals: impl Iterator<Item = Portal>, vertex: Vertex) -> f64 {
    let nearer = portals.filter(|portal| portal.vertex == vertex).min_by_key(|portal| portal.offset);
    nearer.map_or(0.0, |portal| f64::from(portal.end as u8))
}

/// The line of a route that passes `vertices`. It has at least two points.
pub(super) fn trace(context: &Context, from: &Place, vertices: &[Vertex], to: &Place) -> Result<Vec<[f64; 2]>> {
    let (mut roads, grid) = (context.network().roads(&context.reader), &context.facts().grid);
    let mut parts = Vec::new();
    if let Place::Road(road, here) = *from {
        parts.push(match (vertices.first(), to) {
            (None, Place::Road(_, there)) => (road.id, here, *there),
            (first, _) => (road.id, here, first.map_or(here, |&first| portal_fraction(from.exits(), first))),
        });
    }
    for pair in vertices.windows(2) {
        let start = f64::from(pair[0] > pair[1]);
        parts.push((roads.lightest_between(pair[0], pair[1])?.id, start, 1.0 - start));
    }
    if let (Place::Road(road, there), Some(&last)) = (to, vertices.last()) {
        parts.push((road.id, portal_fraction(to.entries(), last), *there));
    }

    let mut points = Vec::new();
    for (road, start, end) in parts {
        points.extend(Course::new(grid, &roads.shape(road)?).part(start, end));
    }
    points.dedup();
    if points.is_empty() {
        points.push(grid.to_user(context.site(*from)?.positions[0]));
    }
    points.resize(points.len().max(2), points[0]);
    Ok(points)
}
