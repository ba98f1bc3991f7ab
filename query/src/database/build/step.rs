//! The build of one index on foundations that are there, while other changes go on.
//!
//! A step commits only in a transaction from [`Step::begin`], which has found, with the writer's turn in hand, that the
//! index is still wanted and that its foundations are still those that the work was done on.

use std::cell::Cell;

use silcdb_engine::{Staging, Transaction};
use silcdb_index::{Job, Producer, network::Graph};

use super::recipe::{Builder, Recipe};
use super::signature::Signature;
use super::{Checkpoint, dependents, memory};
use crate::generation::Generation;
use crate::{BuildOptions, Database, Error, Result, StorageError, snapshot::State};

/// How a step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Built,
    /// Another change has built the index, or has dropped or replaced its weights or one of its foundations.
    Overtaken,
}

/// The network in memory, which serves one step after another for as long as their weights are the same.
#[derive(Default)]
pub(super) struct LoadedGraph(Option<(Option<u32>, Graph)>);

impl LoadedGraph {
    /// The network that the generation of `state` is built on.
    pub fn of(&mut self, state: &State) -> Result<&Graph> {
        let weights_checksum = state.generation.weights_checksum(&state.store)?;
        let kept = self.0.take().filter(|(loaded, _)| *loaded == weights_checksum);
        let graph = kept.map_or_else(|| Graph::load(&state.indexed, &state.store.reader()), |(_, graph)| Ok(graph))?;
        Ok(&self.0.insert((weights_checksum, graph)).1)
    }

    /// Keeps the network of weights that have just been written.
    pub fn set(&mut self, weights_checksum: Option<u32>, graph: Graph) {
        self.0 = Some((weights_checksum, graph));
    }
}

pub(super) struct Step<'a> {
    pub database: &'a Database,
    pub recipe: Recipe,
    pub options: &'a BuildOptions,
    pub generation: Generation,
    /// Whether the index is built even if it is there. Foundations never are.
    pub is_forced: bool,
    /// Those of the foundations that the work is done on.
    foundation_checksums: Vec<Option<u32>>,
}

impl<'a> Step<'a> {
    /// A step in the generation of `state`.
    pub fn new(
        database: &'a Database,
        recipe: Recipe,
        options: &'a BuildOptions,
        is_last: bool,
        state: &State,
    ) -> Result<Self> {
        let foundation_checksums = recipe.foundation_checksums(state)?;
        Ok(Self {
            database,
            recipe,
            options,
            generation: state.generation,
            is_forced: is_last && options.force,
            foundation_checksums,
        })
    }

    /// Builds the index on the foundations in `state`, and stops early if it is overtaken.
    pub fn run(&self, graph: &Graph, state: State, job: Job<'_>) -> Result<Outcome> {
        let checked_commit = Cell::new(state.store.commit());
        let is_overtaken = Cell::new(false);
        // A builder stops when its observer fails, so being overtaken travels up through it as a cancellation.
        let observer = |progress| {
            (job.observer)(progress)?;
            let commit = self.database.store.last_commit();
            let is_new_commit = checked_commit.replace(commit) != commit;
            // An error in this check can wait for the commit, which makes it again.
            if is_new_commit && self.is_overtaken().unwrap_or(false) {
                is_overtaken.set(true);
                return Err(StorageError::Cancelled);
            }
            Ok(())
        };
        let build = || self.build(graph, state, Job { observer: &observer, ..job });
        match memory::within_budget(&graph.facts, &self.recipe, job, build) {
            Err(Error::Cancelled) if is_overtaken.get() => Ok(Outcome::Overtaken),
            outcome => outcome,
        }
    }

    fn build(&self, graph: &Graph, state: State, job: Job<'_>) -> Result<Outcome> {
        match self.recipe.index.builder() {
            Builder::AtOnce(build) => {
                let mut staging = self.database.store.stage();
                build(graph, staging.segment_writer(), job)?;
                self.finish_with(staging)
            }
            Builder::InRounds => self.contract(graph, state, job),
            Builder::InPieces => {
                let stream = |producer: &dyn Producer| self.stream(&graph.facts, producer, job);
                self.recipe.with_producer(graph, &state.store, self.generation, job, stream)
            }
        }
    }

    /// The name of the index in the catalogue.
    pub fn entry_name(&self) -> String {
        self.generation.name(self.recipe.index.name())
    }

    /// The signature of its work, which has so many tasks. A checkpoint that it cannot or may not go on from is
    /// discarded, to make room for its own. Returns none if the step has been overtaken.
    pub fn start(&self, tasks: usize) -> Result<Option<Signature>> {
        let Some(mut transaction) = self.begin()? else { return Ok(None) };
        let signature = Signature::new(self.recipe, transaction.base(), self.generation, tasks)?;
        let may_resume =
            !self.is_forced && Checkpoint::signed(&signature, transaction.base(), self.generation).is_some();
        if !may_resume && transaction.abandon(&self.entry_name())? {
            transaction.commit()?;
        }
        Ok(Some(signature))
    }

    fn is_overtaken(&self) -> Result<bool> {
        let latest = self.database.indexes(self.generation)?;
        let is_built = !self.is_forced && self.recipe.is_built(&latest)?;
        Ok(is_built || self.recipe.foundation_checksums(&latest)? != self.foundation_checksums)
    }

    /// Starts a transaction, unless the step has been overtaken. None of the host's code may run until it ends.
    pub fn begin(&self) -> Result<Option<Transaction<'a>>> {
        // The turn is taken first, so that no commit can come between the check and this transaction's own.
        let transaction = self.database.store.begin()?;
        if self.is_overtaken()? { Ok(None) } else { Ok(Some(transaction)) }
    }

    /// Commits an index that was written in one go, in the place of any checkpoint.
    pub fn finish_with(&self, mut staging: Staging<'_>) -> Result<Outcome> {
        let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
        // A builder finishes its segment under the live name.
        staging.rename(self.recipe.index.name(), &self.entry_name());
        transaction.abandon(&self.entry_name())?;
        transaction.adopt(staging)?;
        self.finish(transaction)
    }

    /// Commits a transaction that has adopted the finished index, with all that follows from it.
    pub fn finish(&self, mut transaction: Transaction<'_>) -> Result<Outcome> {
        dependents::after_build(self.recipe.index, self.generation, &mut transaction)?;
        transaction.commit()?;
        Ok(Outcome::Built)
    }
}
