//! The one loop of all guided searches.
//!
//! Its bounds need not obey the triangle inequality, so a settled vertex is opened again if a better way to it is
//! found. The invariant: for each live target, either its shortest way is among the objects reached, or the frontier
//! has a vertex of that way under a key that is no more than its length.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::network::{ArcReader, NetworkArc};
use silcdb_index::{Direction, Distance, DistanceInterval, Place, Vertex};

use super::frontier::Frontier;
use super::heuristic::Heuristic;
use super::state::{Origin, SearchState, VertexState};
use crate::algorithms::euclidean::CandidateSource;
use crate::algorithms::{Context, FoundObject, Search};

/// What a guided search is asked. It may start from any number of places at once.
pub struct Request<'a> {
    pub sources: &'a [Place],
    pub direction: Direction,
    pub candidates: Box<dyn CandidateSource>,
    pub limits: DistanceInterval,
}

/// Gives objects nearest first, each with the index of the source that is nearest to it.
pub trait MultiSourceSearch: Send {
    fn next_with_source(&mut self, context: &Context) -> Result<Option<(FoundObject, u32)>>;
}

impl Search<FoundObject> for Box<dyn MultiSourceSearch> {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        Ok(self.next_with_source(context)?.map(|(found, _)| found))
    }
}

pub struct GuidedSearch<H: Heuristic, F> {
    state: SearchState<H>,
    frontier: F,
    arcs: ArcReader,
    /// The arcs of the vertex that is being settled. It is kept for its capacity.
    outgoing: Vec<NetworkArc>,
}

impl<H: Heuristic, F: Frontier<H>> GuidedSearch<H, F> {
    pub fn start(context: &Context, heuristic: H, request: Request<'_>) -> Result<Box<dyn MultiSourceSearch>> {
        let mut search = Self {
            state: SearchState::new(heuristic, request.candidates, request.limits),
            frontier: F::default(),
            arcs: context.network().arcs_towards(request.direction, &context.reader),
            outgoing: Vec::new(),
        };
        for (place, source) in request.sources.iter().zip(0..) {
            for portal in place.portals(request.direction) {
                let position = search.state.heuristic.read_position(portal.vertex)?;
                let origin = search.state.origins.len() as u32;
                search.state.origins.push(Origin { position, offset: portal.offset, source });
                search.relax(context, portal.vertex, portal.offset, origin)?;
            }
        }
        Ok(Box::new(search))
    }

    /// Takes note of a way to a vertex, if it is the best so far.
    #[inline(always)]
    fn relax(&mut self, context: &Context, vertex: Vertex, distance: Distance, origin: u32) -> Result<()> {
        let known = self.state.vertices.get_mut(vertex);
        if known.distance <= distance {
            return Ok(());
        }
        context.work.vertices_reached.add((known.distance == Distance::INFINITE).into());
        let way = VertexState { distance, origin, is_settled: false, ..*known };
        *known = way;
        self.frontier.push(context, &mut self.state, vertex, way)
    }

    #[inline]
    fn settle(&mut self, context: &Context, vertex: Vertex) -> Result<()> {
        let VertexState { distance, origin, .. } = self.state.settle(context, vertex);
        context.work.vertices_visited.add(1);
        self.frontier.pop_settled(context);
        // Relaxing an arc may read pages and fail, which the arc reader's callback cannot.
        self.arcs.for_each(vertex, |arc| self.outgoing.push(arc))?;
        while let Some(arc) = self.outgoing.pop() {
            self.relax(context, arc.head, distance + Distance::whole(arc.weight), origin)?;
        }
        Ok(())
    }
}

impl<H: Heuristic, F: Frontier<H>> MultiSourceSearch for GuidedSearch<H, F> {
    fn next_with_source(&mut self, context: &Context) -> Result<Option<(FoundObject, u32)>> {
        loop {
            context.check_cancelled()?;
            let front = self.frontier.front(context, &mut self.state)?;
            let front = front.filter(|&(bound, _)| bound <= self.state.limits.upper);
            // Every way that has not been found leads to a live target, or to an object that has not been fetched.
            let least_to_target = front.map_or(Distance::INFINITE, |(bound, _)| bound);
            let least_to_unfetched = self.state.radius();
            let least_unfound = least_to_target.min(least_to_unfetched);

            if self.state.reached.least().is_some_and(|nearest| nearest <= least_unfound)
                && let Some((distance, (object, source))) = self.state.reached.pop_counted(&context.work)
            {
                // The first way to an object that comes out is its shortest.
                if self.state.finish(object.id) && self.state.limits.covers(DistanceInterval::exact(distance)) {
                    return Ok(Some((FoundObject::exact(Arc::unwrap_or_clone(object), distance), source)));
                }
            } else if least_to_unfetched < least_to_target {
                if let Some(target) = self.state.fetch(context)? {
                    self.frontier.add_target(context, &mut self.state, target)?;
                }
            } else if let Some((_, vertex)) = front {
                self.settle(context, vertex)?;
            } else {
                return Ok(None);
            }
        }
    }
}
