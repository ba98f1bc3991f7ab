//! The pass down the hierarchy, as a flat list of relaxations that is made once and replayed for every batch.
//!
//! All relaxations have one shape, so replaying them takes no branch that depends on a vertex's degree or on a key.

use std::ops::Range;

use super::schedule::{INFINITE_ROW, Schedule};
use crate::lanes::{LaneInteger, Lanes};
use crate::{Direction, adjacency::Adjacency, hierarchy::Hierarchy};

/// The keys in a row, extended by one link.
#[derive(Clone, Copy)]
struct Extension<T> {
    row: u32,
    /// What the link's cost adds to a key.
    addend: T,
}

/// Sets a row to the lesser of two extensions, lane by lane.
struct Relaxation<T> {
    target_row: u32,
    extensions: [Extension<T>; 2],
}

pub(super) struct DownwardPass<T> {
    /// One list for each turn.
    relaxations: Adjacency<Relaxation<T>>,
}

/// The memory of a pass with narrow keys and one with wide keys.
pub(super) fn most_bytes(hierarchy: &Hierarchy) -> usize {
    let lists = hierarchy.upward(Direction::Backward);
    let relaxations: usize = lists.vertices().map(|vertex| lists[vertex].len().saturating_sub(1).max(1)).sum();
    relaxations * (size_of::<Relaxation<i32>>() + size_of::<Relaxation<i64>>())
}

impl<T: LaneInteger> DownwardPass<T> {
    pub fn new(schedule: &Schedule, hierarchy: &Hierarchy, key_of: impl Fn(u64) -> T) -> Self {
        let mut relaxations = Adjacency::default();
        for &vertex in &schedule.order {
            let target_row = schedule.row_of(vertex);
            let mut from_above = hierarchy.upward(Direction::Backward)[vertex]
                .iter()
                .map(|link| Extension { row: schedule.row_of(link.other), addend: key_of(link.cost) });
            // The row still holds another vertex's keys. So every vertex has a first relaxation, which takes two links
            // and does not read the row; the infinite row stands in for a link that is missing.
            let missing = Extension { row: INFINITE_ROW, addend: key_of(0) };
            let first = [(); 2].map(|()| from_above.next().unwrap_or(missing));
            // Each further link competes with the best so far.
            let best_so_far = Extension { row: target_row, addend: key_of(0) };
            let further = from_above.map(|extension| [best_so_far, extension]);
            relaxations
                .push([first].into_iter().chain(further).map(|extensions| Relaxation { target_row, extensions }));
        }
        Self { relaxations }
    }

    /// Gives each vertex of these turns the least keys of the paths that come down to it.
    #[inline(always)]
    pub fn run(&self, turns: Range<u32>, rows: &mut [Lanes<T>]) {
        let starts = self.relaxations.starts();
        let range = starts[turns.start as usize] as usize..starts[turns.end as usize] as usize;
        for relaxation in &self.relaxations.items()[range] {
            let [first, second] = relaxation.extensions;
            // No key or addend exceeds the infinite key, so neither sum overflows. The last `min` keeps that true.
            let lesser = |a: T, b: T| (a + first.addend).min(b + second.addend).min(T::INFINITE);
            rows[relaxation.target_row as usize] = rows[first.row as usize].zip(&rows[second.row as usize], lesser);
        }
    }
}
