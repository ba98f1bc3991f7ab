//! JER and JNE, the two joins of Papadias and others, "Query Processing in Spatial Network Databases" (2003), with
//! which "Distance Join Queries on Spatial Networks" compares its own.
//!
//! Both find all pairs within a greatest distance, in no order. Both start from the left set, since a road may be
//! one-way, where the paper starts from the smaller.

mod jer;
mod jne;

use silcdb_engine::Result;
use silcdb_index::{Distance, objects::ObjectId};

use self::jer::EuclideanRestrictionJoin;
use self::jne::NetworkExpansionJoin;
use super::round::Round;
use super::{JoinPlan, Order};
use crate::algorithms::containers::Rank;
use crate::algorithms::{Context, FoundPair, Search};
use crate::method::Rival;

/// Whether a join is one that they are made for, or can be sorted from one.
pub fn can_answer(plan: &JoinPlan) -> bool {
    !plan.is_semi && (plan.order == Order::Unordered || plan.goal.limits.upper < Distance::INFINITE)
}

pub fn start(context: &Context, rival: Rival, plan: JoinPlan) -> Result<Box<dyn Search<FoundPair>>> {
    match plan.order {
        Order::Unordered => unordered(context, rival, plan),
        Order::Nearest | Order::Farthest => Ok(Box::new(Sorted { rival, plan, round: Round::before_the_first() })),
    }
}

fn unordered(context: &Context, rival: Rival, plan: JoinPlan) -> Result<Box<dyn Search<FoundPair>>> {
    Ok(match rival {
        Rival::Jer => Box::new(EuclideanRestrictionJoin::new(context, &plan)?),
        Rival::Jne => Box::new(NetworkExpansionJoin::new(context, &plan)?),
    })
}

type Position = (Rank, [ObjectId; 2]);

/// The pairs of a rival in order. Each round runs the whole join, and keeps as many of the next pairs as memory allows.
struct Sorted {
    rival: Rival,
    plan: JoinPlan,
    round: Round<Position>,
}

impl Search<FoundPair> for Sorted {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if self.round.is_spent() {
            self.round.start(self.plan.goal.k.unwrap_or(usize::MAX));
            let mut pairs = unordered(context, self.rival, self.plan.clone())?;
            while let Some(pair) = pairs.next(context)? {
                self.round.offer((self.plan.order.earliest(pair.interval), pair.ids), pair);
            }
            self.round.finish();
        }
        Ok(self.round.pop())
    }
}
