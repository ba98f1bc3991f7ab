//! The working memory of graph searches, which grows with the part of the network visited and not with the whole.

use std::cmp::Ordering;
use std::collections::BinaryHeap;

use rustc_hash::FxHashMap;
use silcdb_engine::Counter;

use crate::Vertex;

/// The work of one query apart from its page requests.
#[derive(Debug, Default)]
pub struct WorkCounters {
    /// Steps that tightened a distance interval.
    pub refinements: Counter,
    /// Vertices settled or passed through.
    pub vertices_visited: Counter,
    /// Insertions into priority queues and removals from them.
    pub queue_operations: Counter,
    /// The most entries that one priority queue has held.
    pub queue_peak: Counter,
}

impl WorkCounters {
    /// Counts a new queue of `length` entries.
    pub fn count_queue(&self, length: usize) {
        self.queue_operations.add(length as u64);
        self.queue_peak.raise_to(length as u64);
    }

    /// Adds the work of another thread.
    pub fn absorb(&self, other: &Self) {
        self.refinements.add(other.refinements.get());
        self.vertices_visited.add(other.vertices_visited.get());
        self.queue_operations.add(other.queue_operations.get());
        self.queue_peak.raise_to(other.queue_peak.get());
    }

    /// Counts an insertion that left a queue with `length` entries.
    #[inline]
    pub fn count_push(&self, length: usize) {
        self.queue_operations.add(1);
        self.queue_peak.raise_to(length as u64);
    }
}

struct Keyed<K, T>(K, T);

impl<K: Ord, T> Ord for Keyed<K, T> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        other.0.cmp(&self.0)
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
        self.0 == other.0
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
        Self(items.into_iter().map(|(key, item)| Keyed(key, item)).collect())
    }
}

impl<K: Ord + Copy, T> MinHeap<K, T> {
    /// Adds an item.
    #[inline]
    pub fn push(&mut self, key: K, item: T) {
        self.0.push(Keyed(key, item));
    }

    /// Removes an item of the least key.
    #[inline]
    pub fn pop(&mut self) -> Option<(K, T)> {
        self.0.pop().map(|Keyed(key, item)| (key, item))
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
        self.0.peek().map(|top| top.0)
    }

    /// An item of the least key.
    #[inline]
    pub fn peek(&self) -> Option<(K, &T)> {
        self.0.peek().map(|top| (top.0, &top.1))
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

/// A value for every vertex, stored only for the runs of 64 vertices that have been touched.
///
/// Morton order keeps a search within few runs, so this is nearly as fast as an array, and needs no clearing.
pub struct VertexMap<T> {
    runs: FxHashMap<u32, u32>,
    values: Vec<T>,
    default: T,
    /// The last run touched, and where its values start.
    last: (u32, u32),
}

/// Where a [`VertexMap`] keeps one vertex's value.
#[derive(Clone, Copy, Debug)]
pub struct Slot(u32);

impl Slot {
    /// The number of vertices in a run.
    pub const RUN: u32 = 64;

    /// How many runs were touched before this slot's.
    #[inline]
    pub fn run(self) -> usize {
        (self.0 / Self::RUN) as usize
    }
}

impl<T: Copy> VertexMap<T> {
    /// Gives every vertex the value `default`.
    pub fn new(default: T) -> Self {
        Self { runs: FxHashMap::default(), values: Vec::new(), default, last: (u32::MAX, 0) }
    }

    /// The value of a vertex.
    #[inline]
    pub fn get(&self, vertex: Vertex) -> T {
        let run = vertex.0 / Slot::RUN;
        let start = if run == self.last.0 { Some(&self.last.1) } else { self.runs.get(&run) };
        start.map_or(self.default, |start| self.values[(start + vertex.0 % Slot::RUN) as usize])
    }

    /// The slot of a vertex, by which its value is read and changed without another look-up.
    #[inline]
    pub fn slot(&mut self, vertex: Vertex) -> Slot {
        let run = vertex.0 / Slot::RUN;
        if run != self.last.0 {
            let start = self.runs.entry(run).or_insert_with(|| {
                self.values.resize(self.values.len() + Slot::RUN as usize, self.default);
                self.values.len() as u32 - Slot::RUN
            });
            self.last = (run, *start);
        }
        Slot(self.last.1 + vertex.0 % Slot::RUN)
    }

    /// The value in a slot.
    #[inline]
    pub fn at(&mut self, slot: Slot) -> &mut T {
        &mut self.values[slot.0 as usize]
    }

    /// Gives every vertex the default again.
    pub(crate) fn clear(&mut self) {
        self.runs.clear();
        self.values.clear();
        self.last = (u32::MAX, 0);
    }

    /// Calls `visit` with every vertex of the runs that have been touched, in order.
    #[inline]
    pub(crate) fn for_each(&self, mut visit: impl FnMut(Vertex, T)) {
        let mut runs: Vec<(u32, u32)> = self.runs.iter().map(|(&run, &start)| (run, start)).collect();
        runs.sort_unstable();
        for (run, start) in runs {
            let values = &self.values[start as usize..][..Slot::RUN as usize];
            values.iter().zip(run * Slot::RUN..).for_each(|(&value, vertex)| visit(Vertex(vertex), value));
        }
    }

    /// The value of a vertex, to change.
    #[inline]
    pub fn get_mut(&mut self, vertex: Vertex) -> &mut T {
        let slot = self.slot(vertex);
        self.at(slot)
    }
}
