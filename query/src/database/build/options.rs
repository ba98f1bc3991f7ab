//! The settings and the means of a build.
//!
//! Setters never fail. The build that is given the options checks their values.

use std::{fmt, sync::Arc, time::Duration};

use rayon::ThreadPool;
use silcdb_index::{Job, Memory};

use super::BuildEstimate;
use crate::{Cancellation, Kernel, Progress, Result, cancel, threads::Threads};

const DEFAULT_CHECKPOINT_INTERVAL: Duration = Duration::from_secs(5);

type Observer<T> = Option<Arc<dyn Fn(T) + Send + Sync>>;

/// How to build an index. Only its ε and its radius change what it holds.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// use std::time::Duration;
///
/// use silcdb::{BuildOptions, Index, Kernel};
///
/// let options = BuildOptions::new()
///     .epsilon(0.1)
///     .threads(2)
///     .memory(1 << 30)
///     .kernel(Kernel::Avx2)
///     .checkpoint_interval(Duration::from_secs(60));
/// assert!(database.build_with(Index::Oracle, &options)?);
/// // The same settings leave the index as it is, unless the build is forced.
/// assert!(!database.build_with(Index::Oracle, &options)?);
/// assert!(database.build_with(Index::Oracle, &options.force(true))?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct BuildOptions {
    pub(super) epsilon: Option<f64>,
    pub(super) radius: Option<f64>,
    pub(super) spread: Option<f64>,
    pub(super) memory: Option<u64>,
    pub(super) force: bool,
    pub(super) checkpoint_interval: Duration,
    pub(super) estimate_observer: Observer<BuildEstimate>,
    pub(super) threads: Threads,
    kernel: Kernel,
    progress_observer: Observer<Progress>,
    pub(crate) cancellation: Option<Cancellation>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self {
            epsilon: None,
            radius: None,
            spread: None,
            memory: None,
            force: false,
            checkpoint_interval: DEFAULT_CHECKPOINT_INTERVAL,
            estimate_observer: None,
            threads: Threads::Own(0),
            kernel: Kernel::Avx512,
            progress_observer: None,
            cancellation: None,
        }
    }
}

impl BuildOptions {
    /// On all cores, with the widest vector instructions that the processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the error of an oracle, from 0.001 to 0.99: each distance d that it gives as S lies from (1 − ε)·S to
    /// (1 + ε)·S. Without this the oracle has 0.25, and path-coherent pairs hold no distances.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn epsilon(mut self, epsilon: f64) -> Self {
        self.epsilon = Some(epsilon);
        self
    }

    /// Makes each quadtree of SILC cover only the vertices within this distance, so that time and size grow linearly.
    /// Answers stay exact: beyond it, labels or the hierarchy take over.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Index};
    ///
    /// database.build_with(Index::Silc, &BuildOptions::new().radius(500.0))?;
    /// assert_eq!(database.searcher().distance(1, 3)?, Some(1050.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn radius(mut self, distance: f64) -> Self {
        self.radius = Some(distance);
        self
    }

    /// Splits each block of SILC whose λ⁺ exceeds its λ⁻ by more than this factor, which is 1.1 or more. A lesser one
    /// gives narrower intervals and more blocks. An infinite one gives the blocks of the papers.
    ///
    /// Without this a new or a forced build has 2, and an index that is there keeps its own.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Index};
    ///
    /// assert!(database.build_with(Index::Silc, &BuildOptions::new().spread(1.5))?);
    /// assert!(!database.build(Index::Silc)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn spread(mut self, factor: f64) -> Self {
        self.spread = Some(factor);
        self
    }

    /// Keeps a build within so many bytes of memory besides the buffer pool. Unless their number is given, only so many
    /// threads are started as fit.
    ///
    /// A build is refused at once if a road network of its size would need more. It is stopped later if the graph turns
    /// out to need more than roads do, and can then go on from its last checkpoint with a higher limit.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = Some(bytes);
        self
    }

    /// Sets how much work a killed or cancelled build may lose; 5 seconds by default.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn checkpoint_interval(mut self, interval: Duration) -> Self {
        self.checkpoint_interval = interval;
        self
    }

    /// Calls `observer` before the main work on each index, unless that is too little to sample.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Index};
    ///
    /// let options = BuildOptions::new().on_estimate(|estimate| {
    ///     println!("{} will take {} bytes and {:?} more", estimate.index, estimate.bytes, estimate.time);
    /// });
    /// assert!(database.build_with(Index::Labels, &options)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn on_estimate(mut self, observer: impl Fn(BuildEstimate) + Send + Sync + 'static) -> Self {
        self.estimate_observer = Some(Arc::new(observer));
        self
    }

    /// Starts so many threads for the build; 0 means one a core.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::Own(threads);
        self
    }

    /// Works on the caller's `rayon` pool instead of starting threads.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use std::sync::Arc;
    ///
    /// use silcdb::{BuildOptions, Index};
    ///
    /// let pool = Arc::new(rayon::ThreadPoolBuilder::new().num_threads(2).build()?);
    /// assert!(database.build_with(Index::Labels, &BuildOptions::new().thread_pool(pool))?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.threads = Threads::Host(pool);
        self
    }

    /// Builds the index from the start, even if it is there with the same settings or has a checkpoint.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn force(mut self, force: bool) -> Self {
        self.force = force;
        self
    }

    /// Uses no wider vector instructions than these.
    ///
    /// See [`BuildOptions`] for an example.
    pub fn kernel(mut self, widest: Kernel) -> Self {
        self.kernel = widest;
        self
    }

    /// Calls `observer` as the build goes on, on the thread that started it. No lock is held meanwhile, so it may
    /// query and change the database.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Index};
    ///
    /// let (sender, reports) = std::sync::mpsc::channel();
    /// let options = BuildOptions::new().progress(move |progress| sender.send(progress).unwrap());
    /// database.build_with(Index::Labels, &options)?;
    /// let last = reports.try_iter().last().unwrap();
    /// assert_eq!((last.stage, last.done), ("labels", last.total));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn progress(mut self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        self.progress_observer = Some(Arc::new(observer));
        self
    }

    /// Stops the build when the switch is thrown.
    ///
    /// See [`Cancellation`] for an example.
    pub fn cancellation(mut self, cancellation: Cancellation) -> Self {
        self.cancellation = Some(cancellation);
        self
    }

    /// Starts the threads, and lends them to `work`. Each report of progress is also a check for cancellation.
    pub(crate) fn with_job<T>(&self, work: impl FnOnce(Job<'_>) -> Result<T>) -> Result<T> {
        let observer = |progress| self.observe(progress);
        let memory = &Memory::new(self.memory);
        work(Job { threads: &self.threads.start()?, kernel: self.kernel, memory, observer: &observer })
    }

    /// Reports progress, and fails if the work has been cancelled.
    pub(crate) fn observe(&self, progress: Progress) -> silcdb_engine::Result<()> {
        if let Some(observer) = &self.progress_observer {
            observer(progress);
        }
        cancel::check(&self.cancellation)
    }

    pub(crate) fn without_memory_limit(&self) -> Self {
        Self { memory: None, ..self.clone() }
    }
}

impl fmt::Debug for BuildOptions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BuildOptions")
            .field("epsilon", &self.epsilon)
            .field("radius", &self.radius)
            .field("threads", &self.threads)
            .field("force", &self.force)
            .finish_non_exhaustive()
    }
}
