//! Lower bounds on the distances from one place, by labels that may be out of date.
//!
//! Take the network that the labels were built on, and add each arc that has become lighter with its new weight. No arc
//! of the current network is lighter than its like in that one, so its distances are consistent lower bounds.
//!
//! A shortest path there runs to the head of its last lowered arc, and on by old arcs. So the hubs of each such head
//! are added to the place's own, and one comparison with a vertex's label then gives its bound.
//!
//! The text speaks of distances from the place. For those to it, turn every arc round.

use silcdb_engine::Result;
use silcdb_index::labels::{Hub, HubTable, LabelReader};
use silcdb_index::{Direction, Distance, Place, Road, Vertex};

use crate::algorithms::Context;
use crate::algorithms::portals::oriented;

/// Each query works through all lowered arcs, so with more than these plain search is better.
pub const MOST_LOWERED: u64 = 4096;

struct LoweredArc {
    tail: Vertex,
    head: Vertex,
    weight: Distance,
    /// The bound of its tail when that was last looked up.
    tail_bound: Distance,
}

pub struct LowerBounds {
    labels: LabelReader,
    hubs: HubTable,
    direction: Direction,
    /// The roads that have become lighter in either direction.
    pub lowered_roads: Vec<Road>,
}

impl LowerBounds {
    pub fn new(context: &Context, origin: &Place, direction: Direction) -> Result<Self> {
        let labels = context.state.labels()?.reader(&context.state.indexed, &context.reader);
        let mut bounds = Self { labels, hubs: HubTable::default(), direction, lowered_roads: Vec::new() };
        for portal in origin.portals(direction) {
            bounds.labels.add_to(&mut bounds.hubs, portal.vertex, direction, portal.offset)?;
        }
        let arcs = bounds.read_lowered(context)?;
        bounds.add_lowered(context, arcs)?;
        Ok(bounds)
    }

    fn read_lowered(&mut self, context: &Context) -> Result<Vec<LoweredArc>> {
        let mut arcs = Vec::new();
        let Some(changes) = context.network().changes.filter(|changes| changes.facts.lowered > 0) else {
            return Ok(arcs);
        };
        let mut roads = context.network().roads(&context.reader);
        for (id, end) in changes.lowered(&context.reader)? {
            let road = roads.road(id)?;
            for crossing in roads.portals.crossings(&road)?.into_iter().filter(|crossing| crossing.end == end) {
                let (tail, head) = oriented(self.direction, crossing.tail, crossing.head);
                let weight = Distance::whole(road.weights[end as usize].unwrap_or(0).saturating_add(crossing.penalty));
                arcs.push(LoweredArc { tail, head, weight, tail_bound: self.of_vertex(tail)? });
            }
            self.lowered_roads.push(road);
        }
        self.lowered_roads.dedup();
        Ok(arcs)
    }

    /// Relaxes the lowered arcs until none shortens the way to its head, as Bellman and Ford do.
    fn add_lowered(&mut self, context: &Context, mut arcs: Vec<LoweredArc>) -> Result<()> {
        // A shortest path has each arc once at most. So the limit on rounds is reached only with damaged labels.
        for _ in 0..arcs.len() {
            // Nearest first, a chain of lowered arcs mostly takes one round.
            arcs.sort_unstable_by_key(|arc| arc.tail_bound);
            let mut has_improved = false;
            for arc in &mut arcs {
                context.check_cancelled()?;
                arc.tail_bound = self.of_vertex(arc.tail)?;
                let through = arc.tail_bound + arc.weight;
                if through < self.of_vertex(arc.head)? {
                    self.labels.add_to(&mut self.hubs, arc.head, self.direction, through)?;
                    has_improved = true;
                }
            }
            if !has_improved {
                break;
            }
        }
        Ok(())
    }

    /// It is infinite only if there is no route.
    #[inline]
    pub fn of_vertex(&mut self, vertex: Vertex) -> Result<Distance> {
        self.labels.least_with(&self.hubs, vertex, self.direction.opposite())
    }

    /// The label that gives these bounds.
    pub fn label(&self) -> Vec<(Hub, Distance)> {
        self.hubs.to_label()
    }
}
