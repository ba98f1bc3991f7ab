//! Threads that last for one step of reading.
//!
//! Rayon's global pool would last for ever, and a child that the host forks would wait for threads that it does not
//! have.

use rayon::{ThreadPool, ThreadPoolBuilder};

/// One a core, or the global pool's if the system refuses more.
pub struct Threads(Option<ThreadPool>);

impl Threads {
    pub fn start() -> Self {
        Self(ThreadPoolBuilder::new().build().ok())
    }

    /// Runs `work`, whose parallel iterators use these threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.0 {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}
