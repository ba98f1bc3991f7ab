//! The quadtree over the vertices, which needs no storage: a block is a range of vertex numbers.

use std::ops::Range;

use smallvec::SmallVec;

use crate::geometry::{Point, cell_bits};

/// The Morton codes of the vertices, in order.
pub(crate) struct Quadtree(Vec<u64>);

impl Quadtree {
    pub fn new(positions: impl Iterator<Item = Point>) -> Self {
        Self(positions.map(Point::morton).collect())
    }

    /// The two to four occupied quadrants of the smallest cell around a block of two vertices or more.
    /// Vertices that share a position are told apart by their numbers, as if below the finest level.
    pub fn children(&self, block: Range<u32>) -> SmallVec<[Range<u32>; 4]> {
        let codes = &self.0[block.start as usize..block.end as usize];
        let Some(shift) = cell_bits(codes[0], codes[codes.len() - 1]).checked_sub(2) else {
            let quarter = block.len().div_ceil(4);
            return block.clone().step_by(quarter).map(|start| start..block.end.min(start + quarter as u32)).collect();
        };
        let (mut children, mut start) = (SmallVec::new(), 0);
        while let Some(first) = codes.get(start) {
            let end = start + codes[start..].partition_point(|code| code >> shift <= first >> shift).max(1);
            children.push(block.start + start as u32..block.start + end as u32);
            start = end;
        }
        children
    }
}
