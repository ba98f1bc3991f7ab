//! The database that one connection has attached.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, path::PathBuf};

use silcdb::{Cost, Database, Searcher};

use super::{host, values::refusal};

/// The searcher of one connection. Clones share it.
#[derive(Clone, Default)]
pub struct Session(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    searcher: Option<Searcher>,
    /// The database of that searcher, if it may be changed.
    database: Option<Arc<Database>>,
    /// Its file, if a statement has attached it.
    path: Option<PathBuf>,
    /// What the searchers before it have cost.
    earlier_cost: Cost,
}

impl Drop for State {
    fn drop(&mut self) {
        // SQLite drops the last clone of a session when its connection closes.
        host::drop_quietly((self.searcher.take(), self.database.take()));
    }
}

fn unattached() -> rusqlite::Error {
    refusal("no database is attached; call silc_attach(path) first")
}

impl Session {
    /// Takes the place of any searcher before. Statements that are running keep the rows that they have started on.
    ///
    /// `sqlite3_interrupt` becomes the searcher's [interrupt](Searcher::with_interrupt).
    pub fn attach(&self, searcher: Searcher) {
        let mut state = self.lock();
        state.database = None;
        state.path = None;
        if let Some(earlier) = state.searcher.replace(searcher.with_interrupt(host::is_interrupted)) {
            state.earlier_cost += earlier.cost();
        }
    }

    /// Lets statements change the database that the attached searcher reads, until the next attachment.
    pub fn allow_changes(&self, database: Arc<Database>) {
        self.lock().database = Some(database);
    }

    pub(super) fn set_path(&self, path: &str) {
        self.lock().path = fs::canonicalize(path).ok();
    }

    pub(super) fn is_attached_to(&self, path: &str) -> bool {
        fs::canonicalize(path).is_ok_and(|path| self.lock().path == Some(path))
    }

    /// Lets go of the attached database, and so of its lock.
    pub(super) fn detach(&self) {
        let mut state = self.lock();
        state.database = None;
        if let Some(earlier) = state.searcher.take() {
            state.earlier_cost += earlier.cost();
        }
    }

    /// Runs a change, and moves the searcher on to the commit that it leaves.
    pub(super) fn change<T>(&self, change: impl FnOnce(&Database) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        let database = self.lock().database.clone().ok_or_else(|| {
            refusal("no database is attached for changes; use silc_attach_writable(path), or `silcdb sql --write`")
        })?;
        let outcome = change(&database);
        self.set(|searcher| searcher.with_snapshot(&database.snapshot()))?;
        outcome
    }

    /// What the queries since the last attachment have cost.
    pub fn cost(&self) -> Cost {
        self.lock().searcher.as_ref().map(Searcher::cost).unwrap_or_default()
    }

    /// What the queries have cost over all attachments.
    pub fn total_cost(&self) -> Cost {
        let mut total = self.cost();
        total += self.lock().earlier_cost;
        total
    }

    pub(super) fn with<T>(&self, query: impl FnOnce(&Searcher) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        let state = self.lock();
        query(state.searcher.as_ref().ok_or_else(unattached)?)
    }

    /// Changes a setting of the attached searcher.
    pub(super) fn set(&self, change: impl FnOnce(Searcher) -> Searcher) -> rusqlite::Result<()> {
        let mut state = self.lock();
        state.searcher = Some(change(state.searcher.take().ok_or_else(unattached)?));
        Ok(())
    }

    /// A query that panicked has changed nothing here, so the session serves on.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
