//! Adding indexes.

use std::{fmt, sync::Arc};

use rayon::ThreadPool;
use silcdb_engine::Transaction;
use silcdb_index::objects::HubListEditor;
use silcdb_index::{Job, Vertex, hierarchy::StoredHierarchy, labels, landmarks::Landmarks, network::Graph, silc};

use crate::{Cancellation, Database, Index, Kernel, Progress, Result, cancel, snapshot::State, threads::Threads};

type Observer = Arc<dyn Fn(Progress) + Send + Sync>;

/// How to build an index. The index does not depend on the threads or the kernel.
#[derive(Clone)]
#[must_use]
pub struct BuildOptions {
    threads: Threads,
    force: bool,
    kernel: Kernel,
    observer: Option<Observer>,
    cancellation: Option<Cancellation>,
}

impl Default for BuildOptions {
    fn default() -> Self {
        Self { threads: Threads::Own(0), force: false, kernel: Kernel::Avx512, observer: None, cancellation: None }
    }
}

impl BuildOptions {
    /// On all cores, with the widest vector instructions that the processor has.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts so many threads for the build; 0 means one a core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::Own(threads);
        self
    }

    /// Works on the caller's `rayon` pool instead of starting threads.
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.threads = Threads::Host(pool);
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
            Self::Hierarchy | Self::Landmarks => &[],
            Self::Silc | Self::Labels => &[Self::Hierarchy],
        }
    }
}

/// Gives every set the hub lists that go with the labels just built.
fn label_objects(transaction: &mut Transaction<'_>) -> Result<()> {
    let state = State::new(transaction.snapshot()?)?;
    let reader = state.store.reader();
    let mut labels = state.labels()?.reader(&state.network, &reader);
    for name in state.set_names() {
        let (mut lists, mut objects) = (HubListEditor::create(transaction, name)?, state.set(name)?.places(&reader));
        objects.seek(Vertex(0))?;
        while let Some(object) = objects.next_object()? {
            if object.is_first() {
                lists.toggle(&mut labels, object.id, &object.site.place)?;
            }
        }
        lists.save(transaction)?;
    }
    Ok(())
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
        let job = Job {
            threads: &*options.threads.pool()?,
            kernel: options.kernel,
            observer: &|progress| options.observe(progress),
        };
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
                    silc::build(&graph, &hierarchy, &mut transaction, job)?;
                }
                Index::Labels => {
                    labels::build(&graph, state.hierarchy()?, &reader, &mut transaction, job)?;
                    label_objects(&mut transaction)?;
                }
                Index::Landmarks => Landmarks::build(&graph, &mut transaction, job)?,
            }
            self.commit(transaction)?;
        }
        Ok(true)
    }

    /// Removes an index, and says whether there was one. Those that were built on it keep working.
    pub fn drop_index(&self, index: Index) -> Result<bool> {
        let mut transaction = self.store.begin()?;
        let was_there = transaction.remove(index.name())?;
        if index == Index::Labels {
            for set in self.snapshot().0.set_names() {
                HubListEditor::open(set).remove(&mut transaction)?;
            }
        }
        self.commit(transaction)?;
        Ok(was_there)
    }
}
