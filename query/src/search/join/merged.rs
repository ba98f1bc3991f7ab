//! The ordered join by labels: a merge of the neighbours of every left object.
//!
//! At first each left object only finds its nearest partner, and keeps no search. A pair at the least distance
//! allowed is reported at once, without looking at the other left objects.

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap};

use super::{FoundPair, JoinPlan};
use crate::search::hub_scan::{HubReaders, HubScan};
use crate::search::{Context, Found, SelectionReader, Source, kth::KthBound};

struct Stream {
    left: IndexedObject,
    next: Found,
    /// The search that found `next`, if that was not its first.
    scan: Option<HubScan>,
}

pub struct Merged {
    plan: JoinPlan,
    lefts: SelectionReader,
    readers: HubReaders,
    streams: MinHeap<Distance, Box<Stream>>,
    /// The stream that gave the last pair, which is not moved on until another is asked for.
    spent: Option<Box<Stream>>,
    kth: KthBound<ObjectId>,
}

impl Merged {
    pub fn new(context: &Context, plan: JoinPlan) -> Result<Self> {
        let (mut lefts, readers) = (plan.left.reader(context), HubReaders::new(context, &plan.right)?);
        lefts.rewind()?;
        Ok(Self { lefts, readers, streams: MinHeap::default(), spent: None, kth: KthBound::new(plan.goal.k), plan })
    }

    fn scan(&mut self, context: &Context, left: &IndexedObject) -> Result<HubScan> {
        let limits =
            self.plan.goal.limits.intersection(DistanceInterval { lower: Distance::ZERO, upper: self.kth.distance() });
        HubScan::new(context, &mut self.readers, &left.site.place, limits)
    }

    fn move_on(&mut self, context: &Context, mut stream: Box<Stream>) -> Result<()> {
        let mut scan = match stream.scan.take() {
            Some(scan) => scan,
            None => self.scan(context, &stream.left)?.without(stream.next.id),
        };
        if let Some(next) = scan.next(context, &mut self.readers)? {
            (stream.next, stream.scan) = (next, Some(scan));
            self.streams.push_counted(stream.next.interval.lower, stream, &context.work);
        }
        Ok(())
    }
}

impl Source<FoundPair> for Merged {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if let Some(stream) = self.spent.take().filter(|_| !self.plan.is_semi) {
            self.move_on(context, stream)?;
        }
        while self.streams.least().is_none_or(|nearest| nearest > self.plan.goal.limits.lower)
            && let Some(left) = self.lefts.next_object(context)?
        {
            if let Some(next) = self.scan(context, &left)?.next(context, &mut self.readers)? {
                self.kth.improve(left.id, &mut { u64::MAX }, next.interval.upper.to_bits());
                self.streams.push_counted(
                    next.interval.lower,
                    Box::new(Stream { left, next, scan: None }),
                    &context.work,
                );
            }
        }
        self.spent = self.streams.pop_counted(&context.work).map(|(_, stream)| stream);
        Ok(self.spent.as_deref().map(|Stream { left, next, .. }| FoundPair {
            ids: [left.id, next.id],
            keys: [left.key.clone(), next.key.clone()],
            interval: next.interval,
        }))
    }
}
