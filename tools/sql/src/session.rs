//! The database that one connection has attached.

use std::sync::{Arc, Mutex, PoisonError};

use silcdb::{Cost, Searcher};

use super::values::refusal;

/// The searcher of one connection. Clones share it.
#[derive(Clone, Default)]
pub struct Session(Arc<Mutex<Option<Searcher>>>);

impl Session {
    /// Takes the place of any searcher before. Statements that are running keep the rows that they have started on.
    pub fn attach(&self, searcher: Searcher) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = Some(searcher);
    }

    /// What the queries since the last attachment have cost.
    pub fn cost(&self) -> Cost {
        self.with(|searcher| Ok(searcher.cost())).unwrap_or_default()
    }

    pub(super) fn with<T>(&self, query: impl FnOnce(&Searcher) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        let searcher = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        query(searcher.as_ref().ok_or_else(|| refusal("no database is attached; call silc_attach(path) first"))?)
    }
}
