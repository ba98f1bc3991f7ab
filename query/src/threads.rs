//! The threads that a build or a matrix works on.
//!
//! A thread with an edit open never waits for the host's pool, since that could be a deadlock.

use std::{cell::Cell, marker::PhantomData, sync::Arc};

use rayon::{ThreadPool, ThreadPoolBuilder};
use silcdb_index::Workers;

use crate::{Error, Result};

const MAX_THREADS: usize = 4096;

/// Starts a pool of so many threads, or of one a core for 0, to [lend](crate::BuildOptions::thread_pool) to builds and
/// matrices.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// let pool = silcdb::thread_pool(2)?;
/// database.build_with(silcdb::Index::Labels, &silcdb::BuildOptions::new().thread_pool(pool))?;
/// # Ok::<(), silcdb::Error>(())
/// ```
///
/// # Errors
///
/// [`Error::InvalidArgument`] for more than 4,096 threads, and [`Error::Storage`] if the system refuses one.
pub fn thread_pool(threads: usize) -> Result<Arc<ThreadPool>> {
    let pool = ThreadPoolBuilder::new().num_threads(checked_count(threads)?).build();
    Ok(Arc::new(pool.map_err(std::io::Error::other)?))
}

fn checked_count(threads: usize) -> Result<usize> {
    if threads > MAX_THREADS {
        return Err(Error::invalid("the number of threads", threads, format!("at most {MAX_THREADS}")));
    }
    Ok(threads)
}

#[derive(Clone, Debug)]
pub enum Threads {
    /// So many are started; 0 means one a core.
    Own(usize),
    /// A pool that the host program has lent.
    Host(Arc<ThreadPool>),
}

impl Threads {
    pub fn count(&self) -> usize {
        match *self {
            Self::Host(ref pool) => pool.current_num_threads(),
            Self::Own(0) => std::thread::available_parallelism().map_or(1, usize::from),
            Self::Own(count) => count.min(MAX_THREADS),
        }
    }

    pub fn start(&self) -> Result<Workers> {
        match *self {
            // As many threads of our own stand in for the pool.
            Self::Host(_) if !self.may_be_awaited() => Ok(Workers::start(self.count())?),
            Self::Host(ref pool) => Ok(Workers::lent(pool.clone())),
            Self::Own(count) => Ok(Workers::start(checked_count(count)?)?),
        }
    }

    /// Whether the calling thread may wait for these threads. With an edit open it must not wait for the host's pool,
    /// whose workers may all be waiting for that edit, and whose jobs it might be handed meanwhile.
    pub fn may_be_awaited(&self) -> bool {
        match self {
            Self::Own(_) => true,
            Self::Host(_) => OPEN_EDITS.get() == 0,
        }
    }
}

thread_local! {
    /// The edits that this thread has open, of any database.
    static OPEN_EDITS: Cell<usize> = const { Cell::new(0) };
}

/// Marks its thread as one that has an edit open. It cannot leave that thread.
pub struct OpenEdit(PhantomData<*const ()>);

impl OpenEdit {
    pub fn mark() -> Self {
        OPEN_EDITS.set(OPEN_EDITS.get() + 1);
        Self(PhantomData)
    }
}

impl Drop for OpenEdit {
    fn drop(&mut self) {
        OPEN_EDITS.set(OPEN_EDITS.get() - 1);
    }
}
