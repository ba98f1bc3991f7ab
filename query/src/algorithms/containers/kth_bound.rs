//! D_k of the papers: a bound on the k-th result, from the k best guarantees so far. They call that list L.
//!
//! A *guarantee* is the worst that a result may turn out to be: for neighbours, the upper end of its distance interval.
//! Once k different results have guarantees of at most D_k, nothing that is surely worse than D_k is among the first k.

use std::collections::BTreeSet;

use silcdb_index::{Distance, WorkCounters};

/// A distance as an integer that sorts in the order of the search: less is better.
pub type Rank = u64;

/// The guarantee of a result of which nothing is known yet.
pub const WORST_RANK: Rank = Rank::MAX;

pub struct KthBound<Id> {
    k: usize,
    /// At most k guarantees, and at most one for each result.
    best: BTreeSet<(Rank, Id)>,
    /// The worst of them, once there are k.
    bound: Rank,
}

impl<Id: Ord + Copy> KthBound<Id> {
    /// Without a `k` it never bounds anything.
    pub fn new(k: Option<usize>) -> Self {
        Self { k: k.unwrap_or(0), best: BTreeSet::new(), bound: WORST_RANK }
    }

    /// Whether something that is at best `rank` cannot be among the first k. One that ties with the k-th can.
    #[inline]
    pub fn excludes(&self, rank: Rank) -> bool {
        rank > self.bound
    }

    /// The bound, where ranks are the bits of distances.
    pub fn distance(&self) -> Distance {
        Distance::from_bits(self.bound.min(Distance::INFINITE.to_bits()))
    }

    /// Gives a result a better guarantee. The caller keeps `listed`, the one that it had before, which is
    /// [`WORST_RANK`] at first.
    #[inline]
    pub fn improve(&mut self, id: Id, listed: &mut Rank, guarantee: Rank, work: &WorkCounters) {
        if self.k == 0 || guarantee >= self.bound.min(*listed) {
            return;
        }
        // A result that was counted twice would make the bound too tight.
        let was_listed = self.best.remove(&(*listed, id));
        *listed = guarantee;
        self.best.insert((guarantee, id));
        work.bound_operations.add(1 + u64::from(was_listed || self.best.len() > self.k));
        if self.best.len() > self.k {
            self.best.pop_last();
        }
        if self.best.len() == self.k {
            self.bound = self.best.last().map_or(WORST_RANK, |&(rank, _)| rank);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bound_is_the_kth_guarantee_of_different_results() {
        let mut kth = KthBound::new(Some(2));
        let mut listed = [WORST_RANK; 3];
        let mut bound_after = |id: usize, guarantee: Rank| {
            kth.improve(id, &mut listed[id], guarantee, &WorkCounters::default());
            (0..100).find(|&rank| kth.excludes(rank + 1))
        };
        assert_eq!([bound_after(0, 50), bound_after(0, 40)], [None, None]);
        assert_eq!([bound_after(1, 70), bound_after(2, 60), bound_after(1, 65)], [Some(70), Some(60), Some(60)]);
        assert_eq!([bound_after(1, 10), bound_after(1, 5), bound_after(2, 20)], [Some(40), Some(40), Some(20)]);
    }
}
