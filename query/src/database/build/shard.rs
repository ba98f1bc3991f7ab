//! Building one shard of an index, so that any number of machines can share a build. `merge` puts them together.
//!
//! Shard `number` of `count` has the tasks `number`, `number + count` and so on. Tasks are many and small, so every
//! shard gets the same share of each region.

use std::path::{Path, PathBuf};

use silcdb_index::{Job, Producer, network::Graph};

use super::recipe::Recipe;
use super::shard_file::{MAX_SHARDS, ShardHeader, ShardWriter, refuse};
use super::signature::Signature;
use super::stream::report;
use super::{estimate, memory, with_foundations};
use crate::generation::Generation;
use crate::{BuildOptions, Error, Index, Result, ShardProblem, Snapshot, StorageError};

impl Snapshot {
    /// Builds shard `number`, from 0, of `count` as a file in `folder`, and returns its path. See
    /// [`Database::merge`](crate::Database::merge) for an example.
    ///
    /// The database is only read. If it lacks what the index stands on, each shard builds that for itself in a
    /// temporary file. A shard needs the same [memory](crate::Database::build_with) as the whole build, and has no
    /// checkpoints.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if the index [has no shards](Index::has_shards), `number` is not below `count`,
    ///   `count` is over 100,000, or ε, the radius, the spread or the number of threads is out of range.
    /// - [`Error::FeatureLeftOut`] for [`Index::Pcp`] without its cargo feature.
    /// - [`Error::TooLittleMemory`] if the build would pass its limit of memory.
    /// - [`Error::ShardsOfChangedRoads`] if a [refresh](crate::Database::refresh) is due.
    /// - [`Error::Shard`] if the folder or the file cannot be written.
    /// - [`Error::Cancelled`] if its [cancellation](BuildOptions::cancellation) is thrown.
    /// - [`Error::Storage`] if the database cannot be read, or the temporary file cannot be written.
    pub fn build_shard(
        &self,
        index: Index,
        number: u32,
        count: u32,
        folder: impl AsRef<Path>,
        options: &BuildOptions,
    ) -> Result<PathBuf> {
        let state = &*self.0;
        let folder = folder.as_ref();
        let recipe = Recipe::new(index, options, state)?;
        if !index.has_shards() {
            return Err(Error::invalid("the index to build in shards", index, "silc, oracle or pcp"));
        }
        if number >= count || count > MAX_SHARDS {
            let expected = format!("I/N with I below N, and N at most {MAX_SHARDS}");
            return Err(Error::invalid("the shard", format!("{number}/{count}"), expected));
        }
        if state.is_stale() {
            return Err(Error::ShardsOfChangedRoads);
        }
        std::fs::create_dir_all(folder).map_err(|error| refuse(folder, ShardProblem::Io(error)))?;
        memory::fit(state, &recipe.steps(state), options)?.with_job(|job| {
            let graph = Graph::load(&state.network, &state.store.reader())?;
            let build = |producer: &dyn Producer| {
                let signature = Signature::new(recipe, &state.store, Generation::Live, producer.tasks())?;
                // The sample is of the whole index, so only the first shard takes it.
                if let (0, Some(observer)) = (number, &options.estimate_observer) {
                    let page_size = state.store.page_size();
                    if let Some(estimate) = estimate::sample(&graph.facts, &recipe, producer, 0.0, page_size, job)? {
                        observer(estimate);
                    }
                }
                write_shard(folder, &ShardHeader { signature, number, count }, producer, graph.facts.vertices, job)
            };
            with_foundations(index, state, &graph, job, |snapshot| {
                let produce = || recipe.with_producer(&graph, snapshot, Generation::Live, job, build);
                memory::within_budget(&graph.facts, &recipe, job, produce)
            })
        })
    }
}

fn write_shard(
    folder: &Path,
    header: &ShardHeader,
    producer: &dyn Producer,
    vertices: u32,
    job: Job<'_>,
) -> Result<PathBuf> {
    let unwritable = |error| refuse(folder, ShardProblem::Io(error));
    let mut writer = ShardWriter::create(folder, header).map_err(unwritable)?;
    let own_tasks = (header.number as usize..producer.tasks()).step_by(header.count as usize);
    let own_task_count = own_tasks.len();
    let own_vertices = vertices.div_ceil(header.count) as usize;
    let mut done = 0;
    let mut write_failure = None;
    let outcome = job.pieces(producer, own_tasks, |piece| {
        if let Err(error) = writer.push(piece) {
            // Only a storage error can stop the job, and that would blame the database. The cause is kept aside.
            write_failure = Some(error);
            return Err(StorageError::Cancelled);
        }
        done += 1;
        report(job, header.signature.recipe.index, done, own_task_count, own_vertices)
    });
    if let Some(error) = write_failure {
        return Err(unwritable(error));
    }
    outcome?;
    writer.finish().map_err(unwritable)
}
