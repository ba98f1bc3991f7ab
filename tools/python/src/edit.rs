//! Changes that are gathered from Python, and then made and committed in one call.
//!
//! An edit of the library holds locks that belong to its thread. Python may switch threads, or fork, between any two
//! calls, so none stays open while Python runs.

use std::mem;
use std::path::PathBuf;

use parking_lot::Mutex;
use pyo3::prelude::*;
use silcdb::{Info, Key, Object};
use silcdb_host::files::{self, Applied};
use silcdb_host::{Result, Settings};

use crate::arguments::{KeyArgument, Locations, Pairs, blame, read};
use crate::database::Database;
use crate::watch::{Watch, watched};

type Change = Box<dyn FnOnce(&mut silcdb::Edit<'_>, &Info, &Watch) -> Result<Applied> + Send>;

#[pyclass(frozen, module = "silcdb._native")]
#[derive(Default)]
pub struct Edit(Mutex<Vec<Change>>);

/// Makes one change for each key, which is given its number.
fn for_each_key(
    keys: Vec<KeyArgument>,
    watch: &Watch,
    mut change: impl FnMut(usize, Key) -> silcdb::Result<()>,
) -> Result<Applied> {
    let rows = keys.len() as u64;
    for (index, key) in keys.into_iter().enumerate() {
        watch.step()?;
        change(index, key.into()).map_err(|error| blame(error, index))?;
    }
    Ok(Applied { rows, notes: Vec::new() })
}

impl Edit {
    fn push(&self, change: impl FnOnce(&mut silcdb::Edit<'_>, &Info, &Watch) -> Result<Applied> + Send + 'static) {
        self.0.lock().push(Box::new(change));
    }

    /// Adds a change that has no rows.
    fn push_plain(&self, change: impl FnOnce(&mut silcdb::Edit<'_>) -> silcdb::Result<()> + Send + 'static) {
        self.push(|edit, _, _| Ok(change(edit).map(|()| Applied::default())?));
    }
}

#[pymethods]
impl Edit {
    #[new]
    fn new() -> Self {
        Self::default()
    }

    /// `attributes` has a name and a value for each object, which may be none. All sequences are equally long.
    fn add(
        &self,
        set: String,
        keys: Vec<KeyArgument>,
        at: Locations,
        attributes: Vec<(String, Vec<Option<String>>)>,
        settings: Pairs,
    ) {
        self.push(move |edit, _, watch| {
            let (key_type, replaces) =
                read(settings, |settings| Ok((settings.key_type()?, settings.switch("replace")?)))?;
            edit.create_set(&set)?;
            key_type.map(|key_type| edit.set_key_type(&set, key_type)).transpose()?;
            for_each_key(keys, watch, |index, key| {
                let values = attributes.iter().filter_map(|(name, values)| Some((name, values[index].as_ref()?)));
                let object =
                    values.fold(Object::new(key, at.get(index)), |object, (name, value)| object.with(name, value));
                if replaces { edit.replace(&set, object) } else { edit.add(&set, object) }.map(drop)
            })
        });
    }

    fn add_file(&self, set: String, file: PathBuf, settings: Pairs) {
        self.push(move |edit, info, watch| {
            files::add_objects(edit, info, &set, &file, Settings::new(settings), &|| watch.step())
        });
    }

    fn relocate(&self, set: String, keys: Vec<KeyArgument>, to: Locations) {
        self.push(move |edit, _, watch| {
            for_each_key(keys, watch, |index, key| edit.relocate(&set, key, to.get(index)).map(drop))
        });
    }

    fn remove(&self, set: String, keys: Vec<KeyArgument>) {
        self.push(move |edit, _, watch| for_each_key(keys, watch, |_, key| edit.remove(&set, key)));
    }

    fn drop_set(&self, set: String) {
        self.push_plain(move |edit| edit.drop_set(&set));
    }

    #[pyo3(signature = (set, k))]
    fn index_set(&self, set: String, k: Option<usize>) {
        self.push_plain(move |edit| match k {
            Some(k) => edit.build_nearest_lists(&set, k),
            None => edit.drop_nearest_lists(&set).map(drop),
        });
    }

    fn update_roads(&self, file: PathBuf, settings: Pairs) {
        self.push(move |edit, info, watch| {
            files::update_roads(edit, info, &file, Settings::new(settings), &|| watch.step())
        });
    }

    fn reset_roads(&self) {
        self.push_plain(|edit| edit.reset_roads());
    }

    /// Returns the number of rows that were applied, and what the user should know.
    fn commit(&self, py: Python<'_>, database: &Database, settings: Pairs) -> PyResult<(u64, Vec<String>)> {
        let changes = mem::take(&mut *self.0.lock());
        watched(py, &database.path, |watch| {
            let placing = read(settings, Settings::for_placing)?;
            let mut edit = watch.patiently(database.patience, || database.database.edit())?;
            let interrupt = watch.clone();
            edit.set_interrupt(move || interrupt.step().is_err());
            placing.apply_to_edit(&mut edit);
            let info = database.database.try_snapshot()?.info()?;
            let mut all = Applied::default();
            for change in changes {
                let applied = change(&mut edit, &info, watch)?;
                all.rows += applied.rows;
                all.notes.extend(applied.notes);
            }
            // This does the long part of the commit, so that Ctrl-C up to its end leaves nothing changed.
            drop(edit.snapshot()?);
            watch.proceed_for_good()?;
            edit.commit()?;
            Ok((all.rows, all.notes))
        })
    }
}
