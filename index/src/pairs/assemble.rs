//! Streaming the records of an oracle into its B+-tree.
//!
//! Rows arrive in the order of their keys. So only the group and the leaf that are being filled, and one inner node a
//! level, are held in memory. The codes of the vertices arrive last, and are held until the end.

use silcdb_engine::btree::{Root, TreeLoader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter, Table};

use super::leaf::{self, GROUP_ROWS, KEY_BIT_COLUMN, LeafWriter, Row};
use super::{RecordFields, VERSION, VertexCode};

/// The first byte of a piece, which says what the rest is a list of.
pub(super) const ROWS_PIECE: u8 = 0;
pub(super) const CODES_PIECE: u8 = 1;

/// Appends a row to a piece or a checkpoint.
#[inline]
pub(super) fn put_row(out: &mut Vec<u8>, row: &Row, fields: RecordFields) {
    for &cell in &row[..leaf::column_count(fields)] {
        out.put_varint(cell);
    }
}

fn read_row(bytes: &mut Decoder<'_>, fields: RecordFields) -> Result<Row> {
    let mut row = Row::default();
    for cell in &mut row[..leaf::column_count(fields)] {
        *cell = bytes.narrow::<u32>()?.into();
    }
    Ok(row)
}

/// Appends a code to a piece or a checkpoint.
pub(super) fn put_code(out: &mut Vec<u8>, code: VertexCode) {
    out.put_varint(code.component.into());
    out.put_varint(code.bits);
}

fn read_code(bytes: &mut Decoder<'_>) -> Result<VertexCode> {
    Ok(VertexCode { component: bytes.narrow()?, bits: bytes.varint()? })
}

/// Stores an oracle.
pub struct PairAssembler {
    name: &'static str,
    fields: RecordFields,
    record_count: u64,
    /// The first key of `group`.
    group_key: u128,
    /// The key of the latest record.
    last_key: u128,
    group: Vec<Row>,
    leaf: LeafWriter,
    loader: TreeLoader,
    /// By vertex.
    codes: Vec<VertexCode>,
}

impl PairAssembler {
    /// An assembler of the segment `name` that has had no piece.
    pub fn new(name: &'static str, fields: RecordFields) -> Self {
        Self {
            name,
            fields,
            record_count: 0,
            group_key: 0,
            last_key: 0,
            group: Vec::new(),
            leaf: LeafWriter::default(),
            loader: TreeLoader::default(),
            codes: Vec::new(),
        }
    }

    fn add_row(&mut self, segment: &mut SegmentWriter<'_, '_>, row: Row) -> Result<()> {
        if self.group.len() >= GROUP_ROWS {
            self.close_group(segment)?;
        }
        // The first record has the key zero.
        self.last_key = if self.record_count == 0 { 0 } else { leaf::next_key(self.last_key, row[KEY_BIT_COLUMN]) };
        if self.group.is_empty() {
            self.group_key = self.last_key;
        }
        self.group.push(row);
        self.record_count = self.record_count.wrapping_add(1);
        Ok(())
    }

    fn close_group(&mut self, segment: &mut SegmentWriter<'_, '_>) -> Result<()> {
        if let [first, second, ..] = &mut self.group[..] {
            // The first key is stored in full, so its bit need not widen the column.
            first[KEY_BIT_COLUMN] = second[KEY_BIT_COLUMN];
        }
        let bytes = leaf::encode_group(&self.group, leaf::column_count(self.fields));
        if self.leaf.size_with(&bytes) > segment.page_capacity() {
            self.close_leaf(segment)?;
        }
        self.leaf.push(self.group_key, &bytes);
        self.group.clear();
        Ok(())
    }

    fn close_leaf(&mut self, segment: &mut SegmentWriter<'_, '_>) -> Result<()> {
        let Some((first_key, bytes)) = self.leaf.take() else { return Ok(()) };
        self.loader.push_leaf(segment, &first_key.to_be_bytes(), &bytes)
    }
}

impl crate::Assembler for PairAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        let holds_rows = piece.byte()? == ROWS_PIECE;
        while !piece.rest().is_empty() {
            if holds_rows {
                self.add_row(segment, read_row(&mut piece, self.fields)?)?;
            } else {
                self.codes.push(read_code(&mut piece)?);
            }
        }
        Ok(())
    }

    fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.record_count);
        out.extend(self.group_key.to_le_bytes());
        out.extend(self.last_key.to_le_bytes());
        out.put_varint(self.group.len() as u64);
        for row in &self.group {
            put_row(out, row, self.fields);
        }
        out.put_bytes(&self.leaf.directory);
        out.put_bytes(&self.leaf.groups);
        self.loader.save(out);
        out.put_varint(self.codes.len() as u64);
        for &code in &self.codes {
            put_code(out, code);
        }
    }

    fn restore(&mut self, mut state: Decoder<'_>) -> Result<()> {
        self.record_count = state.varint()?;
        self.group_key = u128::from_le_bytes(state.array()?);
        self.last_key = u128::from_le_bytes(state.array()?);
        self.group = state.list(|state| read_row(state, self.fields))?;
        self.leaf = LeafWriter { directory: state.bytes()?.to_vec(), groups: state.bytes()?.to_vec() };
        self.loader = TreeLoader::restore(&mut state)?;
        self.codes = state.list(read_code)?;
        Ok(())
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        self.close_group(&mut segment)?;
        self.close_leaf(&mut segment)?;
        let root = std::mem::take(&mut self.loader).finish(&mut segment)?;
        let mut meta = Vec::new();
        meta.put_varint(self.record_count);
        self.fields.encode(&mut meta);
        Root::encode(root, &mut meta);
        Table::write(&mut segment, &mut meta, self.codes.iter().map(|code| code.to_row()))?;
        segment.finish(self.name, VERSION, meta)
    }
}
