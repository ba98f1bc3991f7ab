//! Distance joins.

mod by_left;
mod merged;
mod overflow;
mod pairs;
mod semi;

use by_left::{ByLeft, Ranked};
use overflow::BoundedPairSearch;
use pairs::PairSearch;
use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;
use silcdb_index::{Distance, DistanceInterval};

use super::{Context, Goal, Selection, Source, gauge::Gauge, piles::Unpiled, weightless};
use crate::{Key, Method, Order, Splitting, Ties};

/// A pair that a join reports.
#[derive(Clone, Debug)]
pub struct FoundPair {
    pub ids: [ObjectId; 2],
    pub keys: [Key; 2],
    pub interval: DistanceInterval,
}

/// What a join is to find, and how.
#[derive(Clone)]
pub struct JoinPlan {
    pub left: Selection,
    pub right: Selection,
    pub goal: Goal,
    /// Never unordered if there is a k.
    pub order: Order,
    pub is_semi: bool,
    pub splitting: Splitting,
    pub ties: Ties,
}

/// Starts a join by a method other than `auto`. It may run on past the plan's k.
pub fn start(context: &Context, method: Method, mut plan: JoinPlan) -> Result<Box<dyn Source<FoundPair>>> {
    // A left object costs the merge of labels so little that looking for its cluster would be most of the work.
    let is_merge = method == Method::Labels && plan.order == Order::Nearest && plan.goal.limits.lower == Distance::ZERO;
    plan.left = plan.left.piled_as_sources(!is_merge && weightless::has_clusters(context, method));
    // In a semi-join the head of a right pile is as good a partner as any other member, so those stay unreported.
    let unpiled_right = plan.right.clone();
    plan.right = plan.right.piled_as_targets(method);
    let sides = [plan.left.clone(), if plan.is_semi { unpiled_right } else { plan.right.clone() }];
    Ok(Box::new(Unpiled::new(join_heads(context, method, plan)?, sides)))
}

fn join_heads(context: &Context, method: Method, plan: JoinPlan) -> Result<Box<dyn Source<FoundPair>>> {
    use Method::*;
    Ok(match (method, plan.order) {
        (Silc | SilcLabels, Order::Unordered) if !plan.is_semi => {
            Box::new(PairSearch::new(context, Gauge::new(context, method)?, plan)?)
        }
        // Only a search that goes nearest first knows that the first partner it meets is the nearest.
        (Silc | SilcLabels, order) if !plan.is_semi || order == Order::Nearest => {
            Box::new(BoundedPairSearch::new(context, method, plan)?)
        }
        (Labels, Order::Nearest) => Box::new(merged::Merged::new(context, plan)?),
        (Ine | Lbc | Swh, Order::Nearest) if plan.is_semi && plan.goal.limits.lower == Distance::ZERO => {
            Box::new(semi::SemiJoin::new(context, &plan, method)?)
        }
        (_, Order::Unordered) => Box::new(ByLeft::new(context, plan, method)?),
        _ => Box::new(Ranked::new(plan, method)),
    })
}

impl Order {
    /// The earliest and the latest that something within an interval may come, as integers that sort in this order.
    #[inline]
    fn ranks(self, interval: DistanceInterval) -> (u64, u64) {
        let (lower, upper) = (interval.lower.to_bits(), interval.upper.to_bits());
        if self == Self::Farthest { (!upper, !lower) } else { (lower, upper) }
    }
}
