//! Integers packed to any number of bits, least significant first.
//!
//! Bit `i` of the stream is bit `i % 8` of byte `i / 8`. A field is therefore read by one little-endian load from the
//! byte where it starts, a shift and a mask. Readers index without an error path: check a length with [`holds`] first.

use crate::codec::bit_width;

/// Packed bytes end with this many spare ones, so that every field can be fetched by one wide load.
pub const SPARE_BYTES: usize = 8;
/// The bits of the widest field.
pub(crate) const MAX_WIDTH: u8 = 64;
/// A field starts up to 7 bits into its first byte, so one of this width always lies within a load of 8 bytes.
const MAX_SHORT_WIDTH: u8 = 56;

/// The number of rows, and the bits that each column needs.
pub(crate) fn measure<const N: usize>(rows: impl Iterator<Item = [u64; N]>) -> (u64, [u8; N]) {
    let mut count = 0;
    // The union of a column's values has the same highest bit as the largest of them.
    let mut unions = [0; N];
    rows.for_each(|row| {
        count += 1;
        for (union, value) in unions.iter_mut().zip(row) {
            *union |= value;
        }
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
    /// The bits not yet in `bytes`. There are fewer than 64.
    waiting: u64,
    waiting_bits: u8,
}

impl BitWriter {
    /// Packs after the bytes that are there.
    pub fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, ..Self::default() }
    }

    /// Appends a value that fits `width` bits.
    #[inline]
    pub fn push(&mut self, value: u64, width: u8) {
        self.waiting |= value << self.waiting_bits;
        let room = 64 - self.waiting_bits;
        if width < room {
            self.waiting_bits += width;
        } else {
            self.bytes.extend_from_slice(&self.waiting.to_le_bytes());
            self.waiting = value.unbounded_shr(room.into());
            self.waiting_bits = width - room;
        }
    }

    pub(crate) fn push_row<const N: usize>(&mut self, row: [u64; N], widths: [u8; N]) {
        row.into_iter().zip(widths).for_each(|(value, width)| self.push(value, width));
        // A row takes at least one bit, as `row_bits` says.
        if widths == [0; N] {
            self.push(0, 1);
        }
    }

    /// The packed bytes, with the spare ones.
    pub fn finish(mut self) -> Vec<u8> {
        // The upper half of this wider number is zero, and supplies the spare bytes.
        let length = usize::from(self.waiting_bits.div_ceil(8)) + SPARE_BYTES;
        self.bytes.extend_from_slice(&u128::from(self.waiting).to_le_bytes()[..length]);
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
    let word = u64::from_le_bytes(bytes[bit / 8..][..8].try_into().expect("the slice has eight bytes"));
    let mask = (1 << width) - 1;
    (word >> (bit % 8)) & mask
}

/// The value of up to 64 bits that starts at `bit`.
#[inline(always)]
pub fn field(bytes: &[u8], bit: usize, width: u8) -> u64 {
    if width <= MAX_SHORT_WIDTH {
        return short_field(bytes, bit, width);
    }
    // It may reach into a ninth byte, so it takes two loads.
    let low_byte = short_field(bytes, bit, 8);
    let high_bits = short_field(bytes, bit + 8, width - 8);
    low_byte | (high_bits << 8)
}

/// The fields of the row that starts at `bit`.
#[inline(always)]
pub(crate) fn row<const N: usize>(bytes: &[u8], mut bit: usize, widths: [u8; N]) -> [u64; N] {
    let mut row = [0; N];
    for (value, width) in row.iter_mut().zip(widths) {
        *value = field(bytes, bit, width);
        bit += usize::from(width);
    }
    row
}
