//! From keys to Morton blocks.
//!
//! Neighbouring sources agree about most of the map, so few vertices differ in colour from the one before in any
//! lane. One pass finds those. The quadtree is then opened only around them, and each cell in between is summed up
//! by a loop without branches.

use std::ops::Range;

use super::lanes::{Lane, Row};
use super::{Batch, LANES, Sweep};
use crate::Vertex;
use crate::silc::ratio::SOFTENING;
use crate::silc::{MortonBlock, leaf::UNREACHABLE};

/// What each lane knows of its source.
struct Sources {
    vertices: Row<u32>,
    components: Row<u32>,
    xs: Row<i32>,
    ys: Row<i32>,
}

impl Sources {
    /// Whether a vertex needs a colour in the quadtree of a lane's source.
    #[inline(always)]
    fn colours(&self, lane: usize, vertex: u32, component: u32) -> bool {
        (self.components.0[lane] == component) & (self.vertices.0[lane] != vertex)
    }
}

/// The extremes over the coloured vertices of a cell. In a lane with none, the least edge exceeds the greatest.
#[derive(Clone, Copy)]
struct Summary {
    least_edges: Row<i32>,
    greatest_edges: Row<i32>,
    least_ratios: Row<f32>,
    greatest_ratios: Row<f32>,
}

impl Summary {
    const EMPTY: Self = Self {
        least_edges: Row([i32::MAX; LANES]),
        greatest_edges: Row([-1; LANES]),
        least_ratios: Row([f32::INFINITY; LANES]),
        greatest_ratios: Row([0.0; LANES]),
    };

    #[inline(always)]
    fn include(&mut self, lane: usize, edges: [i32; 2], ratios: [f32; 2]) {
        let (least, greatest) = (&mut self.least_ratios.0[lane], &mut self.greatest_ratios.0[lane]);
        *least = if ratios[0] < *least { ratios[0] } else { *least };
        *greatest = if ratios[1] > *greatest { ratios[1] } else { *greatest };
        self.least_edges.0[lane] = self.least_edges.0[lane].min(edges[0]);
        self.greatest_edges.0[lane] = self.greatest_edges.0[lane].max(edges[1]);
    }

    #[inline(always)]
    fn merge(&mut self, other: &Self) {
        for lane in 0..LANES {
            let edges = [other.least_edges.0[lane], other.greatest_edges.0[lane]];
            self.include(lane, edges, [other.least_ratios.0[lane], other.greatest_ratios.0[lane]]);
        }
    }

    /// One bit a lane: those with several colours, and those with exactly one.
    #[inline(always)]
    fn mixed_and_plain(&self) -> (u32, u32) {
        let (mut mixed, mut plain) = (0, 0);
        for lane in 0..LANES {
            mixed |= u32::from(self.least_edges.0[lane] < self.greatest_edges.0[lane]) << lane;
            plain |= u32::from(self.least_edges.0[lane] == self.greatest_edges.0[lane]) << lane;
        }
        (mixed, plain)
    }
}

/// A cell that was looked at. Cells are listed in Morton order, each before its children.
struct Cell {
    first: Vertex,
    parent: Option<usize>,
    summary: Summary,
}

impl Sweep<'_> {
    /// Unused lanes of the last batch belong to no component.
    #[inline(always)]
    fn sources(&self, batch: &Batch) -> Sources {
        let (xs, ys) = (Row::splat(0), Row::splat(0));
        let mut sources = Sources { vertices: Row::splat(0), components: Row::splat(u32::MAX), xs, ys };
        for (lane, source) in batch.sources.clone().enumerate() {
            let position = self.graph.positions[source as usize];
            sources.vertices.0[lane] = source;
            sources.components.0[lane] = self.graph.weak_components[source as usize];
            (sources.xs.0[lane], sources.ys.0[lane]) = (position.x as i32, position.y as i32);
        }
        sources
    }

    /// Lists the vertices whose colour in some lane is not that of the last coloured vertex before them.
    /// Returns the greatest key that is not infinite.
    #[inline(always)]
    pub(super) fn find_changes<T: Lane>(&self, batch: &Batch, keys: &[Row<T>], changes: &mut Vec<u32>) -> u64 {
        let (sources, edge_mask) = (self.sources(batch), (1 << batch.edge_bits) - 1);
        let (mut edges, mut greatest) = (Row::splat(-1), Row::splat(T::from_u64(0)));
        changes.clear();
        for ((row, &component), vertex) in keys.iter().zip(&self.graph.weak_components).zip(0..) {
            let mut difference = 0;
            for lane in 0..LANES {
                let (key, before) = (row.0[lane], edges.0[lane]);
                edges.0[lane] =
                    if sources.colours(lane, vertex, component) { key.low_bits() & edge_mask } else { before };
                difference |= edges.0[lane] ^ before;
                // Adding one and masking turns the infinite key into zero.
                greatest.0[lane] = greatest.0[lane].max((key + T::from_u64(1)) & T::INFINITE);
            }
            if difference != 0 {
                changes.push(vertex);
            }
        }
        greatest.0.into_iter().map(T::to_u64).max().unwrap_or(0)
    }

    #[inline(always)]
    fn summarise<T: Lane>(&self, batch: &Batch, sources: &Sources, keys: &[Row<T>], cell: Range<u32>) -> Summary {
        let (edge_mask, shift) = ((1 << batch.edge_bits) - 1, batch.edge_bits + self.graph.facts.costs.zero_bits);
        let (aspect, rows) = (self.graph.facts.frame.metric.aspect, cell.start as usize..cell.end as usize);
        let vertices = self.graph.positions[rows.clone()].iter().zip(&self.graph.weak_components[rows.clone()]);
        let mut summary = Summary::EMPTY;
        for ((row, (position, &component)), vertex) in keys[rows].iter().zip(vertices).zip(cell) {
            for lane in 0..LANES {
                let dx = (position.x as i32).wrapping_sub(sources.xs.0[lane]) as f32 * aspect;
                let dy = (position.y as i32).wrapping_sub(sources.ys.0[lane]) as f32;
                let (edge, weight) = (row.0[lane].low_bits() & edge_mask, (row.0[lane] >> shift).to_f32());
                let ratio = weight * weight / (dx * dx + dy * dy + SOFTENING);
                let counts = sources.colours(lane, vertex, component);
                let edges = [if counts { edge } else { i32::MAX }, if counts { edge } else { -1 }];
                summary.include(
                    lane,
                    edges,
                    [if counts { ratio } else { f32::INFINITY }, if counts { ratio } else { 0.0 }],
                );
            }
        }
        summary
    }

    /// The blocks of each lane: the cells of one colour whose parent has several.
    #[inline(always)]
    pub(super) fn find_blocks<T: Lane>(
        &self,
        batch: &Batch,
        keys: &[Row<T>],
        changes: &[u32],
    ) -> Vec<Vec<MortonBlock>> {
        let (sources, mut cells) = (self.sources(batch), Vec::with_capacity(4 * changes.len()));
        let (mut waiting, mut changes) = (vec![(0..keys.len() as u32, None)], changes.iter().peekable());
        while let Some((cell, parent)) = waiting.pop() {
            while changes.next_if(|&&vertex| vertex <= cell.start).is_some() {}
            let first = Vertex(cell.start);
            if changes.peek().is_some_and(|&&vertex| vertex < cell.end) {
                waiting.extend(self.quadtree.children(cell).into_iter().rev().map(|child| (child, Some(cells.len()))));
                cells.push(Cell { first, parent, summary: Summary::EMPTY });
            } else {
                cells.push(Cell { first, parent, summary: self.summarise(batch, &sources, keys, cell) });
            }
        }
        for index in (0..cells.len()).rev() {
            if let (before, [Cell { parent: Some(parent), summary, .. }, ..]) = cells.split_at_mut(index) {
                before[*parent].summary.merge(summary);
            }
        }

        let unreachable = (1 << batch.edge_bits) - 1;
        let (mut blocks, mut mixed_lanes) = (vec![Vec::new(); batch.sources.len()], Vec::with_capacity(cells.len()));
        for &Cell { first, parent, ref summary } in &cells {
            let (mixed, plain) = summary.mixed_and_plain();
            let mut lanes = plain & parent.map_or(u32::MAX, |parent| mixed_lanes[parent]);
            mixed_lanes.push(mixed);
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                blocks[lane].push(match summary.least_edges.0[lane] {
                    edge if edge == unreachable => MortonBlock { first, edge: 0, ratios: UNREACHABLE },
                    edge => {
                        let ratios = self.coder.encode(summary.least_ratios.0[lane], summary.greatest_ratios.0[lane]);
                        MortonBlock { first, edge: edge as u16, ratios }
                    }
                });
            }
        }
        blocks
    }
}
