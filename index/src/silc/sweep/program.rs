//! The pass down the hierarchy, worked out once and replayed for every batch.
//!
//! A vertex holds a row of keys only from its turn until its tile is summed up and the last vertex below it has had
//! its turn; then the row goes to another. Turns follow Morton order closely, so few rows are in use at a time and
//! all stay in the processor's cache, however large the network is.

use std::ops::Range;

use silcdb_engine::Result;

use crate::lanes::{Lane, Row};
use crate::{Direction, hierarchy::Hierarchy};
use crate::{Vertex, adjacency::Adjacency, network::Graph, quadtree::Quadtree};

/// The most vertices in a tile.
const TILE: usize = 64;
/// The row that is always infinite.
const UNREACHED: u32 = 0;

/// A largest quadtree cell of at most [`TILE`] vertices.
pub(super) struct Tile {
    pub vertices: Range<u32>,
    /// The number of turns after which all its vertices have their keys.
    pub turns: u32,
    /// How many larger cells start with this tile, and how many end with it.
    pub opens: u8,
    pub closes: u8,
    /// The weak component of its vertices, if they share one.
    pub component: Option<u32>,
}

/// When each vertex gets its keys, and where.
pub(super) struct Schedule {
    /// Each vertex after all that have links down to it.
    pub order: Vec<Vertex>,
    /// By vertex: its place in `order`.
    pub turns: Vec<u32>,
    /// By vertex: its row.
    pub row_numbers: Vec<u32>,
    pub rows: usize,
    /// In Morton order.
    pub tiles: Vec<Tile>,
}

impl Schedule {
    pub fn new(graph: &Graph, hierarchy: &Hierarchy, quadtree: &Quadtree) -> Result<Self> {
        let order = hierarchy.top_down()?;
        let mut turns = vec![0; order.len()];
        order.iter().zip(0..).for_each(|(vertex, turn)| turns[vertex.index()] = turn);
        let tiles = tiles(graph, quadtree, &turns);

        // A row is free from the turn after its last reader's, or after the turns that its tile waits for.
        let mut free_from = vec![0; order.len()];
        for tile in &tiles {
            free_from[tile.vertices.start as usize..tile.vertices.end as usize].fill(tile.turns);
        }
        for (vertex, link) in hierarchy.upward(Direction::Backward).pairs() {
            free_from[link.other.index()] = free_from[link.other.index()].max(turns[vertex.index()] + 1);
        }
        let freed =
            Adjacency::group(order.len() + 1, free_from.iter().zip(0..).map(|(&turn, vertex)| (Vertex(turn), vertex)));
        let (mut row_numbers, mut free, mut rows) = (vec![UNREACHED; order.len()], Vec::new(), 1);
        for (vertex, turn) in order.iter().zip(freed.vertices()) {
            free.extend(freed[turn].iter().map(|&vertex: &u32| row_numbers[vertex as usize]));
            row_numbers[vertex.index()] = free.pop().unwrap_or(rows);
            rows = rows.max(row_numbers[vertex.index()] + 1);
        }
        Ok(Self { order, turns, row_numbers, rows: rows as usize, tiles })
    }

    #[inline(always)]
    pub fn row_of(&self, vertex: Vertex) -> usize {
        self.row_numbers[vertex.index()] as usize
    }
}

fn tiles(graph: &Graph, quadtree: &Quadtree, turns: &[u32]) -> Vec<Tile> {
    let (mut tiles, mut needed) = (Vec::new(), 0);
    let mut waiting = vec![(0..graph.facts.vertices, 0, 0)];
    while let Some((vertices, opens, closes)) = waiting.pop() {
        if vertices.len() > TILE {
            waiting.extend(quadtree.children(vertices.clone()).into_iter().rev().map(|child| {
                let (is_first, is_last) = (child.start == vertices.start, child.end == vertices.end);
                (child, if is_first { opens + 1 } else { 0 }, if is_last { closes + 1 } else { 0 })
            }));
            continue;
        }
        let range = vertices.start as usize..vertices.end as usize;
        needed = turns[range.clone()].iter().fold(needed, |needed, turn| needed.max(turn + 1));
        let components = &graph.weak_components[range];
        let component = Some(components[0]).filter(|first| components.iter().all(|other| other == first));
        tiles.push(Tile { vertices, turns: needed, opens, closes, component });
    }
    tiles
}

/// Sets a row to the better of two others, each with a cost added. With one shape for all, the pass has no branches.
struct Step<T> {
    target: u32,
    sources: [(u32, T); 2],
}

pub(super) struct Program<T> {
    /// By turn.
    steps: Adjacency<Step<T>>,
}

impl<T: Lane> Program<T> {
    pub fn new(schedule: &Schedule, hierarchy: &Hierarchy, key: impl Fn(u64) -> T) -> Self {
        let mut steps = Adjacency::default();
        for &vertex in &schedule.order {
            let (target, links) =
                (schedule.row_numbers[vertex.index()], &hierarchy.upward(Direction::Backward)[vertex]);
            let mut sources = links.iter().map(|link| (schedule.row_numbers[link.other.index()], key(link.cost)));
            let first = [(); 2].map(|()| sources.next().unwrap_or((UNREACHED, key(0))));
            let further = sources.map(|source| [(target, key(0)), source]);
            steps.push([first].into_iter().chain(further).map(|sources| Step { target, sources }));
        }
        Self { steps }
    }

    #[inline(always)]
    pub fn run(&self, turns: Range<u32>, rows: &mut [Row<T>]) {
        let starts = self.steps.starts();
        for step in &self.steps.items()[starts[turns.start as usize] as usize..starts[turns.end as usize] as usize] {
            let [(first, first_cost), (second, second_cost)] = step.sources;
            let better = |a: T, b: T| (a + first_cost).min(b + second_cost).min(T::INFINITE);
            rows[step.target as usize] = rows[first as usize].zip(&rows[second as usize], better);
        }
    }
}
