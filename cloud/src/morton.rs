//! Morton order on the coordinates as they are, after Connor and Kumar, "Fast Construction of k-Nearest Neighbor Graphs
//! for Point Clouds" (2010).
//!
//! A float is a sign and a fixed-point number of 2,098 bits. The octree splits first at the signs, and then at each of
//! those bits in turn. So it needs no bounds, and no outlier can crowd the other points into one cell.

use std::cmp::Ordering;

use crate::geometry::Position;

/// The bit at which two points part, counted from 1 for the least. Points that part there lie in one cell of that
/// level.
pub type Level = u32;
/// That of equal points.
pub const EQUAL: Level = 0;
const SIGNS: Level = 4096;
const MANTISSA_BITS: u32 = f64::MANTISSA_DIGITS - 1;
const SIGN_BIT: u64 = 1 << 63;

/// Minus zero is zero.
#[inline(always)]
fn bits(coordinate: f64) -> u64 {
    (coordinate + 0.0).to_bits()
}

/// The level of the last bit of a magnitude's mantissa.
#[inline(always)]
fn least_level(magnitude: u64) -> Level {
    ((magnitude >> MANTISSA_BITS) as Level).max(1)
}

#[inline(always)]
fn level_of_magnitudes(a: u64, b: u64) -> Level {
    // If the exponents differ, so does the leading bit of the greater, which is implied.
    let differing_bits = (u64::BITS - (a ^ b).leading_zeros()).min(MANTISSA_BITS + 1);
    if a == b { EQUAL } else { least_level(a.max(b)) - 1 + differing_bits }
}

#[inline(always)]
fn level_on_axis(a: u64, b: u64) -> Level {
    if (a ^ b) & SIGN_BIT == 0 { level_of_magnitudes(a & !SIGN_BIT, b & !SIGN_BIT) } else { SIGNS }
}

#[inline(always)]
pub fn level(a: Position, b: Position) -> Level {
    let on = |axis: usize| level_on_axis(bits(a[axis]), bits(b[axis]));
    on(0).max(on(1)).max(on(2))
}

/// The axis that parts at the highest level decides. On the negative side of an axis the curve is mirrored.
#[inline(always)]
pub fn compare(a: Position, b: Position) -> Ordering {
    let mut deciding = (EQUAL, 0, 0);
    for axis in 0..3 {
        let [a, b] = [bits(a[axis]), bits(b[axis])];
        let level = level_on_axis(a, b);
        deciding = std::hint::select_unpredictable(level > deciding.0, (level, a, b), deciding);
    }
    deciding.1.cmp(&deciding.2)
}

const LEVELS_PER_KEY: u32 = 12;
/// A key has the signs and twelve levels above an index.
const INDEX_BITS: u32 = u64::BITS - 3 * (1 + LEVELS_PER_KEY);
/// The most points that [`sort`] takes.
pub const MOST_SORTED: usize = 1 << INDEX_BITS;

/// The index that an item of a sorted order stands for.
#[inline(always)]
pub fn index_of(item: u64) -> usize {
    item as usize % MOST_SORTED
}

/// Puts two zeros after each of the low 16 bits.
#[inline(always)]
fn spread(mut bits: u64) -> u64 {
    for (shift, mask) in [(16, 0xff00_00ff), (8, 0xf0_0f00_f00f), (4, 0x0c30_c30c_30c3), (2, 0x2492_4924_9249)] {
        bits = (bits | bits << shift) & mask;
    }
    bits
}

/// The sign of a coordinate, and its bits from the level `top` down.
#[inline(always)]
fn digits(coordinate: f64, top: Level) -> u64 {
    let magnitude = bits(coordinate) & !SIGN_BIT;
    let implied = u64::from(magnitude >> MANTISSA_BITS != 0) << MANTISSA_BITS;
    let mantissa = implied | magnitude & ((1 << MANTISSA_BITS) - 1);
    let shift = (least_level(magnitude) + LEVELS_PER_KEY - 1) as i32 - top as i32;
    let aligned =
        if shift >= 0 { mantissa.unbounded_shl(shift as u32) } else { mantissa.unbounded_shr(shift.unsigned_abs()) };
    u64::from(coordinate < 0.0) << LEVELS_PER_KEY | aligned & ((1 << LEVELS_PER_KEY) - 1)
}

/// Puts indexes of `positions`, which start in ascending order, into Morton order. Equal points stay as they were. Read
/// them with [`index_of`].
///
/// Sorting integers is several times as fast as [`compare`] is. So each round sorts by the next twelve levels at which
/// the points differ, and only those that those do not part go on to another.
pub fn sort(order: &mut [u64], positions: &[Position]) {
    let mut unsorted = Vec::from_iter(Some(0..order.len()).filter(|all| all.len() > 1));
    while let Some(range) = unsorted.pop() {
        let items = &mut order[range.clone()];
        let position = |item: u64| positions[index_of(item)];
        let first = position(items[0]).map(|coordinate| bits(coordinate) & !SIGN_BIT);
        let mut top = EQUAL;
        for &item in &*items {
            for (coordinate, first) in position(item).into_iter().zip(first) {
                top = top.max(level_of_magnitudes(bits(coordinate) & !SIGN_BIT, first));
            }
        }
        for item in &mut *items {
            let [x, y, z] = position(*item);
            let key = spread(digits(x, top)) << 2 | spread(digits(y, top)) << 1 | spread(digits(z, top));
            *item = key << INDEX_BITS | index_of(*item) as u64;
        }
        items.sort_unstable();
        if top != EQUAL {
            let mut start = range.start;
            for alike in items.chunk_by(|a, b| a >> INDEX_BITS == b >> INDEX_BITS) {
                unsorted.extend((alike.len() > 1).then_some(start..start + alike.len()));
                start += alike.len();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_by_keys_agrees_with_comparing_at_every_scale() {
        let values = [
            0.0,
            -0.0,
            5e-324,
            -1e-310,
            f64::MIN_POSITIVE,
            1.0,
            1f64.next_up(),
            1.5,
            -1.5,
            2.0,
            4e6,
            4e6 + 1e-9,
            -1e150,
        ];
        let count = values.len();
        let positions =
            Vec::from_iter((0..2 * count.pow(3)).map(|n| [n, n / count, n / count / count].map(|n| values[n % count])));
        let mut order = Vec::from_iter(0..positions.len() as u64);
        sort(&mut order, &positions);
        let mut compared = Vec::from_iter(0..positions.len());
        compared.sort_by(|&a, &b| compare(positions[a], positions[b]));
        assert_eq!(Vec::from_iter(order.into_iter().map(index_of)), compared);
        assert_eq!(level([1.0, 0.0, 0.0], [1.5, 0.0, 0.0]) + 1, level([0.0, 0.5, 0.0], [0.0, 1.0, 0.0]));
    }
}
