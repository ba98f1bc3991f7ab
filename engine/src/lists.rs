//! Arrays of short lists of packed rows, such as the arcs of each vertex.
//!
//! Lists are stored 32 to a record, together with where each begins, so one page holds all of a list. The table of
//! the records' addresses is so small that a cursor seldom leaves one page of it.

use crate::bits::{self, BitWriter};
use crate::codec::{Decoder, Encode, bit_width};
use crate::{Entry, Error, PageCursor, Reader, Result, SegmentWriter, Space, Table, TableCursor};

const GROUP: u64 = 32;
/// A record has fewer rows than 2 to this power.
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
        let groups = || (0..count).step_by(GROUP as usize).map(|first| first..count.min(first + GROUP));
        let (rows, widths) = bits::measure((0..count).flat_map(&list));
        let largest = groups().map(|group| group.map(|index| list(index).len() as u64).sum()).max();
        let start_bits = bit_width(largest.unwrap_or(0)) as u8;
        segment.start_page()?;
        let addresses = groups().map(|group| {
            let (mut packed, mut start) = (BitWriter::default(), 0);
            for index in group.start..=group.start + GROUP {
                packed.push(start, start_bits);
                start += if index < group.end { list(index).len() as u64 } else { 0 };
            }
            group.flat_map(&list).for_each(|row| packed.push_row(row, widths));
            segment.append_record(&packed.finish()).map(|address| [address])
        });
        let addresses = addresses.collect::<Result<Vec<_>>>()?;
        meta.put_varint(rows);
        meta.push(start_bits);
        meta.extend_from_slice(&widths);
        Table::write(segment, meta, addresses.iter().copied())
    }

    /// Reads the layout that [`Lists::write`] put in the description of `entry`.
    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        let (rows, start_bits, widths) = (meta.varint()?, meta.byte()?, meta.array()?);
        if start_bits > MAX_START_BITS || widths.iter().any(|&width| width > 64) || !entry.can_hold(rows, &widths) {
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
        let (addresses, records) = (self.addresses.cursor(reader), PageCursor::new(reader, self.space));
        ListCursor {
            addresses,
            records,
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
    bit: usize,
    end: usize,
    widths: [u8; N],
    row_bits: usize,
}

impl<const N: usize> Iterator for ListRows<'_, N> {
    type Item = [u64; N];

    #[inline(always)]
    fn next(&mut self) -> Option<[u64; N]> {
        let bit = Some(self.bit).filter(|&bit| bit < self.end)?;
        self.bit += self.row_bits;
        Some(bits::row(self.bytes, bit, self.widths))
    }
}

impl<const N: usize> ListCursor<N> {
    /// Passes the rows of a list to `read`, and names their page if it finds damage.
    #[inline(always)]
    pub fn read<T>(&mut self, index: u64, read: impl FnOnce(ListRows<'_, N>) -> Result<T>) -> Result<T> {
        let [address] = self.addresses.row(index / GROUP)?;
        let (start_bits, widths, row_bits) = (self.start_bits, self.widths, self.row_bits);
        self.records.record(
            address,
            #[inline(always)]
            |record| {
                let (bytes, first_row) = (record.rest(), (GROUP as usize + 1) * usize::from(start_bits));
                let start = |index| {
                    first_row + bits::field(bytes, index * usize::from(start_bits), start_bits) as usize * row_bits
                };
                let within = (index % GROUP) as usize;
                match bits::holds(bytes, first_row).then(|| (start(within), start(within + 1))) {
                    Some((bit, end)) if bits::holds(bytes, end) => read(ListRows { bytes, bit, end, widths, row_bits }),
                    _ => Err(Error::corrupt("a list runs past its record")),
                }
            },
        )
    }
}
