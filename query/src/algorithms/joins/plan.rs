//! What a join is asked, and the settings that steer it.

use silcdb_index::DistanceInterval;

use crate::algorithms::Goal;
use crate::algorithms::containers::Rank;
use crate::algorithms::objects::Selection;

/// What a join is to find, and how.
#[derive(Clone)]
pub struct JoinPlan {
    pub left: Selection,
    pub right: Selection,
    pub goal: Goal,
    /// Never unordered if there is a k.
    pub order: Order,
    /// Whether the k nearest pairs may come in any order.
    pub needs_no_order: bool,
    pub is_semi: bool,
    pub splitting: Splitting,
    pub ties: Ties,
}

/// The order of a join's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The least distance first.
    #[default]
    Nearest,
    /// The greatest distance first.
    Farthest,
    /// Whichever is cheapest. Without a k, such a join streams in bounded memory.
    Unordered,
}

/// How a join opens a pair of blocks. It changes the cost and not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Splitting {
    /// Both blocks at once.
    #[default]
    Simultaneous,
    /// The larger block alone.
    Even,
}

/// Which of two pairs of blocks a join opens first, if they are at the same distance or it is unordered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// The deeper.
    #[default]
    DepthFirst,
    /// The shallower.
    BreadthFirst,
}

// Ranks let one search serve both orders. The bits of a distance sort as it does, and their complement the other way.
impl Order {
    /// The earliest that a pair within an interval may come.
    #[inline]
    pub(super) fn earliest(self, interval: DistanceInterval) -> Rank {
        match self {
            Self::Nearest | Self::Unordered => interval.lower.to_bits(),
            Self::Farthest => !interval.upper.to_bits(),
        }
    }

    /// The latest that it may come.
    #[inline]
    pub(super) fn latest(self, interval: DistanceInterval) -> Rank {
        match self {
            Self::Nearest | Self::Unordered => interval.upper.to_bits(),
            Self::Farthest => !interval.lower.to_bits(),
        }
    }
}
