//! The stored octree, and how a search reads it.
//!
//! The points lie in Morton order, so those of any block are one run. A page holds a fixed number of them, axis by
//! axis. An inner block is a record of its children, each with its run and the least box around it. A cell with only
//! one child that is not empty is left out.

use std::ops::Range;

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Address, Error, PageCursor, Reader, Result, Snapshot, Space};
use smallvec::SmallVec;

use crate::geometry::{Bounds, Point};

pub const POINTS: &str = silcdb_engine::CLOUD_ENTRY;
pub const BLOCKS: &str = "cloud:blocks";
pub const VERSION: u32 = 1;
pub const BYTES_PER_POINT: usize = 3 * size_of::<f64>() + size_of::<u32>();
const BYTES_PER_BLOCK: usize = 64;
/// Of each kind of page. A search goes back and forth among that many neighbours.
const MOST_PINS: usize = 32;

/// A node of the octree.
#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    pub bounds: Bounds,
    /// The slot of its first point.
    pub first: u32,
    pub count: u32,
    /// The address of the record of its children plus one, or zero for a leaf.
    pub children: u64,
}

pub type Children = SmallVec<[Block; 8]>;

impl Block {
    #[inline(always)]
    pub fn is_leaf(&self) -> bool {
        self.children == 0
    }

    /// Whether all its points are equal. Only such a leaf can be over its capacity. Its points are in the order of
    /// their ids.
    #[inline(always)]
    pub fn is_pile(&self) -> bool {
        self.bounds.low == self.bounds.high
    }

    #[inline(always)]
    pub fn slots(&self) -> Range<u32> {
        self.first..self.first.saturating_add(self.count)
    }

    /// Those that can be among the k nearest of any point. Ties go to the lesser id, and one may be that point itself.
    #[inline(always)]
    pub fn slots_for(&self, k: usize) -> Range<u32> {
        let count = if self.is_pile() { k.saturating_add(1).min(self.count as usize) as u32 } else { self.count };
        self.first..self.first.saturating_add(count)
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        out.extend(
            [self.bounds.low, self.bounds.high].as_flattened().iter().flat_map(|coordinate| coordinate.to_le_bytes()),
        );
        out.extend([self.first, self.count].map(u32::to_le_bytes).as_flattened());
        out.extend(self.children.to_le_bytes());
    }

    #[inline(always)]
    fn decode(bytes: &[u8; BYTES_PER_BLOCK]) -> Self {
        let (words, _) = bytes.as_chunks::<8>();
        let real = |index: usize| f64::from_le_bytes(words[index]);
        let run = u64::from_le_bytes(words[6]);
        Self {
            bounds: Bounds { low: [real(0), real(1), real(2)], high: [real(3), real(4), real(5)] },
            first: run as u32,
            count: (run >> u32::BITS) as u32,
            children: u64::from_le_bytes(words[7]),
        }
    }
}

/// What the catalogue says of the octree.
#[derive(Clone, Copy)]
pub struct Layout {
    pub root: Block,
    pub points_per_page: u32,
    pub bucket: u32,
    pub leaves: u64,
    points: Space,
    blocks: Space,
}

impl Layout {
    pub fn open(snapshot: &Snapshot) -> Result<Self> {
        let points = snapshot.entry(POINTS).ok_or(Error::HoldsNoCloud)?;
        let blocks = snapshot.entry(BLOCKS).ok_or_else(|| Error::corrupt("the cloud lacks its octree"))?;
        let points_per_page: u32 = points.meta(VERSION)?.narrow()?;
        let meta = &mut blocks.meta(VERSION)?;
        let root = Block::decode(&meta.array()?);
        let fits = points_per_page as usize * BYTES_PER_POINT < snapshot.page_size()
            && root.first == 0
            && (1..=points.pages().saturating_mul(points_per_page.into())).contains(&root.count.into());
        if !fits {
            return Err(Error::corrupt("the cloud's points do not fit their pages"));
        }
        Ok(Self {
            root,
            points_per_page,
            bucket: meta.narrow()?,
            leaves: meta.varint()?,
            points: points.space()?,
            blocks: blocks.space()?,
        })
    }
}

/// Consecutive points of one page, read in place.
pub struct Run<'a> {
    axes: [&'a [[u8; 8]]; 3],
    ids: &'a [[u8; 4]],
    first: u32,
}

impl Run<'_> {
    #[inline(always)]
    pub fn len(&self) -> usize {
        self.ids.len()
    }

    #[inline(always)]
    pub fn point(&self, index: usize) -> Point {
        let on = |axis: usize| f64::from_le_bytes(self.axes[axis][index]);
        Point {
            position: [on(0), on(1), on(2)],
            id: u32::from_le_bytes(self.ids[index]),
            slot: self.first + index as u32,
        }
    }
}

/// One thread's cursors. Each pins the last page that it was asked for, and a page always goes to the same one.
pub struct Octree {
    pub layout: Layout,
    points: Vec<PageCursor>,
    blocks: Vec<PageCursor>,
    page_shift: u32,
}

impl Octree {
    /// All `threads` together pin at most a quarter of the pool, or two pages each.
    pub fn new(layout: Layout, reader: &Reader, threads: usize) -> Self {
        let pins = 1 << (reader.snapshot().pool_capacity() / (8 * threads)).clamp(1, MOST_PINS).ilog2();
        let cursors = |space| Vec::from_iter((0..pins).map(|_| PageCursor::new(reader, space)));
        Self {
            layout,
            points: cursors(layout.points),
            blocks: cursors(layout.blocks),
            page_shift: reader.snapshot().page_size().ilog2(),
        }
    }

    /// Those of an inner block. They are checked to share out its points, so that every walk down ends.
    #[inline(always)]
    pub fn children(&mut self, block: &Block, out: &mut impl Extend<Block>) -> Result<()> {
        let address: Address = block.children - 1;
        let cursor = (address >> self.page_shift) as usize & (self.blocks.len() - 1);
        self.blocks[cursor].record(
            address,
            #[inline(always)]
            |record: Decoder<'_>| {
                let children = record.rest().as_chunks().0.iter().map(Block::decode);
                let mut next = block.first;
                let mut is_sound = children.len() <= 8;
                for child in children.clone() {
                    is_sound &= (child.first == next) & (child.count > 0) & (child.count < block.count);
                    next = child.slots().end;
                }
                if !is_sound || next != block.slots().end {
                    return Err(Error::corrupt("the children of a block do not share out its points"));
                }
                out.extend(children);
                Ok(())
            },
        )
    }

    /// Calls `visit` with the points of some slots, page by page.
    #[inline(always)]
    pub fn runs(&mut self, mut slots: Range<u32>, mut visit: impl FnMut(Run<'_>)) -> Result<()> {
        let per_page = self.layout.points_per_page;
        while !slots.is_empty() {
            let number = slots.start / per_page;
            let start = (slots.start % per_page) as usize;
            let count = slots.len().min(per_page as usize - start);
            let cursor = number as usize & (self.points.len() - 1);
            let page = self.points[cursor].page(number.into())?;
            let per_page = per_page as usize;
            let short = || Error::corrupt("a page of points is too short");
            let (coordinates, ids) =
                page.get(..per_page * BYTES_PER_POINT).ok_or_else(short)?.split_at(per_page * 3 * size_of::<f64>());
            let on = |axis: usize| &coordinates.as_chunks().0[axis * per_page + start..][..count];
            visit(Run { axes: [on(0), on(1), on(2)], ids: &ids.as_chunks().0[start..][..count], first: slots.start });
            slots.start += count as u32;
        }
        Ok(())
    }

    #[inline(always)]
    pub fn for_each_point(&mut self, slots: Range<u32>, mut visit: impl FnMut(Point)) -> Result<()> {
        self.runs(
            slots,
            #[inline(always)]
            |run| (0..run.len()).for_each(|index| visit(run.point(index))),
        )
    }

    pub fn points(&mut self, slots: Range<u32>) -> Result<Vec<Point>> {
        let mut points = Vec::with_capacity(slots.len());
        self.for_each_point(slots, |point| points.push(point))?;
        Ok(points)
    }

    /// Calls `visit` with each leaf that has points within a distance of a box, and returns the other blocks at which
    /// the walk has stopped.
    pub fn leaves_near(&mut self, bounds: &Bounds, squared: f64, mut visit: impl FnMut(Block)) -> Result<Vec<Block>> {
        let mut pending = vec![self.layout.root];
        let mut pruned = Vec::new();
        while let Some(block) = pending.pop() {
            if block.bounds.least_squared(bounds) > squared {
                pruned.push(block);
            } else if block.is_leaf() {
                visit(block);
            } else {
                self.children(&block, &mut pending)?;
            }
        }
        Ok(pruned)
    }
}

/// Goes through the greatest blocks of at most so many points, or else the leaves, that have any of some slots.
pub struct Walk {
    slots: Range<u32>,
    most_points: u32,
    /// From the root down: some siblings, and how many of them have been entered.
    path: Vec<(Children, usize)>,
}

impl Walk {
    pub fn new(root: Block, slots: Range<u32>, most_points: u32) -> Self {
        Self { slots, most_points, path: vec![(Children::from_slice(&[root]), 0)] }
    }

    /// The next block, in Morton order, and which of the slots it has.
    pub fn next(&mut self, octree: &mut Octree) -> Result<Option<(Block, Range<u32>)>> {
        while let Some((siblings, entered)) = self.path.last_mut() {
            let Some(&block) = siblings.get(*entered) else {
                self.path.pop();
                continue;
            };
            *entered += 1;
            let slots = block.first.max(self.slots.start)..block.slots().end.min(self.slots.end);
            if slots.is_empty() {
                continue;
            }
            if block.is_leaf() || block.count <= self.most_points {
                return Ok(Some((block, slots)));
            }
            let mut children = Children::new();
            octree.children(&block, &mut children)?;
            self.path.push((children, 0));
        }
        Ok(None)
    }

    /// The siblings of the last block and of its ancestors, which hold all other points.
    pub fn others(&self) -> impl Iterator<Item = &Block> {
        self.path.iter().flat_map(|(siblings, entered)| siblings[..entered - 1].iter().chain(&siblings[*entered..]))
    }
}
