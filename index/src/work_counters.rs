//! Counting the work that a query does.

use silcdb_engine::Counter;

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
