//! Dijkstra's algorithm on the stored network, one vertex at a time.
//!
//! Every vertex that is nearer than the [radius](Wavefront::radius) has been settled at its true distance.

use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::{Direction, Distance, MinHeap, Place, Vertex, VertexMap, VertexSlot, WorkCounters};

use crate::algorithms::Context;

pub struct Wavefront {
    arcs: ArcReader,
    distances: VertexMap<Distance>,
    /// Each vertex comes with its slot among the distances, which saves looking that up again.
    queue: MinHeap<Distance, (Vertex, VertexSlot)>,
    /// The vertex before each on its path, if paths are wanted. A vertex that a path starts at has none.
    parents: Option<VertexMap<Option<Vertex>>>,
}

/// A vertex whose distance is final.
pub struct Settled {
    pub vertex: Vertex,
    pub distance: Distance,
    pub slot: VertexSlot,
}

impl Wavefront {
    pub fn new(context: &Context, from: &Place) -> Self {
        Self::towards(context, from, Direction::Forward)
    }

    /// A search with the arcs, or against them for the distances to `from`.
    pub fn towards(context: &Context, from: &Place, direction: Direction) -> Self {
        let mut wavefront = Self {
            arcs: context.network().arcs_towards(direction, &context.reader),
            distances: VertexMap::new(Distance::INFINITE),
            queue: MinHeap::default(),
            parents: None,
        };
        for exit in from.portals(direction) {
            let slot = wavefront.distances.slot(exit.vertex);
            if exit.offset < *wavefront.distances.at(slot) {
                context.work.vertices_reached.add((*wavefront.distances.at(slot) == Distance::INFINITE).into());
                *wavefront.distances.at(slot) = exit.offset;
                wavefront.queue.push_counted(exit.offset, (exit.vertex, slot), &context.work);
            }
        }
        wavefront
    }

    pub fn with_paths(self) -> Self {
        Self { parents: Some(VertexMap::new(None)), ..self }
    }

    /// The length of the best way to a vertex so far, which is final if it is within the radius.
    pub fn tentative_distance(&self, vertex: Vertex) -> Distance {
        self.distances.get(vertex)
    }

    /// Where the search keeps what it knows of a vertex.
    pub fn slot(&mut self, vertex: Vertex) -> VertexSlot {
        self.distances.slot(vertex)
    }

    /// No vertex still to be settled is nearer than this.
    #[inline]
    pub fn radius(&self) -> Distance {
        self.queue.least().unwrap_or(Distance::INFINITE)
    }

    /// Settles the nearest vertex, and relaxes its arcs.
    #[inline(always)]
    pub fn settle(&mut self, work: &WorkCounters) -> Result<Option<Settled>> {
        let Self { arcs, distances, queue, parents } = self;
        while let Some((distance, (vertex, slot))) = queue.pop_counted(work) {
            // A vertex is queued again for each better way, and the entries of the worse ways stay behind.
            if distance > *distances.at(slot) {
                continue;
            }
            work.vertices_visited.add(1);
            arcs.for_each(vertex, |arc| {
                let through = distance + Distance::whole(arc.weight);
                let slot = distances.slot(arc.head);
                if through < *distances.at(slot) {
                    work.vertices_reached.add((*distances.at(slot) == Distance::INFINITE).into());
                    *distances.at(slot) = through;
                    queue.push_counted(through, (arc.head, slot), work);
                    if let Some(parents) = parents {
                        *parents.get_mut(arc.head) = Some(vertex);
                    }
                }
            })?;
            return Ok(Some(Settled { vertex, distance, slot }));
        }
        Ok(None)
    }

    /// The vertices of the path to a settled vertex.
    pub fn path_to(&self, vertex: Vertex) -> Vec<Vertex> {
        let mut path: Vec<_> =
            std::iter::successors(Some(vertex), |&vertex| self.parents.as_ref()?.get(vertex)).collect();
        path.reverse();
        path
    }
}
