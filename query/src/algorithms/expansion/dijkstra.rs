//! The distance and the path between two places by Dijkstra's algorithm.

use silcdb_engine::Result;
use silcdb_index::{Distance, Place, Vertex};

use super::Wavefront;
use crate::algorithms::Context;

struct Arrival {
    distance: Distance,
    /// The vertex of the entry, unless the route stays on one road.
    last_vertex: Option<Vertex>,
}

pub fn distance(context: &Context, from: &Place, to: &Place) -> Result<Option<Distance>> {
    let arrival = expand_to(context, &mut Wavefront::new(context, from), from, to)?;
    Ok(arrival.map(|arrival| arrival.distance))
}

pub fn path(context: &Context, from: &Place, to: &Place) -> Result<Option<(Distance, Vec<Vertex>)>> {
    let mut wavefront = Wavefront::new(context, from).with_paths();
    let Some(arrival) = expand_to(context, &mut wavefront, from, to)? else { return Ok(None) };
    let vertices = arrival.last_vertex.map(|last| wavefront.path_to(last)).unwrap_or_default();
    Ok(Some((arrival.distance, vertices)))
}

fn expand_to(context: &Context, wavefront: &mut Wavefront, from: &Place, to: &Place) -> Result<Option<Arrival>> {
    let ends = to.ends();
    let mut best = Arrival { distance: from.direct(to).unwrap_or(Distance::INFINITE), last_vertex: None };
    // The entry that is settled first need not be the better one, since the target may lie near the other.
    while wavefront.radius() < best.distance
        && let Some(settled) = wavefront.settle(&context.work)?
    {
        context.check_cancelled()?;
        if !ends.contains(&settled.vertex) {
            continue;
        }
        for entry in to.entries().filter(|entry| entry.vertex == settled.vertex) {
            let distance = settled.distance + entry.offset;
            if distance < best.distance {
                best = Arrival { distance, last_vertex: Some(settled.vertex) };
            }
        }
    }
    Ok((best.distance < Distance::INFINITE).then_some(best))
}
