//! The build of one index on foundations that are there, while other changes go on.

use std::cell::Cell;

use silcdb_engine::Transaction;
use silcdb_index::objects::HubListEditor;
use silcdb_index::{Job, Producer, Vertex, hierarchy::StoredHierarchy, landmarks::Landmarks, network::Graph};

use super::recipe::Recipe;
use crate::{BuildOptions, Database, Error, Index, Result, StorageError, snapshot::State};

/// How a step ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Built,
    /// Another change has built the index, or has dropped or replaced one of its foundations.
    Overtaken,
}

pub(super) struct Step<'a> {
    pub database: &'a Database,
    pub recipe: Recipe,
    pub options: &'a BuildOptions,
    /// Whether the index is built even if it is there. Foundations never are.
    is_forced: bool,
    /// The checksums of the foundations that the work is done on.
    foundations: Vec<Option<u32>>,
}

impl<'a> Step<'a> {
    pub fn new(
        database: &'a Database,
        recipe: Recipe,
        options: &'a BuildOptions,
        is_last: bool,
        state: &State,
    ) -> Result<Self> {
        let foundations = recipe.foundation_checksums(&state.store)?;
        Ok(Self { database, recipe, options, is_forced: is_last && options.force, foundations })
    }

    /// Builds the index on the foundations in `state`, and stops early if it is overtaken.
    pub fn run(&self, graph: &Graph, state: &State, job: Job<'_>) -> Result<Outcome> {
        let checked_commit = Cell::new(state.store.commit());
        let is_overtaken = Cell::new(false);
        let observer = |progress| {
            (job.observer)(progress)?;
            let commit = self.database.store.last_commit();
            // An error in this check can wait for the commit, which makes it again.
            if checked_commit.replace(commit) != commit && self.is_overtaken().unwrap_or(false) {
                is_overtaken.set(true);
                return Err(StorageError::Cancelled);
            }
            Ok(())
        };
        match self.build(graph, state, Job { observer: &observer, ..job }) {
            Err(Error::Cancelled) if is_overtaken.get() => Ok(Outcome::Overtaken),
            outcome => outcome,
        }
    }

    fn build(&self, graph: &Graph, state: &State, job: Job<'_>) -> Result<Outcome> {
        let build_at_once = match self.recipe.index {
            Index::Hierarchy => StoredHierarchy::build,
            Index::Landmarks => Landmarks::build,
            Index::Silc | Index::Labels | Index::Oracle | Index::Pcp => {
                let stream = |producer: &dyn Producer| self.stream(&graph.facts, producer, job);
                return self.recipe.with_producer(graph, &state.store, job, stream);
            }
        };
        let mut staging = self.database.store.stage();
        build_at_once(graph, staging.segment_writer(), job)?;
        let Some(mut transaction) = self.begin()? else { return Ok(Outcome::Overtaken) };
        transaction.adopt(staging)?;
        self.finish(transaction)
    }

    fn is_overtaken(&self) -> Result<bool> {
        let latest = self.database.snapshot().0;
        let is_built = !self.is_forced && self.recipe.is_built(&latest)?;
        Ok(is_built || self.recipe.foundation_checksums(&latest.store)? != self.foundations)
    }

    /// Starts a transaction, unless the step has been overtaken. None of the host's code may run until it ends.
    pub fn begin(&self) -> Result<Option<Transaction<'a>>> {
        let transaction = self.database.store.begin()?;
        Ok((!self.is_overtaken()?).then_some(transaction))
    }

    /// Commits a transaction that has adopted the finished index, with all that follows from it.
    pub fn finish(&self, mut transaction: Transaction<'_>) -> Result<Outcome> {
        match self.recipe.index {
            Index::Hierarchy => {
                // Unfinished labels number their hubs by the hierarchy that is replaced.
                transaction.abandon(Index::Labels.name())?;
            }
            Index::Labels => label_objects(&mut transaction)?,
            Index::Silc | Index::Landmarks | Index::Oracle | Index::Pcp => {}
        }
        self.database.commit(transaction)?;
        Ok(Outcome::Built)
    }
}

/// Gives every set the hub lists that go with the labels just built.
fn label_objects(transaction: &mut Transaction<'_>) -> Result<()> {
    let state = State::new(transaction.snapshot()?)?;
    let reader = state.store.reader();
    let mut labels = state.labels()?.reader(&state.network, &reader);
    for name in state.set_names() {
        let mut lists = HubListEditor::create(transaction, name)?;
        let mut objects = state.set(name)?.places(&reader);
        objects.seek(Vertex(0))?;
        while let Some(object) = objects.next_object()? {
            if object.is_first() {
                lists.toggle(&mut labels, object.id, &object.site.place)?;
            }
        }
        lists.save(transaction)?;
    }
    Ok(())
}
