//! The searcher: one snapshot, with the counters and the settings of its queries.

use std::{cell::RefCell, fmt, sync::Arc};

use silcdb_engine::Reader;
use silcdb_index::Units;

use super::units::Scale;
use crate::algorithms::{Context, objects::SetHandle};
use crate::method::Algorithm;
use crate::{Cancellation, Cost, PageAccess, Result, Snapshot, snapshot::State};

/// Runs queries on one snapshot, and counts what they cost.
///
/// Make one for each thread, or for each query whose cost you want apart; they are cheap. The iterators that it
/// returns do not borrow it, and add to its counts. Those are exact as long as one thread at a time works on a
/// searcher and its iterators.
///
/// # How queries fail
///
/// That there is no route is an answer, and no error. A query fails with:
///
/// - [`Error::UnknownVertex`](crate::Error::UnknownVertex), [`Error::UnknownObject`](crate::Error::UnknownObject) or
///   [`Error::UnknownSet`](crate::Error::UnknownSet) if it names something that the snapshot lacks;
/// - [`Error::TooFarFromRoads`](crate::Error::TooFarFromRoads),
///   [`Error::DegreesInPlane`](crate::Error::DegreesInPlane) or [`Error::NoPositions`](crate::Error::NoPositions) if a
///   point cannot be placed on a road;
/// - [`Error::UnsupportedMethod`](crate::Error::UnsupportedMethod) if a named method does not answer that kind of
///   query, and [`Error::MissingIndex`](crate::Error::MissingIndex) if it lacks its index;
/// - [`Error::InvalidArgument`](crate::Error::InvalidArgument) if a setting is out of range;
/// - [`Error::Cancelled`](crate::Error::Cancelled) if it was told to stop;
/// - [`Error::Storage`](crate::Error::Storage) if a page cannot be read or is damaged.
///
/// A query with many results does its work as its [`Rows`](crate::Rows) are read, so the last two may come as a row.
pub struct Searcher {
    /// Iterators count their references here, and not on what other threads share.
    pub(crate) context: Arc<Context>,
    /// The set that was searched last, for the same reason.
    last_set: RefCell<Option<(String, SetHandle)>>,
    pub(crate) max_snap: Option<f64>,
    pub(crate) snaps_to_largest_component: bool,
}

impl Searcher {
    pub(crate) fn new(state: Arc<State>) -> Self {
        let context = Arc::new(Context::new(state));
        Self { context, last_set: RefCell::default(), max_snap: None, snaps_to_largest_component: false }
    }

    /// Makes later queries stop when the switch is thrown.
    ///
    /// See [`Cancellation`] for an example.
    #[must_use]
    pub fn with_cancellation(mut self, cancellation: Cancellation) -> Self {
        Arc::make_mut(&mut self.context).cancellation = Some(cancellation);
        self
    }

    /// Makes later queries ask `is_interrupted` whether to stop, and end with
    /// [`Error::Cancelled`](crate::Error::Cancelled) if it says so.
    ///
    /// This is for a host that has a flag of its own and cannot throw a [`Cancellation`]. The question is asked at
    /// every step of a search, on the thread that works on it, so the answer must be quick.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
    ///
    /// static STOP: AtomicBool = AtomicBool::new(false);
    /// let searcher = searcher.with_interrupt(|| STOP.load(Relaxed));
    /// STOP.store(true, Relaxed);
    /// assert!(matches!(searcher.distance(1, 3), Err(silcdb::Error::Cancelled)));
    /// STOP.store(false, Relaxed);
    /// assert_eq!(searcher.distance(1, 3)?, Some(1050.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    #[must_use]
    pub fn with_interrupt(mut self, is_interrupted: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Arc::make_mut(&mut self.context).interrupt = Some(Arc::new(is_interrupted));
        self
    }

    /// Calls `tracer` with every page that later queries ask of the pool, and starts the counts afresh.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// use std::sync::mpsc;
    ///
    /// let (sender, pages) = mpsc::channel();
    /// let searcher = searcher.with_trace(move |_| sender.send(()).unwrap());
    /// searcher.distance(1, 3)?;
    /// assert_eq!(pages.try_iter().count() as u64, searcher.cost().page_requests);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    #[must_use]
    pub fn with_trace(mut self, tracer: impl Fn(PageAccess<'_>) + Send + Sync + 'static) -> Self {
        let context = Arc::make_mut(&mut self.context);
        context.reader = Reader::new(context.state.store.clone(), Some(Arc::new(tracer)));
        context.work = Arc::default();
        self
    }

    /// The snapshot that it reads.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert!(searcher.snapshot().has_index(silcdb::Index::Silc));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.context.state.clone())
    }

    /// What its queries have cost so far.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.cost().page_requests, 0);
    /// searcher.distance(1, 3)?;
    /// assert!(searcher.cost().page_requests > 0);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn cost(&self) -> Cost {
        let io = self.context.reader.counts();
        let work = &self.context.work;
        Cost {
            page_requests: io.page_requests,
            page_faults: io.page_faults,
            io_time: io.io_time,
            refinements: work.refinements.get(),
            vertices_visited: work.vertices_visited.get(),
            queue_operations: work.queue_operations.get(),
            queue_peak: work.queue_peak.get(),
            vertices_reached: work.vertices_reached.get(),
            bound_operations: work.bound_operations.get(),
            unranked_results: work.unranked_results.get(),
            landmark_bounds: work.landmark_bounds.get(),
        }
    }

    /// Goes on with another snapshot, such as a later one, and keeps its settings and its counts.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let searcher = database.searcher().with_max_snap(10.0);
    /// let mut edit = database.edit()?;
    /// edit.update_road(silcdb::RoadChange::between(1, 2, 500.0))?;
    /// edit.commit()?;
    /// assert_eq!(searcher.distance(1, 2)?, Some(400.0));
    /// assert_eq!(searcher.with_snapshot(&database.snapshot()).distance(1, 2)?, Some(500.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    #[must_use]
    pub fn with_snapshot(mut self, snapshot: &Snapshot) -> Self {
        let context = Arc::make_mut(&mut self.context);
        context.state = snapshot.0.clone();
        context.reader = context.reader.moved_to(context.state.store.clone());
        self.last_set.take();
        self
    }

    pub(crate) fn state(&self) -> &State {
        &self.context.state
    }

    pub(super) fn set(&self, name: &str) -> Result<SetHandle> {
        let mut last_set = self.last_set.borrow_mut();
        if let Some((last_name, set)) = &*last_set
            && last_name == name
        {
            return Ok(set.clone());
        }
        let set = Arc::new(self.state().set(name)?.clone());
        *last_set = Some((name.to_owned(), set.clone()));
        Ok(set)
    }

    pub(super) fn scale(&self, algorithm: Algorithm) -> Scale {
        Scale { units: self.units(), epsilon: self.state().epsilon(algorithm) }
    }

    pub(super) fn units(&self) -> Units {
        self.context.facts().units
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("snapshot", &self.snapshot()).field("cost", &self.cost()).finish()
    }
}
