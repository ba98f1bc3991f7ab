//! The leaves of an oracle's B+-tree, which hold a record in a few bytes although its key has sixteen.
//!
//! Records are stored as [`Row`]s, in groups of up to 64. Only the first key of a group is stored in full; each later
//! one follows from the key before it and one small number (see [`next_key`]). A look-up bisects the directory and
//! then steps through one group.
//!
//! ```text
//! leaf       number of groups (2 bytes) | directory | groups | 8 spare bytes
//! directory  for each group:  its first key (16 bytes) | its offset among the groups (2 bytes)
//! group      number of rows (1 byte) | for each column:  least value (varint) | width in bits (1 byte)
//!            | all cells of the first column | all cells of the second | ... | zeros up to a whole byte
//! cell       its value less the least of its column, in the width of its column
//! ```
//!
//! Integers are little-endian, and cells are packed from the lowest bit up. The records of a group lie between the same
//! two parts of the network, so their values are alike and the widths small.

use silcdb_engine::bits::{self, BitWriter, SPARE_BYTES};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Error, Result};
use zerocopy::little_endian::{U16, U128};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::{RecordFields, StemCut};
use crate::Vertex;

/// The most rows in a group.
pub(super) const GROUP_ROWS: usize = 64;

/// A record as it is stored. Columns that its oracle lacks are zero.
pub(super) type Row = [u64; MAX_COLUMNS];
pub(super) const MAX_COLUMNS: usize = 4;

/// The index of the lowest set bit of the record's key.
pub(super) const KEY_BIT_COLUMN: usize = 0;
/// The code of its weight.
pub(super) const WEIGHT_COLUMN: usize = 1;
/// Its stem-cut if that is a vertex, and otherwise the tail of the arc.
const CUT_VERTEX_COLUMN: usize = 2;
/// `NO_CUT`, `VERTEX_CUT`, or `FIRST_ARC_CUT` plus the index of the arc among those of its tail.
const CUT_KIND_COLUMN: usize = 3;

const NO_CUT: u32 = 0;
const VERTEX_CUT: u32 = 1;
const FIRST_ARC_CUT: u32 = 2;

/// No column is written wider than this. Reading cuts a damaged width down to it, so that one load fetches any cell.
const MAX_WIDTH: u8 = 56;

/// The number of columns that are stored.
pub(super) fn column_count(fields: RecordFields) -> usize {
    if fields.has_stem_cuts { MAX_COLUMNS } else { WEIGHT_COLUMN + 1 }
}

/// The row of a record that starts at `key`, with the weight zero and no stem-cut.
#[inline]
pub(super) fn row_of_key(key: u128) -> Row {
    let mut row = Row::default();
    row[KEY_BIT_COLUMN] = key.trailing_zeros().into();
    row
}

#[cfg(feature = "pcp")]
pub(super) fn set_stem_cut(row: &mut Row, cut: StemCut) {
    row[CUT_VERTEX_COLUMN] = cut.vertex.row();
    row[CUT_KIND_COLUMN] = cut.arc.map_or(VERTEX_CUT, |index| FIRST_ARC_CUT + index).into();
}

#[inline]
pub(super) fn stem_cut(row: &Row) -> Option<StemCut> {
    let vertex = Vertex(row[CUT_VERTEX_COLUMN] as u32);
    match row[CUT_KIND_COLUMN] as u32 {
        NO_CUT => None,
        VERTEX_CUT => Some(StemCut { vertex, arc: None }),
        kind => Some(StemCut { vertex, arc: Some(kind - FIRST_ARC_CUT) }),
    }
}

/// The key of a record, from that of the record before it and the index of its own lowest set bit.
///
/// A record that is not the first of its component starts the second part of some pair of blocks. Its key is that
/// pair's first key with one more bit set, and that bit is its lowest. The first part of a pair is never left out, so
/// the record before lies in it: it has the same higher bits, and a zero in that bit. Components are numbered without
/// gaps, so the same holds from one to the next.
///
/// ```text
/// key before           1 0 1 0 0 1 0      lowest set bit of the next: 3
/// lower bits filled    1 0 1 0 1 1 1
/// plus one             1 0 1 1 0 0 0
/// ```
#[inline(always)]
pub(super) fn next_key(previous: u128, lowest_bit: u64) -> u128 {
    // The remainder and the wrapping matter only in a damaged leaf.
    let lower_bits = (1 << (lowest_bit % u64::from(u128::BITS))) - 1;
    (previous | lower_bits).wrapping_add(1)
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct DirectoryEntry {
    first_key: U128,
    /// Where the group starts, counted from the end of the directory.
    offset: U16,
}

/// The bytes of a group.
pub(super) fn encode_group(rows: &[Row], column_count: usize) -> Vec<u8> {
    let mut bytes = vec![rows.len() as u8];
    let mut packed = BitWriter::default();
    for column in 0..column_count {
        let cells = || rows.iter().map(|row| row[column]);
        let least = cells().min().unwrap_or(0);
        let greatest = cells().max().unwrap_or(0);
        let width = bit_width(greatest - least) as u8;
        bytes.put_varint(least);
        bytes.push(width);
        for cell in cells() {
            packed.push(cell - least, width);
        }
    }
    // A load that reaches past the last cell lands in the next group, or in the spare bytes of the leaf.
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
    /// The bytes that it would have with another group.
    pub fn size_with(&self, group: &[u8]) -> usize {
        let directory = self.directory.len() + size_of::<DirectoryEntry>();
        let groups = self.groups.len() + group.len();
        size_of::<U16>() + directory + groups + SPARE_BYTES
    }

    pub fn push(&mut self, first_key: u128, group: &[u8]) {
        let entry = DirectoryEntry { first_key: first_key.into(), offset: U16::new(self.groups.len() as u16) };
        self.directory.extend_from_slice(entry.as_bytes());
        self.groups.extend_from_slice(group);
    }

    /// Returns its first key and its bytes, unless it is empty, and starts afresh.
    pub fn take(&mut self) -> Option<(u128, Vec<u8>)> {
        let Self { directory, groups } = std::mem::take(self);
        let (first_entry, _) = DirectoryEntry::ref_from_prefix(&directory).ok()?;
        let group_count = U16::new((directory.len() / size_of::<DirectoryEntry>()) as u16);
        let bytes = [group_count.as_bytes(), &directory, &groups, &[0; SPARE_BYTES]].concat();
        Some((first_entry.first_key.get(), bytes))
    }
}

#[cold]
pub(super) fn malformed() -> Error {
    Error::corrupt("a leaf of an oracle is malformed")
}

/// Where the cells of one column lie in a group. The default is a column that is not stored, whose cells are all zero.
#[derive(Clone, Copy, Default)]
struct Column {
    least: u64,
    first_bit: usize,
    width: u8,
}

/// A group read in place. It has at least one row, and `packed` holds all its cells.
struct Group<'a> {
    row_count: usize,
    columns: [Column; MAX_COLUMNS],
    packed: &'a [u8],
}

impl Group<'_> {
    #[inline(always)]
    fn cell(&self, column: usize, row: usize) -> u64 {
        let Column { least, first_bit, width } = self.columns[column];
        least.wrapping_add(bits::field(self.packed, first_bit + row * usize::from(width), width))
    }

    #[inline(always)]
    fn row(&self, row: usize) -> Row {
        std::array::from_fn(|column| self.cell(column, row))
    }
}

/// A leaf read in place. It has at least one group.
pub(super) struct Leaf<'a> {
    directory: &'a [DirectoryEntry],
    groups: &'a [u8],
    column_count: usize,
}

impl<'a> Leaf<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8], column_count: usize) -> Result<Self> {
        let (group_count, rest) = U16::ref_from_prefix(bytes).map_err(|_| malformed())?;
        match <[DirectoryEntry]>::ref_from_prefix_with_elems(rest, group_count.get().into()) {
            Ok((directory @ [_, ..], groups)) => Ok(Self { directory, groups, column_count }),
            _ => Err(malformed()),
        }
    }

    #[inline(always)]
    fn group(&self, entry: &DirectoryEntry) -> Result<Group<'a>> {
        let mut bytes = Decoder::new(self.groups.get(entry.offset.get().into()..).ok_or_else(malformed)?);
        let row_count = usize::from(bytes.byte()?);
        let mut columns = [Column::default(); MAX_COLUMNS];
        let mut packed_bits = 0;
        for column in &mut columns[..self.column_count] {
            let least = bytes.varint()?;
            let width = bytes.byte()?.min(MAX_WIDTH);
            *column = Column { least, first_bit: packed_bits, width };
            packed_bits += row_count * usize::from(width);
        }
        let packed = bytes.rest();
        let is_sound = (1..=GROUP_ROWS).contains(&row_count) && bits::holds(packed, packed_bits);
        if is_sound { Ok(Group { row_count, columns, packed }) } else { Err(malformed()) }
    }

    /// The key and the row of the last record whose key is `wanted` or less, or else of the first.
    #[inline(always)]
    pub fn find(&self, wanted: u128) -> Result<(u128, Row)> {
        let groups_up_to_wanted = self.directory.partition_point(|entry| entry.first_key.get() <= wanted);
        let entry = &self.directory[groups_up_to_wanted.saturating_sub(1)];
        let group = self.group(entry)?;
        // The scan reads only the column of key bits. The others are unpacked for the one row that it ends at.
        let mut key = entry.first_key.get();
        let mut row = 0;
        while row + 1 < group.row_count {
            let next = next_key(key, group.cell(KEY_BIT_COLUMN, row + 1));
            if next > wanted {
                break;
            }
            key = next;
            row += 1;
        }
        Ok((key, group.row(row)))
    }

    /// Calls `visit` with the key and the row of every record, in order.
    pub fn for_each(&self, mut visit: impl FnMut(u128, Row)) -> Result<()> {
        for entry in self.directory {
            let group = self.group(entry)?;
            let mut key = entry.first_key.get();
            for row in 0..group.row_count {
                if row > 0 {
                    key = next_key(key, group.cell(KEY_BIT_COLUMN, row));
                }
                visit(key, group.row(row));
            }
        }
        Ok(())
    }
}
