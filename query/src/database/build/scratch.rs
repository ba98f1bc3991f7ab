//! The hierarchy and the labels for work on a database that lacks them, or whose own are out of date, and may not be
//! changed.
//!
//! They are built in a temporary file, which is gone when the work ends.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{FileBackend, PoolOptions, Snapshot, Store};
use silcdb_index::{Job, network::Graph};

use super::recipe::{Builder, Recipe};
use super::stream::TASKS_PER_THREAD;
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
        match foundation.builder() {
            Builder::AtOnce(build) => build(graph, transaction.segment_writer(), job)?,
            Builder::InPieces => {
                let recipe = Recipe::without_settings(foundation);
                let snapshot = transaction.snapshot()?;
                let mut assembler = recipe.assembler(&graph.facts);
                let mut segment = transaction.segment_writer();
                recipe.with_producer(graph, &snapshot, Generation::Live, job, |producer| {
                    let add = |piece: Vec<u8>| assembler.add(&mut segment, Decoder::new(&piece));
                    Ok(job.in_order(0..producer.tasks(), TASKS_PER_THREAD, |task| producer.produce(task), add)?)
                })?;
                assembler.finish(segment)?;
            }
        }
    }
    work(&transaction.snapshot()?)
}
