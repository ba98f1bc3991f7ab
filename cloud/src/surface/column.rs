//! A normal and a number for each slot, in a temporary file.

use std::path::Path;

use zerocopy::IntoBytes;

use crate::Result;
use crate::geometry::Position;
use crate::reorder::Spool;

const ROWS_PER_READ: u32 = 256;
/// They take 4 MiB.
const READS_KEPT: usize = 1024;

/// The bits of three floats, and the number.
type Row = [u32; 4];

/// It is written in order, and then read near the slot that a search has come to.
pub struct Column {
    file: Spool,
    /// The last reads, each in the place that its number gives it.
    kept: Vec<(Option<u32>, Vec<Row>)>,
}

impl Column {
    pub fn new(folder: &Path) -> Self {
        Self { file: Spool::new(folder), kept: vec![(None, Vec::new()); READS_KEPT] }
    }

    pub fn row(normal: Position, number: u32) -> Row {
        let [x, y, z] = normal.map(|part| (part as f32).to_bits());
        [x, y, z, number]
    }

    pub fn normal(bits: [u32; 3]) -> Position {
        bits.map(|bits| f32::from_bits(bits).into())
    }

    pub fn push(&mut self, row: Row) -> Result<()> {
        Ok(self.file.append(row.as_bytes())?)
    }

    /// The slot must have been pushed.
    pub fn get(&mut self, slot: u32) -> Result<(Position, u32)> {
        let read = slot / ROWS_PER_READ;
        let (held, rows) = &mut self.kept[read as usize % READS_KEPT];
        if *held != Some(read) {
            let offset = u64::from(read * ROWS_PER_READ) * size_of::<Row>() as u64;
            rows.resize(((self.file.len() - offset) as usize / size_of::<Row>()).min(ROWS_PER_READ as usize), [0; 4]);
            self.file.read(offset, rows.as_mut_bytes())?;
            *held = Some(read);
        }
        let [x, y, z, number] = rows[(slot % ROWS_PER_READ) as usize];
        Ok((Self::normal([x, y, z]), number))
    }
}
