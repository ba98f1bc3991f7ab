//! Changing objects and roads.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::mem::MaybeUninit;

use silcdb::{Database, Edit, Object, RoadChange};
use silcdb_host::{Settings, files};

use crate::arguments::{KeyArgument, LocationArgument, SettingList, Text};
use crate::database::{DATABASES, OpenDatabase};
use crate::handles::{fresh_handle, place_for_handle, stale};
use crate::rows::Cursor;
use crate::searcher::{OpenSearcher, SEARCHERS};
use crate::status::{Failure, Result, Status, misuse, serve};
use crate::watch::Watch;

/// The edit is gone once it has been committed.
type Uncommitted<'a> = Option<Edit<'a>>;

self_cell::self_cell!(
    struct OwningEdit {
        owner: Database,
        #[not_covariant]
        dependent: Uncommitted,
    }
);

/// Changes that appear together at their commit, or not at all. One that is refused leaves the edit as it was.
pub struct OpenEdit(OwningEdit);

thread_local! {
    /// An edit holds a lock that only its own thread can release.
    static EDITS: RefCell<BTreeMap<usize, OpenEdit>> = const { RefCell::new(BTreeMap::new()) };
}

/// It is out of the table while it works, so that a callback which uses it is refused.
fn take(edit: *const OpenEdit) -> Result<OpenEdit> {
    EDITS
        .with_borrow_mut(|edits| edits.remove(&edit.addr()))
        .ok_or_else(|| stale("edit belongs to another thread, or it"))
}

fn with_edit<T>(handle: *const OpenEdit, change: impl FnOnce(&mut Edit<'_>) -> Result<T>) -> Result<T> {
    let mut open = take(handle)?;
    let outcome = open.0.with_dependent_mut(|_, edit| change(edit.as_mut().ok_or_else(|| stale("edit"))?));
    EDITS.with_borrow_mut(|edits| edits.insert(handle.addr(), open));
    outcome
}

fn change(handle: *const OpenEdit, change: impl FnOnce(&mut Edit<'_>) -> Result) -> Status {
    serve(|| with_edit(handle, change))
}

/// Starts an edit, once any other has ended. The settings are `max_snap` and `largest_component`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_begin(
    database: *mut OpenDatabase,
    settings: SettingList,
    edit: Option<&mut MaybeUninit<*mut OpenEdit>>,
) -> Status {
    serve(|| {
        let out = place_for_handle(edit)?;
        let placing = settings.read(Settings::for_placing)?;
        let open = DATABASES.get(database)?;
        let begun = OwningEdit::try_new(open.database.clone(), |database| {
            let mut edit = database.edit().map_err(|error| open.explain(error))?;
            placing.apply_to_edit(&mut edit);
            Ok::<_, Failure>(Some(edit))
        })?;
        *out = fresh_handle();
        EDITS.with_borrow_mut(|edits| edits.insert(out.addr(), OpenEdit(begun)));
        Ok(())
    })
}

/// Makes the changes durable and visible. The edit is freed, whatever the outcome.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_commit(edit: *mut OpenEdit) -> Status {
    serve(|| Ok(take(edit)?.0.with_dependent_mut(|_, edit| edit.take().map_or(Ok(()), Edit::commit))?))
}

/// Frees an edit without any of its changes, or does nothing for NULL.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_abandon(edit: *mut OpenEdit) -> Status {
    serve(|| if edit.is_null() { Ok(()) } else { take(edit).map(drop) })
}

/// As `silcdb_searcher_new`, on the changes so far. No other process can write until the searcher is freed.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_searcher(
    edit: *mut OpenEdit,
    settings: SettingList,
    watch: Option<&Watch>,
    searcher: Option<&mut MaybeUninit<*mut OpenSearcher>>,
) -> Status {
    SEARCHERS.open(searcher, || OpenSearcher::new(&with_edit(edit, |edit| Ok(edit.snapshot()?))?, settings, watch))
}

/// Makes a set, unless it is there. The setting `keys`, "integer" or "text", fixes the type of its keys.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_create_set(edit: *mut OpenEdit, set: Text, settings: SettingList) -> Status {
    change(edit, |edit| match settings.read(Settings::key_type)? {
        Some(key_type) => Ok(edit.set_key_type(set.required("the set")?, key_type)?),
        None => Ok(edit.create_set(set.required("the set")?)?),
    })
}

/// Removes a set and its objects.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_drop_set(edit: *mut OpenEdit, set: Text) -> Status {
    change(edit, |edit| Ok(edit.drop_set(set.required("the set")?)?))
}

/// Stores each vertex's k nearest objects of a set, or removes those lists for a k of 0.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_index_set(edit: *mut OpenEdit, set: Text, k: usize) -> Status {
    change(edit, |edit| {
        let set = set.required("the set")?;
        Ok(if k == 0 { edit.drop_nearest_lists(set).map(drop) } else { edit.build_nearest_lists(set, k) }?)
    })
}

/// Adds an object, making its set if need be. `attributes` are names and values, as settings are. Unless `replace` is
/// set, its key must be new to the set.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_add(
    edit: *mut OpenEdit,
    set: Text,
    key: KeyArgument,
    at: LocationArgument,
    attributes: SettingList,
    replace: bool,
) -> Status {
    change(edit, |edit| {
        let set = set.required("the set")?;
        let bare = Object::new(key.get()?, at.get()?);
        let object = attributes.pairs()?.into_iter().fold(bare, |object, (name, value)| object.with(name, value));
        Ok(if replace { edit.replace(set, object) } else { edit.add(set, object) }.map(drop)?)
    })
}

/// Adds the objects of a file. The settings are the flags of the command `objects add`, with underscores. After a
/// failure the edit holds the rows before the one at fault. `notes` is as for `silcdb_import`.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_add_file(
    edit: *mut OpenEdit,
    set: Text,
    file: Text,
    settings: SettingList,
    notes: Option<&mut MaybeUninit<*mut Cursor>>,
) -> Status {
    let mut said = Vec::new();
    let status = change(edit, |edit| {
        let info = edit.snapshot()?.info()?;
        let settings = Settings::new(settings.pairs()?);
        said = files::add_objects(edit, &info, set.required("the set")?, file.path()?, settings, &|| Ok(()))?.notes;
        Ok(())
    });
    Cursor::give_notes(notes, status, said)
}

/// Moves an object, which keeps its attributes.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_relocate(
    edit: *mut OpenEdit,
    set: Text,
    key: KeyArgument,
    to: LocationArgument,
) -> Status {
    change(edit, |edit| Ok(edit.relocate(set.required("the set")?, key.get()?, to.get()?).map(drop)?))
}

/// Removes an object.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_remove(edit: *mut OpenEdit, set: Text, key: KeyArgument) -> Status {
    change(edit, |edit| Ok(edit.remove(set.required("the set")?, key.get()?)?))
}

/// Gives a road a weight, or closes it for a negative one. With `from` and `to` that is the one direction between them,
/// of the road `id` unless that is NULL. With `id` alone it is every direction that was imported. `was_rounded` may be
/// NULL, or gets whether the weight has more decimal places than the network keeps.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_update_road(
    edit: *mut OpenEdit,
    id: Option<&KeyArgument>,
    from: Option<&KeyArgument>,
    to: Option<&KeyArgument>,
    weight: f64,
    was_rounded: Option<&mut MaybeUninit<bool>>,
) -> Status {
    change(edit, |edit| {
        let weight = if weight < 0.0 { None } else { Some(weight) };
        let road = match (id, from, to) {
            (Some(id), None, None) => RoadChange::by_id(id.get()?, weight),
            (None, Some(from), Some(to)) => RoadChange::between(from.get()?, to.get()?, weight),
            (Some(id), Some(from), Some(to)) => RoadChange::between_by_id(from.get()?, to.get()?, id.get()?, weight),
            _ => return Err(misuse("no road is named; give its id, or both its ends")),
        };
        let update = edit.update_road(road)?;
        if let Some(was_rounded) = was_rounded {
            was_rounded.write(update.is_rounded);
        }
        Ok(())
    })
}

/// Gives every road its imported weights again.
#[unsafe(no_mangle)]
pub extern "C" fn silcdb_edit_reset_roads(edit: *mut OpenEdit) -> Status {
    change(edit, |edit| Ok(edit.reset_roads()?))
}
