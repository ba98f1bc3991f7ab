//! What depends on an index, and so must change, or object, when that index comes or goes.
//!
//! All of it happens in the transaction that adds or removes the index. So in every commit each object set has hub
//! lists if and only if there are labels, and they number the hubs as those labels do.

use silcdb_engine::Transaction;
use silcdb_index::Vertex;
use silcdb_index::objects::{HubListEditor, SetEditor};

use crate::generation::Generation;
use crate::{Error, Index, Result, snapshot::State};

/// Brings the rest of the database into line with an index that `transaction` has just adopted.
pub(super) fn after_build(index: Index, generation: Generation, transaction: &mut Transaction<'_>) -> Result<()> {
    match index {
        Index::Hierarchy => {
            // Unfinished labels number their hubs by the hierarchy that is replaced.
            transaction.abandon(&generation.name(Index::Labels.name()))?;
        }
        Index::Labels if generation == Generation::Live => create_hub_lists(transaction)?,
        // The next labels get their lists when they go live, since the objects may change until then.
        Index::Labels
        | Index::Silc
        | Index::Landmarks
        | Index::Oracle
        | Index::Pcp
        | Index::HashOracle
        | Index::HashPcp => {}
    }
    Ok(())
}

/// Removes what is of no use without an index, or refuses if another index needs it.
pub(super) fn before_drop(index: Index, state: &State, transaction: &mut Transaction<'_>) -> Result<()> {
    match index {
        Index::Hierarchy => {
            // Of several that need it, the error names an oracle first.
            let mut candidates = Index::ORACLES.iter().chain(Index::ALL).copied();
            if let Some(user) = candidates.find(|&other| state.has(other) && falls_back_on_hierarchy(other, state)) {
                return Err(Error::IndexInUse { index, user });
            }
        }
        Index::Labels => {
            for set in state.set_names() {
                HubListEditor::remove(transaction, set)?;
            }
        }
        Index::Silc | Index::Landmarks | Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {}
    }
    Ok(())
}

/// Whether a stored index leaves some pairs of vertices to the hierarchy.
fn falls_back_on_hierarchy(index: Index, state: &State) -> bool {
    match index {
        // They cover only the pairs within a strong component.
        Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => true,
        Index::Silc => state.silc().is_ok_and(|silc| silc.radius.is_some()),
        Index::Hierarchy | Index::Labels | Index::Landmarks => false,
    }
}

/// Gives every set the hub lists that go with the labels just built.
pub(super) fn create_hub_lists(transaction: &mut Transaction<'_>) -> Result<()> {
    let state = State::of_indexes(transaction.snapshot()?, Generation::Live)?;
    let reader = state.store.reader();
    for name in state.set_names() {
        let mut objects = state.set(name)?.places(&reader);
        let labels = state.labels()?.reader(&state.network, &reader);
        let mut lists = HubListEditor::create(transaction, name, labels, state.is_reversible()?)?;
        objects.seek(Vertex(0))?;
        while let Some(object) = objects.next_object()? {
            // An object along a two-way road is met under both of its ends.
            if object.is_first() {
                lists.toggle(object.id, &object.site.place)?;
            }
        }
        lists.save(transaction)?;
    }
    Ok(())
}

/// Builds the nearest lists of all sets again, on the weights that have just gone live.
pub(super) fn rebuild_nearest_lists(transaction: &mut Transaction<'_>) -> Result<()> {
    let state = State::of_indexes(transaction.snapshot()?, Generation::Live)?;
    for name in state.set_names() {
        if let Some(lists) = state.set(name)?.nearest {
            SetEditor::rebuild_nearest_lists(transaction, name, lists.k())?;
        }
    }
    Ok(())
}
