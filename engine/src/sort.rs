//! Sorting more rows of integers than fit in memory: sorted runs go to one temporary file, and are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use zerocopy::IntoBytes;

use crate::error::Result;

/// However many runs share the memory, each is read at least this many rows at a time.
const LEAST_ROWS_PER_READ: usize = 64;

/// Collects rows of `N` integers, holding a fixed number of bytes of them in memory.
pub struct Sorter<const N: usize> {
    rows: Vec<[u64; N]>,
    /// The most rows held in memory.
    capacity: usize,
    file: Option<File>,
    /// The rows of the file that each run takes.
    runs: Vec<Range<u64>>,
}

impl<const N: usize> Sorter<N> {
    /// A sorter that spills to the system's temporary folder beyond `memory` bytes.
    pub fn new(memory: usize) -> Self {
        Self { rows: Vec::new(), capacity: (memory / size_of::<[u64; N]>()).max(1), file: None, runs: Vec::new() }
    }

    /// Adds a row.
    pub fn push(&mut self, row: [u64; N]) -> Result<()> {
        if self.rows.len() == self.capacity {
            self.spill()?;
        }
        self.rows.push(row);
        Ok(())
    }

    /// Moves the rows in memory to the end of the file, as one sorted run.
    fn spill(&mut self) -> Result<()> {
        self.rows.sort_unstable();
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        file.write_all(self.rows.as_bytes())?;
        let start = self.runs.last().map_or(0, |run| run.end);
        self.runs.push(start..start + self.rows.len() as u64);
        self.rows.clear();
        Ok(())
    }

    /// Passes all rows to `visit` in order, and is then empty.
    pub fn drain(&mut self, mut visit: impl FnMut([u64; N]) -> Result<()>) -> Result<()> {
        if self.file.is_some() {
            self.spill()?;
        }
        let Some(mut file) = self.file.take() else {
            self.rows.sort_unstable();
            return self.rows.drain(..).try_for_each(visit);
        };
        // The memory that collected rows now goes to the runs' buffers, in equal shares.
        self.rows = Vec::new();
        let rows_per_read = (self.capacity / self.runs.len()).max(LEAST_ROWS_PER_READ) as u64;
        let mut runs: Vec<_> = self.runs.drain(..).map(|unread| RunReader { unread, buffer: Vec::new() }).collect();

        // The heap holds the least remaining row of each run, so its top is the least of all.
        let mut fronts = BinaryHeap::new();
        for (index, run) in runs.iter_mut().enumerate() {
            if let Some(row) = run.next_row(&mut file, rows_per_read)? {
                fronts.push(Reverse((row, index)));
            }
        }
        while let Some(Reverse((row, index))) = fronts.pop() {
            visit(row)?;
            if let Some(next) = runs[index].next_row(&mut file, rows_per_read)? {
                fronts.push(Reverse((next, index)));
            }
        }
        Ok(())
    }
}

/// Reads one sorted run back from the file.
struct RunReader<const N: usize> {
    /// The rows of the file that are yet to be read.
    unread: Range<u64>,
    /// The rows that have been read and not taken, last first.
    buffer: Vec<[u64; N]>,
}

impl<const N: usize> RunReader<N> {
    #[inline]
    fn next_row(&mut self, file: &mut File, rows_per_read: u64) -> Result<Option<[u64; N]>> {
        if self.buffer.is_empty() {
            let count = rows_per_read.min(self.unread.end - self.unread.start);
            self.buffer.resize(count as usize, [0; N]);
            file.seek(SeekFrom::Start(self.unread.start * size_of::<[u64; N]>() as u64))?;
            file.read_exact(self.buffer.as_mut_bytes())?;
            self.unread.start += count;
            self.buffer.reverse();
        }
        Ok(self.buffer.pop())
    }
}

/// The positions of some small numbers, in the order of those. It takes linear time unless they are sparse.
pub fn positions_in_order(keys: &[u32]) -> Vec<u32> {
    /// Beyond so many counters for each key, comparing the keys is faster than counting them.
    const COUNTERS_PER_KEY: usize = 8;
    let mut positions: Vec<u32> = (0..keys.len() as u32).collect();
    let counters = keys.iter().max().map_or(0, |&greatest| greatest as usize + 2);
    if counters > COUNTERS_PER_KEY * keys.len() {
        positions.sort_by_key(|&position| keys[position as usize]);
        return positions;
    }
    let mut starts = vec![0u32; counters];
    keys.iter().for_each(|&key| starts[key as usize + 1] += 1);
    (1..counters).for_each(|key| starts[key] += starts[key - 1]);
    for (&key, position) in keys.iter().zip(0..) {
        positions[starts[key as usize] as usize] = position;
        starts[key as usize] += 1;
    }
    positions
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_come_out_in_order_whatever_the_memory() {
        let rows: Vec<[u64; 2]> = (0..5000u64).map(|index| [index * 7919 % 1009, index % 3]).collect();
        let mut sorted = rows.clone();
        sorted.sort_unstable();
        for memory in [160, 16_000, 80_000] {
            let mut sorter = Sorter::new(memory);
            let mut got = Vec::new();
            rows.iter().for_each(|&row| sorter.push(row).unwrap());
            for _ in 0..2 {
                sorter
                    .drain(|row| {
                        got.push(row);
                        Ok(())
                    })
                    .unwrap();
            }
            assert_eq!(got, sorted);
        }
    }
}
