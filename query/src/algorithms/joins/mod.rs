//! Distance joins: the pairs of a left and a right object, by the distance from the first to the second.
//!
//! | File | Join |
//! |---|---|
//! | [`intervals`] | On the distance intervals of SILC, through both sets' quadtrees at once |
//! | [`overflow`] | The same in bounded memory |
//! | [`by_labels`] | A merge of each left object's neighbours by labels |
//! | [`multi_source`] | A semi-join as one search of the network |
//! | [`rivals`] | JER and JNE |
//! | [`by_left`] | One search for neighbours from each left object, by any algorithm |

mod blocks;
mod by_labels;
mod by_left;
mod intervals;
mod multi_source;
mod overflow;
mod plan;
mod rivals;
mod round;

use silcdb_engine::Result;
use silcdb_index::Distance;

use self::by_labels::LabelJoin;
use self::by_left::{ByLeft, RankedByLeft};
use self::intervals::IntervalJoin;
use self::multi_source::MultiSourceSemiJoin;
use self::overflow::BoundedIntervalJoin;
pub use self::plan::{JoinPlan, Order, Splitting, Ties};
use super::objects::{Unpiled, weightless};
use super::silc::Refiner;
use super::{Context, FoundPair, Search};
use crate::method::{Algorithm, FrontierKind, HeuristicKind};

/// Starts a join. It may run on past the plan's k.
pub fn start(context: &Context, algorithm: Algorithm, mut plan: JoinPlan) -> Result<Box<dyn Search<FoundPair>>> {
    // A left object costs the merge of labels so little that looking for its cluster would be most of the work.
    let is_label_merge = algorithm == Algorithm::Labels && is_nearest_from_zero(&plan);
    plan.left = plan.left.piled_as_sources(!is_label_merge && weightless::has_clusters(context, algorithm));
    // In a semi-join the head of a right pile is as good a partner as any other member, so those stay unreported.
    let unpiled_right = plan.right.clone();
    plan.right = plan.right.piled_as_targets(algorithm);
    let sides = [plan.left.clone(), if plan.is_semi { unpiled_right } else { plan.right.clone() }];
    Ok(Box::new(Unpiled::new(join_heads(context, algorithm, plan)?, sides)))
}

pub fn is_nearest_from_zero(plan: &JoinPlan) -> bool {
    plan.order == Order::Nearest && plan.goal.limits.lower == Distance::ZERO
}

/// The join behind [`start`]. Of each pile of objects at one place, it finds only the head.
fn join_heads(context: &Context, algorithm: Algorithm, plan: JoinPlan) -> Result<Box<dyn Search<FoundPair>>> {
    // Some families have a join of their own, for some plans.
    let may_share_one_search = plan.is_semi && is_nearest_from_zero(&plan);
    match algorithm {
        // Only a search that goes nearest first knows that the first partner it meets is the nearest.
        Algorithm::Silc { .. } if plan.is_semi && plan.order != Order::Nearest => {}
        Algorithm::Silc { step, .. } => {
            let join = IntervalJoin::new(context, Refiner::new(context, step)?, plan.clone())?;
            return Ok(match plan.order {
                Order::Unordered => Box::new(join),
                Order::Nearest | Order::Farthest => Box::new(BoundedIntervalJoin::new(join, algorithm, plan)),
            });
        }
        Algorithm::Labels if plan.order == Order::Nearest => return Ok(Box::new(LabelJoin::new(context, plan)?)),
        Algorithm::RivalJoin(rival) if rivals::can_answer(&plan) => return rivals::start(context, rival, plan),
        Algorithm::Expansion if may_share_one_search => {
            return Ok(Box::new(MultiSourceSemiJoin::new(context, &plan, FrontierKind::Dijkstra)?));
        }
        Algorithm::Guided {
            frontier: frontier @ (FrontierKind::QueueForEach | FrontierKind::SingleQueue),
            heuristic: HeuristicKind::StraightLine,
        } if may_share_one_search => return Ok(Box::new(MultiSourceSemiJoin::new(context, &plan, frontier)?)),
        Algorithm::Labels
        | Algorithm::LabelGuided
        | Algorithm::Hierarchy
        | Algorithm::Oracle(_)
        | Algorithm::Expansion
        | Algorithm::RivalJoin(_)
        | Algorithm::Guided { .. } => {}
        Algorithm::Pcp(_) | Algorithm::HierarchyLabels | Algorithm::Lists => algorithm.does_not_serve("joins"),
    }
    // Every other join is made of searches for neighbours.
    Ok(match plan.order {
        Order::Unordered => Box::new(ByLeft::new(context, plan, algorithm)?),
        Order::Nearest | Order::Farthest => Box::new(RankedByLeft::new(plan, algorithm)),
    })
}
