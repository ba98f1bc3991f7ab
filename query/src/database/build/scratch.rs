//! The hierarchy and the labels for work on a database that lacks them, or whose own are out of date, and may not be
//! changed.
//!
//! They are built in a temporary file, which is gone when the work ends.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{FileBackend, PoolOptions, Snapshot, Store, Transaction};
use silcdb_index::{Job, hierarchy::StoredHierarchy, network::Graph};

use super::memory;
use super::recipe::{Builder, Recipe};
use crate::generation::Generation;
use crate::{Index, Result, snapshot::State};

/// Calls `work` with a snapshot that has the foundations of `index`: the database's, or else that of a temporary file.
pub(crate) fn with_foundations<T>(
    index: Index,
    state: &State,
    graph: &Graph,
    job: Job<'_>,
    work: impl FnOnce(&Snapshot) -> Result<T>,
) -> Result<T> {
    if !state.is_stale() && index.foundations().iter().all(|&foundation| state.has(foundation)) {
        return work(&state.store);
    }
    let store = Store::create(Box::new(FileBackend::temporary()?), state.store.page_size(), PoolOptions::default())?;
    // Nothing here has to outlive a crash, so the transaction is read through its own snapshots and never committed.
    let mut transaction = store.begin()?;
    for &foundation in index.foundations() {
        let recipe = Recipe::without_settings(foundation);
        memory::within_budget(&graph.facts, &recipe, job, || build(recipe, graph, &mut transaction, job))?;
    }
    work(&transaction.snapshot()?)
}

fn build(recipe: Recipe, graph: &Graph, transaction: &mut Transaction<'_>, job: Job<'_>) -> Result<()> {
    match recipe.index.builder() {
        Builder::AtOnce(build) => build(graph, transaction.segment_writer(), job)?,
        Builder::InRounds => StoredHierarchy::build(graph, transaction.segment_writer(), job)?,
        Builder::InPieces => {
            let snapshot = transaction.snapshot()?;
            let mut assembler = recipe.assembler(&graph.facts);
            let mut segment = transaction.segment_writer();
            recipe.with_producer(graph, &snapshot, Generation::Live, job, |producer| {
                Ok(job
                    .pieces(producer, 0..producer.tasks(), |piece| assembler.add(&mut segment, Decoder::new(piece)))?)
            })?;
            assembler.finish(segment)?;
        }
    }
    Ok(())
}
