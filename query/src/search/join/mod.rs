//! Distance joins.

mod by_left;
mod pairs;

pub use by_left::{ByLeft, Ranked};
pub use pairs::PairSearch;
use silcdb_index::Interval;
use silcdb_index::objects::ObjectId;

use super::{Goal, Selection};
use crate::{Key, Order, Splitting, Ties};

/// A pair that a join reports.
#[derive(Clone, Debug)]
pub struct FoundPair {
    pub ids: [ObjectId; 2],
    pub keys: [Key; 2],
    pub interval: Interval,
}

/// What a join is to find, and how.
#[derive(Clone)]
pub struct JoinPlan {
    pub left: Selection,
    pub right: Selection,
    pub goal: Goal,
    /// Never unordered if there is a k.
    pub order: Order,
    pub is_semi: bool,
    pub splitting: Splitting,
    pub ties: Ties,
}

impl Order {
    /// The earliest and the latest that something within an interval may come, as integers that sort in this order.
    #[inline]
    fn ranks(self, interval: Interval) -> (u64, u64) {
        let (lower, upper) = (interval.lower.to_bits(), interval.upper.to_bits());
        if self == Self::Farthest { (!upper, !lower) } else { (lower, upper) }
    }
}
