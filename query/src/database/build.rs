//! Adding indexes.

use std::{fmt, io, sync::Arc};

use rayon::{ThreadPool, ThreadPoolBuilder};
use silcdb_index::{Job, hierarchy::StoredHierarchy, network::Graph, silc};

use crate::{Cancellation, Database, Error, Index, Kernel, Progress, Result, cancel, snapshot::State};

const MAX_THREADS: usize = 4096;

type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

/// How to build an index. The index does not depend on the threads or the kernel.
#[derive(Clone)]
#[must_use]
pub struct BuildOptions {
    threads: usize,
    pool: Option<Arc<ThreadPool>>,
    force: bool,
    kernel: Kernel,
    observer: Option<Observer>,
    cancellation: Option<Cancellation>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self { threads: 0, pool: None, force: false, kernel: Kernel::Avx512, observer: None, cancellation: None }
    }
}

impl BuildOptions {
    /// On all cores, with the widest vector instructions that the processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts so many threads for the build; 0 means one a core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = threads;
        self
    }

    /// Works on the caller's `rayon` pool instead of starting threads.
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.pool = Some(pool);
        self
    }

    /// Builds the index even if it is there with the same settings.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Uses no wider vector instructions than these.
    pub fn kernel(mut self, widest: Kernel) -> Self {
        self.kernel = widest;
        self
    }

    /// Calls `observer` as the build goes on, on the thread that started it.
    pub fn progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.observer = Some(Arc::new(observer));
        self
    }

    /// Stops the build when the switch is thrown.
    pub fn cancellation(mut self, cancellation: Cancellation) -> Self {
        self.cancellation = Some(cancellation);
        self
    }

    fn pool(&self) -> Result<Arc<ThreadPool>> {
        if self.threads > MAX_THREADS {
            return Err(Error::invalid("the number of threads", self.threads, format!("at most {MAX_THREADS}")));
        }
        let start = || ThreadPoolBuilder::new().num_threads(self.threads).build().map_err(io::Error::other);
        Ok(self.pool.clone().map_or_else(|| start().map(Arc::new), Ok)?)
    }

    fn observe(&self, progress: Progress) -> silcdb_engine::Result<()> {
        self.observer.iter().for_each(|observer| observer(progress));
        cancel::check(&self.cancellation)
    }
}

impl fmt::Debug for BuildOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BuildOptions")
            .field("threads", &self.threads)
            .field("force", &self.force)
            .finish_non_exhaustive()
    }
}

impl Index {
    /// What must be built first, in order.
    fn foundations(self) -> &'static [Self] {
        match self {
            Self::Hierarchy => &[],
            Self::Silc => &[Self::Hierarchy],
        }
    }
}

impl Database {
    /// Builds an index with the default [`BuildOptions`].
    pub fn build(&self, index: Index) -> Result<bool> {
        self.build_with(index, &BuildOptions::new())
    }

    /// Builds an index, and first any that it stands on. Each appears whole or not at all.
    ///
    /// Returns false, having done nothing, if the index is already there with the same settings.
    pub fn build_with(&self, index: Index, options: &BuildOptions) -> Result<bool> {
        let snapshot = self.snapshot();
        if snapshot.has_index(index) && !options.force {
            return Ok(false);
        }
        let graph = Graph::load(&snapshot.0.network, &snapshot.0.store.reader())?;
        drop(snapshot);
        let job = Job { threads: &*options.pool()?, observer: &|progress| options.observe(progress) };
        for &step in index.foundations().iter().chain([&index]) {
            let mut transaction = self.store.begin()?;
            let state = State::new(transaction.base().clone())?;
            if step != index && state.has(step) {
                continue;
            }
            let reader = state.store.reader();
            match step {
                Index::Hierarchy => StoredHierarchy::build(&graph, &mut transaction, job)?,
                Index::Silc => {
                    let hierarchy = state.hierarchy()?.load(&graph, &reader)?;
                    silc::build(&graph, &hierarchy, options.kernel, &mut transaction, job)?;
                }
            }
            self.commit(transaction)?;
        }
        Ok(true)
    }

    /// Removes an index, and says whether there was one. Those that were built on it keep working.
    pub fn drop_index(&self, index: Index) -> Result<bool> {
        let mut transaction = self.store.begin()?;
        let was_there = transaction.remove(index.name())?;
        self.commit(transaction)?;
        Ok(was_there)
    }
}
