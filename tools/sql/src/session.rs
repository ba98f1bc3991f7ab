//! The database that one connection has attached.
//!
//! Another process may commit to it at any time. So the session takes a snapshot when a statement first asks, and drops
//! it when no statement is running: each statement sees one commit, and an idle connection pins none.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fs, path::PathBuf};

use silcdb::{Cost, Database, Searcher};
use silcdb_host::Placing;

use super::{host, values::refusal};

/// The searcher of one connection. Clones share it.
#[derive(Clone, Default)]
pub struct Session(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    attached: Attached,
    running_statements: usize,
    /// What the attachments before have cost.
    earlier_cost: Cost,
}

#[derive(Default)]
struct Attached {
    searcher: Option<Searcher>,
    /// The database that later searchers come from, unless the one searcher is to stay.
    followed: Option<Database>,
    /// Its file.
    path: Option<PathBuf>,
    /// The same database, if it may be changed.
    writable: Option<Database>,
    placing: Placing,
    /// What the searchers before this one have cost.
    spent: Cost,
}

impl Attached {
    fn cost(&self) -> Cost {
        let mut cost = self.spent;
        cost += self.searcher.as_ref().map(Searcher::cost).unwrap_or_default();
        cost
    }

    fn searcher(&mut self) -> rusqlite::Result<&Searcher> {
        if let (None, Some(database)) = (&self.searcher, &self.followed) {
            let searcher = database.try_snapshot().map_err(refusal)?.searcher();
            self.searcher = Some(self.placing.apply(searcher).with_interrupt(host::is_interrupted));
        }
        self.searcher.as_ref().ok_or_else(unattached)
    }
}

impl Drop for State {
    fn drop(&mut self) {
        // SQLite drops the last clone of a session when its connection closes.
        host::drop_quietly(std::mem::take(&mut self.attached));
    }
}

/// Keeps the session on one commit while a statement runs.
pub(super) struct Statement(Session);

impl Drop for Statement {
    fn drop(&mut self) {
        let state = &mut *self.0.lock();
        state.running_statements -= 1;
        if state.running_statements == 0 && state.attached.followed.is_some() {
            state.attached.spent = state.attached.cost();
            host::drop_quietly(state.attached.searcher.take());
        }
    }
}

fn unattached() -> rusqlite::Error {
    refusal("no database is attached; call silc_attach(path) first")
}

impl Session {
    /// Takes the place of any database before. Statements that are running keep the rows that they have started on.
    ///
    /// `sqlite3_interrupt` becomes the searcher's [interrupt](Searcher::with_interrupt).
    pub fn attach(&self, searcher: Searcher) {
        self.replace(Attached { searcher: Some(searcher.with_interrupt(host::is_interrupted)), ..Attached::default() });
    }

    /// The same with a database of which each statement is to see the last commit.
    pub(super) fn follow(&self, database: Database, path: &str) {
        self.replace(Attached { followed: Some(database), path: fs::canonicalize(path).ok(), ..Attached::default() });
    }

    /// Lets go of the attached database, and so of its locks.
    pub(super) fn detach(&self) {
        self.replace(Attached::default());
    }

    fn replace(&self, attached: Attached) {
        let state = &mut *self.lock();
        state.earlier_cost += state.attached.cost();
        state.attached = attached;
    }

    /// Lets statements change the database that is attached, until the next attachment.
    pub fn allow_changes(&self, database: Database) {
        self.lock().attached.writable = Some(database);
    }

    pub(super) fn is_attached_to(&self, path: &str) -> bool {
        fs::canonicalize(path).is_ok_and(|path| self.lock().attached.path == Some(path))
    }

    pub(super) fn start_statement(&self) -> Statement {
        self.lock().running_statements += 1;
        Statement(self.clone())
    }

    /// Runs a change, and moves the searcher on to the commit that it leaves.
    pub(super) fn change<T>(&self, change: impl FnOnce(&Database) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        let database = self.lock().attached.writable.clone().ok_or_else(|| {
            refusal("no database is attached for changes; use silc_attach_writable(path), or `silcdb sql --write`")
        })?;
        let outcome = change(&database);
        let searcher = &mut self.lock().attached.searcher;
        *searcher = searcher.take().map(|searcher| searcher.with_snapshot(&database.snapshot()));
        outcome
    }

    /// What the queries since the last attachment have cost.
    pub fn cost(&self) -> Cost {
        self.lock().attached.cost()
    }

    /// What the queries have cost over all attachments.
    pub fn total_cost(&self) -> Cost {
        let mut total = self.cost();
        total += self.lock().earlier_cost;
        total
    }

    pub(super) fn with<T>(&self, query: impl FnOnce(&Searcher) -> rusqlite::Result<T>) -> rusqlite::Result<T> {
        query(self.lock().attached.searcher()?)
    }

    /// Changes a setting until the next attachment.
    pub(super) fn set(&self, change: impl FnOnce(&mut Placing)) -> rusqlite::Result<()> {
        let attached = &mut self.lock().attached;
        attached.searcher()?;
        change(&mut attached.placing);
        attached.searcher = attached.searcher.take().map(|searcher| attached.placing.apply(searcher));
        Ok(())
    }

    /// A query that panicked has changed nothing here, so the session serves on.
    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
