//! Neighbours on changed roads.
//!
//! The set's lists by hub give the objects in the order of a lower bound, and A* measures each. The nearest one
//! measured is reported once no bound is less.

use silcdb_engine::Result;
use silcdb_index::{Distance, DistanceInterval, MinHeap, Place, Spot};

use super::search::{Finding, LabelGuided};
use crate::algorithms::labels::{HubMerge, HubReaders};
use crate::algorithms::objects::Selection;
use crate::algorithms::{Context, FoundObject, Goal, Search};

pub struct LabelGuidedSearch {
    search: LabelGuided,
    readers: HubReaders,
    candidates: HubMerge,
    /// No candidate still to come is nearer than this.
    least_to_come: Distance,
    /// Objects by their distance, or by a lower bound if that comes with `true`. A distance goes before an equal bound.
    queue: MinHeap<(Distance, bool), Box<FoundObject>>,
    limits: DistanceInterval,
}

impl LabelGuidedSearch {
    pub fn new(context: &Context, selection: &Selection, from: &Place, goal: Goal) -> Result<Self> {
        let mut search = LabelGuided::new(context, from, goal.direction)?;
        let mut readers = HubReaders::new(context, selection, goal.direction)?;
        // An object that was nearer than the least distance may no longer be.
        let within = DistanceInterval { lower: Distance::ZERO, ..goal.limits };
        let mut candidates = HubMerge::of_hubs(context, &mut readers, from, search.bounds.label(), within)?;

        // The lists hold an object along a lowered road by that road's old weight, which is no lower bound.
        let mut queue = MinHeap::default();
        let mut objects = selection.reader(context);
        let mut portals = context.network().portals(&context.reader);
        for road in std::mem::take(&mut search.bounds.lowered_roads) {
            context.check_cancelled()?;
            let mut filed = Vec::new();
            objects.indexed_under([portals.place(Spot::Road(road, 0.5))?.first_entry().vertex; 2], &mut filed)?;
            for object in filed {
                let is_on_road = matches!(object.site.place.spot, Spot::Road(own, _) if own.id == road.id);
                if is_on_road && object.is_first() && objects.admits(&object.key)? {
                    candidates = candidates.without(object.id);
                    let bound = search.bound(&object.site.place)?;
                    queue.push_counted((bound, true), Box::new(FoundObject::exact(object, bound)), &context.work);
                }
            }
        }
        Ok(Self { search, readers, candidates, least_to_come: Distance::ZERO, queue, limits: goal.limits })
    }

    fn take_candidate(&mut self, context: &Context) -> Result<()> {
        let candidate = self.candidates.next(context, &mut self.readers)?;
        self.least_to_come = candidate.as_ref().map_or(Distance::INFINITE, |candidate| candidate.interval.lower);
        if let Some(candidate) = candidate {
            self.queue.push_counted((self.least_to_come, true), Box::new(candidate), &context.work);
        }
        Ok(())
    }
}

impl Search<FoundObject> for LabelGuidedSearch {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        loop {
            context.check_cancelled()?;
            if self.queue.least().map_or(Distance::INFINITE, |(least, _)| least) > self.least_to_come {
                self.take_candidate(context)?;
                continue;
            }
            let Some(((least, is_bound), object)) = self.queue.pop_counted(&context.work) else { return Ok(None) };
            if least > self.limits.upper || least == Distance::INFINITE {
                return Ok(None);
            }
            if is_bound {
                // An object behind a long detour is likely not to be wanted, so each search goes only twice as far.
                let key = match self.search.measure(context, &object.place, self.limits.upper.min(least + least))? {
                    Finding::Exactly(distance) => (distance, false),
                    Finding::AtLeast(bound) => (bound, true),
                };
                self.queue.push_counted(key, object, &context.work);
            } else if least >= self.limits.lower {
                return Ok(Some(FoundObject { interval: DistanceInterval::exact(least), ..*object }));
            }
        }
    }
}
