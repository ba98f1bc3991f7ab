//! The two halves of every large build.
//!
//! A [`Producer`] turns numbered tasks into *pieces*, in any order and on any thread or machine. An [`Assembler`]
//! takes the pieces in order and streams them into a segment. The same tasks always give the same pieces, so
//! threads, samples, checkpoints and shards need no code in any one index.

use std::ops::Range;

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter};

/// Does the work of a build.
pub trait Producer: Sync {
    /// The number of tasks.
    fn tasks(&self) -> usize;

    /// The piece of one task.
    fn produce(&self, task: usize) -> Result<Vec<u8>>;
}

/// Lays out an index.
pub trait Assembler {
    /// Takes the next piece.
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, piece: Decoder<'_>) -> Result<()>;

    /// Appends all that it holds to a checkpoint.
    fn save(&self, out: &mut Vec<u8>);

    /// Takes up what [`Assembler::save`] wrote.
    fn restore(&mut self, state: Decoder<'_>) -> Result<()>;

    /// Writes the rest of the index, and finishes the segment.
    fn finish(&mut self, segment: SegmentWriter<'_, '_>) -> Result<()>;
}

/// The vertices of a task, where each task but the last has the same number.
pub(crate) fn vertices_of_task(task: usize, per_task: usize, vertex_count: usize) -> Range<u32> {
    let first = task * per_task;
    first as u32..vertex_count.min(first + per_task) as u32
}

/// Appends a list of numbers that mostly grow by little, as the differences between them.
pub(crate) fn save_ascending(values: &[u64], out: &mut Vec<u8>) {
    out.put_varint(values.len() as u64);
    let mut last = 0;
    for &value in values {
        out.put_signed(value.wrapping_sub(last) as i64);
        last = value;
    }
}

/// Reads back what [`save_ascending`] wrote.
pub(crate) fn restore_ascending(state: &mut Decoder<'_>) -> Result<Vec<u64>> {
    let mut last = 0u64;
    state.list(|state| {
        last = last.wrapping_add_signed(state.signed()?);
        Ok(last)
    })
}
