//! The threads that a build or a matrix works on.

use std::{io, sync::Arc};

use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::{Error, Result};

const MAX_THREADS: usize = 4096;

#[derive(Clone, Debug)]
pub enum Threads {
    /// So many are started; 0 means one a core.
    Own(usize),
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

    pub fn pool(&self) -> Result<Arc<ThreadPool>> {
        match *self {
            Self::Host(ref pool) => Ok(pool.clone()),
            Self::Own(count @ ..=MAX_THREADS) => {
                Ok(Arc::new(ThreadPoolBuilder::new().num_threads(count).build().map_err(io::Error::other)?))
            }
            Self::Own(count) => Err(Error::invalid("the number of threads", count, format!("at most {MAX_THREADS}"))),
        }
    }
}
