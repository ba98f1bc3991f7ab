//! Opening a database, and the changes that are no edits.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::{thread, time::Duration};

use parking_lot::Mutex;
use pyo3::prelude::*;
use silcdb::{BuildOptions, Cost};
use silcdb_host::files::Import;
use silcdb_host::{Error, Result, Settings, json};

use crate::arguments::{Pairs, read};
use crate::snapshot::Snapshot;
use crate::watch::{POLL_INTERVAL, Watch, watched};

type Observer = Option<Py<PyAny>>;

#[pyclass(frozen, module = "silcdb._native")]
pub struct Database {
    pub database: silcdb::Database,
    pub path: Arc<PathBuf>,
    /// How long to wait for others.
    pub patience: Duration,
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
    /// Runs work that takes the settings of a build, and reports its progress.
    fn maintain<T: Send>(
        &self,
        py: Python<'_>,
        settings: Pairs,
        observer: Observer,
        work: impl Fn(&silcdb::Database, &BuildOptions) -> silcdb::Result<T> + Sync,
    ) -> PyResult<T> {
        watched(py, &self.path, |watch| {
            let options = watch.over_build(read(settings, Settings::for_building)?, observer);
            watch.patiently(self.patience, || work(&self.database, &options))
        })
    }
}

#[pymethods]
impl Database {
    #[staticmethod]
    fn open(py: Python<'_>, path: PathBuf, settings: Pairs) -> PyResult<Self> {
        watched(py, &path, |watch| {
            let (patience, options) = read(settings, |settings| Ok((settings.patience()?, settings.for_opening()?)))?;
            let options = options.wait(Duration::ZERO);
            let database = watch.patiently(patience, || options.open(&path))?;
            Ok(Self { database, path: Arc::new(path.clone()), patience, cost: Arc::default() })
        })
    }

    /// Returns what the reader has to say of the file.
    #[staticmethod]
    fn create(py: Python<'_>, path: PathBuf, file: PathBuf, settings: Pairs) -> PyResult<Vec<String>> {
        watched(py, &path, |watch| {
            let import = read_network(path.clone(), file, settings, watch)?;
            watch.proceed_for_good()?;
            import.store().map(|(_, notes)| notes)
        })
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
        self.maintain(py, settings, observer, |database, options| database.build_with(index.parse()?, options))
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
            database.try_snapshot()?.build_shard(index.parse()?, number, count, &folder, options)?;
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
        let merged = self.maintain(py, settings, observer, |database, options| database.merge(&folder, options))?;
        Ok(merged.into_iter().map(|index| index.name()).collect())
    }

    fn refresh(&self, py: Python<'_>, settings: Pairs, observer: Observer) -> PyResult<bool> {
        self.maintain(py, settings, observer, |database, options| database.refresh(options))
    }

    fn verify(&self, py: Python<'_>, observer: Observer) -> PyResult<()> {
        self.maintain(py, Pairs::new(), observer, |database, options| database.verify_with(options).map(drop))
    }

    fn compact(&self, py: Python<'_>, observer: Observer) -> PyResult<()> {
        self.maintain(py, Pairs::new(), observer, |database, options| database.compact_with(options))
    }

    fn drop_index(&self, py: Python<'_>, index: &str) -> PyResult<bool> {
        self.maintain(py, Pairs::new(), None, |database, _| database.drop_index(index.parse()?))
    }

    fn clear_cache(&self) {
        self.database.clear_cache();
    }

    fn cost(&self) -> String {
        json::cost(*self.cost.lock()).to_string()
    }
}
