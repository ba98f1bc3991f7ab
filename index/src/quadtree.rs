//! The quadtree over the vertices, which needs no nodes: vertices are numbered in Morton order, so each of its *cells*
//! is a range of vertex numbers.

use std::ops::Range;

use smallvec::SmallVec;

use crate::geometry::{Point, cell_bits};

/// Each level of the quadtree takes one bit of x and one of y from a Morton code.
const BITS_PER_LEVEL: u32 = 2;

pub(crate) struct Quadtree {
    /// By vertex, and so ascending.
    morton_codes: Vec<u64>,
}

impl Quadtree {
    pub fn new(positions: impl Iterator<Item = Point>) -> Self {
        Self { morton_codes: positions.map(Point::morton).collect() }
    }

    /// Splits a cell of two vertices or more into two to four, in Morton order. Levels at which all its vertices lie
    /// in one quadrant are skipped, so every child is smaller than its parent.
    pub fn children(&self, cell: Range<u32>) -> SmallVec<[Range<u32>; 4]> {
        let codes = &self.morton_codes[cell.start as usize..cell.end as usize];
        let varying_bits = cell_bits(codes[0], codes[codes.len() - 1]);
        let Some(child_bits) = varying_bits.checked_sub(BITS_PER_LEVEL) else {
            // The vertices share one position. They are told apart by their numbers, as if below the finest level.
            let quarter = cell.len().div_ceil(4);
            return cell.clone().step_by(quarter).map(|start| start..cell.end.min(start + quarter as u32)).collect();
        };
        let mut children = SmallVec::new();
        let mut start = 0;
        while let Some(first) = codes.get(start) {
            let quadrant = first >> child_bits;
            let end = start + codes[start..].partition_point(|code| code >> child_bits <= quadrant).max(1);
            children.push(cell.start + start as u32..cell.start + end as u32);
            start = end;
        }
        children
    }
}
