//! The bits of Morton codes.
//!
//! A code has the bits of x in its even positions and those of y in its odd ones. Each pair of bits, from the top,
//! chooses a quadrant. So a quadtree cell is all codes that share a prefix of even length, which is one range of codes.

/// The masks of the bits that are in use when a number's 32 bits lie in runs of 32, 16, 8, 4, 2 and 1, with gaps as
/// long.
const RUN_MASKS: [u64; 6] = [
    0x0000_0000_ffff_ffff,
    0x0000_ffff_0000_ffff,
    0x00ff_00ff_00ff_00ff,
    0x0f0f_0f0f_0f0f_0f0f,
    0x3333_3333_3333_3333,
    0x5555_5555_5555_5555,
];

/// Moves bit `i` to bit `2i`.
#[inline]
pub(crate) fn spread(value: u32) -> u64 {
    // Each step cuts every run in two, and moves its upper half up by the length of that half.
    (1..6).fold(u64::from(value), |bits, step| (bits | bits << (32 >> step)) & RUN_MASKS[step])
}

/// Moves bit `2i` to bit `i`.
#[inline]
pub(crate) fn gather(bits: u64) -> u32 {
    (1..6).rev().fold(bits & RUN_MASKS[5], |bits, step| (bits | bits >> (32 >> step)) & RUN_MASKS[step - 1]) as u32
}

/// The number of low bits in which Morton codes vary within the smallest quadtree cell that holds both.
#[inline]
pub(crate) fn cell_bits(first: u64, last: u64) -> u32 {
    (u64::BITS - (first ^ last).leading_zeros()).next_multiple_of(2)
}

/// The mask of the bits in which Morton codes vary within one quadrant of that cell.
#[inline]
pub(crate) fn quadrant_mask(first: u64, last: u64) -> u64 {
    (1 << cell_bits(first, last).saturating_sub(2)) - 1
}
