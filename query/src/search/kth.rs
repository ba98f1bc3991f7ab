//! D_k: a bound on the k-th result, from the k best guarantees so far. The papers call their list L.

use std::collections::BTreeSet;

use silcdb_index::Distance;

/// Guarantees are in the order of the search: less is better. Each result holds at most one.
pub struct KthBound<Id> {
    k: usize,
    best: BTreeSet<(u64, Id)>,
    bound: u64,
}

impl<Id: Ord + Copy> KthBound<Id> {
    /// Without a `k` it never bounds anything.
    pub fn new(k: Option<usize>) -> Self {
        Self { k: k.unwrap_or(0), best: BTreeSet::new(), bound: u64::MAX }
    }

    /// Whether something that is at best `key` cannot be among the first k. One that ties with the k-th can.
    #[inline]
    pub fn excludes(&self, key: u64) -> bool {
        key > self.bound
    }

    /// The bound, where guarantees are the bits of distances.
    pub fn distance(&self) -> Distance {
        Distance::from_bits(self.bound.min(Distance::INFINITE.to_bits()))
    }

    /// Improves a result's guarantee from `held`, which is `u64::MAX` at first, to `key`.
    #[inline]
    pub fn improve(&mut self, id: Id, held: &mut u64, key: u64) {
        if self.k == 0 || key >= self.bound.min(*held) {
            return;
        }
        self.best.remove(&(std::mem::replace(held, key), id));
        self.best.insert((key, id));
        if self.best.len() > self.k {
            self.best.pop_last();
        }
        if self.best.len() == self.k {
            self.bound = self.best.last().map_or(u64::MAX, |&(key, _)| key);
        }
    }
}
