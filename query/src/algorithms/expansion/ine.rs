//! Incremental network expansion (Papadias, Zhang, Mamoulis and Tao, "Query Processing in Spatial Network
//! Databases", 2003): Dijkstra's algorithm, picking up the objects indexed under each vertex that it settles.
//!
//! Against the arcs, an object is reached by its exits, although it is indexed under its entries. Each exit is an entry
//! too, or the head of an arc from one. So that search also looks under the vertices that the settled one is entered
//! from.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::network::ArcReader;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, MinHeap, Place, Vertex, VertexSlot};
use smallvec::SmallVec;

use super::wavefront::{Settled, Wavefront};
use crate::algorithms::objects::{Selection, SelectionReader};
use crate::algorithms::{Context, FoundObject, Goal, Search};

pub struct NetworkExpansion {
    wavefront: Wavefront,
    /// Only a search against the arcs has it.
    incoming: Option<Box<ArcReader>>,
    objects: SelectionReader,
    limits: DistanceInterval,
    /// For each run of vertices that the wavefront has touched: which of them have objects, once that is known.
    occupancy: Vec<Option<u64>>,
    /// Objects with the length of some route to them. One may be here for each of its entries.
    reached: MinHeap<Distance, Box<IndexedObject>>,
    /// The objects whose distance is known.
    finished: FxHashSet<ObjectId>,
    /// The number of objects that those stand for.
    finished_count: u64,
    /// The objects of one vertex. It is kept for its capacity.
    vertex_objects: Vec<IndexedObject>,
}

impl NetworkExpansion {
    pub fn new(context: &Context, selection: &Selection, from: &Place, goal: Goal) -> Result<Self> {
        let Goal { limits, direction, .. } = goal;
        let incoming = || Box::new(context.network().arcs_towards(direction, &context.reader));
        let mut search = Self {
            wavefront: Wavefront::towards(context, from, direction),
            incoming: (direction == Direction::Backward).then(incoming),
            objects: selection.reader(context),
            limits,
            occupancy: Vec::new(),
            reached: MinHeap::default(),
            finished: FxHashSet::default(),
            finished_count: 0,
            vertex_objects: Vec::new(),
        };
        for (distance, object) in search.objects.on_road_of(from, direction)? {
            search.reached.push_counted(distance, Box::new(object), &context.work);
        }
        Ok(search)
    }

    /// Queues the objects that a vertex leads to, or against the arcs those that lead to it.
    #[inline]
    fn queue_objects(&mut self, context: &Context, settled: &Settled) -> Result<()> {
        if self.incoming.is_some() {
            self.queue_by_exits(context, settled)
        } else if self.has_objects(settled.vertex, settled.slot)? {
            self.queue_by_entries(context, settled)
        } else {
            Ok(())
        }
    }

    fn queue_by_exits(&mut self, context: &Context, settled: &Settled) -> Result<()> {
        let mut entries = SmallVec::<[Vertex; 8]>::from_slice(&[settled.vertex]);
        if let Some(incoming) = &mut self.incoming {
            incoming.for_each(settled.vertex, |arc| entries.push(arc.head))?;
        }
        for entry in entries {
            let slot = self.wavefront.slot(entry);
            if self.has_objects(entry, slot)? {
                self.objects.indexed_under([entry; 2], &mut self.vertex_objects)?;
            }
        }
        for object in self.vertex_objects.drain(..) {
            let exits = object.site.place.exits().filter(|exit| exit.vertex == settled.vertex);
            if let Some(offset) = exits.map(|exit| exit.offset).min() {
                self.reached.push_counted(settled.distance + offset, Box::new(object), &context.work);
            }
        }
        Ok(())
    }

    fn queue_by_entries(&mut self, context: &Context, settled: &Settled) -> Result<()> {
        self.objects.indexed_under([settled.vertex; 2], &mut self.vertex_objects)?;
        // An object stays filed under an entry that has been closed.
        for object in self.vertex_objects.drain(..).filter(|object| object.entry.offset < Distance::INFINITE) {
            self.reached.push_counted(settled.distance + object.entry.offset, Box::new(object), &context.work);
        }
        Ok(())
    }

    /// Whether objects are indexed under a vertex. Most have none, so one search of the set's tree answers for a whole
    /// run of vertices with consecutive numbers.
    #[inline]
    fn has_objects(&mut self, vertex: Vertex, slot: VertexSlot) -> Result<bool> {
        if self.occupancy.len() <= slot.run() {
            self.occupancy.resize(slot.run() + 1, None);
        }
        let known = &mut self.occupancy[slot.run()];
        let position = vertex.0 % VertexSlot::RUN;
        let bits = match *known {
            Some(bits) => bits,
            None => *known.insert(self.objects.places.occupancy(Vertex(vertex.0 - position))?),
        };
        Ok(bits >> position & 1 == 1)
    }
}

impl Search<FoundObject> for NetworkExpansion {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        // Without this test, a search for more objects than the set has would settle the whole network.
        while self.finished_count < self.objects.set.facts.count {
            context.check_cancelled()?;
            let radius = self.wavefront.radius();
            // A shorter route to any object would pass a vertex that is not settled, and those lie beyond the radius.
            if self.reached.least().is_some_and(|nearest| nearest <= radius)
                && let Some((distance, object)) = self.reached.pop_counted(&context.work)
            {
                if !self.finished.insert(object.id) {
                    continue;
                }
                self.finished_count += self.objects.multiplicity(object.id);
                if self.limits.covers(DistanceInterval::exact(distance)) && self.objects.admits(&object.key)? {
                    return Ok(Some(FoundObject::exact(*object, distance)));
                }
            } else if radius > self.limits.upper || radius == Distance::INFINITE {
                break;
            } else if let Some(settled) = self.wavefront.settle(&context.work)? {
                self.queue_objects(context, &settled)?;
            }
        }
        Ok(None)
    }
}
