//! What every guided search knows: the vertices that it has reached, and the objects that it is making for.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, Vertex, VertexMap};
use smallvec::SmallVec;

use super::guide::Guide;
use crate::search::{Context, leads::Leads};

/// The best known way to a vertex.
#[derive(Clone, Copy)]
pub struct Reach {
    pub distance: Distance,
    /// Its index among the origins.
    pub origin: u32,
    pub is_settled: bool,
    /// Whether it is the vertex of any target.
    pub is_wanted: bool,
}

/// A vertex at which the search starts.
pub struct Origin<M> {
    pub mark: M,
    pub offset: Distance,
    /// The number of the place that it is a portal of.
    pub source: u32,
}

/// A vertex that leads to an object.
pub struct Target<M> {
    pub mark: M,
    pub offset: Distance,
    /// A lower bound on its distance, which is no less than that of the targets before it.
    pub bound: Distance,
    /// Whether its vertex is yet to be settled, and its object to be reported.
    pub is_live: bool,
    object: Arc<IndexedObject>,
}

pub struct Ground<G: Guide> {
    pub guide: G,
    pub reaches: VertexMap<Reach>,
    pub origins: Vec<Origin<G::Mark>>,
    pub targets: Vec<Target<G::Mark>>,
    /// The indexes of the live targets, in order. The papers call them the candidates.
    pub live: Vec<u32>,
    pub limits: DistanceInterval,
    /// Objects with the length of some way to them, and its source.
    pub reached: MinHeap<Distance, (Arc<IndexedObject>, u32)>,
    leads: Box<dyn Leads>,
    radius: Distance,
    by_vertex: FxHashMap<Vertex, SmallVec<[u32; 2]>>,
    by_object: FxHashMap<ObjectId, SmallVec<[u32; 2]>>,
    finished: FxHashSet<ObjectId>,
}

impl<G: Guide> Ground<G> {
    pub fn new(guide: G, leads: Box<dyn Leads>, limits: DistanceInterval) -> Self {
        Self {
            guide,
            reaches: VertexMap::new(Reach {
                distance: Distance::INFINITE,
                origin: 0,
                is_settled: false,
                is_wanted: false,
            }),
            origins: Vec::new(),
            targets: Vec::new(),
            live: Vec::new(),
            limits,
            reached: MinHeap::default(),
            radius: leads.least(),
            leads,
            by_vertex: FxHashMap::default(),
            by_object: FxHashMap::default(),
            finished: FxHashSet::default(),
        }
    }

    /// The radius of the known region: no object that matters and has not been fetched is nearer.
    #[inline]
    pub fn radius(&self) -> Distance {
        Some(self.radius).filter(|&radius| radius <= self.limits.upper).unwrap_or(Distance::INFINITE)
    }

    /// A lower bound on the way from a vertex to an object by one target.
    #[inline]
    pub fn estimate(&self, context: &Context, from: &G::Mark, target: u32) -> Distance {
        let target = &self.targets[target as usize];
        self.guide.bound(context, from, &target.mark) + target.offset
    }

    /// Widens the known region by a step, and returns any new live target.
    pub fn fetch(&mut self, context: &Context) -> Result<Option<u32>> {
        context.check_cancelled()?;
        let lead = self.leads.step(context)?;
        let bound = std::mem::replace(&mut self.radius, self.leads.least());
        let Some(lead) = lead.filter(|lead| !self.finished.contains(&lead.object.id)) else {
            return Ok(None);
        };
        if let Some((distance, source)) = lead.direct {
            self.reached.push(distance, (lead.object.clone(), source));
        }
        let (vertex, offset, index) = (lead.portal.vertex, lead.portal.offset, self.targets.len() as u32);
        let reach = self.reaches.get(vertex);
        if reach.is_settled {
            self.reached.push(reach.distance + offset, (lead.object, self.origins[reach.origin as usize].source));
            return Ok(None);
        }
        self.reaches.get_mut(vertex).is_wanted = true;
        self.by_vertex.entry(vertex).or_default().push(index);
        self.by_object.entry(lead.object.id).or_default().push(index);
        self.targets.push(Target { mark: self.guide.mark(vertex)?, offset, bound, is_live: true, object: lead.object });
        self.live.push(index);
        Ok(Some(index))
    }

    pub fn retire(&mut self, index: u32) {
        self.targets[index as usize].is_live = false;
        if let Ok(position) = self.live.binary_search(&index) {
            self.live.remove(position);
        }
    }

    /// Makes the distance of a vertex final, and so reaches the objects that it leads to.
    #[inline]
    pub fn settle(&mut self, vertex: Vertex) -> Reach {
        let reach = self.reaches.get_mut(vertex);
        reach.is_settled = true;
        let reach = *reach;
        if !reach.is_wanted {
            return reach;
        }
        for index in self.by_vertex.remove(&vertex).unwrap_or_default() {
            let Target { offset, object, .. } = &self.targets[index as usize];
            self.reached.push(reach.distance + *offset, (object.clone(), self.origins[reach.origin as usize].source));
            self.retire(index);
        }
        reach
    }

    /// Gives up all other ways to an object. False if that has been done before.
    pub fn finish(&mut self, id: ObjectId) -> bool {
        self.by_object.remove(&id).into_iter().flatten().for_each(|index| self.retire(index));
        self.finished.insert(id)
    }
}
