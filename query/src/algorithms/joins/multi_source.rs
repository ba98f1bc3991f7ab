//! The incremental distance semi-join of Nutanong and Samet, "Memory-Efficient Algorithms for Spatial Network Queries"
//! (2013).
//!
//! One search runs against the arcs from all right objects at once. It reaches each left object first from the right
//! object that is nearest to it, and meets the left objects in the order of those distances.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::objects::IndexedObject;
use silcdb_index::{Direction, Distance, MinHeap};

use super::JoinPlan;
use crate::algorithms::euclidean::{Candidate, CandidateSource, EuclideanCandidates};
use crate::algorithms::guided::{self, MultiSourceSearch, Request};
use crate::algorithms::{Context, FoundPair, Search};
use crate::method::FrontierKind;

pub struct MultiSourceSemiJoin {
    search: Box<dyn MultiSourceSearch>,
    /// The sources of the search.
    rights: Vec<IndexedObject>,
}

/// The straight line's lower bound on the distance from a left object to any right one.
fn bound_to_nearest_right(context: &Context, plan: &JoinPlan, left: &IndexedObject) -> Result<Distance> {
    let mut rights = EuclideanCandidates::new(context, &plan.right, left.site.clone(), Direction::Forward)?;
    loop {
        let bound = rights.lower_bound();
        if bound == Distance::INFINITE || rights.step(context)?.is_some() {
            return Ok(bound);
        }
    }
}

impl MultiSourceSemiJoin {
    /// The plan must have no least distance, since a right object that is too near would hide the others.
    pub fn new(context: &Context, plan: &JoinPlan, frontier: FrontierKind) -> Result<Self> {
        let rights = plan.right.reader(context).all(context)?;
        let source_of: FxHashMap<_, u32> = rights.iter().map(|right| right.id).zip(0..).collect();
        let mut right_reader = plan.right.reader(context);

        let mut candidates = MinHeap::default();
        for left in plan.left.reader(context).all(context)? {
            context.check_cancelled()?;
            // Plain expansion knows nothing of straight lines, so for it every left object is a candidate from the
            // start.
            let is_guided = frontier != FrontierKind::Dijkstra;
            let bound = if is_guided { bound_to_nearest_right(context, plan, &left)? } else { Distance::ZERO };
            // A right object that fails the filter is no source.
            let on_same_road = right_reader.on_road_of(&left.site.place, Direction::Forward)?.into_iter();
            let along_road =
                on_same_road.filter_map(|(distance, right)| Some((distance, *source_of.get(&right.id)?))).min();
            let object = Arc::new(left);
            // Against the arcs, a left object is reached by its exits. A closed one still carries the way along the
            // road.
            for portal in object.site.place.imported_portals(Direction::Forward) {
                candidates.push(bound, Candidate { object: object.clone(), portal, along_road });
            }
        }

        let request = Request {
            sources: &Vec::from_iter(rights.iter().map(|right| right.site.place.clone())),
            direction: Direction::Backward,
            candidates: Box::new(candidates),
            limits: plan.goal.limits,
        };
        Ok(Self { search: guided::start(context, frontier, request)?, rights })
    }
}

impl Search<FoundPair> for MultiSourceSemiJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        let Some((left, source)) = self.search.next_with_source(context)? else { return Ok(None) };
        let right = &self.rights[source as usize];
        Ok(Some(FoundPair { ids: [left.id, right.id], keys: [left.key, right.key.clone()], interval: left.interval }))
    }
}
