//! Sorting more rows of integers than fit in memory: sorted runs go to one temporary file, and are merged.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

use zerocopy::IntoBytes;

use crate::Result;

/// Collects rows of `N` integers, holding a fixed number of bytes of them in memory.
pub struct Sorter<const N: usize> {
    rows: Vec<[u64; N]>,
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
        self.rows = Vec::new();
        let share = (self.capacity / self.runs.len()).max(64) as u64;
        // Each run with the rows read from it, last first.
        let mut runs: Vec<_> = self.runs.drain(..).map(|run| (run, Vec::<[u64; N]>::new())).collect();
        let (count, mut fronts) = (runs.len(), BinaryHeap::new());
        let mut next = |index: usize| -> Result<_> {
            let (run, rows) = &mut runs[index];
            if rows.is_empty() {
                rows.resize(share.min(run.end - run.start) as usize, [0; N]);
                file.seek(SeekFrom::Start(run.start * size_of::<[u64; N]>() as u64))?;
                file.read_exact(rows.as_mut_bytes())?;
                run.start += rows.len() as u64;
                rows.reverse();
            }
            Ok(rows.pop().map(|row| Reverse((row, index))))
        };
        for index in 0..count {
            fronts.extend(next(index)?);
        }
        while let Some(Reverse((row, index))) = fronts.pop() {
            visit(row)?;
            fronts.extend(next(index)?);
        }
        Ok(())
    }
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
            let (mut sorter, mut got) = (Sorter::new(memory), Vec::new());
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
