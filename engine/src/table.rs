//! Arrays of rows of integers, each column packed to the bits of its largest value.
//!
//! Rows have one width and never cross a page, so a row is found by arithmetic, with no directory.

use std::ops::Range;

use crate::bits::{self, BitWriter, SPARE_BYTES, row_bits};
use crate::catalogue::Entry;
use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::Space;
use crate::reader::{PageCursor, Reader};
use crate::segment::SegmentWriter;
use crate::sort::positions_in_order;

const POOL_PAGES_PER_PIN: usize = 4;

/// Where a table of `N` columns lies in its segment, and how it is packed.
#[derive(Clone, Copy, Debug)]
pub struct Table<const N: usize> {
    space: Space,
    first_page: u64,
    rows: u64,
    widths: [u8; N],
}

fn rows_per_page(widths: &[u8], payload: usize) -> usize {
    (payload - SPARE_BYTES) * 8 / row_bits(widths)
}

impl<const N: usize> Table<N> {
    /// Appends `rows`, which it passes over twice, to a segment, and their layout to the segment's description.
    pub fn write(
        segment: &mut SegmentWriter<'_, '_>,
        meta: &mut Vec<u8>,
        rows: impl Iterator<Item = [u64; N]> + Clone,
    ) -> Result<()> {
        let (count, widths) = bits::measure(rows.clone());
        meta.put_varint(segment.start_page()?);
        meta.put_varint(count);
        meta.extend_from_slice(&widths);

        let per_page = rows_per_page(&widths, segment.page_capacity());
        let mut rows = rows.peekable();
        while rows.peek().is_some() {
            let mut packed = BitWriter::default();
            rows.by_ref().take(per_page).for_each(|row| packed.push_row(row, widths));
            let mut page = packed.finish();
            // Padding to the full payload makes each group of rows take exactly one page.
            page.resize(segment.page_capacity(), 0);
            segment.append(&page)?;
        }
        Ok(())
    }

    /// Reads the layout that [`Table::write`] put in the description of `entry`.
    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        let table =
            Self { space: entry.space()?, first_page: meta.varint()?, rows: meta.varint()?, widths: meta.array()? };
        let is_inside = table.first_page <= entry.pages() && entry.can_hold(table.rows, &table.widths);
        if !is_inside || table.widths.iter().any(|&width| width > bits::MAX_WIDTH) {
            return Err(Error::corrupt(format!("a table does not fit {}", entry.name())));
        }
        Ok(table)
    }

    /// The number of rows.
    pub fn rows(&self) -> u64 {
        self.rows
    }

    /// A cursor that has yet to ask for a page.
    #[inline]
    pub fn cursor(&self, reader: &Reader) -> TableCursor<N> {
        TableCursor {
            table: *self,
            pages: PageCursor::new(reader, self.space),
            held_rows: 0..0,
            row_bits: row_bits(&self.widths),
        }
    }
}

/// Reads rows of a [`Table`].
pub struct TableCursor<const N: usize> {
    table: Table<N>,
    pages: PageCursor,
    /// The rows of the page held.
    held_rows: Range<u64>,
    row_bits: usize,
}

impl<const N: usize> TableCursor<N> {
    /// The row at `index`. An index past the end can only come from a damaged page, and is reported as such.
    #[inline(always)]
    pub fn row(&mut self, index: u64) -> Result<[u64; N]> {
        if !self.held_rows.contains(&index) {
            self.move_to(index)?;
        }
        // The rows of a page end before its spare bytes, so this stays within the payload whatever the page holds.
        let first_bit = (index - self.held_rows.start) as usize * self.row_bits;
        Ok(bits::row(self.pages.payload(), first_bit, self.table.widths))
    }

    /// The rows at many indexes, in the order of those. It asks for each page once.
    pub fn rows(&mut self, indexes: &[u64]) -> Result<Vec<[u64; N]>> {
        let per_page = self.rows_per_page();
        let last_page = self.table.rows / per_page;
        // Sorting costs more than the reads. So a table that is a small part of the pool is pinned instead.
        let most_pins = (self.pages.reader().snapshot().pool_capacity() / POOL_PAGES_PER_PIN).min(indexes.len());
        if last_page < most_pins as u64 {
            let mut cursors: Vec<_> = (0..=last_page).map(|_| self.table.cursor(self.pages.reader())).collect();
            let mut rows = Vec::with_capacity(indexes.len());
            for &index in indexes {
                rows.push(cursors[(index / per_page).min(last_page) as usize].row(index)?);
            }
            return Ok(rows);
        }
        let pages: Vec<_> = indexes.iter().map(|index| (index / per_page).min(last_page) as u32).collect();
        let mut rows = vec![[0; N]; indexes.len()];
        for position in positions_in_order(&pages) {
            rows[position as usize] = self.row(indexes[position as usize])?;
        }
        Ok(rows)
    }

    fn rows_per_page(&self) -> u64 {
        rows_per_page(&self.table.widths, self.pages.reader().page_size().payload()) as u64
    }

    fn move_to(&mut self, index: u64) -> Result<()> {
        if index >= self.table.rows {
            return Err(self.blame(Error::corrupt("a row past the end of its table is referred to")));
        }
        let per_page = self.rows_per_page();
        let page = index / per_page;
        // If the request fails, the old page may be gone.
        self.held_rows = 0..0;
        self.pages.page(self.table.first_page + page)?;
        self.held_rows = page * per_page..self.table.rows.min((page + 1) * per_page);
        Ok(())
    }

    /// See [`PageCursor::blame`].
    pub fn blame(&self, error: Error) -> Error {
        self.pages.blame(error)
    }
}
