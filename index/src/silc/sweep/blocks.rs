//! From path keys to Morton blocks: Algorithm 2 of the dissertation, in all lanes at once.
//!
//! In one lane, a cell of the quadtree has no coloured vertex, or has one colour, or is *mixed*. One whose ratios
//! exceed the spread counts as mixed too. The blocks are the largest cells of one colour: those whose parent is mixed.
//!
//! Each tile is summed up by one loop without branches. Neighbouring sources agree about most of the map, so few
//! tiles are mixed in any lane. Only those are split (line 5 of the algorithm). Above the tiles, a cell that turns out
//! to be mixed in no lane replaces all that lie in it (lines 9 to 11).

use std::ops::Range;

use silcdb_engine::Result;
use smallvec::SmallVec;

use super::schedule::{Tile, shared_component};
use super::strays::STRAY;
use super::{Sweep, SweptBatch};
use crate::Vertex;
use crate::lanes::{LANES, LaneInteger, LaneSet, Lanes};
use crate::silc::MortonBlock;
use crate::silc::ratio::{RatioCoder, SQUARED_LINE_PADDING};

/// The component of the unused lanes of the last batch. No vertex is in it, so none has a colour in those lanes.
const NO_COMPONENT: u32 = u32::MAX;
/// Room that is made at the start of a sweep, to spare most of the reallocations.
const EXPECTED_CELLS: usize = 2048;
const EXPECTED_BLOCKS: usize = 256;

/// The source in each lane.
struct Sources {
    range: Range<u32>,
    vertices: Lanes<u32>,
    components: Lanes<u32>,
    /// [`STRAY`] in the lanes whose source is one. Only there do the strays have a colour.
    regions: Lanes<u32>,
    /// The weak component of all lanes, if they share one.
    component: Option<u32>,
    xs: Lanes<i32>,
    ys: Lanes<i32>,
}

impl Sources {
    #[inline(always)]
    fn new(sweep: &Sweep<'_>, range: Range<u32>) -> Self {
        let graph = sweep.graph;
        let mut regions = Lanes::splat(NO_COMPONENT);
        let mut vertices = Lanes::splat(0);
        let mut components = Lanes::splat(NO_COMPONENT);
        let mut xs = Lanes::splat(0);
        let mut ys = Lanes::splat(0);
        for (lane, source) in range.clone().enumerate() {
            let position = graph.positions[source as usize];
            vertices.0[lane] = source;
            components.0[lane] = graph.weak_components[source as usize];
            regions.0[lane] = sweep.strays.regions[source as usize];
            xs.0[lane] = position.x as i32;
            ys.0[lane] = position.y as i32;
        }
        Self { range, vertices, components, regions, component: shared_component(&components.0), xs, ys }
    }

    /// Whether every vertex of a tile has a colour in every lane.
    #[inline(always)]
    fn colour_all_of(&self, tile: &Tile) -> bool {
        let holds_source = tile.vertices.start < self.range.end && self.range.start < tile.vertices.end;
        tile.component.is_some() && tile.component == self.component && !holds_source
    }

    /// All bits set in the lanes in which a vertex has no colour, and none in the others.
    #[inline(always)]
    fn uncoloured_mask(&self, vertex: u32, region: u32) -> Lanes<i32> {
        let own = if region == STRAY { &self.regions } else { &self.components };
        own.zip(&self.vertices, |own, source| -i32::from((own != region) | (source == vertex)))
    }
}

/// What decides, in each lane, whether some vertices make a block, and what its λ⁻ and λ⁺ are.
///
/// The vertices have one colour just if the AND and the OR of their keys agree in the bits of the first edge. Each
/// field is a fold whose order does not matter, so a cell's value is the merge of its children's.
#[derive(Clone, Copy)]
struct ColoursAndRatios {
    /// Of the low 32 bits of the keys.
    and_of_keys: Lanes<i32>,
    or_of_keys: Lanes<i32>,
    /// The bits of a squared ratio as an `f32`. No ratio is negative, so they order as their bits do.
    least_ratio: Lanes<i32>,
    greatest_ratio: Lanes<i32>,
}

impl ColoursAndRatios {
    /// Of no vertex: merging it changes nothing. Its lanes count neither as mixed nor as of one colour.
    const EMPTY: Self = Self {
        and_of_keys: Lanes([!0; LANES]),
        or_of_keys: Lanes([0; LANES]),
        least_ratio: Lanes([i32::MAX; LANES]),
        greatest_ratio: Lanes([0; LANES]),
    };

    #[inline(always)]
    fn merge(&mut self, other: &Self) {
        self.and_of_keys = self.and_of_keys.zip(&other.and_of_keys, |a, b| a & b);
        self.or_of_keys = self.or_of_keys.zip(&other.or_of_keys, |a, b| a | b);
        self.least_ratio = self.least_ratio.zip(&other.least_ratio, Ord::min);
        self.greatest_ratio = self.greatest_ratio.zip(&other.greatest_ratio, Ord::max);
    }

    /// Makes the lanes in which `mask` has all bits set those of [`Self::EMPTY`], without a branch.
    #[inline(always)]
    fn empty_lanes(&mut self, mask: &Lanes<i32>) {
        self.and_of_keys = self.and_of_keys.zip(mask, |bits, mask| bits | mask);
        self.or_of_keys = self.or_of_keys.zip(mask, |bits, mask| bits & !mask);
        self.least_ratio = self.least_ratio.zip(mask, |bits, mask| bits | (mask & i32::MAX));
        self.greatest_ratio = self.greatest_ratio.zip(mask, |bits, mask| bits & !mask);
    }

    /// The lanes in which some bit of the first edge is set in one key and clear in another, or the ratios are too far
    /// apart. The vertices that are not reached have no true ratios.
    #[inline(always)]
    fn mixed_lanes(&self, edge_mask: i32, coder: &RatioCoder) -> LaneSet {
        LaneSet::matching(
            #[inline(always)]
            |lane| {
                let shared_bits = self.and_of_keys.0[lane];
                let has_colours = self.or_of_keys.0[lane] & !shared_bits & edge_mask != 0;
                let [least, greatest] = self.ratios(lane);
                has_colours | ((shared_bits & edge_mask != edge_mask) & coder.exceed_spread(least, greatest))
            },
        )
    }

    #[inline(always)]
    fn single_colour_lanes(&self, edge_mask: i32) -> LaneSet {
        LaneSet::matching(|lane| (self.and_of_keys.0[lane] ^ self.or_of_keys.0[lane]) & edge_mask == 0)
    }

    /// The least and the greatest squared ratio in a lane.
    #[inline(always)]
    fn ratios(&self, lane: usize) -> [f32; 2] {
        [f32::from_bits(self.least_ratio.0[lane] as u32), f32::from_bits(self.greatest_ratio.0[lane] as u32)]
    }
}

/// A cell of the quadtree that may be a block in some lane, or holds one that may.
struct Cell {
    first: Vertex,
    /// An index into [`BlockFinder::cells`].
    parent: Option<usize>,
    /// For a cell above the tiles, this is known only once it is closed.
    mixed_lanes: LaneSet,
    contents: ColoursAndRatios,
}

/// Takes in the tiles of one sweep, in Morton order, and gives the blocks of each lane.
pub(super) struct BlockFinder<'a, T> {
    sweep: &'a Sweep<'a>,
    sources: Sources,
    /// In Morton order, each before its children. Of the finished cells, just the mixed ones have their children here.
    cells: Vec<Cell>,
    /// The innermost cell that has not had all its tiles. Its ancestors are the other such cells.
    open_cell: Option<usize>,
    /// The bits of a key that hold the first edge. As an edge, it stands for "unreachable".
    edge_mask: i32,
    /// One more than the greatest finite key so far, or zero.
    finite_key_bounds: Lanes<T>,
}

impl<'a, T: LaneInteger> BlockFinder<'a, T> {
    #[inline(always)]
    pub fn new(sweep: &'a Sweep<'a>, sources: Range<u32>) -> Self {
        Self {
            sweep,
            sources: Sources::new(sweep, sources),
            cells: Vec::with_capacity(EXPECTED_CELLS),
            open_cell: None,
            edge_mask: (1 << sweep.edge_bits) - 1,
            finite_key_bounds: Lanes::splat(T::default()),
        }
    }

    /// Takes in the next tile, whose keys are in `rows`.
    #[inline(always)]
    pub fn add_tile(&mut self, tile: &Tile, rows: &[Lanes<T>]) {
        for _ in 0..tile.cells_opened {
            self.open(Vertex(tile.vertices.start));
        }
        let tile_index = self.cells.len();
        self.push_cells_of(tile, rows);
        self.merge_into_parent(tile_index);
        for _ in 0..tile.cells_closed {
            self.close();
        }
    }

    /// The memory of its cells.
    #[inline(always)]
    pub fn bytes(&self) -> usize {
        size_of_val(&self.cells[..])
    }

    /// Starts a cell above the tiles.
    #[inline(always)]
    fn open(&mut self, first: Vertex) {
        let parent = self.open_cell.replace(self.cells.len());
        self.cells.push(Cell { first, parent, mixed_lanes: LaneSet::NONE, contents: ColoursAndRatios::EMPTY });
    }

    /// Finishes the innermost open cell, into which all its children have been merged.
    #[inline(always)]
    fn close(&mut self) {
        let Some(index) = self.open_cell else { return };
        let cell = &mut self.cells[index];
        cell.mixed_lanes = cell.contents.mixed_lanes(self.edge_mask, &self.sweep.coder);
        self.open_cell = cell.parent;
        if cell.mixed_lanes.is_empty() {
            // All later cells lie inside this one, and none of them has a mixed parent.
            self.cells.truncate(index + 1);
        }
        self.merge_into_parent(index);
    }

    #[inline(always)]
    fn merge_into_parent(&mut self, index: usize) {
        if let (earlier, [Cell { parent: Some(parent), contents, .. }, ..]) = self.cells.split_at_mut(index) {
            earlier[*parent].contents.merge(contents);
        }
    }

    /// Appends a tile, and the children of each cell in it that is mixed in any lane. One vertex is never mixed, so the
    /// splitting ends.
    #[inline(always)]
    fn push_cells_of(&mut self, tile: &Tile, rows: &[Lanes<T>]) {
        let is_all_coloured = self.sources.colour_all_of(tile);
        let mut stack = SmallVec::<[_; 16]>::new();
        stack.push((tile.vertices.clone(), self.open_cell));
        while let Some((vertices, parent)) = stack.pop() {
            let contents = if is_all_coloured {
                self.sum_up::<true>(vertices.clone(), rows)
            } else {
                self.sum_up::<false>(vertices.clone(), rows)
            };
            let first = Vertex(vertices.start);
            let mixed_lanes = contents.mixed_lanes(self.edge_mask, &self.sweep.coder);
            if !mixed_lanes.is_empty() {
                let index = self.cells.len();
                let children = self.sweep.quadtree.children(vertices);
                stack.extend(children.into_iter().rev().map(|child| (child, Some(index))));
            }
            self.cells.push(Cell { first, parent, mixed_lanes, contents });
        }
    }

    /// The innermost loop of the build, which has lines 13 and 14 of Algorithm 2 in it. `ALL_COLOURED` promises that
    /// every vertex of the cell has a colour in every lane, which saves the masks.
    #[inline(always)]
    fn sum_up<const ALL_COLOURED: bool>(&mut self, cell: Range<u32>, rows: &[Lanes<T>]) -> ColoursAndRatios {
        let graph = self.sweep.graph;
        let sources = &self.sources;
        let regions = &*self.sweep.strays.regions;
        let aspect = graph.facts.grid.metric.aspect;
        let bits_below_weight = self.sweep.edge_bits + graph.facts.costs.zero_bits;
        let range = cell.start as usize..cell.end as usize;
        let positions_and_rows = graph.positions[range.clone()].iter().zip(&self.sweep.schedule.rows[range]);

        let mut contents = ColoursAndRatios::EMPTY;
        let mut key_bounds = self.finite_key_bounds;
        for ((position, &row), vertex) in positions_and_rows.zip(cell) {
            let keys = &rows[row as usize];
            // Adding one and masking turns the infinite key, and no other, into zero.
            key_bounds = key_bounds.zip(keys, |bound, key| bound.max((key + T::from_u64(1)) & T::INFINITE));

            // This is `ratio::squared_ratio`, in `f32` throughout. The differences are taken as integers, so every
            // rounding is a small relative error, which the margin of the ratio codes covers.
            let x = position.x as i32;
            let y = position.y as i32;
            let squared_lines = sources.xs.zip(&sources.ys, |source_x, source_y| {
                let dx = x.wrapping_sub(source_x) as f32 * aspect;
                let dy = y.wrapping_sub(source_y) as f32;
                dx * dx + dy * dy + SQUARED_LINE_PADDING
            });
            let ratios = keys.zip(&squared_lines, |key, squared_line| {
                let weight = (key >> bits_below_weight).to_f32();
                (weight * weight / squared_line).to_bits() as i32
            });

            let low_bits = keys.map(T::low_bits);
            let mut of_vertex = ColoursAndRatios {
                and_of_keys: low_bits,
                or_of_keys: low_bits,
                least_ratio: ratios,
                greatest_ratio: ratios,
            };
            if !ALL_COLOURED {
                of_vertex.empty_lanes(&sources.uncoloured_mask(vertex, regions[vertex as usize]));
            }
            contents.merge(&of_vertex);
        }
        self.finite_key_bounds = key_bounds;
        contents
    }

    /// Picks out the blocks, once every tile has been added. They come out in the order of the cells: Morton order.
    #[inline(always)]
    pub fn finish(self) -> Result<SweptBatch> {
        // A cell is at most one block in each lane.
        let claim = self.sweep.memory.claim(self.cells.len() * LANES * size_of::<MortonBlock>())?;
        let mut quadtrees: Vec<_> = self.sources.range.clone().map(|_| Vec::with_capacity(EXPECTED_BLOCKS)).collect();
        for cell in &self.cells {
            // The root is a block wherever it has one colour.
            let parent_is_mixed = cell.parent.map_or(LaneSet::ALL, |parent| self.cells[parent].mixed_lanes);
            let unmixed = cell.contents.single_colour_lanes(self.edge_mask).without(cell.mixed_lanes);
            for lane in unmixed.intersection(parent_is_mixed) {
                quadtrees[lane].push(self.block(cell, lane));
            }
        }
        let cut_out = |(blocks, source)| self.sweep.strays.cut_out(source, blocks);
        let quadtrees = quadtrees.into_iter().zip(self.sources.range.clone()).map(cut_out).collect();
        let finite_key_bound = self.finite_key_bounds.0.into_iter().map(T::to_u64).max().unwrap_or(0);
        Ok(SweptBatch { quadtrees, finite_key_bound, claim })
    }

    /// The block of a cell that has one colour in `lane`.
    #[inline(always)]
    fn block(&self, cell: &Cell, lane: usize) -> MortonBlock {
        let edge = cell.contents.and_of_keys.0[lane] & self.edge_mask;
        if edge == self.edge_mask {
            return MortonBlock::unreachable(cell.first);
        }
        let [least, greatest] = cell.contents.ratios(lane);
        MortonBlock { first: cell.first, edge: edge as u16, ratios: self.sweep.coder.encode(least, greatest) }
    }
}
