//! Searches of the network that a lower bound steers towards objects: IER and JER (Papadias and others, "Query
//! Processing in Spatial Network Databases", 2003), and LBC and SWH as in Nutanong and Samet, "Memory-Efficient
//! Algorithms for Spatial Network Queries" (2013).
//!
//! All are one loop, which does whichever has the least bound: report an object that has been reached, fetch
//! another candidate, or settle a vertex. They differ in their [`Frontier`](frontier::Frontier) and their
//! [`Heuristic`].

mod frontier;
mod heuristic;
mod search;
mod state;

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::{Distance, MinHeap, Place, Site};

use self::frontier::{DijkstraOrder, OneAtATime, QueueForEach, SingleQueue};
use self::heuristic::{Heuristic, LandmarkBound, NoHeuristic};
use self::search::GuidedSearch;
pub use self::search::{MultiSourceSearch, Request};
use super::euclidean::{Candidate, EuclideanCandidates, portals_of};
use super::objects::Selection;
use super::{Context, Goal};
use crate::method::{FrontierKind, HeuristicKind};

/// Starts a search that the straight line guides.
pub fn start(context: &Context, frontier: FrontierKind, request: Request<'_>) -> Result<Box<dyn MultiSourceSearch>> {
    start_with(context, frontier, context.network().vertices(&context.reader), request)
}

fn start_with<H: Heuristic>(
    context: &Context,
    frontier: FrontierKind,
    heuristic: H,
    request: Request<'_>,
) -> Result<Box<dyn MultiSourceSearch>> {
    match frontier {
        FrontierKind::Dijkstra => GuidedSearch::<_, DijkstraOrder>::start(context, NoHeuristic, request),
        FrontierKind::OneAtATime => GuidedSearch::<_, OneAtATime<_>>::start(context, heuristic, request),
        FrontierKind::QueueForEach => GuidedSearch::<_, QueueForEach<_>>::start(context, heuristic, request),
        FrontierKind::SingleQueue => GuidedSearch::<_, SingleQueue>::start(context, heuristic, request),
    }
}

/// Starts a search for the objects around one place.
pub fn around(
    context: &Context,
    frontier: FrontierKind,
    heuristic: HeuristicKind,
    selection: &Selection,
    from: &Place,
    Goal { limits, direction, .. }: Goal,
) -> Result<Box<dyn MultiSourceSearch>> {
    let site = context.site(from)?;
    let sources = std::slice::from_ref(from);
    match heuristic {
        HeuristicKind::StraightLine => {
            let candidates = Box::new(EuclideanCandidates::new(context, selection, site, direction)?);
            start(context, frontier, Request { sources, direction, candidates, limits })
        }
        HeuristicKind::Landmarks => {
            let mut landmarks = LandmarkBound { reader: context.state.landmarks()?.reader(&context.reader), direction };
            let candidates = Box::new(candidates_by_landmarks(context, &mut landmarks, selection, &site)?);
            start_with(context, frontier, landmarks, Request { sources, direction, candidates, limits })
        }
    }
}

/// No tree orders the objects by the landmarks' bound, so the paper works it out for all of them first.
fn candidates_by_landmarks(
    context: &Context,
    landmarks: &mut LandmarkBound,
    selection: &Selection,
    from: &Site,
) -> Result<MinHeap<Distance, Candidate>> {
    let direction = landmarks.direction;
    let mut origins = Vec::new();
    for portal in from.place.portals(direction) {
        origins.push((portal.offset, landmarks.read_position(portal.vertex)?));
    }
    let mut candidates = Vec::new();
    let mut objects = selection.reader(context);
    objects.rewind()?;
    while let Some(object) = objects.next_indexed(context)? {
        if object.site.component != from.component || !objects.admits(&object.key)? {
            continue;
        }
        let object = Arc::new(object);
        for portal in portals_of(&object, direction) {
            let target = landmarks.read_position(portal.vertex)?;
            let candidate = Candidate::new(object.clone(), portal, from, direction);
            let by_origins = origins
                .iter()
                .map(|(offset, origin)| *offset + landmarks.bound(context, origin, &target) + portal.offset);
            let along_road = candidate.along_road.map(|(distance, _)| distance);
            candidates.push((by_origins.chain(along_road).min().unwrap_or_default(), candidate));
        }
    }
    Ok(MinHeap::from_iter(candidates))
}
