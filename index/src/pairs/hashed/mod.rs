//! The oracles that answer in constant time (section V of "Distance Oracles for Spatial Networks").
//!
//! Their pairs are *one to many*: a source, and a block of targets. The pairs of a source are filed by *distance
//! class*, which is a range of lengths of the straight line. A block goes into each class that any of its vertices may
//! be in. A look-up works out the class from the two positions, and searches that alone. A class holds a number of
//! pairs that depends on ε and on the detours of the network, and not on its size.
//!
//! A class is cut into *buckets* that each fit a page, and so does the *directory* of a source's buckets. So a look-up
//! reads two pages, once it has the rows of its vertices.
//!
//! ```text
//! vertex     x | y | strong component | address of its directory
//! directory  for each bucket:  class (1 byte) | its first target | its address less that of the one before
//! bucket     for each pair:  the first target of its block | its weight code | its stem-cut
//! ```
//!
//! All are varints. In a bucket each is signed, and less that of the pair before. The blocks of a source do not
//! overlap. So the pair of a target is the last in its class that starts at or before it.

mod assemble;
mod produce;
mod reader;

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode, bit_width};

pub use self::assemble::HashAssembler;
pub use self::produce::HashProducer;
pub(super) use self::reader::{HashReader, key_shares};
use super::RecordFields;
use super::leaf::{self, KEY_BIT_COLUMN, Row, WEIGHT_COLUMN};

/// Where a row of a tree has the bit of its key, one of a bucket has its first target.
const TARGET_COLUMN: usize = KEY_BIT_COLUMN;

/// The class of a line that is so long along each axis of the grid. Each class ends twice as far out as the one before.
#[inline]
fn class_of([across, along]: [u32; 2]) -> u8 {
    let squared = u64::from(across).pow(2).saturating_add(u64::from(along).pow(2));
    bit_width(squared).div_ceil(2) as u8
}

/// The columns that a bucket holds.
#[inline]
fn columns(fields: RecordFields) -> impl Iterator<Item = usize> {
    (0..leaf::column_count(fields)).filter(move |&column| column != WEIGHT_COLUMN || fields.epsilon.is_some())
}

fn put_row(bucket: &mut Vec<u8>, row: &Row, before: &Row, fields: RecordFields) {
    columns(fields).for_each(|column| bucket.put_signed(row[column].wrapping_sub(before[column]) as i64));
}

#[inline]
fn read_row(bucket: &mut Decoder<'_>, before: &Row, fields: RecordFields) -> Result<Row> {
    let mut row = *before;
    for column in columns(fields) {
        // Every cell fits 32 bits, whatever the file says.
        row[column] = u64::from(row[column].wrapping_add_signed(bucket.signed()?) as u32);
    }
    Ok(row)
}
