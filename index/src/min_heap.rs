//! The priority queue of the graph searches.
//!
//! A key cannot be lowered. A search pushes the item again, and skips the stale entry when it comes up.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use crate::WorkCounters;

/// Orders by the key alone, and in reverse, since the standard heap gives the greatest first.
struct Keyed<K, T> {
    key: K,
    item: T,
}

impl<K: Ord, T> Ord for Keyed<K, T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<K: Ord, T> PartialOrd for Keyed<K, T> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<K: Ord, T> PartialEq for Keyed<K, T> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<K: Ord, T> Eq for Keyed<K, T> {}

/// A priority queue that gives the least key first and never compares the items.
pub struct MinHeap<K, T>(BinaryHeap<Keyed<K, T>>);

impl<K: Ord, T> Default for MinHeap<K, T> {
    fn default() -> Self {
        Self(BinaryHeap::new())
    }
}

impl<K: Ord, T> FromIterator<(K, T)> for MinHeap<K, T> {
    fn from_iter<I: IntoIterator<Item = (K, T)>>(items: I) -> Self {
        Self(items.into_iter().map(|(key, item)| Keyed { key, item }).collect())
    }
}

impl<K: Ord + Copy, T> MinHeap<K, T> {
    /// Adds an item.
    #[inline]
    pub fn push(&mut self, key: K, item: T) {
        self.0.push(Keyed { key, item });
    }

    /// Removes an item of the least key.
    #[inline]
    pub fn pop(&mut self) -> Option<(K, T)> {
        self.0.pop().map(|Keyed { key, item }| (key, item))
    }

    /// Adds an item, and counts that as work.
    #[inline]
    pub fn push_counted(&mut self, key: K, item: T, work: &WorkCounters) {
        self.push(key, item);
        work.count_push(self.0.len());
    }

    /// Removes an item of the least key, and counts that as work.
    #[inline]
    pub fn pop_counted(&mut self, work: &WorkCounters) -> Option<(K, T)> {
        self.pop().inspect(|_| work.queue_operations.add(1))
    }

    /// The least key.
    #[inline]
    pub fn least(&self) -> Option<K> {
        self.0.peek().map(|top| top.key)
    }

    /// An item of the least key.
    #[inline]
    pub fn peek(&self) -> Option<(K, &T)> {
        self.0.peek().map(|top| (top.key, &top.item))
    }

    /// The number of items.
    #[inline]
    pub fn size(&self) -> usize {
        self.0.len()
    }

    /// Removes every item.
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
