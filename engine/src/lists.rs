//! Arrays of short lists of packed rows, such as the arcs of each vertex.
//!
//! Lists are stored in groups of 32. A group is one record: 33 packed *starts*, then the packed rows of its lists. List
//! `i` of the group has the rows from start `i` up to start `i + 1`. So reading a list takes one page, unless its
//! record is longer than that. The table of the records' addresses is so small that a cursor seldom leaves one page of
//! it.

use std::ops::Range;

use crate::bits::{self, BitWriter};
use crate::catalogue::Entry;
use crate::codec::{Decoder, Encode, bit_width};
use crate::error::{Error, Result};
use crate::page::Space;
use crate::reader::{PageCursor, Reader};
use crate::segment::SegmentWriter;
use crate::table::{Table, TableCursor};

const LISTS_PER_GROUP: u64 = 32;
const STARTS_PER_GROUP: usize = LISTS_PER_GROUP as usize + 1;
/// A group has fewer rows than 2 to this power.
const MAX_START_BITS: u8 = 32;

/// Where lists of rows of `N` columns lie in their segment, and how they are packed.
#[derive(Clone, Copy, Debug)]
pub struct Lists<const N: usize> {
    space: Space,
    rows: u64,
    start_bits: u8,
    widths: [u8; N],
    addresses: Table<1>,
}

impl<const N: usize> Lists<N> {
    /// Appends `list(0)` to `list(count - 1)` to a segment, and their layout to the segment's description.
    pub fn write<I: ExactSizeIterator<Item = [u64; N]>>(
        segment: &mut SegmentWriter<'_, '_>,
        meta: &mut Vec<u8>,
        count: u64,
        list: impl Fn(u64) -> I,
    ) -> Result<()> {
        let groups =
            || (0..count).step_by(LISTS_PER_GROUP as usize).map(|first| first..count.min(first + LISTS_PER_GROUP));
        let (rows, widths) = bits::measure((0..count).flat_map(&list));
        let rows_in = |group: Range<u64>| group.map(|index| list(index).len() as u64).sum();
        let most_rows_in_a_group = groups().map(rows_in).max().unwrap_or(0);
        let start_bits = bit_width(most_rows_in_a_group) as u8;

        segment.start_page()?;
        let mut addresses = Vec::new();
        for group in groups() {
            let mut packed = BitWriter::default();
            let mut start = 0;
            // The last group is filled up with empty lists, so that the rows begin at the same bit in every record.
            for index in (group.start..).take(STARTS_PER_GROUP) {
                packed.push(start, start_bits);
                if group.contains(&index) {
                    start += list(index).len() as u64;
                }
            }
            group.flat_map(&list).for_each(|row| packed.push_row(row, widths));
            addresses.push([segment.append_record(&packed.finish())?]);
        }

        meta.put_varint(rows);
        meta.push(start_bits);
        meta.extend_from_slice(&widths);
        Table::write(segment, meta, addresses.iter().copied())
    }

    /// Reads the layout that [`Lists::write`] put in the description of `entry`.
    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        Self::decode_narrower(entry, meta, N)
    }

    /// The same for lists that were written with only the first so many columns. The others read as zero.
    pub fn decode_narrower(entry: &Entry, meta: &mut Decoder<'_>, columns: usize) -> Result<Self> {
        let rows = meta.varint()?;
        let start_bits = meta.byte()?;
        let mut widths = [0; N];
        widths[..columns].copy_from_slice(meta.take(columns)?);
        let is_too_wide = start_bits > MAX_START_BITS || widths.iter().any(|&width| width > bits::MAX_WIDTH);
        if is_too_wide || !entry.can_hold(rows, &widths) {
            return Err(Error::corrupt(format!("a set of lists does not fit {}", entry.name())));
        }
        Ok(Self { space: entry.space()?, rows, start_bits, widths, addresses: Table::decode(entry, meta)? })
    }

    /// The number of rows in all lists.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// A cursor that has yet to ask for a page.
    #[inline]
    pub fn cursor(&self, reader: &Reader) -> ListCursor<N> {
        ListCursor {
            addresses: self.addresses.cursor(reader),
            records: PageCursor::new(reader, self.space),
            start_bits: self.start_bits,
            widths: self.widths,
            row_bits: bits::row_bits(&self.widths),
        }
    }
}

/// Reads the lists of a [`Lists`].
pub struct ListCursor<const N: usize> {
    addresses: TableCursor<1>,
    records: PageCursor,
    start_bits: u8,
    widths: [u8; N],
    row_bits: usize,
}

/// The rows of one list.
pub struct ListRows<'a, const N: usize> {
    bytes: &'a [u8],
    next_bit: usize,
    end_bit: usize,
    widths: [u8; N],
    row_bits: usize,
}

impl<const N: usize> Iterator for ListRows<'_, N> {
    type Item = [u64; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[u64; N]> {
        if self.next_bit >= self.end_bit {
            return None;
        }
        let bit = self.next_bit;
        self.next_bit += self.row_bits;
        Some(bits::row(self.bytes, bit, self.widths))
    }
}

impl<const N: usize> ListCursor<N> {
    /// Passes the rows of a list to `read`, and names their page if it finds damage.
    #[inline(always)]
    pub fn read<T>(&mut self, index: u64, read: impl FnOnce(ListRows<'_, N>) -> Result<T>) -> Result<T> {
        let [address] = self.addresses.row(index / LISTS_PER_GROUP)?;
        let Self { start_bits, widths, row_bits, .. } = *self;
        self.records.record(
            address,
            #[inline(always)]
            |record| {
                let bytes = record.rest();
                let overrun = || Error::corrupt("a list runs past its record");
                let rows_begin = STARTS_PER_GROUP * usize::from(start_bits);
                if !bits::holds(bytes, rows_begin) {
                    return Err(overrun());
                }
                let first_bit_of = |list: usize| {
                    let start = bits::field(bytes, list * usize::from(start_bits), start_bits);
                    rows_begin + start as usize * row_bits
                };
                let list = (index % LISTS_PER_GROUP) as usize;
                let next_bit = first_bit_of(list);
                let end_bit = first_bit_of(list + 1);
                // Checking the end covers every row. If damage puts the start after it, the list is empty.
                if !bits::holds(bytes, end_bit) {
                    return Err(overrun());
                }
                read(ListRows { bytes, next_bit, end_bit, widths, row_bits })
            },
        )
    }
}
