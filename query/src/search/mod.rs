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
mod restriction;
pub mod route;
mod ruler;
mod slab;
pub mod sorted;
mod tournament;
pub mod trip;
pub mod wavefront;

use std::sync::Arc;

use silcdb_engine::{Reader, Result};
use silcdb_index::network::{Facts, Network};
use silcdb_index::objects::{Filed, ObjectId, ObjectSet, PlaceReader, RecordReader};
use silcdb_index::{Distance, Interval, Place, Site, Vertex, Work};

use self::best_first::{BestFirst, Pruning};
use self::hub_scan::{HubReaders, HubScan};
use self::{expansion::Expansion, gauge::Gauge, restriction::Restriction};
use crate::{Attributes, Cancellation, Key, Method, StorageError, cancel, snapshot::State};

/// What a searcher and its iterators share: a snapshot and counters.
#[derive(Clone)]
pub struct Context {
    pub state: Arc<State>,
    pub reader: Reader,
    pub work: Arc<Work>,
    pub cancellation: Option<Cancellation>,
}

impl Context {
    pub fn new(state: Arc<State>) -> Self {
        Self { reader: state.store.reader(), state, work: Arc::default(), cancellation: None }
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
    pub interval: Interval,
}

impl Found {
    #[inline]
    fn exact(object: Filed, distance: Distance) -> Self {
        Self { id: object.id, key: object.key, place: object.site.place, interval: Interval::exact(distance) }
    }
}

/// What a search for objects is to find.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The most results.
    pub k: Option<usize>,
    /// The distances that count.
    pub limits: Interval,
    /// Whether to refine each result to its exact distance.
    pub is_exact: bool,
}

/// A set behind a reference count of one searcher's own.
pub type SetHandle = Arc<Arc<ObjectSet>>;

pub type Filter = Arc<dyn Fn(&Attributes) -> bool + Send + Sync>;

/// The objects of a set that pass a filter.
#[derive(Clone)]
pub struct Selection {
    pub set: SetHandle,
    pub filter: Option<Filter>,
}

/// A selection with cursors.
pub struct SelectionReader {
    pub set: SetHandle,
    pub places: PlaceReader,
    filter: Option<(Filter, RecordReader)>,
}

impl Selection {
    pub fn reader(&self, context: &Context) -> SelectionReader {
        let filter = self.filter.clone().map(|filter| (filter, self.set.records(&context.reader)));
        SelectionReader { set: self.set.clone(), places: self.set.places(&context.reader), filter }
    }
}

impl SelectionReader {
    /// Whether the object of this key passes the filter.
    #[inline]
    pub fn admits(&mut self, key: &Key) -> Result<bool> {
        let Some((filter, records)) = &mut self.filter else { return Ok(true) };
        let record = records.get(key)?.ok_or_else(|| StorageError::corrupt("a filed object has no record"))?;
        Ok(filter(&Attributes::from_stored(record.attributes, &self.set.facts.columns)))
    }

    /// The objects that can be reached from a place without passing a vertex, whether or not they pass the filter.
    #[inline]
    pub fn on_road_of(&mut self, from: &Place) -> Result<Vec<(Distance, Filed)>> {
        let mut objects = Vec::new();
        if matches!(from, Place::Road(..)) {
            self.places.objects([from.first_entry().vertex; 2], &mut objects)?;
        }
        Ok(objects.into_iter().filter_map(|object| Some((from.direct(&object.site.place)?, object))).collect())
    }

    /// Every object that passes the filter, once.
    pub fn all(mut self) -> Result<Vec<Filed>> {
        self.places.seek(Vertex(0))?;
        std::iter::from_fn(|| self.next_object().transpose()).collect()
    }

    /// The next object that passes the filter, in Morton order, after a `seek` on `places`. Each comes once.
    pub fn next_object(&mut self) -> Result<Option<Filed>> {
        while let Some(object) = self.places.next_object()? {
            if object.is_first() && self.admits(&object.key)? {
                return Ok(Some(object));
            }
        }
        Ok(None)
    }
}

/// Starts a search for the objects around a place, by a method other than `auto`. It may run on past the goal's k.
pub fn neighbours(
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
