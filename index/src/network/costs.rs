//! The one integer by which paths are compared, and the limits that keep it from overflowing.

use silcdb_engine::codec::bit_width;

/// No cost of a shortest path reaches this, even with a first edge in the bits below it.
pub(crate) const COST_LIMIT: u64 = 1 << 61;
/// No path weighs as much, so that its weight is exact as a `Distance`.
pub(super) const WEIGHT_LIMIT: u64 = 1 << 50;

/// Orders paths by their weight and then by their number of weightless arcs, in one integer: their *cost*.
///
/// Every arc costs something, so following first edges always makes progress, even round a cycle of weight zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Costs {
    /// The low bits that count weightless arcs; none if the network has no such arc.
    pub zero_bits: u32,
}

impl Costs {
    /// The cost of an arc.
    #[inline]
    pub fn of_arc(self, weight: u64) -> u64 {
        // A weightless arc costs 1. No path has enough of them to carry into the bits of the weight.
        (weight << self.zero_bits).clamp(1, COST_LIMIT)
    }

    /// The weight of a shortest path of this cost.
    #[inline]
    pub fn weight(self, cost: u64) -> u64 {
        cost >> self.zero_bits
    }
}

/// What the weight of every path must stay below, in a network whose vertices have up to `degree` arcs.
pub(super) fn path_weight_limit(zero_bits: u32, degree: usize) -> u64 {
    let first_edge_bits = bit_width(degree as u64);
    let room_in_cost = (COST_LIMIT / 2).unbounded_shr(zero_bits + first_edge_bits).saturating_sub(1);
    room_in_cost.min(WEIGHT_LIMIT)
}
