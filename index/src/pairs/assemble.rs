//! Streaming the records of an oracle into its B+-tree, with one group, one leaf and one node a level in memory.

use silcdb_engine::btree::{Root, TreeLoader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter, Table};

use super::leaf::{self, GROUP, LeafWriter, Row};
use super::{Code, Contents, VERSION};

/// Stores an oracle.
pub struct PairAssembler {
    name: &'static str,
    contents: Contents,
    records: u64,
    /// The first key of the group being filled, and the last key so far.
    keys: [u128; 2],
    group: Vec<Row>,
    leaf: LeafWriter,
    loader: TreeLoader,
    codes: Vec<Code>,
}

fn read_code(bytes: &mut Decoder<'_>) -> Result<Code> {
    Ok(Code { component: bytes.narrow()?, bits: bytes.varint()? })
}

impl PairAssembler {
    /// An assembler of the segment `name` that has had no piece.
    pub fn new(name: &'static str, contents: Contents) -> Self {
        let (group, leaf, loader, codes) = Default::default();
        Self { name, contents, records: 0, keys: [0; 2], group, leaf, loader, codes }
    }

    fn read_row(&self, bytes: &mut Decoder<'_>) -> Result<Row> {
        let mut row = [0; 4];
        for cell in &mut row[..self.contents.columns()] {
            *cell = bytes.narrow::<u32>()?.into();
        }
        Ok(row)
    }

    fn close_leaf(&mut self, segment: &mut SegmentWriter<'_, '_>) -> Result<()> {
        self.leaf.take().map_or(Ok(()), |(key, leaf)| self.loader.push_leaf(segment, &key.to_be_bytes(), &leaf))
    }

    fn close_group(&mut self, segment: &mut SegmentWriter<'_, '_>) -> Result<()> {
        if let [first, second, ..] = &mut self.group[..] {
            // The first key is stored in full, so its bit need not widen the column.
            first[0] = second[0];
        }
        let group = leaf::encode_group(&self.group, self.contents.columns());
        if self.leaf.size_with(&group) > segment.page_capacity() {
            self.close_leaf(segment)?;
        }
        self.leaf.push(self.keys[0], &group);
        self.group.clear();
        Ok(())
    }
}

impl crate::Assembler for PairAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        let holds_codes = piece.byte()? != 0;
        while !piece.rest().is_empty() {
            if holds_codes {
                self.codes.push(read_code(&mut piece)?);
                continue;
            }
            if self.group.len() >= GROUP {
                self.close_group(segment)?;
            }
            let row = self.read_row(&mut piece)?;
            let key = if self.records == 0 { 0 } else { leaf::next_key(self.keys[1], row[0]) };
            self.keys = [if self.group.is_empty() { key } else { self.keys[0] }, key];
            self.group.push(row);
            self.records = self.records.wrapping_add(1);
        }
        Ok(())
    }

    fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.records);
        self.keys.iter().for_each(|key| out.extend(key.to_le_bytes()));
        out.put_varint(self.group.len() as u64);
        self.group.iter().flat_map(|row| &row[..self.contents.columns()]).for_each(|&cell| out.put_varint(cell));
        out.put_bytes(&self.leaf.directory);
        out.put_bytes(&self.leaf.groups);
        self.loader.save(out);
        out.put_varint(self.codes.len() as u64);
        self.codes.iter().flat_map(|code| [code.component.into(), code.bits]).for_each(|cell| out.put_varint(cell));
    }

    fn restore(&mut self, mut state: Decoder<'_>) -> Result<()> {
        (self.records, self.keys) = (state.varint()?, [state.array()?, state.array()?].map(u128::from_le_bytes));
        self.group = state.list(|state| self.read_row(state))?;
        self.leaf = LeafWriter { directory: state.bytes()?.to_vec(), groups: state.bytes()?.to_vec() };
        (self.loader, self.codes) = (TreeLoader::restore(&mut state)?, state.list(read_code)?);
        Ok(())
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        self.close_group(&mut segment)?;
        self.close_leaf(&mut segment)?;
        let mut meta = Vec::new();
        meta.put_varint(self.records);
        meta.put_f64(self.contents.epsilon.unwrap_or(0.0));
        meta.push(self.contents.has_passages.into());
        Root::encode(std::mem::take(&mut self.loader).finish(&mut segment)?, &mut meta);
        Table::write(&mut segment, &mut meta, self.codes.iter().map(|code| [code.component.into(), code.bits]))?;
        segment.finish(self.name, VERSION, meta)
    }
}
