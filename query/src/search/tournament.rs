//! A priority queue over a fixed set of numbered lanes, any of which can change its key.
//!
//! It is a complete binary tree in which each node holds the least of its two children. A change takes the same steps
//! whatever the keys are, so unlike a heap it has no branch to mispredict.

use std::{hint::select_unpredictable, ops::Range};

use silcdb_engine::Result;
use silcdb_index::Distance;

/// The bits of a key, and its lane.
type Entry = (u64, usize);

const SPENT: u64 = u64::MAX;

pub struct Tournament {
    /// Node 1 is the root, node i has the children 2i and 2i + 1, and the second half are the lanes.
    nodes: Vec<Entry>,
}

#[inline(always)]
fn lesser(a: Entry, b: Entry) -> Entry {
    select_unpredictable(b.0 < a.0, b, a)
}

impl Tournament {
    pub fn new(keys: impl ExactSizeIterator<Item = Distance>) -> Self {
        let lanes = keys.len().next_power_of_two();
        let mut nodes = vec![(SPENT, 0); 2 * lanes];
        nodes[lanes..].iter_mut().zip(keys.enumerate()).for_each(|(node, (lane, key))| *node = (key.to_bits(), lane));
        (1..lanes).rev().for_each(|node| nodes[node] = lesser(nodes[2 * node], nodes[2 * node + 1]));
        Self { nodes }
    }

    /// The least key and its lane, unless no lane has a key.
    #[inline]
    pub fn first(&self) -> Option<(Distance, usize)> {
        let (key, lane) = self.nodes[1];
        (key != SPENT).then(|| (Distance::from_bits(key), lane))
    }

    /// Gives each of some lanes, at least one, another key or none.
    #[inline(always)]
    pub fn set(&mut self, lanes: Range<usize>, mut key: impl FnMut(usize) -> Result<Option<Distance>>) -> Result<()> {
        let offset = self.nodes.len() / 2;
        let (mut first, mut last) = (offset + lanes.start, offset + lanes.end - 1);
        for lane in lanes {
            self.nodes[offset + lane] = (key(lane)?.map_or(SPENT, Distance::to_bits), lane);
        }
        while first < last {
            (first, last) = (first / 2, last / 2);
            (first..last + 1)
                .for_each(|node| self.nodes[node] = lesser(self.nodes[2 * node], self.nodes[2 * node + 1]));
        }
        let mut least = self.nodes[first];
        while first > 1 {
            (least, first) = (lesser(least, self.nodes[first ^ 1]), first / 2);
            self.nodes[first] = least;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_lane_has_the_least_key() {
        for lanes in 0..20 {
            let key = |step: usize| Distance::whole((step * 7919 % 31) as u64);
            let mut keys: Vec<_> = (0..lanes).map(|lane| Some(key(lane))).collect();
            let mut queue = Tournament::new((0..lanes).map(key));
            for step in 0..=5 * lanes {
                let first = queue.first();
                assert_eq!(first.map(|(key, _)| key), keys.iter().flatten().min().copied());
                let Some((least, lane)) = first else { break };
                assert_eq!(keys[lane], Some(least));
                let changed = if step % 2 == 0 { lane..lane + 1 } else { step % lanes / 2..step % lanes + 1 };
                changed.clone().for_each(|lane| keys[lane] = ((step + lane) % 3 > 0).then(|| key(step + lane)));
                queue.set(changed, |lane| Ok(keys[lane])).unwrap();
            }
        }
    }
}
