//! The query algorithms. They work on places and internal distances; `searcher` translates for the caller.

mod best_first;
mod expansion;
pub mod gauge;
mod guided;
mod hub_scan;
pub mod join;
mod kth;
mod leads;
pub mod matrix;
mod piles;
mod restriction;
pub mod route;
mod ruler;
mod selection;
mod slab;
pub mod sorted;
mod tournament;
pub mod trip;
pub mod wavefront;
mod weightless;

use std::sync::Arc;

use silcdb_engine::{Reader, Result};
use silcdb_index::network::{Facts, Network};
use silcdb_index::objects::{IndexedObject, ObjectId};
use silcdb_index::{Distance, DistanceInterval, Place, Site, WorkCounters};

use self::best_first::{BestFirst, Pruning};
use self::hub_scan::{HubReaders, HubScan};
pub use self::selection::{Filter, Selection, SelectionReader, SetHandle};
use self::{expansion::Expansion, gauge::Gauge, piles::Unpiled, restriction::Restriction};
use crate::{Cancellation, Key, Method, StorageError, cancel, snapshot::State};

/// What a searcher and its iterators share: a snapshot and counters.
#[derive(Clone)]
pub struct Context {
    pub state: Arc<State>,
    pub reader: Reader,
    pub work: Arc<WorkCounters>,
    pub cancellation: Option<Cancellation>,
    /// Asks the host whether to stop.
    pub interrupt: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Context {
    pub fn new(state: Arc<State>) -> Self {
        Self { reader: state.store.reader(), state, work: Arc::default(), cancellation: None, interrupt: None }
    }

    /// The same with counters of its own, for another thread.
    pub fn fork(&self) -> Self {
        Self { reader: self.reader.fork(), work: Arc::default(), ..self.clone() }
    }

    pub fn absorb(&self, fork: &Self) {
        self.reader.absorb(fork.reader.counts());
        self.work.absorb(&fork.work);
    }

    #[inline]
    pub fn network(&self) -> &Network {
        &self.state.network
    }

    #[inline]
    pub fn facts(&self) -> &Facts {
        &self.state.network.facts
    }

    pub fn site(&self, place: Place) -> Result<Site> {
        self.network().vertices(&self.reader).site(place)
    }

    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.interrupt.as_ref().is_some_and(|is_interrupted| is_interrupted()) {
            return Err(StorageError::Cancelled);
        }
        cancel::check(&self.cancellation)
    }
}

/// A lazy, fallible sequence of results.
pub trait Source<T>: Send {
    fn next(&mut self, context: &Context) -> Result<Option<T>>;
}

/// An object that a search reports.
#[derive(Clone, Debug)]
pub struct Found {
    pub id: ObjectId,
    pub key: Key,
    pub place: Place,
    pub interval: DistanceInterval,
}

impl Found {
    #[inline]
    fn exact(object: IndexedObject, distance: Distance) -> Self {
        Self { id: object.id, key: object.key, place: object.site.place, interval: DistanceInterval::exact(distance) }
    }
}

/// What a search for objects is to find.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The most results.
    pub k: Option<usize>,
    /// The distances that count.
    pub limits: DistanceInterval,
    /// Whether to refine each result to its exact distance.
    pub is_exact: bool,
}

/// Starts a query for the objects around a place, by a method other than `auto`. It may run on past the goal's k.
pub fn nearest(
    context: &Context,
    method: Method,
    selection: Selection,
    from: Place,
    goal: Goal,
) -> Result<Box<dyn Source<Found>>> {
    let selection = selection.piled_as_targets(method);
    let heads = neighbours(context, method, &selection, from, goal)?;
    Ok(if selection.is_piled() { Box::new(Unpiled::new(heads, [selection])) } else { heads })
}

/// The search behind [`nearest`]. Of the selection's piles it finds only the heads.
fn neighbours(
    context: &Context,
    method: Method,
    selection: &Selection,
    from: Place,
    goal: Goal,
) -> Result<Box<dyn Source<Found>>> {
    let pruning = match method {
        Method::Inn => Pruning::None,
        Method::Knn | Method::Silc | Method::SilcLabels => Pruning::Updated,
        Method::KnnI => Pruning::Initial,
        Method::KnnM => Pruning::Kmindist,
        Method::Labels => {
            let mut readers = HubReaders::new(context, selection)?;
            return Ok(Box::new((HubScan::new(context, &mut readers, &from, goal.limits)?, readers)));
        }
        Method::Hierarchy | Method::Oracle => {
            return Ok(Box::new(Restriction::new(context, method, selection, from, goal.limits)?));
        }
        Method::Ier | Method::Lbc | Method::Swh | Method::SwhLandmarks | Method::Jer => {
            return Ok(Box::new(guided::around(context, method, selection, from, goal.limits)?));
        }
        _ => return Ok(Box::new(Expansion::new(context, selection, &from, goal)?)),
    };
    Ok(Box::new(BestFirst::new(context, Gauge::new(context, method)?, selection, context.site(from)?, goal, pruning)?))
}
