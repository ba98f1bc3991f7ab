//! Distance matrices between locations that are in no set.

use std::{fmt, sync::Arc};

use rayon::ThreadPool;
use silcdb_index::Place;

use super::matrix::RowProducer;
use super::plan::{Plan, Question};
use super::{MatrixRow, Rows, Searcher};
use crate::algorithms::matrix::Columns;
use crate::{Key, Location, Method, Result, threads::Threads};

/// A request for all distances from some locations to others. See [`Searcher::location_matrix`].
#[must_use]
pub struct LocationMatrix<'a> {
    searcher: &'a Searcher,
    sources: Vec<(Key, Place)>,
    targets: Vec<(Key, Place)>,
    method: Method,
    threads: Threads,
}

impl Searcher {
    /// Starts a request for the distance from each of some locations to each of others. It stores nothing, and so works
    /// on a database that is open for reading only. Memory holds the locations, a few rows, and up to 128 MiB of the
    /// targets' labels.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let mut matrix = searcher.location_matrix();
    /// matrix.add_source("van", [100.0, 0.0])?;
    /// matrix.add_target("first call", 3)?;
    /// matrix.add_target("second call", 1)?;
    /// let row = matrix.run()?.next().unwrap()?;
    /// assert_eq!([row.distance(0), row.distance(1)], [Some(950.0), Some(100.0)]);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn location_matrix(&self) -> LocationMatrix<'_> {
        let threads = Threads::Own(0);
        LocationMatrix { searcher: self, sources: Vec::new(), targets: Vec::new(), method: Method::Auto, threads }
    }
}

impl LocationMatrix<'_> {
    /// Adds a row, which its result calls `name`. Names may repeat.
    ///
    /// # Errors
    ///
    /// That of a [location that cannot be found](Location#errors). The request is then as it was.
    pub fn add_source(&mut self, name: impl Into<Key>, location: impl Into<Location>) -> Result<()> {
        self.sources.push((name.into(), self.searcher.place(&location.into())?));
        Ok(())
    }

    /// Adds a column in the same way.
    ///
    /// # Errors
    ///
    /// As [`LocationMatrix::add_source`].
    pub fn add_target(&mut self, name: impl Into<Key>, location: impl Into<Location>) -> Result<()> {
        self.targets.push((name.into(), self.searcher.place(&location.into())?));
        Ok(())
    }

    /// Runs just this algorithm.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// As [`Matrix::threads`](crate::Matrix::threads).
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::Own(threads);
        self
    }

    /// As [`Matrix::thread_pool`](crate::Matrix::thread_pool).
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.threads = Threads::Host(pool);
        self
    }

    fn question(&self) -> Question<'static> {
        Question::Matrix { columns: self.targets.len() as u64 }
    }

    /// The method that [`LocationMatrix::run`] will use, and why.
    ///
    /// # Errors
    ///
    /// As [`LocationMatrix::run`], for the method.
    pub fn explain(&self) -> Result<Plan> {
        self.question().explain(self.searcher.state(), self.method)
    }

    /// Starts on the rows. They and their columns are in the order in which they were added. See
    /// [`Searcher::location_matrix`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). Threads that cannot be started are an error too.
    pub fn run(self) -> Result<Rows<MatrixRow>> {
        let context = &self.searcher.context;
        let algorithm = self.question().algorithm(self.searcher.state(), self.method)?;
        let (names, places): (Vec<_>, _) = self.targets.into_iter().unzip();
        let columns = Columns::of_places(context, algorithm, places)?;
        RowProducer::start(context, algorithm, self.threads, self.sources.into_iter().map(Ok), names, columns)
    }
}

impl fmt::Debug for LocationMatrix<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut debug = f.debug_struct("LocationMatrix");
        debug.field("sources", &self.sources.len()).field("targets", &self.targets.len()).finish_non_exhaustive()
    }
}
