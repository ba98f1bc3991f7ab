//! The join by network expansion.
//!
//! It takes a group of left objects that follow each other along the curve, and expands the network around each to the
//! greatest distance, without a look at the right set. One pass over the right set's tree then finds the objects at all
//! the vertices that qualify, so the group reads each page of that tree once.

use silcdb_engine::Result;
use silcdb_index::objects::IndexedObject;
use silcdb_index::{Direction, Distance, DistanceInterval, Vertex, VertexSlot};

use crate::algorithms::expansion::Wavefront;
use crate::algorithms::joins::JoinPlan;
use crate::algorithms::objects::SelectionReader;
use crate::algorithms::{Context, FoundPair, Search};

/// A group has so many left objects, or fewer once so many vertices have qualified.
const LARGEST_GROUP: usize = 64;
const MOST_QUALIFYING: usize = 1 << 18;

/// A vertex within the greatest distance of a left object.
#[derive(Clone, Copy)]
struct Qualifying {
    vertex: Vertex,
    /// The index of that object in its group.
    left: u32,
    distance: Distance,
}

/// A way from a left object of the group to a right one, both by their indexes.
#[derive(Clone, Copy)]
struct Way {
    left: u32,
    right: u32,
    distance: Distance,
}

pub struct NetworkExpansionJoin {
    left: SelectionReader,
    right: SelectionReader,
    limits: DistanceInterval,
    group: Vec<IndexedObject>,
    /// The right objects that the group has met. One may be here for each of its entries.
    met: Vec<IndexedObject>,
    /// Those that are yet to be reported.
    ways: Vec<Way>,
}

impl NetworkExpansionJoin {
    pub fn new(context: &Context, plan: &JoinPlan) -> Result<Self> {
        let mut left = plan.left.reader(context);
        left.rewind()?;
        let right = plan.right.reader(context);
        Ok(Self { left, right, limits: plan.goal.limits, group: Vec::new(), met: Vec::new(), ways: Vec::new() })
    }

    /// Takes the next group, and returns the vertices within its reach in their stored order.
    fn expand_group(&mut self, context: &Context) -> Result<Vec<Qualifying>> {
        let mut qualifying = Vec::new();
        self.group.clear();
        while self.group.len() < LARGEST_GROUP
            && qualifying.len() < MOST_QUALIFYING
            && let Some(object) = self.left.next_object(context)?
        {
            let left = self.group.len() as u32;
            let mut wavefront = Wavefront::new(context, &object.site.place);
            while wavefront.radius() <= self.limits.upper
                && let Some(settled) = wavefront.settle(&context.work)?
                && settled.distance <= self.limits.upper
            {
                context.check_cancelled()?;
                qualifying.push(Qualifying { vertex: settled.vertex, left, distance: settled.distance });
            }
            self.group.push(object);
        }
        qualifying.sort_unstable_by_key(|found| found.vertex);
        Ok(qualifying)
    }

    /// Adds the ways by the vertices that qualify.
    fn meet_at_vertices(&mut self, context: &Context, qualifying: &[Qualifying]) -> Result<()> {
        let run_of = |found: &Qualifying| found.vertex.0 / VertexSlot::RUN;
        for in_run in qualifying.chunk_by(|a, b| run_of(a) == run_of(b)) {
            context.check_cancelled()?;
            let occupied = self.right.places.occupancy(Vertex(run_of(&in_run[0]) * VertexSlot::RUN))?;
            for at_vertex in in_run.chunk_by(|a, b| a.vertex == b.vertex) {
                let vertex = at_vertex[0].vertex;
                if occupied >> (vertex.0 % VertexSlot::RUN) & 1 == 0 {
                    continue;
                }
                let first = self.met.len();
                self.right.indexed_under([vertex; 2], &mut self.met)?;
                for (object, right) in self.met[first..].iter().zip(first as u32..) {
                    let way = |&Qualifying { left, distance, .. }| Way {
                        left,
                        right,
                        distance: distance + object.entry.offset,
                    };
                    self.ways.extend(at_vertex.iter().map(way));
                }
            }
        }
        Ok(())
    }

    /// Adds the ways that pass no vertex.
    fn meet_along_roads(&mut self) -> Result<()> {
        for (object, left) in self.group.iter().zip(0..) {
            for (distance, object) in self.right.on_road_of(&object.site.place, Direction::Forward)? {
                self.ways.push(Way { left, right: self.met.len() as u32, distance });
                self.met.push(object);
            }
        }
        Ok(())
    }

    fn join_group(&mut self, context: &Context) -> Result<()> {
        let qualifying = self.expand_group(context)?;
        self.met.clear();
        self.meet_at_vertices(context, &qualifying)?;
        self.meet_along_roads()?;
        // Of several ways between two objects the shortest sorts first, and is kept.
        let pair_of = |way: &Way| (way.left, self.met[way.right as usize].id);
        self.ways.sort_unstable_by_key(|way| (pair_of(way), way.distance));
        self.ways.dedup_by_key(|way| pair_of(way));
        // An object stays filed under an entry that has been closed.
        self.ways.retain(|way| {
            way.distance < Distance::INFINITE && self.limits.covers(DistanceInterval::exact(way.distance))
        });
        Ok(())
    }
}

impl Search<FoundPair> for NetworkExpansionJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        loop {
            context.check_cancelled()?;
            let Some(way) = self.ways.pop() else {
                self.join_group(context)?;
                if self.group.is_empty() {
                    return Ok(None);
                }
                continue;
            };
            let left = &self.group[way.left as usize];
            let right = &self.met[way.right as usize];
            if self.right.admits(&right.key)? {
                let keys = [left.key.clone(), right.key.clone()];
                let interval = DistanceInterval::exact(way.distance);
                return Ok(Some(FoundPair { ids: [left.id, right.id], keys, interval }));
            }
        }
    }
}
