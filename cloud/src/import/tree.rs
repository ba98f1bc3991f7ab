//! Building the octree from points in Morton order, in memory that does not depend on their number.
//!
//! The *gap* before a point is the level at which it parts from the point before. A cell is a run of points whose inner
//! gaps are all less than the two around it, so the gaps alone give the shape of the tree.

use silcdb_engine::codec::Encode;
use silcdb_engine::{Result, SegmentWriter};

use super::sort::PointSorter;
use crate::geometry::{Bounds, Position};
use crate::morton::{self, EQUAL, Level};
use crate::octree::{BLOCKS, BYTES_PER_POINT, Block, POINTS, VERSION};

/// The gap before the first point, and after the last.
const OUTERMOST: Level = Level::MAX;

struct TreeBuilder<'t, 's> {
    bucket: usize,
    /// The points that are in no leaf yet, each with its gap.
    waiting: Vec<(Position, Level)>,
    /// The last block that is complete, unless it is a pile that goes on.
    last: Block,
    /// The inner blocks that are still open, from the root down: their levels, and their children before `last`.
    open: Vec<(Level, Vec<Block>)>,
    leaves: u64,
    segment: SegmentWriter<'t, 's>,
}

impl TreeBuilder<'_, '_> {
    /// Makes a leaf of the greatest cell that starts with the first waiting point and is not over the capacity. Either
    /// one more point than that is waiting, or all that are left are.
    fn cut_leaf(&mut self) -> Result<()> {
        let (first, gap) = self.waiting[0];
        let inner_gaps = || self.waiting[1..].iter().map(|&(_, gap)| gap);
        let overfull = if self.waiting.len() > self.bucket { inner_gaps().max().unwrap_or(EQUAL) } else { OUTERMOST };
        // Equal points are never parted.
        let ending_gap = gap.min(overfull).max(EQUAL + 1);
        let count = 1 + inner_gaps().take_while(|&gap| gap < ending_gap).count();
        let bounds = self
            .waiting
            .drain(..count)
            .fold(Bounds::of(first), |bounds, (position, _)| bounds.with(Bounds::of(position)));
        if gap == EQUAL {
            self.last.count += count as u32;
            return Ok(());
        }
        let leaf = Block { bounds, first: self.last.slots().end, count: count as u32, children: 0 };
        if self.leaves > 0 {
            self.close_below(gap)?;
            match self.open.last_mut().filter(|(level, _)| *level == gap) {
                Some((_, children)) => children.push(self.last),
                None => self.open.push((gap, vec![self.last])),
            }
        }
        self.last = leaf;
        self.leaves += 1;
        Ok(())
    }

    /// Writes the open blocks that end at a gap.
    fn close_below(&mut self, gap: Level) -> Result<()> {
        while let Some((_, mut children)) = self.open.pop_if(|(level, _)| *level < gap) {
            children.push(self.last);
            let mut record = Vec::with_capacity(size_of_val(&children[..]));
            children.iter().for_each(|child| child.encode(&mut record));
            self.last = Block {
                bounds: children.iter().map(|child| child.bounds).fold(self.last.bounds, Bounds::with),
                first: children[0].first,
                count: self.last.slots().end - children[0].first,
                children: self.segment.append_record(&record)? + 1,
            };
        }
        Ok(())
    }

    fn finish(mut self) -> Result<()> {
        while !self.waiting.is_empty() {
            self.cut_leaf()?;
        }
        self.close_below(OUTERMOST)?;
        let mut meta = Vec::new();
        self.last.encode(&mut meta);
        meta.put_varint(self.bucket as u64);
        meta.put_varint(self.leaves);
        self.segment.finish(BLOCKS, VERSION, meta)
    }
}

pub fn write(
    sorter: PointSorter,
    bucket: u32,
    mut points: SegmentWriter<'_, '_>,
    blocks: SegmentWriter<'_, '_>,
) -> Result<()> {
    let bucket = bucket as usize;
    let mut tree = TreeBuilder {
        bucket,
        waiting: Vec::new(),
        last: Block::default(),
        open: Vec::new(),
        leaves: 0,
        segment: blocks,
    };
    let per_page = points.page_capacity() / BYTES_PER_POINT;
    let mut page = vec![0; per_page * BYTES_PER_POINT];
    let mut filled = 0;
    let mut before = None;
    sorter.drain(|point| {
        let (coordinates, ids) = page.split_at_mut(per_page * size_of::<Position>());
        for (axis, coordinate) in point.position.into_iter().enumerate() {
            coordinates.as_chunks_mut().0[axis * per_page + filled] = coordinate.to_le_bytes();
        }
        ids.as_chunks_mut().0[filled] = point.id.to_le_bytes();
        filled += 1;
        if filled == per_page {
            points.append(&page)?;
            filled = 0;
        }
        let gap = before.replace(point.position).map_or(OUTERMOST, |before| morton::level(before, point.position));
        tree.waiting.push((point.position, gap));
        if tree.waiting.len() > bucket { tree.cut_leaf() } else { Ok(()) }
    })?;
    if filled > 0 {
        points.append(&page)?;
    }
    let mut meta = Vec::new();
    meta.put_varint(per_page as u64);
    points.finish(POINTS, VERSION, meta)?;
    tree.finish()
}
