//! Neighbours by an index that only measures pairs.
//!
//! Objects are taken in the order of the straight line and measured. The nearest one measured is reported once the
//! straight line to all the others is at least as long. This is the Euclidean restriction of Papadias and others,
//! "Query Processing in Spatial Network Databases" (2003), with an index in place of the search of the network.

use std::sync::Arc;

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, MinHeap, Place};

use super::{CandidateSource, EuclideanCandidates};
use crate::algorithms::objects::Selection;
use crate::algorithms::oracles::DistanceReader;
use crate::algorithms::portals::oriented;
use crate::algorithms::{Context, FoundObject, Goal, Search};

pub struct EuclideanRestriction {
    candidates: EuclideanCandidates,
    reader: DistanceReader,
    /// The index gives no less than this share of a true distance.
    least_share: f64,
    from: Place,
    direction: Direction,
    limits: DistanceInterval,
    seen: FxHashSet<ObjectId>,
    measured: MinHeap<Distance, Arc<IndexedObject>>,
}

impl EuclideanRestriction {
    /// `epsilon` is the error of the reader's distances.
    pub fn new(
        context: &Context,
        reader: DistanceReader,
        epsilon: f64,
        selection: &Selection,
        from: &Place,
        Goal { limits, direction, .. }: Goal,
    ) -> Result<Self> {
        Ok(Self {
            candidates: EuclideanCandidates::new(context, selection, context.site(from)?, direction)?,
            reader,
            // The oracle's S for a true distance d has d ≤ (1 + ε)·S. Results are ranked by S, which may therefore be
            // less than the straight line.
            least_share: 1.0 / (1.0 + epsilon),
            from: from.clone(),
            direction,
            limits,
            seen: FxHashSet::default(),
            measured: MinHeap::default(),
        })
    }
}

impl Search<FoundObject> for EuclideanRestriction {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        loop {
            context.check_cancelled()?;
            let least_unmeasured = Distance::new(self.candidates.lower_bound().get() * self.least_share);
            let least_measured = self.measured.least().unwrap_or(Distance::INFINITE);
            if least_unmeasured > self.limits.upper || least_unmeasured >= least_measured {
                let Some((distance, object)) = self.measured.pop_counted(&context.work) else { return Ok(None) };
                return Ok(Some(FoundObject::exact(Arc::unwrap_or_clone(object), distance)));
            }
            if let Some(candidate) = self.candidates.step(context)?
                && self.seen.insert(candidate.object.id)
                && let (start, end) = oriented(self.direction, &self.from, &candidate.object.site.place)
                && let Some(distance) = self.reader.between(context, start, end)?
                && self.limits.covers(DistanceInterval::exact(distance))
            {
                self.measured.push_counted(distance, candidate.object, &context.work);
            }
        }
    }
}
