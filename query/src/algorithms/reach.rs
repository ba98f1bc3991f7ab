//! All that lies within a distance of a place: the vertices, and the stretches of road.
//!
//! It is Dijkstra's algorithm up to that distance. Every result is a vertex that the search settles or a road at one,
//! so no index could save much.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::network::{PortalReader, RoadReader};
use silcdb_index::{Direction, Distance, End, Place, Road, RoadId, Spot, Vertex};

use super::expansion::Wavefront;
use super::{Context, Search};

/// The user's vertices within the limit, nearest first.
pub struct ReachedVertices {
    wavefront: Wavefront,
    portals: PortalReader,
    /// No distance beyond this counts.
    limit: Distance,
    /// The first copies of those that have been reported. It stays empty on a network without copies.
    reported: FxHashSet<Vertex>,
}

impl ReachedVertices {
    pub fn new(context: &Context, from: &Place, direction: Direction, limit: Distance) -> Self {
        let portals = context.network().portals(&context.reader);
        Self { wavefront: Wavefront::towards(context, from, direction), portals, limit, reported: FxHashSet::default() }
    }

    /// Settles the next stored vertex within the limit.
    fn settle(&mut self, context: &Context) -> Result<Option<(Vertex, Distance)>> {
        context.check_cancelled()?;
        if self.wavefront.radius() > self.limit {
            return Ok(None);
        }
        // The radius may be that of an entry which is out of date, so the vertex itself may lie further.
        let settled = self.wavefront.settle(&context.work)?.filter(|settled| settled.distance <= self.limit);
        Ok(settled.map(|settled| (settled.vertex, settled.distance)))
    }
}

impl Search<(Vertex, Distance)> for ReachedVertices {
    fn next(&mut self, context: &Context) -> Result<Option<(Vertex, Distance)>> {
        while let Some((vertex, distance)) = self.settle(context)? {
            // The nearest copy gives the distance in either direction, since no route does better than a fresh one.
            if !context.network().has_copies() || self.reported.insert(self.portals.first_copy(vertex)?) {
                return Ok(Some((vertex, distance)));
            }
        }
        Ok(None)
    }
}

/// A part of a road that lies within the limit.
pub struct Stretch {
    pub road: Road,
    /// Where it starts and ends, as shares of the road's length from its tail. The first is the less.
    pub fractions: [f64; 2],
}

/// The stretches of road within the limit, in the order of the roads. Those of one road do not touch.
pub struct ReachedRoads {
    from: Place,
    direction: Direction,
    /// The limit as it was given, without the slack by which a distance that is reported as the limit still counts.
    length: Distance,
    vertices: ReachedVertices,
    roads: RoadReader,
    /// The roads that may have a stretch and have yet to be looked at, last first.
    waiting: Vec<RoadId>,
    ready: Vec<Stretch>,
}

impl ReachedRoads {
    /// Runs the whole search. `limit` is `length` with its slack.
    pub fn new(context: &Context, from: Place, direction: Direction, [length, limit]: [Distance; 2]) -> Result<Self> {
        let network = context.network();
        let mut vertices = ReachedVertices::new(context, &from, direction, limit);
        let mut arcs = network.arcs_towards(direction, &context.reader);
        // A road is stored under its lesser end, which is a settled vertex or the neighbour of one.
        let mut tails = vec![from.spot.ends()[0]];
        while let Some((vertex, _)) = vertices.settle(context)? {
            tails.push(vertex);
            arcs.for_each(vertex, |arc| tails.extend((arc.head < vertex).then_some(arc.head)))?;
        }
        tails.sort_unstable();
        tails.dedup();
        let mut roads = network.roads(&context.reader);
        let mut waiting = Vec::new();
        for tail in tails {
            let first_copy = roads.portals.first_copy(tail)?;
            waiting.extend(roads.with_tail(first_copy)?);
        }
        waiting.sort_unstable_by(|a, b| b.cmp(a));
        waiting.dedup();
        Ok(Self { from, direction, length, vertices, roads, waiting, ready: Vec::new() })
    }

    /// The part of a road that the search covers from the share `start` towards one end, if it is there at `distance`.
    fn covered(&self, weight: u64, distance: Distance, start: f64, towards: End) -> Option<[f64; 2]> {
        if distance > self.vertices.limit || distance == Distance::INFINITE {
            return None;
        }
        let share = if weight == 0 { 1.0 } else { self.length.saturating_sub(distance).get() / weight as f64 };
        Some(match towards {
            End::Head => [start, (start + share).min(1.0)],
            End::Tail => [(start - share).max(0.0), start],
        })
    }

    fn stretches_of(&mut self, road: Road) -> Result<Vec<Stretch>> {
        let mut parts = Vec::new();
        for crossing in self.roads.portals.crossings(&road)? {
            let weight = road.weights[crossing.end as usize].unwrap_or_default();
            let distance_of = |vertex| self.vertices.wavefront.tentative_distance(vertex);
            // Against the arcs, the routes in question start on the road, and so have no history.
            let (distance, from) = match self.direction {
                Direction::Forward => (distance_of(crossing.tail) + Distance::whole(crossing.penalty), crossing.end),
                Direction::Backward if crossing.is_fresh => (distance_of(crossing.head), crossing.end.opposite()),
                Direction::Backward => continue,
            };
            parts.extend(self.covered(weight, distance, f64::from(from as u8), from.opposite()));
            if let Spot::Road(own, fraction) = self.from.spot
                && own.id == road.id
            {
                parts.extend(self.covered(weight, Distance::ZERO, fraction, from.opposite()));
            }
        }
        parts.sort_by(|a, b| a[0].total_cmp(&b[0]));
        let mut stretches = Vec::<Stretch>::new();
        for fractions @ [start, end] in parts.into_iter().filter(|[start, end]| start < end) {
            match stretches.last_mut() {
                Some(Stretch { fractions: [_, last_end], .. }) if start <= *last_end => *last_end = last_end.max(end),
                Some(_) | None => stretches.push(Stretch { road, fractions }),
            }
        }
        Ok(stretches)
    }
}

impl Search<Stretch> for ReachedRoads {
    fn next(&mut self, context: &Context) -> Result<Option<Stretch>> {
        while self.ready.is_empty()
            && let Some(id) = self.waiting.pop()
        {
            context.check_cancelled()?;
            let road = self.roads.road(id)?;
            self.ready = self.stretches_of(road)?;
            self.ready.reverse();
        }
        Ok(self.ready.pop())
    }
}
