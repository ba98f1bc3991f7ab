//! The roads by where they lie: a loose quadtree in a B+-tree (chapter 8 of Sankaranarayanan, "Scalable Query
//! Processing on Spatial Networks", 2008).
//!
//! Each cell is widened to twice its side, and a road is indexed in the smallest cell that holds the centre of its
//! bounding box and, so widened, all of it. Only two sizes of cell can qualify, so the choice takes constant time.
//! Keys are a size and then a Morton code, which keeps the few large cells together on few pages.

use std::ops::Range;

use silcdb_engine::btree::{BulkLoader, Cursor, Root, Tree};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Entry, Error, Reader, Result, SegmentWriter};
use smallvec::SmallVec;

use super::probe::{Area, Windows};
use crate::RoadId;
use crate::geometry::{GRID_SIZE, Point, Rectangle};

/// No cell is smaller than this many typical roads, so that its record is shared by several.
const FINEST_CELL: u32 = 4;
const ROADS_PER_RECORD: usize = 48;

/// A cell whose side is 2 to the power `level`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Cell {
    level: u8,
    /// The Morton code of its south-west corner.
    code: u64,
}

impl Cell {
    fn at(level: u8, point: Point) -> Self {
        Self { level, code: point.morton() >> (2 * level) << (2 * level) }
    }

    /// The corners of the widened cell.
    fn loose(self) -> Area {
        let (corner, side) = (Point::from_morton(self.code), (1u64 << self.level) as f64);
        [-0.5, 1.5].map(|sides| [corner.x, corner.y].map(|start| f64::from(start) + sides * side))
    }

    fn of_road(bounds: Rectangle, finest: u8) -> Self {
        let centre = Point { x: bounds.low.x.midpoint(bounds.high.x), y: bounds.low.y.midpoint(bounds.high.y) };
        let larger = (bit_width(bounds.side().into()) as u8).max(finest);
        let smaller = Self::at(larger.saturating_sub(1).max(finest), centre);
        let [low, high] = smaller.loose();
        let holds =
            |point: Point| (low[0]..=high[0]).contains(&point.x.into()) && (low[1]..=high[1]).contains(&point.y.into());
        if holds(bounds.low) && holds(bounds.high) { smaller } else { Self::at(larger, centre) }
    }

    fn key(self) -> Vec<u8> {
        [&[self.level][..], &self.code.to_be_bytes()].concat()
    }
}

/// The layout of the stored quadtree.
#[derive(Clone, Copy, Debug)]
pub(super) struct LooseQuadtree {
    pub tree: Tree,
    /// One bit for each level that has cells.
    levels: u32,
    /// The longer side of the median road's bounding box.
    pub typical_side: u32,
}

impl LooseQuadtree {
    /// Stores the roads, given their bounding boxes in the order of their numbers.
    pub fn write(
        segment: &mut SegmentWriter<'_, '_>,
        meta: &mut Vec<u8>,
        boxes: impl ExactSizeIterator<Item = Rectangle> + Clone,
    ) -> Result<()> {
        let mut sides: Vec<u32> = boxes.clone().step_by(boxes.len() / 10_000 + 1).map(Rectangle::side).collect();
        sides.sort_unstable();
        let typical_side = sides.get(sides.len() / 2).map_or(1, |&side| side.max(1));
        let finest = typical_side.saturating_mul(FINEST_CELL).min(GRID_SIZE).ilog2() as u8;
        let indexed = boxes.zip(0u32..).map(|(bounds, road)| {
            let Cell { level, code } = Cell::of_road(bounds, finest);
            (level, code, road)
        });
        let mut indexed: Vec<_> = indexed.collect();
        indexed.sort_unstable();

        let (mut loader, mut levels) = (BulkLoader::default(), 0u32);
        segment.start_page()?;
        for roads in indexed.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let cell = Cell { level: roads[0].0, code: roads[0].1 };
            levels |= 1 << cell.level;
            for (part, roads) in roads.chunks(ROADS_PER_RECORD).enumerate() {
                let (mut key, mut value, mut last) = (cell.key(), Vec::new(), 0);
                key.extend((part > 0).then_some((part as u32).to_be_bytes()).into_iter().flatten());
                roads
                    .iter()
                    .for_each(|&(_, _, road)| value.put_varint((road - std::mem::replace(&mut last, road)).into()));
                loader.push(segment, &key, &value)?;
            }
        }
        Root::encode(loader.finish(segment)?, meta);
        meta.put_varint(levels.into());
        meta.put_varint(typical_side.into());
        Ok(())
    }

    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        let tree = Tree { space: entry.space()?, root: Root::decode(meta)? };
        Ok(Self { tree, levels: meta.narrow()?, typical_side: meta.narrow::<u32>()?.max(1) })
    }

    /// Calls `visit` with the corners of each widened cell that meets a window, and with the cell's roads. `windows` is
    /// asked once for each size of cell, and is told the width that no road in such a cell exceeds.
    pub fn search(
        &self,
        reader: &Reader,
        windows: impl Fn(f64) -> Windows,
        mut visit: impl FnMut(Area, &[RoadId]) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = Cursor::new(reader, self.tree);
        let mut roads = Vec::new();
        for level in (0..32).filter(|level| self.levels >> level & 1 == 1) {
            let widened_side = (2u64 << level) as f64;
            for window in windows(widened_side) {
                for codes in covering_ranges(level, window) {
                    let end = Cell { level, code: codes.end }.key();
                    cursor.seek(&Cell { level, code: codes.start }.key())?;
                    while let Some(Some(code)) = cursor
                        .read(|key, value| (key < &end[..]).then(|| decode(key, value, &mut roads)).transpose())?
                    {
                        let loose = Cell { level, code }.loose();
                        if (0..2).all(|axis| loose[0][axis] <= window[1][axis] && window[0][axis] <= loose[1][axis]) {
                            visit(loose, &roads)?;
                        }
                        cursor.advance()?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Up to four ranges of Morton codes, which hold every cell of a level that meets a window when it is widened.
fn covering_ranges(level: u8, window: Area) -> impl Iterator<Item = Range<u64>> {
    let margin = (1u64 << level) as f64 / 2.0;
    let corner = |position: [f64; 2], shift: f64| {
        let [x, y] = position.map(|value| ((value + shift) as u32).min(GRID_SIZE - 1));
        Point { x, y }
    };
    let low = corner(window[0], -margin);
    let high = corner(window[1], margin);
    // Cells of this size are so large that each corner's cell reaches the next's.
    let cover = (bit_width(Rectangle { low, high }.side().into()) as u8).max(level);
    let corners = [low, Point { x: high.x, ..low }, Point { x: low.x, ..high }, high];
    let mut starts = SmallVec::from_buf(corners.map(|at| Cell::at(cover, at).code));
    starts.sort_unstable();
    starts.dedup();
    starts.into_iter().map(move |start| start..start + (1 << (2 * cover)))
}

/// Replaces `roads` by those of a record, and returns the code of its cell.
fn decode(key: &[u8], value: &[u8], roads: &mut Vec<RoadId>) -> Result<u64> {
    let (mut value, mut road) = (Decoder::new(value), 0u32);
    roads.clear();
    while !value.rest().is_empty() {
        road = road.wrapping_add(value.narrow()?);
        roads.push(RoadId(road));
    }
    let code =
        key.get(1..).and_then(<[u8]>::first_chunk).ok_or_else(|| Error::corrupt("a cell of roads is malformed"))?;
    Ok(u64::from_be_bytes(*code))
}
