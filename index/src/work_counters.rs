//! Counting the work that a query does.

use silcdb_engine::Counter;

/// The work of one query apart from its page requests.
#[derive(Debug, Default)]
pub struct WorkCounters {
    /// Steps that tightened a distance interval.
    pub refinements: Counter,
    /// Vertices settled or passed through.
    pub vertices_visited: Counter,
    /// Vertices that a search of the network has found a way to.
    pub vertices_reached: Counter,
    /// Insertions into priority queues and removals from them.
    pub queue_operations: Counter,
    /// The most entries that one priority queue has held.
    pub queue_peak: Counter,
    /// Insertions into the list behind D_k and removals from it.
    pub bound_operations: Counter,
    /// Results that KMINDIST has spared a ranking.
    pub unranked_results: Counter,
    /// Lower bounds worked out from one landmark each.
    pub landmark_bounds: Counter,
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
        self.vertices_reached.add(other.vertices_reached.get());
        self.bound_operations.add(other.bound_operations.get());
        self.unranked_results.add(other.unranked_results.get());
        self.landmark_bounds.add(other.landmark_bounds.get());
    }

    /// Counts an insertion that left a queue with `length` entries.
    #[inline]
    pub fn count_push(&self, length: usize) {
        self.queue_operations.add(1);
        self.queue_peak.raise_to(length as u64);
    }
}
