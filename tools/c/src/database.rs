//! Opening a database, and the changes that are no edits.

use std::mem::MaybeUninit;
use std::path::{Path, PathBuf};

use silcdb::{BuildOptions, Database};
use silcdb_host::files::Import;
use silcdb_host::{Settings, Table, json};

use crate::arguments::{SettingList, Text};
use crate::handles::Handles;
use crate::rows::{CURSORS, Cursor};
use crate::status::{Failure, Result, Status, serve};
use crate::storage::{HostBackend, Storage};
use crate::watch::Watch;

/// An open database. Other processes may read and write its file meanwhile, and writers take turns.
pub struct OpenDatabase {
    pub database: Database,
    path: PathBuf,
}

pub static DATABASES: Handles<OpenDatabase> = Handles::new("database");

/// A failure that says who is in the way, if that is its cause.
fn explain(error: impl Into<silcdb_host::Error>, path: &Path) -> Failure {
    match error.into() {
        silcdb_host::Error::Library(error) => {
            Failure { message: silcdb_host::describe_error(&error, path), ..error.into() }
        }
        other => other.into(),
    }
}

impl OpenDatabase {
    pub fn of_file<E: Into<silcdb_host::Error>>(path: &Path, opened: std::result::Result<Database, E>) -> Result<Self> {
        let named =
            |failure: Failure| Failure { message: format!("{}: {}", path.display(), failure.message), ..failure };
        Ok(Self { database: opened.map_err(|error| named(explain(error, path)))?, path: path.to_owned() })
    }

    pub fn of_storage(database: Database) -> Self {
        Self { database, path: PathBuf::new() }
    }

    pub fn explain(&self, error: impl Into<silcdb_host::Error>) -> Failure {
        explain(error, &self.path)
    }
}

/// Serves a call that may take long. `result` gets whether it had anything to do.
fn maintain(
    database: *const OpenDatabase,
    settings: Result<BuildOptions>,
    watch: Option<&Watch>,
    result: Option<&mut MaybeUninit<bool>>,
    work: impl FnOnce(&Database, &BuildOptions) -> silcdb::Result<bool>,
) -> Result {
    let open = DATABASES.get(database)?;
    let has_worked =
        work(&open.database, &Watch::over_build(watch, settings?)?).map_err(|error| open.explain(error))?;
    if let Some(result) = result {
        result.write(has_worked);
    }
    Ok(())
}

/// Opens a file. The settings are `read_only`, `cache`, `cache_shards`, `direct`, and `wait`: the seconds to wait for
/// another writer, 5 by default.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_open(
    path: Text,
    settings: SettingList,
    database: Option<&mut MaybeUninit<*mut OpenDatabase>>,
) -> Status {
    DATABASES.open(database, || {
        OpenDatabase::of_file(path.path()?, settings.read(Settings::for_opening)?.open(path.path()?))
    })
}

/// Opens a database in the host's own storage, whose members are copied. The settings are those of `silcdb_open`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_open_storage(
    storage: Option<&Storage>,
    settings: SettingList,
    database: Option<&mut MaybeUninit<*mut OpenDatabase>>,
) -> Status {
    let backend = HostBackend::new(storage);
    DATABASES
        .open(database, || Ok(OpenDatabase::of_storage(settings.read(Settings::for_opening)?.open_backend(backend?)?)))
}

/// Makes a database from a network file. The settings are those of `silcdb_open`, and the flags of the command `import`
/// with underscores, such as `nodes`, `weight_column` and `force`.
///
/// `notes` may be NULL. Otherwise it gets what the reader has to say of the file, in the column `note`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_import(
    path: Text,
    network_file: Text,
    settings: SettingList,
    database: Option<&mut MaybeUninit<*mut OpenDatabase>>,
    notes: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    let mut said = Vec::new();
    let status = DATABASES.open(database, || {
        let stored =
            Import::read(path.path()?, network_file.path()?, Settings::new(settings.pairs()?)).and_then(Import::store);
        let created = stored.map(|(database, notes)| {
            said = notes;
            database
        });
        OpenDatabase::of_file(path.path()?, created)
    });
    Cursor::give_notes(notes, status, said)
}

/// Frees the handle, or does nothing for NULL. The file is closed once all handles from it are freed too.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_close(database: *mut OpenDatabase) -> Status {
    DATABASES.close(database)
}

/// Describes the database in one row, whose column `info` holds JSON as `silcdb info --format json` prints it.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_info(database: *const OpenDatabase, rows: Option<&mut MaybeUninit<*mut Cursor>>) -> Status {
    CURSORS.open(rows, || {
        let info = DATABASES.get(database)?.database.try_snapshot()?.info()?;
        Ok(Cursor::new(Table::of_value(&["info"], json::info(&info).into())))
    })
}

/// Builds an index by its name, such as "labels", unless it is there. The settings are `epsilon`, `radius`, `spread`,
/// `threads`, `memory` and `force`. `watch` and `was_built` may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_build(
    database: *mut OpenDatabase,
    index: Text,
    settings: SettingList,
    watch: Option<&Watch>,
    was_built: Option<&mut MaybeUninit<bool>>,
) -> Status {
    serve(|| {
        let index = index.required("the index")?.parse()?;
        maintain(database, settings.read(Settings::for_building), watch, was_built, |database, options| {
            database.build_with(index, options)
        })
    })
}

/// Brings all indexes up to date with changed roads. The other arguments are as for `silcdb_build`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_refresh(
    database: *mut OpenDatabase,
    settings: SettingList,
    watch: Option<&Watch>,
    was_stale: Option<&mut MaybeUninit<bool>>,
) -> Status {
    serve(|| maintain(database, settings.read(Settings::for_building), watch, was_stale, Database::refresh))
}

/// Removes an index, if it is there.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_drop_index(database: *mut OpenDatabase, index: Text) -> Status {
    serve(|| {
        let index = index.required("the index")?.parse()?;
        maintain(database, Ok(BuildOptions::new()), None, None, |database, _| database.drop_index(index))
    })
}

/// Checks every page, every tree and a sample of answers. `watch` may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_verify(database: *const OpenDatabase, watch: Option<&Watch>) -> Status {
    serve(|| {
        maintain(database, Ok(BuildOptions::new()), watch, None, |database, options| {
            database.verify_with(options).map(|_| true)
        })
    })
}

/// Gives free pages back. No searcher or rows of this database may be open. `watch` may be NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_compact(database: *mut OpenDatabase, watch: Option<&Watch>) -> Status {
    serve(|| {
        maintain(database, Ok(BuildOptions::new()), watch, None, |database, options| {
            database.compact_with(options).map(|()| true)
        })
    })
}

/// Empties the buffer pool, so that the next query starts cold.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_clear_cache(database: *mut OpenDatabase) -> Status {
    serve(|| DATABASES.get(database).map(|open| open.database.clear_cache()))
}

/// Commits changes of roads that are given as JSON, in the form that the SQL function `silc_update_roads` takes.
/// `count` may be NULL, or gets their number.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_update_roads(
    database: *mut OpenDatabase,
    changes: Text,
    count: Option<&mut MaybeUninit<usize>>,
) -> Status {
    serve(|| {
        let open = DATABASES.get(database)?;
        let changed = json::update_roads(&open.database, changes.required("the changes")?)
            .map_err(|error| open.explain(error))?;
        if let Some(count) = count {
            count.write(changed);
        }
        Ok(())
    })
}
