//! Clusters of vertices that roads of weight zero join in both directions.
//!
//! Moving within a cluster is free, so all its places have the same distance to and from any other place.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::{Place, Spot, Vertex};

use crate::algorithms::Context;
use crate::method::Algorithm;

/// Whether the network has any arc of weight zero.
pub fn has_weightless_arcs(context: &Context) -> bool {
    context.facts().costs.zero_bits > 0
}

/// Whether one place of a cluster may stand for the others. The oracle's estimates differ between them.
pub fn has_clusters(context: &Context, algorithm: Algorithm) -> bool {
    algorithm.is_exact() && has_weightless_arcs(context)
}

/// A vertex whose cluster a place belongs to. There is none for a point along a road that costs something, nor
/// for a place among the copies of vertices.
pub fn anchor(place: &Place) -> Option<Vertex> {
    match place.spot {
        _ if place.is_split() => None,
        Spot::Vertex(vertex) => Some(vertex),
        Spot::Road(road, _) => (road.weights == [Some(0); 2]).then_some(road.ends[0]),
    }
}

/// The cluster of a vertex, in Morton order.
pub fn cluster(arcs: &mut ArcReader, start: Vertex) -> Result<Vec<Vertex>> {
    let mut found = FxHashSet::from_iter([start]);
    let mut pending = vec![start];
    let mut heads = Vec::new();
    while let Some(tail) = pending.pop() {
        arcs.for_each(tail, |arc| {
            if arc.weight == 0 && !found.contains(&arc.head) {
                heads.push(arc.head);
            }
        })?;
        for head in heads.drain(..) {
            let mut has_way_back = false;
            arcs.for_each(head, |arc| has_way_back |= arc.head == tail && arc.weight == 0)?;
            if has_way_back && found.insert(head) {
                pending.push(head);
            }
        }
    }
    let mut vertices = Vec::from_iter(found);
    vertices.sort_unstable();
    Ok(vertices)
}
