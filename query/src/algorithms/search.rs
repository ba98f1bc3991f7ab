//! What every search for objects is asked, and what it gives.

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, Place};

use super::Context;
use crate::Key;

/// A search under way. It does only as much work as its next result needs.
///
/// A search for objects must see to these. [`NetworkExpansion`](super::expansion::NetworkExpansion) is a short one that
/// does.
///
/// - Report each object once, although one along a two-way road is indexed under both ends, and one
///   beside a turn rule under several copies of a vertex.
/// - Ask `SelectionReader::admits` before reporting one, since the reader's other calls ignore the filter.
/// - Take the objects on the source's own road from `SelectionReader::on_road_of`. The way to them passes no vertex.
/// - Measure against the arcs if the goal says so, or be among the methods that refuse that.
/// - Leave out the distances outside the goal's limits.
/// - Call [`Context::check_cancelled`] in every loop.
pub trait Search<T>: Send {
    fn next(&mut self, context: &Context) -> Result<Option<T>>;
}

/// What a search for objects is to find.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The most results. A search may use it to prune, but it is the caller who stops after so many.
    pub k: Option<usize>,
    /// The distances that count.
    pub limits: DistanceInterval,
    /// Whether to refine each result to its exact distance.
    pub is_exact: bool,
    /// Whether distances run from the place to the objects, or against the arcs from the objects to the place.
    pub direction: Direction,
}

impl Goal {
    /// Every object up to a distance, measured exactly.
    pub fn all_within(upper: Distance) -> Self {
        let limits = DistanceInterval { lower: Distance::ZERO, upper };
        Self { k: None, limits, is_exact: true, direction: Direction::Forward }
    }
}

/// An object that a search reports.
#[derive(Clone, Debug)]
pub struct FoundObject {
    pub id: ObjectId,
    pub key: Key,
    pub place: Place,
    pub interval: DistanceInterval,
}

impl FoundObject {
    #[inline]
    pub(super) fn exact(object: IndexedObject, distance: Distance) -> Self {
        Self { id: object.id, key: object.key, place: object.site.place, interval: DistanceInterval::exact(distance) }
    }
}

/// A left and a right object that a join or a trip reports.
#[derive(Clone, Debug)]
pub struct FoundPair {
    pub ids: [ObjectId; 2],
    pub keys: [Key; 2],
    pub interval: DistanceInterval,
}

impl FoundPair {
    /// A left object with what a search from it has found.
    #[inline]
    pub(super) fn new(left: &IndexedObject, right: FoundObject) -> Self {
        Self { ids: [left.id, right.id], keys: [left.key.clone(), right.key], interval: right.interval }
    }
}
