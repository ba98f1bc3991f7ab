//! Joins that search from one left object at a time, and so hold one search in memory.

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval};

use super::round::Round;
use super::{JoinPlan, Order};
use crate::algorithms::containers::Rank;
use crate::algorithms::objects::SelectionReader;
use crate::algorithms::{Context, FoundObject, FoundPair, Goal, Search, neighbours};
use crate::method::Algorithm;

/// The pairs of each left object in turn, nearest first.
pub struct ByLeft {
    plan: JoinPlan,
    /// How to find the neighbours of one object.
    algorithm: Algorithm,
    lefts: SelectionReader,
    current: Option<(IndexedObject, Box<dyn Search<FoundObject>>)>,
    /// No pair further than this is wanted any more.
    furthest_wanted: Distance,
    /// The distances that are wanted of the left objects still to come, unless none is.
    later_limits: Option<DistanceInterval>,
    /// How many left objects have been taken.
    lefts_taken: u64,
}

impl ByLeft {
    pub fn new(context: &Context, plan: JoinPlan, algorithm: Algorithm) -> Result<Self> {
        let mut lefts = plan.left.reader(context);
        lefts.rewind()?;
        let limits = plan.goal.limits;
        Ok(Self {
            plan,
            algorithm,
            lefts,
            current: None,
            furthest_wanted: limits.upper,
            later_limits: Some(limits),
            lefts_taken: 0,
        })
    }
}

impl Search<FoundPair> for ByLeft {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        loop {
            if let Some((left, mut search)) = self.current.take()
                && let Some(right) = search.next(context)?
                && right.interval.lower <= self.furthest_wanted
            {
                let pair = FoundPair::new(&left, right);
                if !self.plan.is_semi {
                    self.current = Some((left, search));
                }
                return Ok(Some(pair));
            }
            let Some(limits) = self.later_limits else { return Ok(None) };
            let Some(left) = self.lefts.next_object(context)? else { return Ok(None) };
            self.lefts_taken += 1;
            // The join's own k counts the pairs of all left objects, and a round may have to look past it.
            let goal = Goal { k: self.plan.is_semi.then_some(1), limits, ..self.plan.goal };
            let search = neighbours::search_heads(context, self.algorithm, &self.plan.right, &left.site.place, goal)?;
            self.current = Some((left, search));
        }
    }
}

/// Where a pair comes in a total order, so that a round can go on exactly where the one before it stopped.
///
/// A tie in distance is lost by the left object that is taken later, so its search need not find the tie at all.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    rank: Rank,
    lefts_taken: u64,
    right: ObjectId,
}

/// The pairs of [`ByLeft`] in order. Each round runs the whole join and keeps the next pairs. Rounds start small, so
/// that the first pairs are cheap, and grow to a fixed size, so that memory is bounded however many there are.
pub struct RankedByLeft {
    plan: JoinPlan,
    algorithm: Algorithm,
    round: Round<Position>,
    /// How many pairs the next round is to keep.
    round_size: usize,
}

impl RankedByLeft {
    const FIRST_ROUND: usize = 16;
    const GROWTH: usize = 32;

    pub fn new(mut plan: JoinPlan, algorithm: Algorithm) -> Self {
        // The intervals of different searches may overlap, and only exact distances can then be ranked.
        plan.goal.is_exact = true;
        let round_size = plan.goal.k.unwrap_or(Self::FIRST_ROUND);
        Self { plan, algorithm, round: Round::before_the_first(), round_size }
    }

    /// The distances that come strictly before `last`, unless all pairs at those have been reported.
    fn limits_before(&self, last: Distance) -> Option<DistanceInterval> {
        let JoinPlan { goal: Goal { limits, .. }, order, .. } = self.plan;
        let earliest_unreported = self.round.reported().map_or(order.earliest(limits), |reported| reported.rank);
        if order.earliest(DistanceInterval::exact(last)) <= earliest_unreported {
            return None;
        }
        Some(match order {
            // With another least distance, a left object would get another partner.
            Order::Farthest if self.plan.is_semi => limits,
            Order::Farthest => DistanceInterval { lower: Distance::new(last.get().next_up()), ..limits },
            Order::Nearest | Order::Unordered => {
                DistanceInterval { upper: Distance::new(last.get().next_down()), ..limits }
            }
        })
    }

    fn run_round(&mut self, context: &Context) -> Result<()> {
        self.round_size = self.round.start(self.round_size) * Self::GROWTH;
        let mut pairs = ByLeft::new(context, self.plan.clone(), self.algorithm)?;
        while let Some(pair) = pairs.next(context)? {
            let rank = self.plan.order.earliest(pair.interval);
            let position = Position { rank, lefts_taken: pairs.lefts_taken, right: pair.ids[1] };
            self.round.offer(position, pair);
            // Once the round is full, only a pair that beats its last one matters, which narrows the searches.
            if let Some(last) = self.round.last_of_full() {
                pairs.later_limits = self.limits_before(last.interval.upper);
                if self.plan.order == Order::Nearest {
                    pairs.furthest_wanted = last.interval.upper;
                }
            }
        }
        self.round.finish();
        Ok(())
    }
}

impl Search<FoundPair> for RankedByLeft {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if self.round.is_spent() {
            self.run_round(context)?;
        }
        Ok(self.round.pop())
    }
}
