//! Changing object sets.

use std::collections::{BTreeMap, btree_map::Entry};
use std::{fmt, sync::Arc};

use silcdb_engine::Transaction;
use silcdb_index::objects::{MAX_ATTRIBUTE_BYTES, SetEditor};
use silcdb_index::{MAX_KEY_BYTES, is_valid_key};

use crate::{
    Attributes, Database, Error, Index, Key, Location, Object, Result, Searcher, snapshot::State, threads::OpenEdit,
};

const MAX_COLUMNS: usize = 4096;

/// Changes to object sets, which appear together at [`commit`](Edit::commit) or not at all.
///
/// A change that is refused for its arguments leaves the edit as it was. Other threads' changes wait until this one
/// is committed or dropped, so do not wait for those threads meanwhile.
#[must_use = "nothing is changed until the edit is committed"]
pub struct Edit<'a> {
    database: &'a Database,
    transaction: Transaction<'a>,
    searcher: Searcher,
    sets: BTreeMap<String, SetEditor>,
    has_failed: bool,
    _open: OpenEdit,
}

impl Database {
    /// Starts changing object sets, waiting for any other edit to end. Builds go on beside it.
    ///
    /// # Errors
    ///
    /// [`ChangeInProgress`](crate::StorageError::ChangeInProgress) if this thread has an edit of the database open.
    pub fn edit(&self) -> Result<Edit<'_>> {
        let transaction = self.store.begin()?;
        let searcher = Searcher::new(Arc::new(State::new(transaction.base().clone())?));
        Ok(Edit {
            database: self,
            transaction,
            searcher,
            sets: BTreeMap::new(),
            has_failed: false,
            _open: OpenEdit::mark(),
        })
    }
}

fn check_name(what: &'static str, name: &Key) -> Result<()> {
    let expected = || format!("1 to {MAX_KEY_BYTES} bytes long, without NUL");
    if is_valid_key(name) {
        Ok(())
    } else {
        Err(Error::invalid(what, format_args!("{:?}", name.to_string()), expected()))
    }
}

/// Adds the names that are new to `columns`, unless that would break a limit.
fn index_attributes(attributes: Attributes, columns: &mut Vec<String>) -> Result<Vec<(usize, String)>> {
    let new = attributes.iter().filter(|(name, _)| !columns.iter().any(|column| column == name)).count();
    if columns.len() + new > MAX_COLUMNS {
        return Err(Error::invalid(
            "the number of attribute names",
            columns.len() + new,
            format!("at most {MAX_COLUMNS}"),
        ));
    }
    let index = |(name, value): (String, String)| {
        let position = columns.iter().position(|column| *column == name).unwrap_or(columns.len());
        columns.extend((position == columns.len()).then_some(name));
        (position, value)
    };
    Ok(attributes.0.into_iter().map(index).collect())
}

impl<'a> Edit<'a> {
    /// Runs a change on a set, which is made first if `create` allows.
    fn change<T>(
        &mut self,
        name: &str,
        create: bool,
        change: impl FnOnce(&mut SetEditor, &mut Transaction<'a>) -> Result<T>,
    ) -> Result<T> {
        if self.has_failed {
            return Err(Error::EditFailed);
        }
        let state = self.searcher.state();
        let labels = || {
            state
                .has(Index::Labels)
                .then(|| state.labels().map(|labels| labels.reader(&state.network, &state.store.reader())))
                .transpose()
        };
        let outcome = (|| {
            let editor = match self.sets.entry(name.to_owned()) {
                Entry::Occupied(entry) => entry.into_mut(),
                Entry::Vacant(entry) => entry.insert(match SetEditor::open(&self.transaction, name, labels()?)? {
                    Some(editor) => editor,
                    None if create => {
                        check_name("the name of a set", &name.into())?;
                        SetEditor::create(&mut self.transaction, name, labels()?)?
                    }
                    None => return Err(self.searcher.state().unknown_set(name)),
                }),
            };
            change(editor, &mut self.transaction)
        })();
        self.has_failed = matches!(outcome, Err(Error::Storage(_)));
        outcome
    }

    /// Makes an empty set, unless there is one of this name.
    pub fn create_set(&mut self, set: &str) -> Result<()> {
        self.change(set, true, |_, _| Ok(()))
    }

    /// Removes a set and all its objects.
    pub fn drop_set(&mut self, set: &str) -> Result<()> {
        self.change(set, false, |editor, transaction| Ok(editor.drop_set(transaction)?))?;
        self.sets.remove(set);
        Ok(())
    }

    /// Sets how far from a road later positions may be. See [`Searcher::with_max_snap`].
    pub fn set_max_snap(&mut self, distance: f64) {
        self.searcher = self.searcher.snapshot().searcher().with_max_snap(distance);
    }

    /// Adds an object to a set, making the set if need be. Its key must be new to the set.
    ///
    /// Returns its snap distance, which is zero for a vertex.
    pub fn add(&mut self, set: &str, object: Object) -> Result<f64> {
        self.store(set, object, false)
    }

    /// As [`Edit::add`], in place of any object that has its key.
    pub fn replace(&mut self, set: &str, object: Object) -> Result<f64> {
        self.store(set, object, true)
    }

    fn store(&mut self, set: &str, Object { key, location, attributes }: Object, replace: bool) -> Result<f64> {
        check_name("the key of an object", &key)?;
        attributes.iter().try_for_each(|(name, _)| check_name("the name of an attribute", &name.into()))?;
        let bytes: usize = attributes.iter().map(|(_, value)| value.len()).sum();
        if bytes > MAX_ATTRIBUTE_BYTES {
            return Err(Error::invalid(
                "the size of an object's attributes",
                bytes,
                format!("at most {MAX_ATTRIBUTE_BYTES} bytes"),
            ));
        }
        let (site, position, snap_distance) = self.searcher.placement(&location)?;
        self.change(set, true, |editor, transaction| {
            if !replace && editor.contains(transaction, &key)? {
                return Err(Error::DuplicateObject { set: set.to_owned(), key });
            }
            let attributes = index_attributes(attributes, &mut editor.facts.columns)?;
            if replace {
                editor.remove(transaction, &key)?;
            }
            editor.insert(transaction, &key, site, position, attributes)?;
            Ok(snap_distance)
        })
    }

    /// Moves an object, which keeps its attributes, and returns its snap distance.
    pub fn relocate(&mut self, set: &str, key: impl Into<Key>, to: impl Into<Location>) -> Result<f64> {
        let (key, (site, position, snap_distance)) = (key.into(), self.searcher.placement(&to.into())?);
        self.change(set, false, |editor, transaction| match editor.remove(transaction, &key)? {
            Some(old) => {
                Ok(editor.insert(transaction, &key, site, position, old.attributes).map(|()| snap_distance)?)
            }
            None => Err(Error::UnknownObject { set: set.to_owned(), key }),
        })
    }

    /// Removes an object.
    pub fn remove(&mut self, set: &str, key: impl Into<Key>) -> Result<()> {
        let key = key.into();
        self.change(set, false, |editor, transaction| match editor.remove(transaction, &key)? {
            Some(_) => Ok(()),
            None => Err(Error::UnknownObject { set: set.to_owned(), key }),
        })
    }

    /// Makes all changes durable, and visible to later snapshots.
    ///
    /// # Errors
    ///
    /// After a failure nothing is changed, unless [`Error::may_have_committed`] says that it may be.
    pub fn commit(mut self) -> Result<()> {
        if self.has_failed {
            return Err(Error::EditFailed);
        }
        self.sets.values_mut().try_for_each(|editor| editor.save(&mut self.transaction))?;
        self.database.commit(self.transaction)
    }
}

impl fmt::Debug for Edit<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Edit").field("sets", &self.sets.keys()).finish_non_exhaustive()
    }
}
