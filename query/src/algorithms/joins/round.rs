//! Ordering more pairs than memory holds: a join is run again and again, and each round keeps the next pairs.

use std::collections::BTreeMap;

use crate::algorithms::FoundPair;

/// No round keeps more pairs.
const LARGEST_ROUND: usize = 1 << 18;

/// The pairs of the present round, by their positions in a total order.
pub struct Round<Position> {
    ready: BTreeMap<Position, FoundPair>,
    size: usize,
    /// The last pair of the round before.
    reported: Option<Position>,
    is_last: bool,
}

impl<Position: Ord + Copy> Round<Position> {
    pub fn before_the_first() -> Self {
        Self { ready: BTreeMap::new(), size: 0, reported: None, is_last: false }
    }

    /// Whether another round must run before the next pair is known.
    pub fn is_spent(&self) -> bool {
        self.ready.is_empty() && !self.is_last
    }

    /// Starts a round of about so many pairs, and returns how many it will keep.
    pub fn start(&mut self, size: usize) -> usize {
        self.size = size.clamp(1, LARGEST_ROUND);
        self.size
    }

    pub fn offer(&mut self, position: Position, pair: FoundPair) {
        if Some(position) > self.reported {
            self.ready.insert(position, pair);
        }
        if self.ready.len() > self.size {
            self.ready.pop_last();
        }
    }

    /// The pair that another must beat, once the round is full.
    pub fn last_of_full(&self) -> Option<&FoundPair> {
        self.ready.last_key_value().filter(|_| self.ready.len() == self.size).map(|(_, pair)| pair)
    }

    pub fn finish(&mut self) {
        self.is_last = self.ready.len() < self.size;
        self.reported = self.ready.last_key_value().map(|(&position, _)| position);
    }

    pub fn reported(&self) -> Option<Position> {
        self.reported
    }

    pub fn pop(&mut self) -> Option<FoundPair> {
        self.ready.pop_first().map(|(_, pair)| pair)
    }
}
