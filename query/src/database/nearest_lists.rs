//! Giving a set nearest lists, and taking them away.

use silcdb_index::objects::NearestLists;

use super::edit::IfSetIsMissing;
use crate::{Edit, Error, Result};

impl Edit<'_> {
    /// Stores the `k` nearest objects of a set for every vertex, in place of any such lists that it has. A query for up
    /// to `k` neighbours is then one look-up. Later edits keep the lists exact.
    ///
    /// The work is done by the commit, with 24 bytes of memory for each of the vertices times `k`.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Method;
    ///
    /// let mut edit = database.edit()?;
    /// edit.build_nearest_lists("cafes", 2)?;
    /// edit.commit()?;
    /// assert_eq!(database.searcher().nearest("cafes", 1).k(2).explain()?.method, Method::Lists);
    ///
    /// let mut edit = database.edit()?;
    /// assert!(edit.drop_nearest_lists("cafes")?);
    /// edit.commit()?;
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownSet`] if there is no such set.
    /// - [`Error::InvalidArgument`] if `k` is not from 1 to 255, or the lists would have more than 2^27 entries.
    /// - [`Error::Storage`] if reading or writing fails, and [`Error::EditFailed`] if an earlier change failed
    ///   half-way.
    pub fn build_nearest_lists(&mut self, set: &str, k: usize) -> Result<()> {
        let vertices = u64::from(self.searcher.context.facts().vertices).max(1);
        let greatest = NearestLists::GREATEST_K.min((NearestLists::MOST_ENTRIES / vertices) as usize);
        if !(1..=greatest).contains(&k) {
            return Err(Error::invalid(
                "the length of nearest lists",
                k,
                format!("from 1 to {greatest} on this network"),
            ));
        }
        self.change(set, IfSetIsMissing::Refuse, |editor, transaction| Ok(editor.create_nearest_lists(transaction, k)?))
    }

    /// Removes the nearest lists of a set, and says whether it had any. See [`Edit::build_nearest_lists`] for an
    /// example.
    ///
    /// # Errors
    ///
    /// [`Error::UnknownSet`] if there is no such set, [`Error::Storage`] if reading or writing fails, and
    /// [`Error::EditFailed`] if an earlier change failed half-way.
    pub fn drop_nearest_lists(&mut self, set: &str) -> Result<bool> {
        self.change(set, IfSetIsMissing::Refuse, |editor, transaction| Ok(editor.drop_nearest_lists(transaction)?))
    }
}
