//! Changing object sets, and the commit that they share with changed [roads](super::roads).
//!
//! An edit is one transaction. Each change checks its arguments before it writes, so a refusal leaves the edit as it
//! was. Only a storage error can come half-way through a change, and after one the edit can no longer be committed.

use std::collections::{BTreeMap, btree_map::Entry};
use std::{fmt, mem, sync::Arc};

use silcdb_engine::Transaction;
use silcdb_index::network::{ChangeEditor, Changes};
use silcdb_index::objects::{MAX_ATTRIBUTE_BYTES, SetBasis, SetEditor};
use silcdb_index::{MAX_KEY_BYTES, is_valid_key};

use crate::generation::Generation;
use crate::{
    Attributes, Database, Error, Index, Key, KeyType, Location, Object, Result, Searcher, Snapshot, snapshot::State,
    threads::OpenEdit,
};

/// The most attribute names that a set can have.
const MAX_COLUMNS: usize = 4096;

/// Changes to object sets and [roads](Edit::update_road), which appear together at [`commit`](Edit::commit) or not at
/// all.
///
/// A change that is refused for its arguments leaves the edit as it was. Other threads' changes wait until this one
/// is committed or dropped, so do not wait for those threads meanwhile.
///
/// A location that names an object means where that was when the edit began.
///
/// An edit may be larger than memory. It buffers about 16 MiB of changes and, if there are labels, as much again for
/// each set that it touches. The rest goes to unused pages and temporary files.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// use silcdb::Object;
///
/// let mut edit = database.edit()?;
/// edit.add("cafes", Object::new("Corner", 1))?;
/// edit.replace("cafes", Object::new("Aurora", 3).with("terrace", "no"))?;
/// edit.relocate("hotels", "Central", 2)?;
/// edit.remove("cafes", "Bohemia")?;
/// // Nobody sees any of it yet.
/// assert_eq!(database.searcher().nearest("cafes", 1).max(0.0).run()?.count(), 0);
/// edit.commit()?;
/// assert_eq!(database.searcher().nearest("cafes", 1).max(0.0).run()?.count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "nothing is changed until the edit is committed"]
pub struct Edit<'a> {
    transaction: Transaction<'a>,
    /// Finds locations in the commit that the edit began from.
    pub(super) searcher: Searcher,
    /// The sets that have been touched since the last snapshot.
    sets: BTreeMap<String, SetEditor>,
    /// If any road has been.
    roads: Option<ChangeEditor>,
    has_touched_roads: bool,
    has_failed: bool,
    _open: OpenEdit,
}

impl Database {
    /// Starts changing object sets and roads, waiting for any other edit to end. Builds go on beside it. See [`Edit`]
    /// for an example.
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the database [cannot be changed](Database#errors-of-changes), as when this thread has an
    /// edit of it open already.
    pub fn edit(&self) -> Result<Edit<'_>> {
        Edit::new(self.store.begin()?)
    }

    /// As [`Database::edit`], but gives `None` at once if a change is in progress, in any thread or process. A build of
    /// this database counts as one only for the moments in which it writes.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let first = database.try_edit()?;
    /// assert!(first.is_some() && database.try_edit()?.is_none());
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if the database [cannot be changed](Database#errors-of-changes) for another reason.
    pub fn try_edit(&self) -> Result<Option<Edit<'_>>> {
        self.store.try_begin()?.map(Edit::new).transpose()
    }
}

/// What a change does about a set that is not there.
#[derive(Clone, Copy)]
pub(super) enum IfSetIsMissing {
    Create,
    Refuse,
}

/// What storing an object does about another that has its key.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IfKeyIsTaken {
    Replace,
    Refuse,
}

fn check_name(what: &'static str, name: &Key) -> Result<()> {
    if is_valid_key(name) {
        return Ok(());
    }
    let expected = format!("1 to {MAX_KEY_BYTES} bytes long, without NUL");
    Err(Error::invalid(what, format_args!("{:?}", name.to_string()), expected))
}

/// Makes the checks that do not depend on the object's set.
fn check_attributes(attributes: &Attributes) -> Result<()> {
    for (name, _) in attributes.iter() {
        check_name("the name of an attribute", &name.into())?;
    }
    let bytes: usize = attributes.iter().map(|(_, value)| value.len()).sum();
    if bytes > MAX_ATTRIBUTE_BYTES {
        let expected = format!("at most {MAX_ATTRIBUTE_BYTES} bytes");
        return Err(Error::invalid("the size of an object's attributes", bytes, expected));
    }
    // The count is checked again with the set's own names, but by then a new set would have been made.
    check_column_count(attributes.0.len())
}

fn check_column_count(count: usize) -> Result<()> {
    if count > MAX_COLUMNS {
        return Err(Error::invalid("the number of attribute names", count, format!("at most {MAX_COLUMNS}")));
    }
    Ok(())
}

/// Turns each name into its position among a set's `columns`. New names are added, unless that would be too many.
fn number_attributes(attributes: Attributes, columns: &mut Vec<String>) -> Result<Vec<(usize, String)>> {
    let new_names = attributes.iter().filter(|(name, _)| !columns.iter().any(|column| column == name)).count();
    check_column_count(columns.len() + new_names)?;
    let mut numbered = Vec::with_capacity(attributes.0.len());
    for (name, value) in attributes.0 {
        let position = columns.iter().position(|column| *column == name).unwrap_or(columns.len());
        if position == columns.len() {
            columns.push(name);
        }
        numbered.push((position, value));
    }
    Ok(numbered)
}

fn open_set(
    name: &str,
    if_missing: IfSetIsMissing,
    state: &State,
    transaction: &mut Transaction<'_>,
) -> Result<SetEditor> {
    let basis = || -> Result<_> {
        let reader = state.store.reader();
        // With labels, the editor keeps the set's hub lists current too.
        let labels = state.has(Index::Labels).then(|| state.labels()).transpose()?;
        Ok(SetBasis {
            imported: &state.imported,
            indexed: &state.indexed,
            labels: labels.map(|labels| labels.reader(&state.indexed, &reader)),
            is_reversible: state.is_indexed_reversible()?,
            reader,
        })
    };
    if let Some(editor) = SetEditor::open(transaction, name, basis()?)? {
        return Ok(editor);
    }
    match if_missing {
        IfSetIsMissing::Create => {
            check_name("the name of a set", &name.into())?;
            Ok(SetEditor::create(transaction, name, basis()?)?)
        }
        IfSetIsMissing::Refuse => Err(state.unknown_set(name)),
    }
}

impl<'a> Edit<'a> {
    fn new(transaction: Transaction<'a>) -> Result<Self> {
        let searcher = Searcher::new(Arc::new(State::new(transaction.base().clone())?));
        Ok(Self {
            transaction,
            searcher,
            sets: BTreeMap::new(),
            roads: None,
            has_touched_roads: false,
            has_failed: false,
            _open: OpenEdit::mark(),
        })
    }

    /// Runs a change on a set. Every write goes through here, so that no failure is forgotten.
    pub(super) fn change<T>(
        &mut self,
        name: &str,
        if_missing: IfSetIsMissing,
        change: impl FnOnce(&mut SetEditor, &mut Transaction<'a>) -> Result<T>,
    ) -> Result<T> {
        if self.has_failed {
            return Err(Error::EditFailed);
        }
        let editor = match self.sets.entry(name.to_owned()) {
            Entry::Occupied(entry) => Ok(entry.into_mut()),
            Entry::Vacant(entry) => {
                let opened = open_set(name, if_missing, self.searcher.state(), &mut self.transaction);
                opened.map(|editor| entry.insert(editor))
            }
        };
        let outcome = editor.and_then(|editor| change(editor, &mut self.transaction));
        self.has_failed = matches!(outcome, Err(Error::Storage(_)));
        outcome
    }

    /// The same for a change of roads.
    pub(super) fn change_roads(
        &mut self,
        change: impl FnOnce(&mut ChangeEditor, &mut Transaction<'a>, &State) -> silcdb_engine::Result<()>,
    ) -> Result<()> {
        if self.has_failed {
            return Err(Error::EditFailed);
        }
        self.has_touched_roads = true;
        let state = self.searcher.state();
        let editor = match &mut self.roads {
            Some(editor) => Ok(editor),
            unopened => {
                let opened = ChangeEditor::open(&mut self.transaction, &state.indexed, &state.store.reader());
                opened.map(|editor| unopened.insert(editor))
            }
        };
        let outcome = editor.and_then(|editor| change(editor, &mut self.transaction, state));
        self.has_failed = outcome.is_err();
        Ok(outcome?)
    }

    /// Gives a set these attribute names first, in this order.
    pub(super) fn name_attributes(&mut self, set: &str, names: &[String]) -> Result<()> {
        let attributes = Attributes(names.iter().map(|name| (name.clone(), String::new())).collect());
        self.change(set, IfSetIsMissing::Create, |editor, _| number_attributes(attributes, &mut editor.facts.columns))?;
        Ok(())
    }

    /// Makes an empty set, unless there is one of this name.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let mut edit = database.edit()?;
    /// edit.create_set("museums")?;
    /// edit.drop_set("hotels")?;
    /// edit.commit()?;
    /// assert_eq!(database.snapshot().set_info("museums")?.objects, 0);
    /// assert!(database.snapshot().set_info("hotels").is_err());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if the name is empty, is over 200 bytes long or holds NUL.
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn create_set(&mut self, set: &str) -> Result<()> {
        self.change(set, IfSetIsMissing::Create, |_, _| Ok(()))
    }

    /// Fixes the type of a set's keys, making the set if need be.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{Key, KeyType, Object};
    ///
    /// let mut edit = database.edit()?;
    /// edit.set_key_type("vans", KeyType::Integer)?;
    /// assert!(edit.add("vans", Object::new("spare", 1)).is_err());
    /// edit.set_key_type("stops", KeyType::Text)?;
    /// edit.add("stops", Object::new(7, 1))?;
    /// edit.commit()?;
    /// assert_eq!(database.searcher().nearest("stops", 1).run()?.next().unwrap()?.object, Key::from("7"));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Edit::create_set`], and [`Error::InvalidArgument`] if a set with a text key is to have integers.
    pub fn set_key_type(&mut self, set: &str, key_type: KeyType) -> Result<()> {
        self.change(set, IfSetIsMissing::Create, |editor, _| {
            if key_type == KeyType::Integer && editor.facts.text_keys > 0 {
                return Err(Error::invalid(
                    "the type of keys",
                    "integer",
                    format!("text while {set:?} has a key that is"),
                ));
            }
            editor.facts.key_type = key_type;
            Ok(())
        })
    }

    /// Removes a set and all its objects.
    ///
    /// See [`Edit::create_set`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownSet`] if there is no such set.
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn drop_set(&mut self, set: &str) -> Result<()> {
        self.change(set, IfSetIsMissing::Refuse, |editor, transaction| Ok(editor.drop_set(transaction)?))?;
        self.sets.remove(set);
        Ok(())
    }

    /// Sets how far from a road later positions may be. See [`Searcher::with_max_snap`].
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{Error, Object};
    ///
    /// let mut edit = database.edit()?;
    /// edit.set_max_snap(50.0);
    /// assert_eq!(edit.add("cafes", Object::new("Kiosk", [100.0, 20.0]))?, 20.0);
    /// let refusal = edit.add("cafes", Object::new("Lodge", [100.0, 80.0]));
    /// assert!(matches!(refusal, Err(Error::TooFarFromRoads { .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn set_max_snap(&mut self, distance: f64) {
        self.searcher.max_snap = Some(distance);
    }

    /// Has a commit ask `is_interrupted` whether to stop while it works out nearest lists, which can take long. It then
    /// fails with [`Error::Cancelled`], and nothing is changed. See [`Searcher::with_interrupt`].
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let mut edit = database.edit()?;
    /// edit.build_nearest_lists("cafes", 2)?;
    /// edit.set_interrupt(|| true);
    /// assert!(matches!(edit.commit(), Err(silcdb::Error::Cancelled)));
    /// assert_eq!(database.snapshot().set_info("cafes")?.nearest_k, None);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn set_interrupt(&mut self, is_interrupted: impl Fn() -> bool + Send + Sync + 'static) {
        Arc::make_mut(&mut self.searcher.context).interrupt = Some(Arc::new(is_interrupted));
    }

    /// Lets later positions land only in the largest strong component, or again anywhere. See
    /// [`Searcher::with_largest_component`].
    pub fn set_largest_component(&mut self, only: bool) {
        self.searcher.snaps_to_largest_component = only;
    }

    /// Adds an object to a set, making the set if need be. Its key must be new to the set.
    ///
    /// Returns its snap distance, which is zero for a vertex. See [`Edit`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::DuplicateObject`] if the set has an object of this key.
    /// - [`Error::InvalidArgument`] if the key, or the name of the set or of an attribute, is empty, is over 200 bytes
    ///   long or holds NUL; if the attributes' values come to over 1 MiB; or if the set would have over 4,096 attribute
    ///   names. Also if the key is text, and the set [takes integers](Edit::set_key_type).
    /// - The error of a [location that cannot be found](Location#errors).
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn add(&mut self, set: &str, object: Object) -> Result<f64> {
        self.store(set, object, IfKeyIsTaken::Refuse)
    }

    /// As [`Edit::add`], in place of any object that has its key.
    ///
    /// See [`Edit`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [`Edit::add`], except [`Error::DuplicateObject`].
    pub fn replace(&mut self, set: &str, object: Object) -> Result<f64> {
        self.store(set, object, IfKeyIsTaken::Replace)
    }

    fn store(&mut self, set: &str, object: Object, if_taken: IfKeyIsTaken) -> Result<f64> {
        let Object { key, location, attributes } = object;
        check_name("the key of an object", &key)?;
        check_attributes(&attributes)?;
        let (site, position, snap_distance) = self.searcher.placement(&location)?;
        self.change(set, IfSetIsMissing::Create, |editor, transaction| {
            if editor.facts.key_type == KeyType::Integer && key.as_integer().is_none() {
                let expected = format!("an integer, as the keys of {set:?} were declared to be");
                return Err(Error::invalid("the key of an object", format_args!("{:?}", key.to_string()), expected));
            }
            if if_taken == IfKeyIsTaken::Refuse && editor.contains(transaction, &key)? {
                return Err(Error::DuplicateObject { set: set.to_owned(), key });
            }
            // This can refuse too, so it comes before the old object is removed.
            let attributes = number_attributes(attributes, &mut editor.facts.columns)?;
            if if_taken == IfKeyIsTaken::Replace {
                editor.remove(transaction, &key)?;
            }
            editor.insert(transaction, &key, site, position, attributes)?;
            Ok(snap_distance)
        })
    }

    /// Moves an object, which keeps its attributes, and returns its snap distance.
    ///
    /// See [`Edit`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownSet`] or [`Error::UnknownObject`] if there is no such set or object.
    /// - The error of a [location that cannot be found](Location#errors).
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn relocate(&mut self, set: &str, key: impl Into<Key>, to: impl Into<Location>) -> Result<f64> {
        let key = key.into();
        let (site, position, snap_distance) = self.searcher.placement(&to.into())?;
        self.change(set, IfSetIsMissing::Refuse, |editor, transaction| {
            let Some(old) = editor.remove(transaction, &key)? else {
                return Err(Error::UnknownObject { set: set.to_owned(), key });
            };
            editor.insert(transaction, &key, site, position, old.attributes)?;
            Ok(snap_distance)
        })
    }

    /// Removes an object.
    ///
    /// See [`Edit`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownSet`] or [`Error::UnknownObject`] if there is no such set or object.
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn remove(&mut self, set: &str, key: impl Into<Key>) -> Result<()> {
        let key = key.into();
        self.change(set, IfSetIsMissing::Refuse, |editor, transaction| match editor.remove(transaction, &key)? {
            Some(_) => Ok(()),
            None => Err(Error::UnknownObject { set: set.to_owned(), key }),
        })
    }

    /// Makes all changes durable, and visible to later snapshots. See [`Edit`] for an example.
    ///
    /// # Errors
    ///
    /// - [`Error::EditFailed`] if a change of this edit failed half-way.
    /// - [`Error::ChangesTooHeavy`] if the changed weights add up to over 10^15 of their last decimal place.
    /// - [`Error::Storage`] if reading or writing fails.
    ///
    /// After a failure nothing is changed, unless [`Error::may_have_committed`] says that it may be.
    pub fn commit(mut self) -> Result<()> {
        self.save()?;
        // The live indexes are up to date again, so an unfinished refresh has nothing left to do.
        if self.has_touched_roads && self.transaction.entry(Changes::NAME).is_none() {
            Generation::Next.remove(&mut self.transaction)?;
        }
        self.transaction.commit()?;
        Ok(())
    }

    /// The database with the changes so far, which nobody else sees yet.
    ///
    /// The snapshot stays as it is, whatever becomes of the edit. Other processes cannot write until it is dropped.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let mut edit = database.edit()?;
    /// edit.update_road(silcdb::RoadChange::between(1, 2, 500.0))?;
    /// assert_eq!(edit.snapshot()?.searcher().distance(1, 2)?, Some(500.0));
    /// assert_eq!(database.searcher().distance(1, 2)?, Some(400.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [`Edit::commit`]. After a storage error or a cancellation the edit can only be dropped.
    pub fn snapshot(&mut self) -> Result<Snapshot> {
        let outcome = self.save().and_then(|()| Ok(State::new(self.transaction.preview()?)?));
        self.has_failed |= matches!(outcome, Err(Error::Storage(_) | Error::Cancelled));
        Ok(Snapshot(Arc::new(outcome?)))
    }

    /// Moves all that the editors hold into the transaction.
    fn save(&mut self) -> Result<()> {
        if self.has_failed {
            return Err(Error::EditFailed);
        }
        for mut editor in mem::take(&mut self.sets).into_values() {
            editor.save(&mut self.transaction, &|| self.searcher.context.check_cancelled())?;
        }
        if let Some(mut editor) = self.roads.take()
            && !editor.save(&mut self.transaction)?
        {
            // It stays, so that the edit cannot be committed until the weights are lighter.
            self.roads = Some(editor);
            return Err(Error::ChangesTooHeavy);
        }
        Ok(())
    }
}

impl fmt::Debug for Edit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Edit").field("sets", &self.sets.keys()).finish_non_exhaustive()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{MemoryBackend, NetworkBuilder, NewRoad, Options};

    #[test]
    fn an_object_with_too_many_attribute_names_makes_no_set() -> Result<()> {
        let mut network = NetworkBuilder::new();
        network.add_unplaced_vertex(1)?;
        network.add_unplaced_vertex(2)?;
        network.add_road(NewRoad::two_way(1, 2, 1.0))?;
        let database = Options::new().create_backend(MemoryBackend::new(), network)?;
        let mut object = Object::new("Aurora", 1);
        object.attributes = Attributes((0..=MAX_COLUMNS).map(|name| (name.to_string(), String::new())).collect());

        let mut edit = database.edit()?;
        assert!(matches!(edit.add("cafes", object), Err(Error::InvalidArgument { .. })));
        edit.commit()?;
        assert_eq!(database.snapshot().info()?.sets, []);
        Ok(())
    }
}
