//! The file of `--trace`: one row for each page that a query asks of the pool.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use silcdb::PageAccess;

use crate::failure::{Failure, Result};

struct State {
    path: PathBuf,
    /// The file, or the first failure to write it.
    out: io::Result<BufWriter<File>>,
    /// The number of the query in hand, from 1, or [`Trace::NO_QUERY`].
    query: u64,
}

#[derive(Clone)]
pub struct Trace(Arc<Mutex<State>>);

impl Trace {
    /// In place of a query's number, while requests are left out.
    pub const NO_QUERY: u64 = 0;

    pub fn create(path: &Path) -> Result<Self> {
        let start = |file| {
            let mut out = BufWriter::new(file);
            writeln!(out, "query,page,part,fault").map(|()| out)
        };
        let out = File::create(path).and_then(start).map_err(|error| Failure::writing(path, error))?;
        Ok(Self(Arc::new(Mutex::new(State { path: path.to_owned(), out: Ok(out), query: Self::NO_QUERY }))))
    }

    fn lock(&self) -> std::sync::MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_query(&self, number: u64) {
        self.lock().query = number;
    }

    pub fn record(&self, PageAccess { page, part, is_fault, .. }: PageAccess<'_>) {
        let State { out, query, .. } = &mut *self.lock();
        // The pool's observer cannot fail, so an error waits for `finish`.
        if *query != Self::NO_QUERY
            && let Ok(file) = out
            && let Err(error) = writeln!(file, "{query},{page},{part},{}", u8::from(is_fault))
        {
            *out = Err(error);
        }
    }

    pub fn finish(&self) -> Result<()> {
        let State { path, out, .. } = &mut *self.lock();
        let out = std::mem::replace(out, Err(io::ErrorKind::Other.into()));
        out.and_then(|mut file| file.flush()).map_err(|error| Failure::writing(path, error))
    }
}
