//! From keys to Morton blocks.
//!
//! Each tile is summed up by one loop without branches. Neighbouring sources agree about most of the map, so few
//! tiles have two colours in any lane; only those are opened further, and only the cells around them are kept.

use std::ops::Range;

use super::{Quadtrees, Sweep, program::Tile};
use crate::Vertex;
use crate::lanes::{LANES, Lane, Row};
use crate::silc::ratio::SOFTENING;
use crate::silc::{MortonBlock, leaf::UNREACHABLE};

/// What each lane knows of its source. The unused lanes of the last batch belong to no component.
struct Sources {
    range: Range<u32>,
    vertices: Row<u32>,
    components: Row<u32>,
    /// The component of all lanes, if they share one.
    component: Option<u32>,
    xs: Row<i32>,
    ys: Row<i32>,
}

/// What the coloured vertices of a cell have in common, and their extremes of squared ratio.
#[derive(Clone, Copy)]
struct Summary {
    /// The low bits that all their keys have.
    all: Row<i32>,
    /// The low bits that any of their keys has.
    any: Row<i32>,
    /// Ratios are never negative, so they order as their bits do.
    least: Row<i32>,
    greatest: Row<i32>,
}

impl Summary {
    const EMPTY: Self =
        Self { all: Row([-1; LANES]), any: Row([0; LANES]), least: Row([i32::MAX; LANES]), greatest: Row([0; LANES]) };

    #[inline(always)]
    fn merge(&mut self, other: &Self) {
        self.all = self.all.zip(&other.all, |a, b| a & b);
        self.any = self.any.zip(&other.any, |a, b| a | b);
        self.least = self.least.zip(&other.least, Ord::min);
        self.greatest = self.greatest.zip(&other.greatest, Ord::max);
    }

    /// One bit for each lane in which `test` holds of `all` and `any`.
    #[inline(always)]
    fn lanes(&self, test: impl Fn(i32, i32) -> bool) -> u32 {
        (0..LANES).fold(0, |lanes, lane| lanes | u32::from(test(self.all.0[lane], self.any.0[lane])) << lane)
    }
}

struct Cell {
    first: Vertex,
    parent: Option<usize>,
    /// The lanes in which it has several colours.
    mixed: u32,
    summary: Summary,
}

/// The cells that may be blocks, in Morton order and each before its children.
pub(super) struct Cells<'a, T> {
    sweep: &'a Sweep<'a>,
    sources: Sources,
    cells: Vec<Cell>,
    /// The innermost cell that has not had all its tiles.
    open: Option<usize>,
    edge_mask: i32,
    greatest_keys: Row<T>,
}

impl<'a, T: Lane> Cells<'a, T> {
    #[inline(always)]
    pub fn new(sweep: &'a Sweep<'a>, range: Range<u32>) -> Self {
        let (mut vertices, mut components) = (Row::splat(0), Row::splat(u32::MAX));
        let (mut xs, mut ys) = (Row::splat(0), Row::splat(0));
        for (lane, source) in range.clone().enumerate() {
            let position = sweep.graph.positions[source as usize];
            (vertices.0[lane], components.0[lane]) = (source, sweep.graph.weak_components[source as usize]);
            (xs.0[lane], ys.0[lane]) = (position.x as i32, position.y as i32);
        }
        let component = Some(components.0[0]).filter(|first| components.0.iter().all(|other| other == first));
        Self {
            sweep,
            sources: Sources { range, vertices, components, component, xs, ys },
            cells: Vec::with_capacity(2048),
            open: None,
            edge_mask: (1 << sweep.edge_bits) - 1,
            greatest_keys: Row::splat(T::default()),
        }
    }

    /// `ALL_COLOURED` promises that no vertex of the cell is a source or of another component than any source.
    #[inline(always)]
    fn summarise<const ALL_COLOURED: bool>(&mut self, cell: Range<u32>, rows: &[Row<T>]) -> Summary {
        let (graph, sources, range) = (self.sweep.graph, &self.sources, cell.start as usize..cell.end as usize);
        let (aspect, shift) = (graph.facts.grid.metric.aspect, self.sweep.edge_bits + graph.facts.costs.zero_bits);
        let (mut summary, mut greatest_keys) = (Summary::EMPTY, self.greatest_keys);
        let vertices = graph.positions[range.clone()].iter().zip(&self.sweep.schedule.row_numbers[range]);
        for ((position, &row), vertex) in vertices.zip(cell) {
            let (keys, x, y) = (&rows[row as usize], position.x as i32, position.y as i32);
            // Adding one and masking turns the infinite key into zero.
            greatest_keys = greatest_keys.zip(keys, |greatest, key| greatest.max((key + T::from_u64(1)) & T::INFINITE));
            let lines = sources.xs.zip(&sources.ys, |source_x, source_y| {
                let (dx, dy) = (x.wrapping_sub(source_x) as f32 * aspect, y.wrapping_sub(source_y) as f32);
                dx * dx + dy * dy + SOFTENING
            });
            let ratios = keys.zip(&lines, |key, line| {
                let weight = (key >> shift).to_f32();
                (weight * weight / line).to_bits() as i32
            });
            let edges = keys.map(T::low_bits);
            let mut own = Summary { all: edges, any: edges, least: ratios, greatest: ratios };
            if !ALL_COLOURED {
                let component = graph.weak_components[vertex as usize];
                let blank = sources
                    .components
                    .zip(&sources.vertices, |own, source| -i32::from((own != component) | (source == vertex)));
                own.all = own.all.zip(&blank, |bits, blank| bits | blank);
                own.any = own.any.zip(&blank, |bits, blank| bits & !blank);
                own.least = own.least.zip(&blank, |bits, blank| bits | (blank & i32::MAX));
                own.greatest = own.greatest.zip(&blank, |bits, blank| bits & !blank);
            }
            summary.merge(&own);
        }
        self.greatest_keys = greatest_keys;
        summary
    }

    #[inline(always)]
    fn mixed_lanes(&self, summary: &Summary) -> u32 {
        summary.lanes(|all, any| any & !all & self.edge_mask != 0)
    }

    /// Takes in the next tile, whose keys are in `rows`.
    #[inline(always)]
    pub fn add(&mut self, tile: &Tile, rows: &[Row<T>]) {
        for _ in 0..tile.opens {
            self.cells.push(Cell {
                first: Vertex(tile.vertices.start),
                parent: self.open,
                mixed: 0,
                summary: Summary::EMPTY,
            });
            self.open = Some(self.cells.len() - 1);
        }
        let holds_source = tile.vertices.start < self.sources.range.end && self.sources.range.start < tile.vertices.end;
        let is_all_coloured = tile.component.is_some() && tile.component == self.sources.component && !holds_source;
        let (index, mut waiting) = (self.cells.len(), smallvec::SmallVec::<[_; 16]>::new());
        waiting.push((tile.vertices.clone(), self.open));
        while let Some((cell, parent)) = waiting.pop() {
            let summary = match is_all_coloured {
                true => self.summarise::<true>(cell.clone(), rows),
                false => self.summarise::<false>(cell.clone(), rows),
            };
            let (first, mixed) = (Vertex(cell.start), self.mixed_lanes(&summary));
            if mixed != 0 {
                waiting.extend(
                    self.sweep.quadtree.children(cell).into_iter().rev().map(|child| (child, Some(self.cells.len()))),
                );
            }
            self.cells.push(Cell { first, parent, mixed, summary });
        }
        self.merge_into_parent(index);
        for _ in 0..tile.closes {
            let Some(index) = self.open else { break };
            self.cells[index].mixed = self.mixed_lanes(&self.cells[index].summary);
            if self.cells[index].mixed == 0 {
                self.cells.truncate(index + 1);
            }
            self.merge_into_parent(index);
            self.open = self.cells[index].parent;
        }
    }

    #[inline(always)]
    fn merge_into_parent(&mut self, index: usize) {
        if let (before, [Cell { parent: Some(parent), summary, .. }, ..]) = self.cells.split_at_mut(index) {
            before[*parent].summary.merge(summary);
        }
    }

    /// The blocks of each lane, which are the cells of one colour whose parent has several; and the greatest key.
    #[inline(always)]
    pub fn finish(self) -> (Quadtrees, u64) {
        let mut blocks: Quadtrees = self.sources.range.clone().map(|_| Vec::with_capacity(256)).collect();
        for &Cell { first, parent, ref summary, .. } in &self.cells {
            let plain = summary.lanes(|all, any| (all ^ any) & self.edge_mask == 0);
            let mut lanes = plain & parent.map_or(u32::MAX, |parent| self.cells[parent].mixed);
            while lanes != 0 {
                let lane = lanes.trailing_zeros() as usize;
                lanes &= lanes - 1;
                let [least, greatest] =
                    [summary.least.0[lane], summary.greatest.0[lane]].map(|bits| f32::from_bits(bits as u32));
                blocks[lane].push(match summary.all.0[lane] & self.edge_mask {
                    edge if edge == self.edge_mask => MortonBlock { first, edge: 0, ratios: UNREACHABLE },
                    edge => MortonBlock { first, edge: edge as u16, ratios: self.sweep.coder.encode(least, greatest) },
                });
            }
        }
        (blocks, self.greatest_keys.0.into_iter().map(T::to_u64).max().unwrap_or(0))
    }
}
