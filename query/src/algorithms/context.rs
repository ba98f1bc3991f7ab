//! What every algorithm is given: a snapshot to read, counters to add to, and a way to learn of cancellation.

use std::sync::Arc;

use silcdb_engine::{Reader, Result};
use silcdb_index::network::{Facts, Network};
use silcdb_index::{Place, Site, WorkCounters};

use crate::{Cancellation, StorageError, cancel, snapshot::State};

/// What a searcher and its iterators share.
#[derive(Clone)]
pub struct Context {
    pub state: Arc<State>,
    /// Every page is read through this, and counted.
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

    /// Adds the counts of a fork that has finished.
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

    /// Reads the positions and the component of a place.
    pub fn site(&self, place: &Place) -> Result<Site> {
        self.network().vertices(&self.reader).site(place.clone())
    }

    /// Every loop whose length depends on the data calls this, so that no query outlasts its cancellation.
    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.interrupt.as_ref().is_some_and(|is_interrupted| is_interrupted()) {
            return Err(StorageError::Cancelled);
        }
        cancel::check(&self.cancellation)
    }
}
