//! Distance matrices.

use std::{collections::VecDeque, sync::Arc};

use rayon::{ThreadPool, prelude::*};
use silcdb_index::objects::ObjectId;
use silcdb_index::{Distance, Place, Units};

use super::plan::{Plan, Shape};
use super::sides::{Sides, two_sided};
use super::{Rows, Searcher};
use crate::search::{Context, Selection, matrix::Columns};
use crate::{Attributes, Key, Result, threads::Threads};

/// Each thread works out rows of about so many cells in all at a time.
const CELLS_PER_TURN: usize = 1 << 16;

/// The distances from one object to all of a set.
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
        self.distances
            .get(column)
            .filter(|&&distance| distance < Distance::INFINITE)
            .map(|&distance| self.units.to_user(distance))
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

/// The objects that pass a filter, in the order of their keys.
fn by_key(
    context: &Context,
    selection: Selection,
) -> impl Iterator<Item = silcdb_engine::Result<(Key, (ObjectId, Place))>> + use<> {
    let (mut records, mut last) = (selection.set.records(&context.reader), None);
    let mut next =
        move || {
            while let Some((key, record)) = records.after(last.as_ref())? {
                last = Some(key.clone());
                if selection.filter.as_ref().is_none_or(|filter| {
                    filter(&Attributes::from_stored(record.attributes, &selection.set.facts.columns))
                }) {
                    return Ok(Some((key, (record.id, record.site.place))));
                }
            }
            Ok(None)
        };
    std::iter::from_fn(move || next().transpose())
}

impl Matrix<'_> {
    /// Starts so many threads instead of one a core. Give the pool [shards](crate::Options::cache_shards) for them.
    pub fn threads(mut self, threads: usize) -> Self {
        self.threads = Threads::Own(threads);
        self
    }

    /// Works on the caller's `rayon` pool instead of starting threads.
    pub fn thread_pool(mut self, pool: Arc<ThreadPool>) -> Self {
        self.threads = Threads::Host(pool);
        self
    }

    /// The method that [`Matrix::run`] will use, and why.
    pub fn explain(&self) -> Result<Plan> {
        Shape::Matrix(&self.sides.selections()?[1]).explain(self.sides.searcher.state(), self.sides.method)
    }

    /// Starts on the rows.
    pub fn run(self) -> Result<Rows<MatrixRow>> {
        let (searcher, [left, right]) = (self.sides.searcher, self.sides.selections()?);
        let method = Shape::Matrix(&right).method(searcher.state(), self.sides.method)?;
        let context = searcher.context.clone();
        let units = searcher.units();
        let threads = self.threads;
        let workers = threads.start()?;
        let (keys, objects): (Vec<_>, Vec<_>) = by_key(&context, right.clone()).collect::<Result<_, _>>()?;
        let (rights, columns) = (Arc::<[Key]>::from(keys), Columns::new(&right, &objects));
        let share = (CELLS_PER_TURN / objects.len().max(1)).clamp(1, 64);
        let (mut lefts, mut ready) = (by_key(&context, left), VecDeque::new());
        Ok(Rows::from_fn(None, move || {
            if ready.is_empty() {
                let work = |lefts: &[(Key, (ObjectId, Place))]| {
                    let own = context.fork();
                    (columns.rows(&own, method, &Vec::from_iter(lefts.iter().map(|(_, (_, place))| *place))), own)
                };
                let lefts = lefts.by_ref().take(share * workers.count()).collect::<Result<Vec<_>, _>>()?;
                // An edit may have been opened since the last rows.
                let parts: Vec<_> = if threads.may_be_awaited() {
                    workers.run(|| lefts.par_chunks(share).map(work).collect())?
                } else {
                    lefts.chunks(share).map(work).collect()
                };
                let mut keys = lefts.into_iter().map(|(key, _)| key);
                for (rows, own) in parts {
                    context.absorb(&own);
                    ready.extend(rows?.into_iter().zip(&mut keys).map(|(distances, left)| MatrixRow {
                        left,
                        rights: rights.clone(),
                        distances,
                        units,
                    }));
                }
            }
            Ok(ready.pop_front())
        }))
    }
}
