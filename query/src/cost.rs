//! What queries cost.

use std::{ops::AddAssign, time::Duration};

/// The work that a [`Searcher`](crate::Searcher) and its iterators have done.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// database.clear_cache();
/// let searcher = database.searcher();
/// searcher.distance(1, 3)?;
/// let cold = searcher.cost();
/// assert!(cold.page_faults > 0);
///
/// // The second time, the pages are in the pool.
/// searcher.distance(1, 3)?;
/// assert_eq!(searcher.cost().since(cold).page_faults, 0);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cost {
    /// Pages asked of the buffer pool. Reading on in the page that a cursor holds is no new request.
    pub page_requests: u64,
    /// Requests that had to be read from the back end.
    pub page_faults: u64,
    /// Time spent in those reads.
    pub io_time: Duration,
    /// Steps that tightened a distance interval. Each reads one quadtree, and may pass several vertices.
    pub refinements: u64,
    /// Vertices that a graph search settled or a path was followed through.
    pub vertices_visited: u64,
    /// Insertions into priority queues and removals from them.
    pub queue_operations: u64,
    /// The most entries that one priority queue held, or all those of LBC together.
    pub queue_peak: u64,
    /// Vertices that Dijkstra's algorithm or a search without an index found a way to, whether or not it settled them.
    pub vertices_reached: u64,
    /// Insertions into the list of the k best upper bounds, which gives D_k, and removals from it.
    pub bound_operations: u64,
    /// Results that were accepted for lying within KMINDIST, and so needed no ranking.
    pub unranked_results: u64,
    /// Lower bounds that were worked out, counting one for each landmark that was asked.
    pub landmark_bounds: u64,
}

impl Cost {
    /// The work since an earlier reading of the same searcher. The peak is that of all its work.
    ///
    /// See [`Cost`] for an example.
    #[must_use]
    pub fn since(self, earlier: Self) -> Self {
        Self {
            page_requests: self.page_requests.saturating_sub(earlier.page_requests),
            page_faults: self.page_faults.saturating_sub(earlier.page_faults),
            io_time: self.io_time.saturating_sub(earlier.io_time),
            refinements: self.refinements.saturating_sub(earlier.refinements),
            vertices_visited: self.vertices_visited.saturating_sub(earlier.vertices_visited),
            queue_operations: self.queue_operations.saturating_sub(earlier.queue_operations),
            queue_peak: self.queue_peak,
            vertices_reached: self.vertices_reached.saturating_sub(earlier.vertices_reached),
            bound_operations: self.bound_operations.saturating_sub(earlier.bound_operations),
            unranked_results: self.unranked_results.saturating_sub(earlier.unranked_results),
            landmark_bounds: self.landmark_bounds.saturating_sub(earlier.landmark_bounds),
        }
    }
}

/// Sums the counts, and keeps the higher peak.
impl AddAssign for Cost {
    fn add_assign(&mut self, other: Self) {
        self.page_requests += other.page_requests;
        self.page_faults += other.page_faults;
        self.io_time += other.io_time;
        self.refinements += other.refinements;
        self.vertices_visited += other.vertices_visited;
        self.queue_operations += other.queue_operations;
        self.queue_peak = self.queue_peak.max(other.queue_peak);
        self.vertices_reached += other.vertices_reached;
        self.bound_operations += other.bound_operations;
        self.unranked_results += other.unranked_results;
        self.landmark_bounds += other.landmark_bounds;
    }
}
