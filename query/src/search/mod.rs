//! The query algorithms. They work on places and internal distances; `searcher` translates for the caller.

mod best_first;
mod expansion;
pub mod gauge;
pub mod join;
mod kth;
pub mod route;
mod slab;
pub mod wavefront;

use std::sync::Arc;

use silcdb_engine::{Reader, Result};
use silcdb_index::network::{Facts, Network};
use silcdb_index::objects::{Filed, ObjectId, ObjectSet, PlaceReader, RecordReader};
use silcdb_index::{Interval, Place, Site, Work};

use self::best_first::{BestFirst, Pruning};
use self::{expansion::Expansion, gauge::Gauge};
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
    pub interval: Interval,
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

pub type Filter = Arc<dyn Fn(&Attributes) -> bool + Send + Sync>;

/// The objects of a set that pass a filter.
#[derive(Clone)]
pub struct Selection {
    pub set: Arc<ObjectSet>,
    pub filter: Option<Filter>,
}

/// A selection with cursors.
pub struct SelectionReader {
    pub set: Arc<ObjectSet>,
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
    /// Whether an object passes the filter.
    #[inline]
    pub fn admits(&mut self, object: &Filed) -> Result<bool> {
        let Some((filter, records)) = &mut self.filter else { return Ok(true) };
        let record = records.get(&object.key)?.ok_or_else(|| StorageError::corrupt("a filed object has no record"))?;
        Ok(filter(&Attributes::from_stored(record.attributes, &self.set.facts.columns)))
    }

    /// The next object that passes the filter, in Morton order, after a `seek` on `places`. Each comes once.
    pub fn next_object(&mut self) -> Result<Option<Filed>> {
        while let Some(object) = self.places.next_object()? {
            if object.is_first() && self.admits(&object)? {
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
        Method::Knn | Method::Silc => Pruning::Updated,
        Method::KnnI => Pruning::Initial,
        Method::KnnM => Pruning::Kmindist,
        _ => return Ok(Box::new(Expansion::new(context, selection, &from, goal)?)),
    };
    Ok(Box::new(BestFirst::new(context, Gauge::new(context)?, selection, context.site(from)?, goal, pruning)?))
}
