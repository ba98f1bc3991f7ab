//! The ordered join by labels: a merge of the neighbours of every left object.
//!
//! At first each left object only finds its nearest partner, and keeps no search. Most never get a second turn, so
//! memory holds a search only for those whose pairs have been reported.

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, MinHeap};

use super::JoinPlan;
use crate::algorithms::containers::{KthBound, WORST_RANK};
use crate::algorithms::labels::{HubMerge, HubReaders};
use crate::algorithms::objects::SelectionReader;
use crate::algorithms::{Context, FoundObject, FoundPair, Search};

/// The pairs of one left object that have yet to be reported.
struct Partners {
    left: IndexedObject,
    nearest: FoundObject,
    /// The search that found `nearest`, if that was not its first result.
    search: Option<HubMerge>,
}

pub struct LabelJoin {
    plan: JoinPlan,
    lefts: SelectionReader,
    readers: HubReaders,
    /// By the distance of each one's nearest.
    queue: MinHeap<Distance, Box<Partners>>,
    /// Those that gave the last pair. They are not advanced until another is asked for.
    reported: Option<Box<Partners>>,
    /// D_k over the first pair of each left object.
    kth: KthBound<ObjectId>,
}

impl LabelJoin {
    pub fn new(context: &Context, plan: JoinPlan) -> Result<Self> {
        let mut lefts = plan.left.reader(context);
        let readers = HubReaders::new(context, &plan.right, Direction::Forward)?;
        lefts.rewind()?;
        Ok(Self { lefts, readers, queue: MinHeap::default(), reported: None, kth: KthBound::new(plan.goal.k), plan })
    }

    fn search_from(&mut self, context: &Context, left: &IndexedObject) -> Result<HubMerge> {
        let within_kth = DistanceInterval { lower: Distance::ZERO, upper: self.kth.distance() };
        HubMerge::new(context, &mut self.readers, &left.site.place, self.plan.goal.limits.intersection(within_kth))
    }

    /// Queues a left object under its nearest partner, if it has one.
    fn add_left(&mut self, context: &Context, left: IndexedObject) -> Result<()> {
        let Some(nearest) = self.search_from(context, &left)?.next(context, &mut self.readers)? else { return Ok(()) };
        let distance = nearest.interval.upper;
        let mut listed = WORST_RANK;
        self.kth.improve(left.id, &mut listed, distance.to_bits(), &context.work);
        self.queue.push_counted(distance, Box::new(Partners { left, nearest, search: None }), &context.work);
        Ok(())
    }

    /// Queues a left object again under its next partner, if it has one.
    fn advance(&mut self, context: &Context, mut partners: Box<Partners>) -> Result<()> {
        let mut search = match partners.search.take() {
            Some(search) => search,
            None => self.search_from(context, &partners.left)?.without(partners.nearest.id),
        };
        if let Some(next) = search.next(context, &mut self.readers)? {
            partners.nearest = next;
            partners.search = Some(search);
            self.queue.push_counted(partners.nearest.interval.lower, partners, &context.work);
        }
        Ok(())
    }
}

impl Search<FoundPair> for LabelJoin {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if let Some(partners) = self.reported.take()
            && !self.plan.is_semi
        {
            self.advance(context, partners)?;
        }
        // Any left object may have the nearest pair, so all must be queued first. But nothing can come before a pair
        // at the least distance allowed, so that is reported at once.
        while self.queue.least().is_none_or(|nearest| nearest > self.plan.goal.limits.lower)
            && let Some(left) = self.lefts.next_object(context)?
        {
            self.add_left(context, left)?;
        }
        self.reported = self.queue.pop_counted(&context.work).map(|(_, partners)| partners);
        Ok(self.reported.as_deref().map(|partners| FoundPair::new(&partners.left, partners.nearest.clone())))
    }
}
