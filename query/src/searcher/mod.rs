//! The questions that can be asked of a snapshot, in the caller's keys and units.

mod geometry;
mod join;
mod locate;
mod matrix;
mod nearest;
mod objects;
mod plan;
mod relation;
mod route;
mod rows;
mod sides;
mod silc;
mod trip;

use std::{cell::RefCell, fmt, sync::Arc};

pub use geometry::{RoadInfo, VertexInfo};
pub use join::{Join, Order, Pair, Splitting, Ties};
pub use locate::Snap;
pub use matrix::{Matrix, MatrixRow};
pub use nearest::{Nearest, Neighbour};
pub use plan::Plan;
pub use relation::{Relation, RelationRecord, RelationVertex};
pub use route::{Path, Route};
pub use rows::Rows;
pub use silc::{QuadtreeBlock, Refinement};
use silcdb_engine::Reader;
use silcdb_index::{DistanceInterval, Units};
pub use trip::Trip;

use crate::{
    Cancellation, Cost, Error, Method, PageAccess, Result, Snapshot,
    search::{Context, SetHandle},
    snapshot::State,
};

/// Runs queries on one snapshot, and counts what they cost.
///
/// Make one for each thread, or for each query whose cost you want apart; they are cheap. The iterators that it
/// returns do not borrow it, and add to its counts. Those are exact as long as one thread at a time works on a
/// searcher and its iterators.
pub struct Searcher {
    /// Iterators count their references here, and not on what other threads share.
    context: Arc<Context>,
    /// The set that was searched last, for the same reason.
    last_set: RefCell<Option<(String, SetHandle)>>,
    max_snap: Option<f64>,
}

/// Inclusive bounds on a distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The distance is at least this.
    pub lower: f64,
    /// The distance is at most this, which may be infinite.
    pub upper: f64,
}

impl Bounds {
    fn new(interval: DistanceInterval, units: Units) -> Self {
        Self { lower: units.to_user(interval.lower), upper: units.to_user(interval.upper) }
    }
}

/// Turns what one method finds into the caller's units.
#[derive(Clone, Copy)]
struct Scale {
    units: Units,
    epsilon: f64,
}

impl Scale {
    /// The distance to report, and what is certain of it.
    #[inline]
    fn report(self, interval: DistanceInterval) -> (f64, Bounds) {
        let Bounds { lower, upper } = Bounds::new(interval, self.units);
        (upper, Bounds { lower: lower * (1.0 - self.epsilon), upper: upper * (1.0 + self.epsilon) })
    }
}

/// The limits of a query, in the user's units.
#[derive(Clone, Copy, Debug)]
struct Limits {
    min: f64,
    max: f64,
}

impl Limits {
    const NONE: Self = Self { min: 0.0, max: f64::INFINITY };

    fn to_interval(self, units: Units) -> Result<DistanceInterval> {
        if !(0.0..f64::INFINITY).contains(&self.min) {
            return Err(Error::invalid("the least distance", self.min, "a finite number, zero or more"));
        }
        if !(self.min..=f64::INFINITY).contains(&self.max) {
            return Err(Error::invalid("the greatest distance", self.max, format!("at least {}", self.min)));
        }
        Ok(units.limits(self.min, self.max))
    }
}

impl Searcher {
    pub(crate) fn new(state: Arc<State>) -> Self {
        Self { context: Arc::new(Context::new(state)), last_set: RefCell::default(), max_snap: None }
    }

    /// Makes later queries stop when the switch is thrown.
    #[must_use]
    pub fn with_cancellation(mut self, cancellation: Cancellation) -> Self {
        Arc::make_mut(&mut self.context).cancellation = Some(cancellation);
        self
    }

    /// Makes later queries ask `is_interrupted` whether to stop, and end with [`Error::Cancelled`] if it says so.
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
    #[must_use]
    pub fn with_trace(mut self, tracer: impl Fn(PageAccess<'_>) + Send + Sync + 'static) -> Self {
        let context = Arc::make_mut(&mut self.context);
        (context.reader, context.work) =
            (Reader::new(context.state.store.clone(), Some(Arc::new(tracer))), Arc::default());
        self
    }

    /// The snapshot that it reads.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.context.state.clone())
    }

    /// What its queries have cost so far.
    pub fn cost(&self) -> Cost {
        let (io, work) = (self.context.reader.counts(), &self.context.work);
        Cost {
            page_requests: io.page_requests,
            page_faults: io.page_faults,
            io_time: io.io_time,
            refinements: work.refinements.get(),
            vertices_visited: work.vertices_visited.get(),
            queue_operations: work.queue_operations.get(),
            queue_peak: work.queue_peak.get(),
        }
    }

    pub(crate) fn state(&self) -> &State {
        &self.context.state
    }

    fn set(&self, name: &str) -> Result<SetHandle> {
        match &mut *self.last_set.borrow_mut() {
            Some((last, set)) if last == name => Ok(set.clone()),
            last => Ok(last.insert((name.to_owned(), Arc::new(self.state().set(name)?.clone()))).1.clone()),
        }
    }

    fn scale(&self, method: Method) -> Scale {
        Scale { units: self.units(), epsilon: self.state().epsilon(method) }
    }

    fn units(&self) -> Units {
        self.context.facts().units
    }
}

impl fmt::Debug for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Searcher").field("snapshot", &self.snapshot()).field("cost", &self.cost()).finish()
    }
}
