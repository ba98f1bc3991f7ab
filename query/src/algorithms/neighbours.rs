//! The objects around a place, nearest first, by each family of algorithms.
//!
//! Neighbour queries and ranges are one such search. Joins, matrices and trips may run many.

use silcdb_engine::Result;
use silcdb_index::Place;

use super::euclidean::EuclideanRestriction;
use super::expansion::NetworkExpansion;
use super::label_guided::LabelGuidedSearch;
use super::labels::HubSearch;
use super::objects::{Selection, Unpiled};
use super::oracles::DistanceReader;
use super::silc::{BestFirst, Refiner};
use super::{Context, FoundObject, Goal, Search, guided};
use crate::method::{Algorithm, FrontierKind, HeuristicKind, Rival};

/// Starts a query for the objects around a place. It may run on past the goal's k.
pub fn start(
    context: &Context,
    algorithm: Algorithm,
    selection: Selection,
    from: &Place,
    goal: Goal,
) -> Result<Box<dyn Search<FoundObject>>> {
    let selection = selection.piled_as_targets(algorithm);
    let heads = search_heads(context, algorithm, &selection, from, goal)?;
    Ok(if selection.is_piled() { Box::new(Unpiled::new(heads, [selection])) } else { heads })
}

/// The search behind [`start`]. Of each pile of objects at one place, it finds only the head.
pub(super) fn search_heads(
    context: &Context,
    algorithm: Algorithm,
    selection: &Selection,
    from: &Place,
    goal: Goal,
) -> Result<Box<dyn Search<FoundObject>>> {
    Ok(match algorithm {
        Algorithm::Silc { pruning, step } => {
            let refiner = Refiner::new(context, step)?;
            Box::new(BestFirst::new(context, refiner, selection, context.site(from)?, goal, pruning)?)
        }
        Algorithm::Labels => Box::new(HubSearch::new(context, selection, from, goal)?),
        Algorithm::LabelGuided => Box::new(LabelGuidedSearch::new(context, selection, from, goal)?),
        Algorithm::Hierarchy => {
            let reader = DistanceReader::hierarchy(context)?;
            Box::new(EuclideanRestriction::new(context, reader, 0.0, selection, from, goal)?)
        }
        Algorithm::Oracle(filing) => {
            let reader = DistanceReader::oracle(context, filing)?;
            let epsilon = context.state.epsilon(algorithm);
            Box::new(EuclideanRestriction::new(context, reader, epsilon, selection, from, goal)?)
        }
        Algorithm::Expansion | Algorithm::RivalJoin(Rival::Jne) => {
            Box::new(NetworkExpansion::new(context, selection, from, goal)?)
        }
        Algorithm::RivalJoin(Rival::Jer) => Box::new(guided::around(
            context,
            FrontierKind::Dijkstra,
            HeuristicKind::StraightLine,
            selection,
            from,
            goal,
        )?),
        Algorithm::Guided { frontier, heuristic } => {
            Box::new(guided::around(context, frontier, heuristic, selection, from, goal)?)
        }
        Algorithm::Pcp(_) | Algorithm::HierarchyLabels | Algorithm::Lists => {
            algorithm.does_not_serve("searches for objects")
        }
    })
}
