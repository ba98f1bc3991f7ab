//! Distance matrices.

use std::{collections::VecDeque, sync::Arc};

use rayon::{ThreadPool, prelude::*};
use silcdb_engine::Result as StorageResult;
use silcdb_index::objects::{ObjectId, RecordReader};
use silcdb_index::{Distance, Place, Units, Workers};

use super::plan::{Plan, Question};
use super::sides::{Sides, two_sided};
use super::{Rows, Searcher};
use crate::algorithms::{Context, matrix::Columns, objects::Selection};
use crate::method::Algorithm;
use crate::{Attributes, Key, Result, threads::Threads};

/// Each thread works out rows of about so many cells in all at a time.
const CELLS_PER_TURN: usize = 1 << 16;
/// However few columns there are, it takes no more rows than this, so that the first ones come soon.
const MOST_ROWS_PER_TURN: usize = 64;

/// The distances from one object to all of a set, or from one source to all targets. See [`Searcher::matrix`] for an
/// example.
#[derive(Clone, Debug)]
pub struct MatrixRow {
    left: Key,
    rights: Arc<[Key]>,
    distances: Vec<Distance>,
    units: Units,
}

impl MatrixRow {
    /// The key of the object that the distances run from.
    pub fn left(&self) -> &Key {
        &self.left
    }

    /// The keys of the objects that they run to, which are the same in every row.
    pub fn rights(&self) -> &[Key] {
        &self.rights
    }

    /// The distance to the object at this index among [`MatrixRow::rights`], if there is one and a route to it.
    pub fn distance(&self, column: usize) -> Option<f64> {
        self.units.to_user_if_finite(*self.distances.get(column)?)
    }
}

/// A request for all distances between two sets. See [`Searcher::matrix`].
#[must_use]
pub struct Matrix<'a> {
    sides: Sides<'a>,
    threads: Threads,
}

two_sided!(Matrix);

impl Searcher {
    /// Starts a request for the distance from every object of `left` to every object of `right`, both in the order
    /// of their keys. Memory holds the right objects and a few rows.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let row = searcher.matrix("hotels", "cafes").run()?.next().unwrap()?;
    /// assert_eq!((row.rights()[0].to_string(), row.distance(0)), ("Aurora".to_owned(), Some(1050.0)));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn matrix<'a>(&'a self, left: &'a str, right: &'a str) -> Matrix<'a> {
        Matrix { sides: Sides::new(self, left, right), threads: Threads::Own(0) }
    }
}

impl Matrix<'_> {
    /// Starts so many threads instead of one a core. Give the pool [shards](crate::Options::cache_shards) for them.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let row = searcher.matrix("hotels", "cafes").threads(1).run()?.next().unwrap()?;
    /// assert_eq!((row.left().to_string(), row.distance(1)), ("Central".to_owned(), Some(400.0)));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::Own(threads);
        self
    }

    /// Works on the caller's `rayon` pool instead of starting threads.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let pool = std::sync::Arc::new(rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap());
    /// assert_eq!(searcher.matrix("cafes", "hotels").thread_pool(pool).run()?.count(), 2);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.threads = Threads::Host(pool);
        self
    }

    /// The method that [`Matrix::run`] will use, and why.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert!(searcher.matrix("hotels", "cafes").explain()?.method.is_exact());
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Matrix::run`], for the sets and the method.
    pub fn explain(&self) -> Result<Plan> {
        let [_, right] = self.sides.selections()?;
        Question::Matrix { columns: right.set.facts.count }.explain(self.sides.searcher.state(), self.sides.method)
    }

    /// Starts on the rows.
    ///
    /// See [`Searcher::matrix`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). Threads that cannot be started are an error too.
    pub fn run(self) -> Result<Rows<MatrixRow>> {
        let searcher = self.sides.searcher;
        let [left, right] = self.sides.selections()?;
        let question = Question::Matrix { columns: right.set.facts.count };
        let algorithm = question.algorithm(searcher.state(), self.sides.method)?;
        let context = &searcher.context;

        let mut right_keys = Vec::new();
        let mut right_objects = Vec::new();
        for object in ObjectsByKey::new(context, right.clone()) {
            let KeyedObject { key, id, place } = object?;
            right_keys.push(key);
            right_objects.push((id, place));
        }
        let columns = Columns::of_set(context, algorithm, &right, right_objects, left.set.facts.count)?;
        let lefts = ObjectsByKey::new(context, left).map(|left| left.map(|left| (left.key, left.place)));
        RowProducer::start(context, algorithm, self.threads, lefts, right_keys, columns)
    }
}

struct KeyedObject {
    key: Key,
    id: ObjectId,
    place: Place,
}

/// The objects that pass a filter, in the order of their keys.
struct ObjectsByKey {
    selection: Selection,
    records: RecordReader,
    last: Option<Key>,
}

impl ObjectsByKey {
    fn new(context: &Context, selection: Selection) -> Self {
        Self { records: selection.set.records(&context.reader), selection, last: None }
    }

    fn read_next(&mut self) -> StorageResult<Option<KeyedObject>> {
        let Selection { set, filter, .. } = &self.selection;
        while let Some((key, record)) = self.records.after(self.last.as_ref())? {
            self.last = Some(key.clone());
            let attributes = || Attributes::from_stored(record.attributes, &set.facts.columns);
            if filter.as_ref().is_none_or(|filter| filter(&attributes())) {
                return Ok(Some(KeyedObject { key, id: record.id, place: record.site.place }));
            }
        }
        Ok(None)
    }
}

impl Iterator for ObjectsByKey {
    type Item = StorageResult<KeyedObject>;

    fn next(&mut self) -> Option<Self::Item> {
        self.read_next().transpose()
    }
}

/// Works out rows in turns, in each of which every thread takes a few left objects.
pub(super) struct RowProducer {
    context: Arc<Context>,
    algorithm: Algorithm,
    columns: Columns,
    rights: Arc<[Key]>,
    lefts: Box<dyn Iterator<Item = StorageResult<(Key, Place)>> + Send>,
    ready: VecDeque<MatrixRow>,
    threads: Threads,
    /// None for one thread, which is then the caller's own. A host can interrupt only that.
    workers: Option<Workers>,
}

impl RowProducer {
    /// The row of each of `lefts`. `rights` are the keys of the columns.
    pub fn start(
        context: &Arc<Context>,
        algorithm: Algorithm,
        threads: Threads,
        lefts: impl Iterator<Item = StorageResult<(Key, Place)>> + Send + 'static,
        rights: Vec<Key>,
        columns: Columns,
    ) -> Result<Rows<MatrixRow>> {
        let mut rows = Self {
            context: context.clone(),
            algorithm,
            columns,
            rights: rights.into(),
            lefts: Box::new(lefts),
            ready: VecDeque::new(),
            workers: (!matches!(threads, Threads::Own(1))).then(|| threads.start()).transpose()?,
            threads,
        };
        Ok(Rows::from_fn(None, move || rows.next()))
    }

    fn next(&mut self) -> StorageResult<Option<MatrixRow>> {
        if self.ready.is_empty() {
            self.take_turn()?;
        }
        Ok(self.ready.pop_front())
    }

    fn take_turn(&mut self) -> StorageResult<()> {
        let rows_each = (CELLS_PER_TURN / self.rights.len().max(1)).clamp(1, MOST_ROWS_PER_TURN);
        let lefts: Vec<_> = self
            .lefts
            .by_ref()
            .take(rows_each * self.workers.as_ref().map_or(1, Workers::count))
            .collect::<Result<_, _>>()?;

        let Self { context, columns, algorithm, .. } = &*self;
        // Counters are exact only for one thread, so each share of the work has its own.
        let work_out = |lefts: &[(Key, Place)]| {
            let fork = context.fork();
            let sources = Vec::from_iter(lefts.iter().map(|(_, place)| place));
            (columns.rows(&fork, *algorithm, &sources), fork)
        };
        // This is asked at every turn, since an edit may have been opened since the last rows.
        let shares: Vec<_> = match self.workers.as_ref().filter(|_| self.threads.may_be_awaited()) {
            Some(workers) => workers.run(|| lefts.par_chunks(rows_each).map(work_out).collect())?,
            None => lefts.chunks(rows_each).map(work_out).collect(),
        };

        let units = self.context.facts().units;
        let mut keys = lefts.into_iter().map(|(key, _)| key);
        for (rows, fork) in shares {
            self.context.absorb(&fork);
            for (distances, left) in rows?.into_iter().zip(&mut keys) {
                self.ready.push_back(MatrixRow { left, rights: self.rights.clone(), distances, units });
            }
        }
        Ok(())
    }
}
