//! What a page of delta-encoded texts will take once it is decoded.
//!
//! Such a page starts with the lengths of all its texts, and the `parquet` crate sets memory aside for as many as the
//! page declares. A few bytes can declare billions, so the lengths are walked through here first.

use parquet::basic::Encoding;
use parquet::column::page::Page;
use parquet::schema::types::ColumnDescriptor;

use crate::limits::MAX_HELD_BYTES;

const BYTES_A_LENGTH: u64 = 4;
/// More than these cannot be held, so there is no need to walk through them.
const MOST_LENGTHS: u64 = MAX_HELD_BYTES / BYTES_A_LENGTH;

/// The bytes that decoding an unpacked page will hold beside it, or `None` if it is malformed.
pub fn decoded_bytes(page: &Page, column: &ColumnDescriptor) -> Option<u64> {
    let has_prefixes = match page.encoding() {
        Encoding::DELTA_BYTE_ARRAY => true,
        Encoding::DELTA_LENGTH_BYTE_ARRAY => false,
        _ => return Some(0),
    };
    let mut rest = after_levels(page, column)?;
    let most_values = u64::from(page.num_values());
    // A page of nulls may leave out even the header of its lengths.
    if rest.is_empty() {
        return Some(0);
    }
    let first = Lengths::read(&mut rest, most_values)?;
    if !has_prefixes || first.count > MOST_LENGTHS {
        return Some(first.count * BYTES_A_LENGTH);
    }
    let suffixes = Lengths::read(&mut rest, most_values)?;
    // Each text gets its own copy of the prefix that it shares with the one before, and a list holds many at once.
    let copies = if column.max_rep_level() > 0 { first.sum } else { 0 };
    Some(((first.count + suffixes.count) * BYTES_A_LENGTH).saturating_add(copies))
}

/// The values of a page, which follow its repetition and definition levels.
fn after_levels<'a>(page: &'a Page, column: &ColumnDescriptor) -> Option<&'a [u8]> {
    let mut rest = &page.buffer()[..];
    match page {
        Page::DictionaryPage { .. } => {}
        Page::DataPageV2 { rep_levels_byte_len, def_levels_byte_len, .. } => {
            rest.split_off(..*rep_levels_byte_len as usize)?;
            rest.split_off(..*def_levels_byte_len as usize)?;
        }
        Page::DataPage { rep_level_encoding, def_level_encoding, num_values, .. } => {
            let levels = [(column.max_rep_level(), rep_level_encoding), (column.max_def_level(), def_level_encoding)];
            for (highest, encoding) in levels.into_iter().filter(|&(highest, _)| highest > 0) {
                let bytes = match encoding {
                    Encoding::RLE => u32::from_le_bytes(*rest.split_off(..4)?.first_chunk()?) as usize,
                    _ => (*num_values as usize).checked_mul(highest.ilog2() as usize + 1)?.div_ceil(8),
                };
                rest.split_off(..bytes)?;
            }
        }
    }
    Some(rest)
}

/// A summary of lengths in the encoding `DELTA_BINARY_PACKED`.
struct Lengths {
    count: u64,
    sum: u64,
}

impl Lengths {
    /// Reads a header and then blocks, each with a least difference and the bit widths of its miniblocks.
    fn read(rest: &mut &[u8], most_values: u64) -> Option<Self> {
        let block_values = varint(rest)?;
        let miniblocks = varint(rest)?;
        let count = varint(rest).filter(|&count| count <= most_values)?;
        let mut length = signed_varint(rest)?;
        let miniblock_values = block_values.checked_div(miniblocks).filter(|&values| values > 0)?;
        let mut sum = u64::from(length.unsigned_abs());
        if count > MOST_LENGTHS {
            return Some(Self { count, sum });
        }
        let mut left = count.saturating_sub(1);
        while left > 0 {
            let least_difference = signed_varint(rest)?;
            for &width in rest.split_off(..usize::try_from(miniblocks).ok()?)? {
                // The widths of miniblocks after the last value mean nothing.
                if left == 0 {
                    break;
                }
                let width = u64::from(width);
                let bytes = miniblock_values.checked_mul(width).filter(|_| width <= 32)? / 8;
                let packed = rest.split_off(..usize::try_from(bytes).ok()?)?;
                for index in 0..left.min(miniblock_values) {
                    length = length.wrapping_add(least_difference).wrapping_add(bits(packed, index * width, width));
                    sum += u64::from(length.unsigned_abs());
                }
                left = left.saturating_sub(miniblock_values);
            }
        }
        Some(Self { count, sum })
    }
}

/// The number in up to 32 bits from the bit `start` on, least significant first.
fn bits(packed: &[u8], start: u64, width: u64) -> i32 {
    let bytes = packed.iter().skip((start / 8) as usize).take(5).rev();
    let word = bytes.fold(0, |word, &byte| word << 8 | u64::from(byte));
    (word >> (start % 8) & ((1 << width) - 1)) as i32
}

fn varint(rest: &mut &[u8]) -> Option<u64> {
    let last = rest.iter().take(10).position(|byte| byte & 0x80 == 0)?;
    Some(rest.split_off(..=last)?.iter().rev().fold(0, |number, byte| number << 7 | u64::from(byte & 0x7F)))
}

/// The lowest bit holds the sign.
fn signed_varint(rest: &mut &[u8]) -> Option<i32> {
    varint(rest).map(|number| (number >> 1) as i32 ^ -((number & 1) as i32))
}
