//! Answers about pairs of vertices that one thread has worked out lately.
//!
//! Pairs of blocks that follow each other share their borders, and their paths share the same few junctions. So most
//! questions have been asked before.

use silcdb_engine::Result;

use crate::Vertex;

/// A memo has two to this power entries.
const INDEX_BITS: u32 = 16;
/// No vertex has the greatest number.
const NO_PAIR: u64 = u64::MAX;
/// Odd, and near 2^64 divided by the golden ratio, so that the high bits of a product depend on all of the pair.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;

/// A hash of a pair picks the one entry that may hold its answer.
pub(super) struct Memo<T>(Vec<(u64, T)>);

impl<T: Copy + Default> Memo<T> {
    pub const BYTES: usize = size_of::<(u64, T)>() << INDEX_BITS;

    pub fn new() -> Self {
        Self(vec![(NO_PAIR, T::default()); 1 << INDEX_BITS])
    }

    #[inline(always)]
    pub fn get_or(&mut self, from: Vertex, to: Vertex, work_out: impl FnOnce() -> Result<T>) -> Result<T> {
        let pair = from.row() << u32::BITS | to.row();
        let entry = &mut self.0[(pair.wrapping_mul(MULTIPLIER) >> (u64::BITS - INDEX_BITS)) as usize];
        if entry.0 != pair {
            *entry = (pair, work_out()?);
        }
        Ok(entry.1)
    }
}
