//! Where in the catalogue a set of indexes is, with the weights that it was built on.

use silcdb_engine::{Entry, Result as StorageResult, Snapshot, Transaction};
use silcdb_index::network::Baseline;

use crate::Index;

/// The indexes that belong to one set of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Generation {
    /// Those that queries use.
    Live,
    /// Those of an unfinished refresh, which take the place of the live ones in one commit.
    Next,
}

impl Generation {
    /// The name in the catalogue of the part whose live name this is.
    pub fn name(self, live_name: &str) -> String {
        match self {
            Self::Live => live_name.to_owned(),
            Self::Next => format!("next:{live_name}"),
        }
    }

    pub fn entry<'a>(self, store: &'a Snapshot, live_name: &str) -> Option<&'a Entry> {
        store.entry(&self.name(live_name))
    }

    /// A checksum of its weights, unless those are the imported ones.
    pub fn weights_checksum(self, store: &Snapshot) -> StorageResult<Option<u32>> {
        self.entry(store, Baseline::NAME).map(Entry::checksum).transpose()
    }

    /// Removes an index and any checkpoint of it, and says whether there was either.
    pub fn remove_index(self, transaction: &mut Transaction<'_>, index: Index) -> StorageResult<bool> {
        let name = self.name(index.name());
        let was_built = transaction.remove(&name)?;
        let had_checkpoint = transaction.abandon(&name)?;
        Ok(was_built || had_checkpoint)
    }

    /// Removes its weights and all its indexes.
    pub fn remove(self, transaction: &mut Transaction<'_>) -> StorageResult<()> {
        transaction.remove(&self.name(Baseline::NAME))?;
        Index::ALL.iter().try_for_each(|&index| self.remove_index(transaction, index).map(drop))
    }
}
