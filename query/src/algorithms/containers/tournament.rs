//! A priority queue over a fixed set of numbered players, any of which can change its key.
//!
//! It is a complete binary tree in which each node holds the lesser of its two children. A change takes the same steps
//! whatever the keys are, so unlike a heap it has no branch to mispredict.

use std::{hint::select_unpredictable, ops::Range};

use silcdb_engine::Result;
use silcdb_index::Distance;

/// The bits of a key, and its player.
type Entry = (u64, usize);

/// The key of a player that has dropped out. It loses to every distance.
const OUT: u64 = u64::MAX;
const ROOT: usize = 1;

pub struct Tournament {
    /// Node i has the children 2i and 2i + 1. The second half are the leaves, one for each player.
    nodes: Vec<Entry>,
}

#[inline(always)]
fn lesser(a: Entry, b: Entry) -> Entry {
    select_unpredictable(b.0 < a.0, b, a)
}

impl Tournament {
    pub fn new(keys: impl ExactSizeIterator<Item = Distance>) -> Self {
        let leaves = keys.len().next_power_of_two();
        let mut nodes = vec![(OUT, 0); 2 * leaves];
        for (leaf, (player, key)) in nodes[leaves..].iter_mut().zip(keys.enumerate()) {
            *leaf = (key.to_bits(), player);
        }
        for node in (ROOT..leaves).rev() {
            nodes[node] = lesser(nodes[2 * node], nodes[2 * node + 1]);
        }
        Self { nodes }
    }

    /// The least key and its player, unless all have dropped out.
    #[inline]
    pub fn first(&self) -> Option<(Distance, usize)> {
        let (key, player) = self.nodes[ROOT];
        (key != OUT).then(|| (Distance::from_bits(key), player))
    }

    /// Gives each of some players, at least one, another key or none.
    #[inline(always)]
    pub fn set(&mut self, players: Range<usize>, mut key: impl FnMut(usize) -> Result<Option<Distance>>) -> Result<()> {
        let first_leaf = self.nodes.len() / 2;
        let mut first = first_leaf + players.start;
        let mut last = first_leaf + players.end - 1;
        for player in players {
            self.nodes[first_leaf + player] = (key(player)?.map_or(OUT, Distance::to_bits), player);
        }
        // The changed nodes of each level form a range, which narrows until it is one node.
        while first < last {
            first /= 2;
            last /= 2;
            for node in first..last + 1 {
                self.nodes[node] = lesser(self.nodes[2 * node], self.nodes[2 * node + 1]);
            }
        }
        // From there the winner stays in a register, and meets only its sibling at each level.
        let mut node = first;
        let mut winner = self.nodes[node];
        while node > ROOT {
            winner = lesser(winner, self.nodes[node ^ 1]);
            node /= 2;
            self.nodes[node] = winner;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_player_has_the_least_key() {
        for players in 0..20 {
            let key = |step: usize| Distance::whole((step * 7919 % 31) as u64);
            let mut keys: Vec<_> = (0..players).map(|player| Some(key(player))).collect();
            let mut queue = Tournament::new((0..players).map(key));
            for step in 0..=5 * players {
                let first = queue.first();
                assert_eq!(first.map(|(key, _)| key), keys.iter().flatten().min().copied());
                let Some((least, player)) = first else { break };
                assert_eq!(keys[player], Some(least));
                let changed = if step % 2 == 0 { player..player + 1 } else { step % players / 2..step % players + 1 };
                changed.clone().for_each(|player| keys[player] = ((step + player) % 3 > 0).then(|| key(step + player)));
                queue.set(changed, |player| Ok(keys[player])).unwrap();
            }
        }
    }
}
