//! The keys of an oracle, in which every pair of blocks is one range.
//!
//! Each block is halved at some *level*, from 0 to 47, and its halves at later ones. The *code* of a vertex has one bit
//! a level. The bit is set if a block that holds the vertex is halved at that level, with the vertex in its second
//! half. A key interleaves the codes of a source (s) and a target (t), as a Morton code interleaves x and y:
//!
//! ```text
//! bit   127 ... 96   95  94   93  92   ...    1   0
//!       component    s   t    s   t    ...    s   t
//! level              0   0    1   1    ...   47  47
//! ```
//!
//! This is the Morton code of a block pair in section IV-B of "Distance Oracles for Spatial Networks", with the halves
//! of a block in place of the quadrants of a cell.

use crate::geometry::spread;

/// The number of levels, and so of bits in a code.
pub(super) const LEVELS: u32 = 48;
/// The bits of a key below its component.
pub(super) const PAIR_BITS: u32 = 2 * LEVELS;

/// The bit of a code that belongs to a level.
#[inline]
pub(super) fn code_bit(level: u32) -> u32 {
    LEVELS - 1 - level
}

/// Where a vertex lies in the tree of blocks. Codes sort as the ranks of their vertices do.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct VertexCode {
    /// Its strong component.
    pub component: u32,
    /// One bit a level. In an oracle that is filed by hash, it is just the number of the vertex.
    pub(super) bits: u64,
}

impl VertexCode {
    /// The bits that it gives to a key as the source, and those that it gives as the target.
    #[inline]
    pub(super) fn key_bits(self) -> [u128; 2] {
        let high = spread(u32::from((self.bits >> u32::BITS) as u16));
        let low = spread(self.bits as u32);
        let in_even_bits = u128::from(high) << u64::BITS | u128::from(low);
        let component = u128::from(self.component) << PAIR_BITS;
        [component | in_even_bits << 1, component | in_even_bits]
    }

    /// Its row in the stored table of codes.
    pub(super) fn to_row(self) -> [u64; 2] {
        [self.component.into(), self.bits]
    }
}
