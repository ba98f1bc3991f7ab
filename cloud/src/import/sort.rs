//! Sorting more points than fit in memory into Morton order. Equal points keep the order of their ids.

use std::ops::Range;
use std::path::Path;

use silcdb_engine::{Result, prefetch};
use zerocopy::{FromBytes, IntoBytes};

use crate::geometry::{Point, Position};
use crate::morton::{self, index_of};
use crate::octree::BYTES_PER_POINT;
use crate::reorder::Spool;

/// A point in memory is its position, and its item in the order.
const BYTES_IN_MEMORY: usize = size_of::<Position>() + size_of::<u64>();
/// The points of a run that are read at once, if the memory allows. They then stay in the processor's cache.
const POINTS_PER_READ: Range<usize> = 16..2048;
/// A run's points are taken in an order that is unlike theirs in memory, so each is asked for this far ahead.
const LOOK_AHEAD: usize = 16;

pub struct PointSorter {
    positions: Vec<Position>,
    order: Vec<u64>,
    capacity: usize,
    file: Spool,
    /// The points of the file that each run takes. A run has just the ids of that range.
    runs: Vec<Range<u32>>,
}

impl PointSorter {
    pub fn new(memory: usize, folder: &Path) -> Self {
        let capacity = (memory / BYTES_IN_MEMORY).clamp(1, morton::MOST_SORTED);
        Self { positions: Vec::new(), order: Vec::new(), capacity, file: Spool::new(folder), runs: Vec::new() }
    }

    fn spilled(&self) -> u32 {
        self.runs.last().map_or(0, |run| run.end)
    }

    pub fn len(&self) -> u32 {
        self.spilled() + self.positions.len() as u32
    }

    #[inline]
    pub fn push(&mut self, position: Position) -> Result<()> {
        if self.positions.len() == self.capacity {
            self.spill()?;
        }
        self.positions.push(position);
        Ok(())
    }

    fn sort(&mut self) {
        self.order.clear();
        self.order.extend(0..self.positions.len() as u64);
        morton::sort(&mut self.order, &self.positions);
    }

    /// The point of this rank among those in memory.
    #[inline(always)]
    fn sorted(&self, rank: usize) -> Option<Point> {
        if let Some(&later) = self.order.get(rank + LOOK_AHEAD) {
            prefetch(self.positions[index_of(later)].as_bytes());
        }
        let index = index_of(*self.order.get(rank)?);
        Some(Point { position: self.positions[index], id: self.spilled() + index as u32, slot: 0 })
    }

    fn spill(&mut self) -> Result<()> {
        self.sort();
        let mut rank = 0;
        while let Some(Point { position, id, .. }) = self.sorted(rank) {
            let mut record = [0; BYTES_PER_POINT];
            record[..size_of::<Position>()].copy_from_slice(position.as_bytes());
            record[size_of::<Position>()..].copy_from_slice(&id.to_ne_bytes());
            self.file.append(&record)?;
            rank += 1;
        }
        self.runs.push(self.spilled()..self.len());
        self.positions.clear();
        Ok(())
    }

    /// Passes all points to `visit` in order.
    pub fn drain(mut self, mut visit: impl FnMut(Point) -> Result<()>) -> Result<()> {
        if self.runs.is_empty() {
            self.sort();
            return (0..).map_while(|rank| self.sorted(rank)).try_for_each(visit);
        }
        self.spill()?;
        let Self { mut file, runs, capacity, positions, order } = self;
        drop((positions, order));
        let per_read = (capacity / runs.len()).clamp(POINTS_PER_READ.start, POINTS_PER_READ.end) as u32;
        let mut runs =
            Vec::from_iter(runs.into_iter().map(|unread| RunReader { unread, per_read, bytes: Vec::new(), next: 0 }));
        let mut fronts = runs.iter_mut().map(|run| run.next(&mut file)).collect::<Result<Vec<_>>>()?;

        // A tournament: node i has the winner of the nodes 2i and 2i + 1, and the runs are the last nodes.
        let count = runs.len();
        let mut winners = Vec::from_iter((0..count).chain(0..count));
        let play = |node: usize, winners: &[usize], fronts: &[Option<Point>]| {
            let [left, right] = [winners[2 * node], winners[2 * node + 1]];
            let left_wins = match (&fronts[left], &fronts[right]) {
                (Some(a), Some(b)) => morton::compare(a.position, b.position).then(a.id.cmp(&b.id)).is_lt(),
                (front, _) => front.is_some(),
            };
            std::hint::select_unpredictable(left_wins, left, right)
        };
        (1..count).rev().for_each(|node| winners[node] = play(node, &winners, &fronts));
        while let Some(point) = fronts[winners[1]] {
            visit(point)?;
            let run = winners[1];
            fronts[run] = runs[run].next(&mut file)?;
            let mut node = (count + run) / 2;
            while node > 0 {
                winners[node] = play(node, &winners, &fronts);
                node /= 2;
            }
        }
        Ok(())
    }
}

struct RunReader {
    unread: Range<u32>,
    per_read: u32,
    bytes: Vec<u8>,
    /// Where in those the next point is.
    next: usize,
}

impl RunReader {
    #[inline(always)]
    fn next(&mut self, file: &mut Spool) -> Result<Option<Point>> {
        if self.next == self.bytes.len() {
            let count = self.per_read.min(self.unread.len() as u32);
            self.bytes.resize(count as usize * BYTES_PER_POINT, 0);
            file.read(u64::from(self.unread.start) * BYTES_PER_POINT as u64, &mut self.bytes)?;
            self.unread.start += count;
            self.next = 0;
        }
        let Ok((position, rest)) = Position::read_from_prefix(&self.bytes[self.next..]) else { return Ok(None) };
        self.next += BYTES_PER_POINT;
        Ok(rest.first_chunk().map(|&id| Point { position, id: u32::from_ne_bytes(id), slot: 0 }))
    }
}
