//! A priority queue for large items.

use silcdb_index::{MinHeap, WorkCounters};
use slab::Slab;

/// Gives the item of the least key first. The items stay in a slab, so that the heap moves only keys and numbers.
pub struct SlabQueue<K, T> {
    heap: MinHeap<K, u32>,
    items: Slab<T>,
}

impl<K: Ord, T> Default for SlabQueue<K, T> {
    fn default() -> Self {
        Self { heap: MinHeap::default(), items: Slab::new() }
    }
}

impl<K: Ord + Copy, T> SlabQueue<K, T> {
    #[inline]
    pub fn push(&mut self, key: K, item: T) {
        self.heap.push(key, self.items.insert(item) as u32);
    }

    #[inline]
    pub fn pop(&mut self) -> Option<(K, T)> {
        let (key, number) = self.heap.pop()?;
        Some((key, self.items.remove(number as usize)))
    }

    /// Adds an item, and counts that as work.
    #[inline]
    pub fn push_counted(&mut self, key: K, item: T, work: &WorkCounters) {
        self.heap.push_counted(key, self.items.insert(item) as u32, work);
    }

    /// Removes an item of the least key, and counts that as work.
    #[inline]
    pub fn pop_counted(&mut self, work: &WorkCounters) -> Option<(K, T)> {
        let (key, number) = self.heap.pop_counted(work)?;
        Some((key, self.items.remove(number as usize)))
    }

    /// The least key.
    #[inline]
    pub fn least(&self) -> Option<K> {
        self.heap.least()
    }

    #[inline]
    pub fn size(&self) -> usize {
        self.heap.size()
    }

    pub fn clear(&mut self) {
        self.heap.clear();
        self.items.clear();
    }
}
