//! A bound on the memory of the ordered join on intervals.
//!
//! Intervals cannot tell pairs at one distance apart until each is exact, so where many pairs tie, or many vertices
//! share a position, the queue would come to hold them all. Once it is far longer than the sets and the results so far
//! explain, the rest of the join is found from one left object at a time, by the same intervals.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::Distance;
use silcdb_index::objects::ObjectId;

use super::by_left::RankedByLeft;
use super::intervals::{IntervalJoin, Outcome};
use super::{JoinPlan, Order};
use crate::algorithms::containers::Rank;
use crate::algorithms::{Context, FoundPair, Search};
use crate::method::Algorithm;

/// The queue may hold so many entries, and some more for each object and each result.
const BASE_ENTRIES: u64 = 1 << 16;
const ENTRIES_PER_ITEM: u64 = 16;
/// After so many results at one distance the search cannot be handed over, until the distance changes.
const MOST_TIES: usize = 1 << 20;

enum Stage {
    Queue(Box<IntervalJoin>),
    ByLeft(Box<RankedByLeft>),
}

pub struct BoundedIntervalJoin {
    plan: JoinPlan,
    algorithm: Algorithm,
    stage: Stage,
    most_entries: u64,
    /// No result so far ranks later than this, and none to come ranks earlier.
    watermark: Option<Rank>,
    /// The results that a search from the watermark on would find again.
    reported: FxHashSet<[ObjectId; 2]>,
}

impl BoundedIntervalJoin {
    /// The plan must be ordered, and a semi-join nearest first.
    pub fn new(join: IntervalJoin, algorithm: Algorithm, plan: JoinPlan) -> Self {
        // A join that needs no order queues all its pairs before it reports one, and so is never handed over after
        // that.
        let queued_results = plan.goal.k.filter(|_| plan.needs_no_order).map_or(0, |k| k.min(MOST_TIES) as u64);
        let objects =
            plan.left.set.facts.count.saturating_add(plan.right.set.facts.count).saturating_add(queued_results);
        Self {
            stage: Stage::Queue(Box::new(join)),
            most_entries: BASE_ENTRIES.saturating_add(objects.saturating_mul(ENTRIES_PER_ITEM)),
            watermark: None,
            reported: FxHashSet::default(),
            plan,
            algorithm,
        }
    }

    /// What makes a result the same as another. In a semi-join, another search may choose another partner.
    fn identity(&self, pair: &FoundPair) -> [ObjectId; 2] {
        if self.plan.is_semi { [pair.ids[0]; 2] } else { pair.ids }
    }

    fn has_forgotten_results(&self) -> bool {
        !self.plan.is_semi && self.reported.len() >= MOST_TIES
    }

    fn remember(&mut self, pair: &FoundPair) {
        self.most_entries = self.most_entries.saturating_add(ENTRIES_PER_ITEM);
        // A semi-join has no watermark: with another least distance, a left object would get another partner.
        let latest = (!self.plan.is_semi).then(|| self.plan.order.latest(pair.interval));
        if latest > self.watermark {
            self.watermark = latest;
            self.reported.clear();
            // Clearing takes time by the capacity, which one large tie would leave high for good.
            self.reported.shrink_to(ENTRIES_PER_ITEM as usize);
        }
        if !self.has_forgotten_results() {
            self.reported.insert(self.identity(pair));
        }
    }

    /// The search for all results from the watermark on.
    fn rest(&self) -> RankedByLeft {
        let mut plan = self.plan.clone();
        match (self.watermark, plan.order) {
            (None, _) => {}
            (Some(rank), Order::Farthest) => plan.goal.limits.upper = Distance::from_bits(!rank),
            (Some(rank), Order::Nearest | Order::Unordered) => plan.goal.limits.lower = Distance::from_bits(rank),
        }
        RankedByLeft::new(plan, self.algorithm)
    }
}

impl Search<FoundPair> for BoundedIntervalJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        loop {
            let most_entries = if self.has_forgotten_results() { u64::MAX } else { self.most_entries };
            match &mut self.stage {
                Stage::Queue(search) => match search.advance(context, most_entries)? {
                    Outcome::Found(pair) => {
                        self.remember(&pair);
                        return Ok(Some(pair));
                    }
                    Outcome::Finished => return Ok(None),
                    Outcome::Overflowed => self.stage = Stage::ByLeft(Box::new(self.rest())),
                },
                Stage::ByLeft(search) => match search.next(context)? {
                    Some(pair) if self.reported.contains(&self.identity(&pair)) => {}
                    pair => return Ok(pair),
                },
            }
        }
    }
}
