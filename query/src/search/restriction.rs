//! Neighbours by an index that only measures pairs: objects are taken in the order of the straight line, and
//! measured, until that line is longer than the nearest one waiting.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, Place};

use super::leads::{ByLine, Leads};
use super::{Context, Found, Selection, Source, ruler::Ruler};
use crate::Method;

pub struct Restriction {
    leads: ByLine,
    ruler: Ruler,
    /// The ruler gives no less than this share of a distance.
    shortfall: f64,
    from: Place,
    limits: DistanceInterval,
    seen: FxHashSet<ObjectId>,
    measured: MinHeap<Distance, Arc<IndexedObject>>,
}

impl Restriction {
    pub fn new(
        context: &Context,
        method: Method,
        selection: &Selection,
        from: Place,
        limits: DistanceInterval,
    ) -> Result<Self> {
        let leads = ByLine::new(context, selection, context.site(from)?)?;
        let (ruler, shortfall) = (Ruler::new(context, method)?, 1.0 / (1.0 + context.state.epsilon(method)));
        Ok(Self { leads, ruler, shortfall, from, limits, seen: FxHashSet::default(), measured: MinHeap::default() })
    }
}

impl Source<Found> for Restriction {
    fn next(&mut self, context: &Context) -> Result<Option<Found>> {
        loop {
            context.check_cancelled()?;
            let unseen = Distance::new(self.leads.least().get() * self.shortfall);
            if unseen > self.limits.upper || unseen >= self.measured.least().unwrap_or(Distance::INFINITE) {
                let nearest = self.measured.pop_counted(&context.work);
                return Ok(nearest.map(|(distance, object)| Found::exact(Arc::unwrap_or_clone(object), distance)));
            }
            if let Some(lead) = self.leads.step(context)?.filter(|lead| self.seen.insert(lead.object.id))
                && let Some(distance) = self.ruler.between(context, &self.from, &lead.object.site.place)?
                && self.limits.covers(DistanceInterval::exact(distance))
            {
                self.measured.push_counted(distance, lead.object, &context.work);
            }
        }
    }
}
