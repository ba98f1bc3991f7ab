//! The leaves of an oracle: a directory of groups, each with its first key in full and 64 rows packed to bits.
//!
//! The records are the leaves of a binary trie in which every missing branch is a second one. So a key is the one
//! before with some bit set and all lower ones cleared, and a row need only say which bit.

use silcdb_engine::bits::{self, BitWriter, SPARE_BYTES};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result};
use zerocopy::little_endian::{U16, U128};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Passage;
use crate::Vertex;

pub(super) const GROUP: usize = 64;

/// The lowest set bit of the key, the code of the weight, and the two cells of the passage.
pub(super) type Row = [u64; 4];

/// The vertex, and 1 for the vertex itself or 2 more than the index of an arc. Zeros stand for no passage.
#[cfg(feature = "pcp")]
pub(super) fn encode_passage(passage: Passage) -> [u64; 2] {
    [passage.vertex.row(), passage.arc.map_or(1, |arc| u64::from(arc) + 2)]
}

#[inline]
pub(super) fn decode_passage(&[.., vertex, arc]: &Row) -> Option<Passage> {
    Some(Passage { vertex: Vertex(vertex as u32), arc: (arc as u32).checked_sub(1)?.checked_sub(1) })
}

/// The key that follows another, given its lowest set bit.
#[inline(always)]
pub(super) fn next_key(key: u128, bit: u64) -> u128 {
    (key | ((1 << (bit % 128)) - 1)).wrapping_add(1)
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct GroupEntry {
    key: U128,
    /// Where the group starts, after the directory.
    offset: U16,
}

/// A group: the number of its rows, the least value and the width of each column, and the columns.
pub(super) fn encode_group(rows: &[Row], columns: usize) -> Vec<u8> {
    let (mut bytes, mut packed) = (vec![rows.len() as u8], BitWriter::default());
    for column in 0..columns {
        let cells = || rows.iter().map(|row| row[column]);
        let least = cells().min().unwrap_or(0);
        let width = bit_width(cells().max().unwrap_or(0) - least) as u8;
        bytes.put_varint(least);
        bytes.push(width);
        cells().for_each(|cell| packed.push(cell - least, width));
    }
    let packed = packed.finish();
    bytes.extend_from_slice(&packed[..packed.len() - SPARE_BYTES]);
    bytes
}

/// A leaf being filled.
#[derive(Default)]
pub(super) struct LeafWriter {
    pub directory: Vec<u8>,
    pub groups: Vec<u8>,
}

impl LeafWriter {
    /// Its size if it took another group.
    pub fn size_with(&self, group: &[u8]) -> usize {
        size_of::<U16>()
            + self.directory.len()
            + size_of::<GroupEntry>()
            + self.groups.len()
            + group.len()
            + SPARE_BYTES
    }

    pub fn push(&mut self, key: u128, group: &[u8]) {
        self.directory
            .extend_from_slice(GroupEntry { key: key.into(), offset: (self.groups.len() as u16).into() }.as_bytes());
        self.groups.extend_from_slice(group);
    }

    /// Returns its first key and its bytes, unless it is empty, and starts afresh.
    pub fn take(&mut self) -> Option<(u128, Vec<u8>)> {
        let Self { directory, groups } = std::mem::take(self);
        let count = U16::new((directory.len() / size_of::<GroupEntry>()) as u16);
        let key = GroupEntry::ref_from_prefix(&directory).ok()?.0.key.get();
        Some((key, [count.as_bytes(), &directory, &groups, &[0; SPARE_BYTES]].concat()))
    }
}

#[cold]
pub(super) fn malformed() -> Error {
    Error::corrupt("a leaf of an oracle is malformed")
}

/// A leaf read in place. It has at least one group.
pub(super) struct Leaf<'a> {
    directory: &'a [GroupEntry],
    groups: &'a [u8],
    columns: usize,
}

struct Group<'a> {
    rows: usize,
    /// For each column: its least value, its first bit and its width.
    columns: [(u64, usize, u8); 4],
    packed: &'a [u8],
}

impl Group<'_> {
    #[inline(always)]
    fn cell(&self, column: usize, row: usize) -> u64 {
        let (least, start, width) = self.columns[column];
        least.wrapping_add(bits::field(self.packed, start + row * usize::from(width), width))
    }

    #[inline(always)]
    fn row(&self, row: usize) -> Row {
        std::array::from_fn(|column| self.cell(column, row))
    }
}

impl<'a> Leaf<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], columns: usize) -> Result<Self> {
        let (count, rest) = U16::ref_from_prefix(bytes).map_err(|_| malformed())?;
        match <[GroupEntry]>::ref_from_prefix_with_elems(rest, count.get().into()) {
            Ok((directory @ [_, ..], groups)) => Ok(Self { directory, groups, columns }),
            _ => Err(malformed()),
        }
    }

    #[inline(always)]
    fn group(&self, entry: &GroupEntry) -> Result<Group<'a>> {
        let mut bytes = Decoder::new(self.groups.get(entry.offset.get().into()..).ok_or_else(malformed)?);
        let (rows, mut columns, mut bits) = (usize::from(bytes.byte()?), [(0, 0, 0); 4], 0);
        for column in &mut columns[..self.columns] {
            *column = (bytes.varint()?, bits, bytes.byte()?.min(56));
            bits += rows * usize::from(column.2);
        }
        let is_sound = (1..=GROUP).contains(&rows) && bits::holds(bytes.rest(), bits);
        if is_sound { Ok(Group { rows, columns, packed: bytes.rest() }) } else { Err(malformed()) }
    }

    /// The last record whose key is `wanted` or less, or else the first.
    #[inline(always)]
    pub fn find(&self, wanted: u128) -> Result<(u128, Row)> {
        let entry =
            &self.directory[self.directory.partition_point(|entry| entry.key.get() <= wanted).saturating_sub(1)];
        let (group, mut key, mut row) = (self.group(entry)?, entry.key.get(), 0);
        while row + 1 < group.rows {
            let next = next_key(key, group.cell(0, row + 1));
            if next > wanted {
                break;
            }
            (key, row) = (next, row + 1);
        }
        Ok((key, group.row(row)))
    }

    /// Calls `visit` with every record.
    pub fn for_each(&self, mut visit: impl FnMut(u128, Row)) -> Result<()> {
        for entry in self.directory {
            let (group, mut key) = (self.group(entry)?, entry.key.get());
            for row in 0..group.rows {
                key = if row == 0 { key } else { next_key(key, group.cell(0, row)) };
                visit(key, group.row(row));
            }
        }
        Ok(())
    }
}
