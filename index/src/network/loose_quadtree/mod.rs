//! The roads by where they lie: a loose quadtree in a B+-tree (chapter 8 of Sankaranarayanan, "Scalable Query
//! Processing on Spatial Networks", 2008).
//!
//! Each road is kept in one [`cell`], which may be expanded beyond its own square to hold it.
//!
//! Keys are a size and then a Morton code, which keeps the few large cells together on few pages.

mod cell;

use std::ops::Range;

use silcdb_engine::btree::{BulkLoader, Cursor, Root, Tree};
use silcdb_engine::codec::{Decoder, Encode, bit_width};
use silcdb_engine::{Entry, Error, Reader, Result, SegmentWriter};
use smallvec::SmallVec;

use self::cell::Cell;
pub(super) use self::cell::Expansion;
use super::probe::{Area, Windows};
use crate::RoadId;
use crate::geometry::{GRID_SIZE, Point, Rectangle};

/// No cell is smaller than this many typical roads, so that its record is shared by several.
const FINEST_CELL: u32 = 4;
/// A cell with more roads has further records, whose keys end with their number.
const ROADS_PER_RECORD: usize = 48;
/// The typical road is the median of a sample of at most this many.
const SAMPLED_ROADS: usize = 10_000;

/// The layout of the stored quadtree.
#[derive(Clone, Copy, Debug)]
pub(super) struct LooseQuadtree {
    pub tree: Tree,
    /// One bit for each level that has cells.
    levels: u32,
    /// The longer side of the median road's bounding box.
    pub typical_side: u32,
    pub expansion: Expansion,
}

impl LooseQuadtree {
    /// Stores some roads, given with their bounding boxes.
    pub fn write(
        segment: &mut SegmentWriter<'_, '_>,
        meta: &mut Vec<u8>,
        expansion: Expansion,
        boxes: impl Iterator<Item = (Rectangle, RoadId)> + Clone,
    ) -> Result<()> {
        let count = boxes.clone().count();
        let sample = boxes.clone().step_by(count / SAMPLED_ROADS + 1);
        let mut sides: Vec<u32> = sample.map(|(bounds, _)| bounds.side()).collect();
        sides.sort_unstable();
        let typical_side = sides.get(sides.len() / 2).map_or(1, |&side| side.max(1));
        let finest = typical_side.saturating_mul(FINEST_CELL).min(GRID_SIZE).ilog2() as u8;
        // A flat tuple takes 16 bytes a road, where one with a `Cell` in it would take 24.
        let mut by_cell = Vec::with_capacity(count);
        by_cell.extend(boxes.map(|(bounds, RoadId(road))| {
            let Cell { level, morton } = Cell::of_road(bounds, expansion, finest);
            (level, morton, road)
        }));
        by_cell.sort_unstable();
        let cell_of = |&(level, morton, _): &(u8, u64, u32)| Cell { level, morton };

        let mut loader = BulkLoader::default();
        let mut levels = 0u32;
        segment.start_page()?;
        for in_cell in by_cell.chunk_by(|a, b| cell_of(a) == cell_of(b)) {
            let cell = cell_of(&in_cell[0]);
            levels |= 1 << cell.level;
            for (in_record, part) in in_cell.chunks(ROADS_PER_RECORD).zip(0u32..) {
                let mut key = cell.key();
                if part > 0 {
                    key.extend(part.to_be_bytes());
                }
                loader.push(segment, &key, &encode_roads(in_record.iter().map(|&(_, _, road)| road)))?;
            }
        }
        Root::encode(loader.finish(segment)?, meta);
        meta.put_varint(levels.into());
        meta.put_varint(typical_side.into());
        Ok(())
    }

    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>) -> Result<Self> {
        let tree = Tree { space: entry.space()?, root: Root::decode(meta)? };
        let levels = meta.narrow()?;
        Ok(Self { tree, levels, typical_side: meta.narrow::<u32>()?.max(1), expansion: Expansion::default() })
    }

    /// Calls `visit` with the corners of each expanded cell that meets a window, and with the cell's roads. `windows`
    /// is asked once for each size of cell, and is told the width that no road in such a cell exceeds.
    pub fn search(
        &self,
        reader: &Reader,
        windows: impl Fn(f64) -> Windows,
        mut visit: impl FnMut(Area, &[RoadId]) -> Result<()>,
    ) -> Result<()> {
        let mut cursor = Cursor::new(reader, self.tree);
        let mut roads = Vec::new();
        for level in (0..u32::BITS as u8).filter(|level| self.levels >> level & 1 == 1) {
            for window in windows(self.expansion.width(level)) {
                for mortons in covering_ranges(level, self.expansion, window) {
                    let end = Cell { level, morton: mortons.end }.key();
                    cursor.seek(&Cell { level, morton: mortons.start }.key())?;
                    while let Some(morton) = read_before(&cursor, &end, &mut roads)? {
                        let expanded = Cell { level, morton }.expanded(self.expansion);
                        if meet(expanded, window) {
                            visit(expanded, &roads)?;
                        }
                        cursor.advance()?;
                    }
                }
            }
        }
        Ok(())
    }
}

/// Whether two areas share a point.
fn meet([a_low, a_high]: Area, [b_low, b_high]: Area) -> bool {
    (0..2).all(|axis| a_low[axis] <= b_high[axis] && b_low[axis] <= a_high[axis])
}

/// Up to four ranges of Morton codes, which hold every cell of a level that meets a window when it is expanded.
fn covering_ranges(level: u8, expansion: Expansion, window: Area) -> impl Iterator<Item = Range<u64>> {
    // To expand every cell is the same as to widen the window by that much. A cell's edge counts as part of it.
    let margin = expansion.margin(level) + 1.0;
    let corner = |position: [f64; 2], shift: f64| {
        let [x, y] = position.map(|value| ((value + shift) as u32).min(GRID_SIZE - 1));
        Point { x, y }
    };
    let low = corner(window[0], -margin);
    let high = corner(window[1], margin);
    // Cells of this level are wider than the window, so those at its four corners cover it.
    let cover_level = (bit_width(Rectangle { low, high }.side().into()) as u8).max(level);
    let corners = [low, Point { x: high.x, ..low }, Point { x: low.x, ..high }, high];
    let mut starts = SmallVec::from_buf(corners.map(|at| Cell::at(cover_level, at).morton));
    starts.sort_unstable();
    starts.dedup();
    starts.into_iter().map(move |start| start..start + (1 << (2 * cover_level)))
}

/// The value of a record: each road's number as its difference from the one before.
fn encode_roads(sorted_roads: impl Iterator<Item = u32>) -> Vec<u8> {
    let mut value = Vec::new();
    let mut previous = 0;
    for road in sorted_roads {
        value.put_varint((road - previous).into());
        previous = road;
    }
    value
}

/// Decodes the record at the cursor, if there is one and its key is before `end`.
fn read_before(cursor: &Cursor, end: &[u8], roads: &mut Vec<RoadId>) -> Result<Option<u64>> {
    let found = cursor.read(|key, value| if key < end { decode_record(key, value, roads).map(Some) } else { Ok(None) });
    Ok(found?.flatten())
}

/// Replaces `roads` by those of a record, and returns the Morton code of its cell.
fn decode_record(key: &[u8], value: &[u8], roads: &mut Vec<RoadId>) -> Result<u64> {
    let mut value = Decoder::new(value);
    let mut road = 0u32;
    roads.clear();
    while !value.rest().is_empty() {
        road = road.wrapping_add(value.narrow()?);
        roads.push(RoadId(road));
    }
    let malformed = || Error::corrupt("a cell of roads is malformed");
    let (_level, rest) = key.split_first().ok_or_else(malformed)?;
    Ok(u64::from_be_bytes(*rest.first_chunk().ok_or_else(malformed)?))
}
