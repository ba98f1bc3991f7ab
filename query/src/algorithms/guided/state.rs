//! What every guided search knows: the vertices that it has reached, and the candidates that it is making for.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, Portal, Vertex, VertexMap};
use smallvec::SmallVec;

use super::heuristic::Heuristic;
use crate::algorithms::Context;
use crate::algorithms::euclidean::CandidateSource;

/// The index of a target among [`SearchState::targets`].
pub type TargetId = u32;

/// The best known way to a vertex.
#[derive(Clone, Copy)]
pub struct VertexState {
    pub distance: Distance,
    /// The index of the origin that it starts at.
    pub origin: u32,
    pub is_settled: bool,
    /// Whether it is the vertex of any target.
    pub has_targets: bool,
}

impl VertexState {
    const UNREACHED: Self = Self { distance: Distance::INFINITE, origin: 0, is_settled: false, has_targets: false };
}

/// A vertex at which the search starts.
pub struct Origin<P> {
    pub position: P,
    /// The distance between it and its source.
    pub offset: Distance,
    /// The number of the source that it is a portal of.
    pub source: u32,
}

/// A vertex by which a candidate is reached.
pub struct Target<P> {
    vertex: Vertex,
    pub position: P,
    /// The distance between it and its object.
    pub offset: Distance,
    /// A lower bound on the object's distance by this vertex. It is no less than that of the targets before it.
    pub bound: Distance,
    /// Whether the search still makes for it. A better way may be found even after its vertex has been settled.
    pub is_live: bool,
    object: Arc<IndexedObject>,
}

pub struct SearchState<H: Heuristic> {
    pub heuristic: H,
    pub vertices: VertexMap<VertexState>,
    pub origins: Vec<Origin<H::Position>>,
    pub targets: Vec<Target<H::Position>>,
    /// The live targets, in order. They are the papers' set of candidates.
    pub live: Vec<TargetId>,
    pub limits: DistanceInterval,
    /// Objects by the length of some way to them, each with the source of that way.
    pub reached: MinHeap<Distance, (Arc<IndexedObject>, u32)>,
    candidates: Box<dyn CandidateSource>,
    /// The lower bound of the candidates still to come.
    radius: Distance,
    targets_by_vertex: FxHashMap<Vertex, SmallVec<[TargetId; 2]>>,
    targets_by_object: FxHashMap<ObjectId, SmallVec<[TargetId; 2]>>,
    /// The objects whose distance is known.
    finished: FxHashSet<ObjectId>,
}

impl<H: Heuristic> SearchState<H> {
    pub fn new(heuristic: H, candidates: Box<dyn CandidateSource>, limits: DistanceInterval) -> Self {
        Self {
            heuristic,
            vertices: VertexMap::new(VertexState::UNREACHED),
            origins: Vec::new(),
            targets: Vec::new(),
            live: Vec::new(),
            limits,
            reached: MinHeap::default(),
            radius: candidates.lower_bound(),
            candidates,
            targets_by_vertex: FxHashMap::default(),
            targets_by_object: FxHashMap::default(),
            finished: FxHashSet::default(),
        }
    }

    /// The radius of the known region: no object that matters and has not been fetched is nearer.
    #[inline]
    pub fn radius(&self) -> Distance {
        if self.radius <= self.limits.upper { self.radius } else { Distance::INFINITE }
    }

    /// A lower bound on the way from a vertex to an object by one target.
    #[inline]
    pub fn estimate(&self, context: &Context, from: &H::Position, target: TargetId) -> Distance {
        let target = &self.targets[target as usize];
        self.heuristic.bound(context, from, &target.position) + target.offset
    }

    /// The same if that is less than `least`, and otherwise any number that is not.
    #[inline]
    pub fn estimate_below(&self, context: &Context, from: &H::Position, target: TargetId, least: Distance) -> Distance {
        let target = &self.targets[target as usize];
        // The offset is left in, since taking it out and adding it again might round the sum below `least`.
        self.heuristic.bound_up_to(context, from, &target.position, least) + target.offset
    }

    /// The length of the best way to a target's object that has been found by its vertex.
    pub fn best_way_by(&self, target: TargetId) -> Distance {
        let target = &self.targets[target as usize];
        let way = self.vertices.get(target.vertex);
        if way.is_settled { way.distance + target.offset } else { Distance::INFINITE }
    }

    /// Widens the known region by a step, and returns any new live target.
    pub fn fetch(&mut self, context: &Context) -> Result<Option<TargetId>> {
        context.check_cancelled()?;
        let bound = self.radius;
        let candidate = self.candidates.step(context)?;
        self.radius = self.candidates.lower_bound();
        let Some(candidate) = candidate.filter(|candidate| !self.finished.contains(&candidate.object.id)) else {
            return Ok(None);
        };
        let object = candidate.object;
        if let Some((distance, source)) = candidate.along_road {
            self.reached.push_counted(distance, (object.clone(), source), &context.work);
        }
        let Portal { vertex, offset, .. } = candidate.portal;
        // A portal that has been closed leads to nothing.
        if offset == Distance::INFINITE {
            return Ok(None);
        }
        let known = self.vertices.get(vertex);
        // The search may have passed this vertex on its way to another candidate.
        if known.is_settled {
            let way = (object.clone(), self.source_of(known));
            self.reached.push_counted(known.distance + offset, way, &context.work);
        }
        let id = self.targets.len() as TargetId;
        self.vertices.get_mut(vertex).has_targets = true;
        self.targets_by_vertex.entry(vertex).or_default().push(id);
        self.targets_by_object.entry(object.id).or_default().push(id);
        let position = self.heuristic.read_position(vertex)?;
        self.targets.push(Target { vertex, position, offset, bound, is_live: true, object });
        self.live.push(id);
        Ok(Some(id))
    }

    fn source_of(&self, vertex: VertexState) -> u32 {
        self.origins[vertex.origin as usize].source
    }

    /// Stops making for a target.
    pub fn retire(&mut self, target: TargetId) {
        self.targets[target as usize].is_live = false;
        if let Ok(index) = self.live.binary_search(&target) {
            self.live.remove(index);
        }
    }

    /// Settles a vertex, and so reaches the objects that it leads to.
    #[inline]
    pub fn settle(&mut self, context: &Context, vertex: Vertex) -> VertexState {
        let state = self.vertices.get_mut(vertex);
        state.is_settled = true;
        let settled = *state;
        if !settled.has_targets {
            return settled;
        }
        for &id in self.targets_by_vertex.get(&vertex).into_iter().flatten() {
            let target = &self.targets[id as usize];
            if target.is_live {
                let way = (target.object.clone(), self.source_of(settled));
                self.reached.push_counted(settled.distance + target.offset, way, &context.work);
            }
        }
        settled
    }

    /// Gives up all other ways to an object. False if that has been done before.
    pub fn finish(&mut self, object: ObjectId) -> bool {
        for target in self.targets_by_object.remove(&object).unwrap_or_default() {
            self.retire(target);
        }
        self.finished.insert(object)
    }
}
