//! Integers packed to any number of bits, least significant first.

use crate::codec::bit_width;

/// Packed bytes end with this many spare ones, so that every field can be fetched by one wide load.
pub const SPARE_BYTES: usize = 8;

/// The number of rows, and the bits that each column needs.
pub(crate) fn measure<const N: usize>(rows: impl Iterator<Item = [u64; N]>) -> (u64, [u8; N]) {
    let (count, unions) = rows.fold((0, [0; N]), |(count, unions), row| {
        (count + 1, std::array::from_fn(|column| unions[column] | row[column]))
    });
    (count, unions.map(|union| bit_width(union) as u8))
}

/// The bits of a row, which are never none, so that a page bounds the rows in it.
#[inline]
pub(crate) fn row_bits(widths: &[u8]) -> usize {
    widths.iter().map(|&width| usize::from(width)).sum::<usize>().max(1)
}

/// Packs values one after another.
#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    waiting: u128,
    waiting_bits: u8,
}

impl BitWriter {
    /// Appends a value that fits `width` bits.
    #[inline]
    pub fn push(&mut self, value: u64, width: u8) {
        self.waiting |= u128::from(value) << self.waiting_bits;
        self.waiting_bits += width;
        if self.waiting_bits >= 64 {
            self.bytes.extend_from_slice(&(self.waiting as u64).to_le_bytes());
            (self.waiting, self.waiting_bits) = (self.waiting >> 64, self.waiting_bits - 64);
        }
    }

    pub(crate) fn push_row<const N: usize>(&mut self, row: [u64; N], widths: [u8; N]) {
        row.into_iter().zip(widths).for_each(|(value, width)| self.push(value, width));
        if widths == [0; N] {
            self.push(0, 1);
        }
    }

    /// The packed bytes, with the spare ones.
    pub fn finish(mut self) -> Vec<u8> {
        let length = usize::from(self.waiting_bits.div_ceil(8)) + SPARE_BYTES;
        self.bytes.extend_from_slice(&self.waiting.to_le_bytes()[..length]);
        self.bytes
    }
}

/// Whether `bytes` hold so many bits before the spare bytes, which is what [`field`] needs.
#[inline(always)]
pub fn holds(bytes: &[u8], bits: usize) -> bool {
    bits.div_ceil(8) + SPARE_BYTES <= bytes.len()
}

/// The value of up to 56 bits that starts at `bit`.
#[inline(always)]
pub fn short_field(bytes: &[u8], bit: usize, width: u8) -> u64 {
    u64::from_le_bytes(bytes[bit / 8..][..8].try_into().expect("the slice has eight bytes")) >> (bit % 8)
        & ((1 << width) - 1)
}

/// The value of up to 64 bits that starts at `bit`.
#[inline(always)]
pub fn field(bytes: &[u8], bit: usize, width: u8) -> u64 {
    if width <= 56 {
        return short_field(bytes, bit, width);
    }
    short_field(bytes, bit, 8) | short_field(bytes, bit + 8, width - 8) << 8
}

#[inline(always)]
pub(crate) fn row<const N: usize>(bytes: &[u8], mut bit: usize, widths: [u8; N]) -> [u64; N] {
    let mut row = [0; N];
    for (value, width) in row.iter_mut().zip(widths) {
        *value = field(bytes, bit, width);
        bit += usize::from(width);
    }
    row
}
