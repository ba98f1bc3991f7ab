//! The threads of a build or a matrix, and how the caller waits for them.
//!
//! A `rayon` worker that waits for a pool runs other jobs of its own pool meanwhile. Those are the host's, and may
//! want a lock that the host holds further up the same stack. So a worker that waits for threads of ours only sleeps.
//! One that waits for the host's pool must go on taking jobs, since nobody else may be left to do the work.

use std::{io, panic, sync::Arc, thread};

use rayon::{ThreadPool, ThreadPoolBuilder};
use silcdb_engine::Result;

/// A pool of threads, either started for one piece of work or lent by the host.
pub struct Workers {
    pool: Arc<ThreadPool>,
    is_lent: bool,
}

impl Workers {
    /// Starts so many threads; 0 means one a core.
    pub fn start(count: usize) -> Result<Self> {
        let pool = ThreadPoolBuilder::new().num_threads(count).build().map_err(io::Error::other)?;
        Ok(Self { pool: Arc::new(pool), is_lent: false })
    }

    /// Uses the host's pool.
    pub fn lent(pool: Arc<ThreadPool>) -> Self {
        Self { pool, is_lent: true }
    }

    /// The number of threads.
    pub fn count(&self) -> usize {
        self.pool.current_num_threads()
    }

    /// Runs `work` in the pool, whose threads its parallel iterators use, and waits for it.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> Result<T> {
        let mut outcome = None;
        self.run_beside(|| outcome = Some(work()), || Ok(()))?;
        Ok(outcome.expect("the work has run"))
    }

    /// Runs `work` in the pool and `meanwhile` on this thread, and waits for both.
    pub fn run_beside(&self, work: impl FnOnce() + Send, meanwhile: impl FnOnce() -> Result<()>) -> Result<()> {
        let is_worker = rayon::current_thread_index().is_some();
        if self.is_lent || !is_worker {
            return self.pool.in_place_scope(|scope| {
                scope.spawn(|_| work());
                meanwhile()
            });
        }
        // Rayon has no wait in which a worker only sleeps, so a plain thread does the waiting.
        thread::scope(|scope| {
            let waiter = thread::Builder::new().spawn_scoped(scope, || self.pool.install(work))?;
            let outcome = meanwhile();
            waiter.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
            outcome
        })
    }
}
