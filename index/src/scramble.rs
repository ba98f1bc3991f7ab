//! A fixed order of the vertices that has nothing to do with where they lie.

use crate::Vertex;

/// Near 2^32 over the golden ratio, which spreads consecutive numbers evenly. It is odd, so no two products are equal.
const MULTIPLIER: u32 = 0x9e37_79b1;

/// A different number for each vertex. Its high bits serve as a hash.
#[inline(always)]
pub(crate) fn scramble(vertex: Vertex) -> u32 {
    vertex.0.wrapping_mul(MULTIPLIER)
}
