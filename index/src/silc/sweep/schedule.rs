//! When each vertex gets its keys during a sweep, and where they are kept.
//!
//! Vertices take *turns*, from the top of the hierarchy down. A vertex's keys, one a lane, fill a *row* of the sweep's
//! working array. It holds that row only from its turn until its tile has been taken in and the last vertex that reads
//! the row has had its turn; then the row goes to another. Turns follow Morton order closely, so few rows are in use at
//! a time, and they stay in the processor's cache.

use std::ops::Range;

use silcdb_engine::Result;

use crate::Direction;
use crate::hierarchy::{Hierarchy, indexes_in};
use crate::{Vertex, adjacency::Adjacency, quadtree::Quadtree};

const MAX_TILE_VERTICES: usize = 64;
/// The row that no vertex is given, and whose keys stay infinite.
pub(super) const INFINITE_ROW: u32 = 0;

/// A largest quadtree cell of at most [`MAX_TILE_VERTICES`]. Every vertex lies in one tile.
pub(super) struct Tile {
    pub vertices: Range<u32>,
    /// The number of turns after which its vertices, and those of all earlier tiles, have their keys.
    pub turns_needed: u32,
    /// How many larger cells start with this tile. These counts are the brackets from which the quadtree above the
    /// tiles is rebuilt.
    pub cells_opened: u8,
    /// How many larger cells end with this tile.
    pub cells_closed: u8,
    /// The weak component of its vertices, if they share one and are either all strays or none.
    pub component: Option<u32>,
}

pub(super) struct Schedule {
    /// By turn: its vertex, which comes after all the higher ones that it has links with.
    pub order: Vec<Vertex>,
    /// By vertex: its turn.
    pub turns: Vec<u32>,
    /// By vertex: its row.
    pub rows: Vec<u32>,
    pub row_count: usize,
    /// In Morton order.
    pub tiles: Vec<Tile>,
}

impl Schedule {
    /// `regions` is by vertex, as [`Strays`](super::Strays) has them.
    pub fn new(regions: &[u32], hierarchy: &Hierarchy, quadtree: &Quadtree) -> Result<Self> {
        let order = hierarchy.top_down()?;
        let turns = indexes_in(&order);
        let tiles = cut_into_tiles(regions, quadtree, &turns);
        let released = releases_by_turn(hierarchy, &tiles, &turns);

        let mut rows = vec![INFINITE_ROW; order.len()];
        let mut row_count = INFINITE_ROW + 1;
        // The row that was freed last is used first, as it is the likeliest to be in the cache.
        let mut free_rows = Vec::new();
        for (vertex, turn) in order.iter().zip(released.vertices()) {
            free_rows.extend(released[turn].iter().map(|holder| rows[holder.index()]));
            let row = free_rows.pop().unwrap_or(row_count);
            rows[vertex.index()] = row;
            row_count = row_count.max(row + 1);
        }
        Ok(Self { order, turns, rows, row_count: row_count as usize, tiles })
    }

    #[inline(always)]
    pub fn row_of(&self, vertex: Vertex) -> u32 {
        self.rows[vertex.index()]
    }
}

/// For each turn, the vertices whose rows are free from its start. The lists are indexed by turn, not by vertex.
fn releases_by_turn(hierarchy: &Hierarchy, tiles: &[Tile], turns: &[u32]) -> Adjacency<Vertex> {
    let mut free_from = vec![0; turns.len()];
    for tile in tiles {
        free_from[tile.vertices.start as usize..tile.vertices.end as usize].fill(tile.turns_needed);
    }
    // A row outlasts the whole turn of each vertex that reads it, so no vertex writes over a row that it has yet to
    // read.
    for (reader, link) in hierarchy.upward(Direction::Backward).pairs() {
        let free_from = &mut free_from[link.other.index()];
        *free_from = (*free_from).max(turns[reader.index()] + 1);
    }
    let releases = free_from.iter().zip(0..).map(|(&turn, vertex)| (Vertex(turn), Vertex(vertex)));
    Adjacency::group(turns.len() + 1, releases)
}

fn cut_into_tiles(regions: &[u32], quadtree: &Quadtree, turns: &[u32]) -> Vec<Tile> {
    let mut tiles = Vec::new();
    let mut turns_needed = 0;
    // Each cell, with the numbers of its ancestors that start and that end where it does. The earliest is on top.
    let mut stack = vec![(0..regions.len() as u32, 0, 0)];
    while let Some((vertices, cells_opened, cells_closed)) = stack.pop() {
        if vertices.len() > MAX_TILE_VERTICES {
            for child in quadtree.children(vertices.clone()).into_iter().rev() {
                let opened = if child.start == vertices.start { cells_opened + 1 } else { 0 };
                let closed = if child.end == vertices.end { cells_closed + 1 } else { 0 };
                stack.push((child, opened, closed));
            }
            continue;
        }
        let range = vertices.start as usize..vertices.end as usize;
        turns_needed = turns[range.clone()].iter().fold(turns_needed, |needed, turn| needed.max(turn + 1));
        let component = shared_component(&regions[range]);
        tiles.push(Tile { vertices, turns_needed, cells_opened, cells_closed, component });
    }
    tiles
}

/// The one component in a list, unless it has several.
#[inline]
pub(super) fn shared_component(components: &[u32]) -> Option<u32> {
    let first = *components.first()?;
    components.iter().all(|&other| other == first).then_some(first)
}
