//! The positions of chosen nodes, in two sorted arrays of 16 bytes a node in all.

use rayon::slice::ParallelSliceMut;

use super::{Body, Extract, Position, Tags, Wanted};
use crate::Result;
use crate::threads::Threads;

const ABSENT: Position = Position([i32::MIN; 2]);

/// Nodes, numbered in the order of their ids.
pub struct Nodes {
    ids: Vec<i64>,
    positions: Vec<Position>,
}

impl Nodes {
    /// Finds the nodes of these `ids`, which may repeat, in one pass. `visit` is shown the number and the tags of each.
    pub fn fetch(extract: &Extract<'_>, mut ids: Vec<i64>, mut visit: impl FnMut(usize, Tags<'_>)) -> Result<Self> {
        Threads::start().run(|| ids.par_sort_unstable());
        ids.dedup();
        ids.shrink_to_fit();
        let mut positions = vec![ABSENT; ids.len()];
        let mut next = 0;
        extract.scan(Wanted::Nodes, |element| {
            let Body::Node(position) = element.body else { return };
            // Extracts are nearly always sorted, and then a search is needed only where the order breaks.
            let is_in_order =
                (next == 0 || ids[next - 1] < element.id) && ids.get(next).is_none_or(|&id| element.id <= id);
            if !is_in_order {
                next = ids.partition_point(|&id| id < element.id);
            }
            if ids.get(next) == Some(&element.id) {
                positions[next] = position;
                visit(next, element.tags);
                next += 1;
            }
        })?;
        Ok(Self { ids, positions })
    }

    pub fn len(&self) -> usize {
        self.ids.len()
    }

    /// The number of a node, if the extract has it.
    pub fn find(&self, id: i64) -> Option<usize> {
        self.ids.binary_search(&id).ok().filter(|&node| self.positions[node] != ABSENT)
    }

    pub fn id(&self, node: usize) -> i64 {
        self.ids[node]
    }

    pub fn position(&self, node: usize) -> [f64; 2] {
        self.positions[node].degrees()
    }
}
