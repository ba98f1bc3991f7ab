//! Joins that search from one left object at a time, and so hold one search in memory.

use std::collections::BTreeMap;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval};

use super::{FoundPair, JoinPlan};
use crate::search::{Context, Found, Goal, SelectionReader, Source, neighbours};
use crate::{Method, Order};

/// The pairs of each left object in turn, nearest first.
pub struct ByLeft {
    plan: JoinPlan,
    /// How to find the neighbours of one object.
    method: Method,
    lefts: SelectionReader,
    current: Option<(IndexedObject, Box<dyn Source<Found>>)>,
    /// No pair further than this is wanted any more.
    reach: Distance,
    /// The distances that are wanted of the left objects still to come, unless none is.
    later_limits: Option<DistanceInterval>,
    /// How many left objects have been taken.
    taken: u64,
}

impl ByLeft {
    pub fn new(context: &Context, plan: JoinPlan, method: Method) -> Result<Self> {
        let mut lefts = plan.left.reader(context);
        lefts.rewind()?;
        let limits = plan.goal.limits;
        Ok(Self { plan, method, lefts, current: None, reach: limits.upper, later_limits: Some(limits), taken: 0 })
    }
}

impl Source<FoundPair> for ByLeft {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        loop {
            if let Some((left, mut search)) = self.current.take()
                && let Some(right) = search.next(context)?.filter(|right| right.interval.lower <= self.reach)
            {
                let pair = FoundPair {
                    ids: [left.id, right.id],
                    keys: [left.key.clone(), right.key],
                    interval: right.interval,
                };
                self.current = (!self.plan.is_semi).then_some((left, search));
                return Ok(Some(pair));
            }
            let Some(limits) = self.later_limits else { return Ok(None) };
            let Some(left) = self.lefts.next_object(context)? else { return Ok(None) };
            self.taken += 1;
            let goal = Goal { k: self.plan.is_semi.then_some(1), limits, ..self.plan.goal };
            let search = neighbours(context, self.method, &self.plan.right, left.site.place, goal)?;
            self.current = Some((left, search));
        }
    }
}

/// Where a pair comes: by its distance, then by when its left object was taken, then by its right object.
///
/// So a tie is lost by the left object that comes later, and its search need not find the tie at all.
type Rank = (u64, u64, ObjectId);

/// The pairs of [`ByLeft`] in order. Each round runs the whole join and keeps the next pairs. Rounds start small, so
/// that the first pairs are cheap, and grow to a fixed size, so that memory is bounded however many there are.
pub struct Ranked {
    plan: JoinPlan,
    method: Method,
    ready: BTreeMap<Rank, FoundPair>,
    /// The last pair of the round before.
    reported: Option<Rank>,
    is_last_round: bool,
    round: usize,
}

impl Ranked {
    const FIRST_ROUND: usize = 16;
    const LARGEST_ROUND: usize = 1 << 18;

    pub fn new(mut plan: JoinPlan, method: Method) -> Self {
        plan.goal.is_exact = true;
        let round = plan.goal.k.unwrap_or(Self::FIRST_ROUND);
        Self { plan, method, ready: BTreeMap::new(), reported: None, is_last_round: false, round }
    }

    /// The distances that come strictly before `last`, unless all pairs at those have been reported.
    fn limits_before(&self, last: Distance) -> Option<DistanceInterval> {
        let JoinPlan { goal: Goal { limits, .. }, order, .. } = self.plan;
        let earliest_left = self.reported.map_or(order.ranks(limits).0, |(rank, ..)| rank);
        if order.ranks(DistanceInterval::exact(last)).0 <= earliest_left {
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
        let size = self.round.clamp(1, Self::LARGEST_ROUND);
        self.round = size * 32;
        let mut pairs = ByLeft::new(context, self.plan.clone(), self.method)?;
        while let Some(pair) = pairs.next(context)? {
            let rank = (self.plan.order.ranks(pair.interval).0, pairs.taken, pair.ids[1]);
            if Some(rank) > self.reported {
                self.ready.insert(rank, pair);
            }
            if self.ready.len() > size {
                self.ready.pop_last();
            }
            if self.ready.len() == size
                && let Some((_, last)) = self.ready.last_key_value()
            {
                pairs.later_limits = self.limits_before(last.interval.upper);
                if self.plan.order == Order::Nearest {
                    pairs.reach = last.interval.upper;
                }
            }
        }
        self.is_last_round = self.ready.len() < size;
        self.reported = self.ready.last_key_value().map(|(&rank, _)| rank);
        Ok(())
    }
}

impl Source<FoundPair> for Ranked {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if self.ready.is_empty() && !self.is_last_round {
            self.run_round(context)?;
        }
        Ok(self.ready.pop_first().map(|(_, pair)| pair))
    }
}
