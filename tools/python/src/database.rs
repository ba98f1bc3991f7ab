//! Opening a database, and the changes that are no edits.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;

use parking_lot::Mutex;
use pyo3::prelude::*;
use silcdb::{BuildOptions, Cost};
use silcdb_host::files::Import;
use silcdb_host::{Error, Result, Settings, json};

use crate::arguments::{Pairs, named, read};
use crate::snapshot::Snapshot;
use crate::watch::{POLL_INTERVAL, Watch, watched};

type Observer = Option<Py<PyAny>>;

#[pyclass(frozen, module = "silcdb._native")]
pub struct Database {
    pub database: silcdb::Database,
    pub path: Arc<PathBuf>,
    /// What the queries of all its snapshots have cost.
    cost: Arc<Mutex<Cost>>,
}

/// A reader cannot be stopped, so it works on a thread that can be left to finish alone. It changes nothing.
fn read_network(path: PathBuf, file: PathBuf, settings: Pairs, watch: &Watch) -> Result<Import> {
    let (sender, receiver) = mpsc::channel();
    let read = move || drop(sender.send(Import::read(&path, &file, Settings::new(settings))));
    let reader = thread::Builder::new().spawn(read).map_err(silcdb::Error::from)?;
    loop {
        match receiver.recv_timeout(POLL_INTERVAL) {
            Ok(import) => return import,
            Err(RecvTimeoutError::Timeout) => watch.proceed()?,
            Err(RecvTimeoutError::Disconnected) => {
                return Err(Error::Input(
                    reader.join().err().map(|panic| silcdb_host::describe_panic(&*panic)).unwrap_or_default(),
                ));
            }
        }
    }
}

impl Database {
    fn new(database: silcdb::Database, path: PathBuf) -> Self {
        Self { database, path: Arc::new(path), cost: Arc::default() }
    }

    /// Runs work that takes the settings of a build, and reports its progress.
    fn maintain<T: Send>(
        &self,
        py: Python<'_>,
        settings: Pairs,
        observer: Observer,
        work: impl FnOnce(&silcdb::Database, &BuildOptions) -> Result<T> + Send,
    ) -> PyResult<T> {
        watched(py, &self.path, |watch| {
            work(&self.database, &watch.over_build(read(settings, Settings::for_building)?, observer))
        })
    }
}

#[pymethods]
impl Database {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, settings: Pairs) -> PyResult<Self> {
        let database = watched(py, &path, |_| Ok(read(settings, Settings::for_opening)?.open(&path)?))?;
        Ok(Self::new(database, path))
    }

    #[staticmethod]
    fn create(py: Python<'_>, path: PathBuf, file: PathBuf, settings: Pairs) -> PyResult<(Self, Vec<String>)> {
        let (database, notes) = watched(py, &path, |watch| read_network(path.clone(), file, settings, watch)?.store())?;
        Ok((Self::new(database, path), notes))
    }

    fn snapshot(&self, py: Python<'_>, settings: Pairs) -> PyResult<Snapshot> {
        watched(py, &self.path, |_| {
            let placing = read(settings, Settings::for_placing)?;
            Ok(Snapshot {
                snapshot: self.database.try_snapshot()?,
                placing,
                path: self.path.clone(),
                cost: self.cost.clone(),
            })
        })
    }

    fn build(&self, py: Python<'_>, index: &str, settings: Pairs, observer: Observer) -> PyResult<bool> {
        self.maintain(py, settings, observer, |database, options| Ok(database.build_with(named(index)?, options)?))
    }

    #[allow(clippy::too_many_arguments, reason = "they are those of the command")]
    fn build_shard(
        &self,
        py: Python<'_>,
        index: &str,
        number: u32,
        count: u32,
        folder: PathBuf,
        settings: Pairs,
        observer: Observer,
    ) -> PyResult<()> {
        self.maintain(py, settings, observer, |database, options| {
            database.try_snapshot()?.build_shard(named(index)?, number, count, &folder, options)?;
            Ok(())
        })
    }

    fn merge(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        settings: Pairs,
        observer: Observer,
    ) -> PyResult<Vec<&'static str>> {
        let merged = self.maintain(py, settings, observer, |database, options| Ok(database.merge(folder, options)?))?;
        Ok(merged.into_iter().map(|index| index.name()).collect())
    }

    fn refresh(&self, py: Python<'_>, settings: Pairs, observer: Observer) -> PyResult<bool> {
        self.maintain(py, settings, observer, |database, options| Ok(database.refresh(options)?))
    }

    fn verify(&self, py: Python<'_>, observer: Observer) -> PyResult<()> {
        self.maintain(py, Pairs::new(), observer, |database, options| Ok(database.verify_with(options).map(drop)?))
    }

    fn compact(&self, py: Python<'_>, observer: Observer) -> PyResult<()> {
        self.maintain(py, Pairs::new(), observer, |database, options| Ok(database.compact_with(options)?))
    }

    fn drop_index(&self, py: Python<'_>, index: &str) -> PyResult<bool> {
        watched(py, &self.path, |_| Ok(self.database.drop_index(named(index)?)?))
    }

    fn clear_cache(&self) {
        self.database.clear_cache();
    }

    fn cost(&self) -> String {
        json::cost(*self.cost.lock()).to_string()
    }
}
