//! The distance and the path between two places by Dijkstra's algorithm.

use silcdb_engine::Result;
use silcdb_index::{Direction, Distance, Place, Portal, Vertex};
use smallvec::SmallVec;

use super::Wavefront;
use crate::algorithms::Context;
use crate::algorithms::portals::oriented;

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
    let entries: SmallVec<[Portal; 2]> = to.entries().collect();
    let mut best = Arrival { distance: from.direct(to).unwrap_or(Distance::INFINITE), last_vertex: None };
    // The entry that is settled first need not be the better one, since the target may lie near the other.
    while wavefront.radius() < best.distance
        && let Some(settled) = wavefront.settle(&context.work)?
    {
        context.check_cancelled()?;
        for entry in entries.iter().filter(|entry| entry.vertex == settled.vertex) {
            let distance = settled.distance + entry.offset;
            if distance < best.distance {
                best = Arrival { distance, last_vertex: Some(settled.vertex) };
            }
        }
    }
    Ok((best.distance < Distance::INFINITE).then_some(best))
}

/// One search that gives the distances from a place to many others, or against the arcs from those to it. It goes only
/// as far as the furthest that has been asked for.
pub struct OneToMany {
    place: Place,
    direction: Direction,
    wavefront: Wavefront,
}

impl OneToMany {
    pub fn new(context: &Context, place: &Place, direction: Direction) -> Self {
        Self { place: place.clone(), direction, wavefront: Wavefront::towards(context, place, direction) }
    }

    /// The distance, or `None` if there is no route. It may also be `None` if it is more than `limit`.
    pub fn distance(&mut self, context: &Context, other: &Place, limit: Distance) -> Result<Option<Distance>> {
        loop {
            context.check_cancelled()?;
            if let Some(distance) = self.known_distance(other) {
                return Ok((distance < Distance::INFINITE).then_some(distance));
            }
            if self.wavefront.radius() > limit {
                return Ok(None);
            }
            self.advance(context)?;
        }
    }

    /// The distance, which is infinite if there is no route, if the search has come far enough to know it.
    #[inline]
    pub fn known_distance(&self, other: &Place) -> Option<Distance> {
        let (start, end) = oriented(self.direction, &self.place, other);
        let portals = other.portals(self.direction.opposite());
        let by_portals = portals.map(|portal| portal.offset + self.wavefront.tentative_distance(portal.vertex));
        let best = by_portals.chain(start.direct(end)).min().unwrap_or(Distance::INFINITE);
        // Any better way would pass a vertex that is not settled, and those lie beyond the radius.
        (best <= self.wavefront.radius()).then_some(best)
    }

    /// Settles one more vertex.
    #[inline]
    pub fn advance(&mut self, context: &Context) -> Result<()> {
        self.wavefront.settle(&context.work).map(drop)
    }
}
