//! Streaming buckets and directories into a segment. Only the row of each vertex is held until the end.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter, Table};

use crate::Assembler;
use crate::pairs::{RecordFields, VERSION};
use crate::pieces::{restore_ascending, save_ascending};

/// Stores an oracle that is filed by distance class.
pub struct HashAssembler {
    name: &'static str,
    fields: RecordFields,
    record_count: u64,
    /// The columns of the table of vertices.
    columns: [Vec<u64>; 4],
}

impl HashAssembler {
    /// An assembler of the segment `name` that has had no piece.
    pub fn new(name: &'static str, fields: RecordFields) -> Self {
        Self { name, fields, record_count: 0, columns: Default::default() }
    }
}

impl Assembler for HashAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        let [xs, ys, components, addresses] = &mut self.columns;
        while !piece.rest().is_empty() {
            for column in [&mut *xs, &mut *ys, &mut *components] {
                column.push(piece.narrow::<u32>()?.into());
            }
            self.record_count = self.record_count.wrapping_add(piece.varint()?);
            let mut directory = Vec::new();
            let mut last_address = 0;
            for _ in 0..piece.varint()? {
                directory.push(piece.byte()?);
                directory.put_varint(piece.varint()?);
                let address = segment.append_record(piece.bytes()?)?;
                directory.put_varint(address - std::mem::replace(&mut last_address, address));
            }
            addresses.push(segment.append_record(&directory)?);
        }
        Ok(())
    }

    fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.record_count);
        self.columns.iter().for_each(|column| save_ascending(column, out));
    }

    fn restore(&mut self, mut state: Decoder<'_>) -> Result<()> {
        self.record_count = state.varint()?;
        self.columns.iter_mut().try_for_each(|column| restore_ascending(&mut state).map(|values| *column = values))
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        let mut meta = Vec::new();
        meta.put_varint(self.record_count);
        self.fields.encode(&mut meta);
        let vertices = self.columns.iter().map(Vec::len).min().unwrap_or(0);
        let rows = (0..vertices).map(|vertex| self.columns.each_ref().map(|column| column[vertex]));
        Table::write(&mut segment, &mut meta, rows)?;
        segment.finish(self.name, VERSION, meta)
    }
}
