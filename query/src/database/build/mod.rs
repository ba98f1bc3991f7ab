//! Adding and removing indexes.

mod estimate;
mod memory;
mod options;
mod recipe;
mod scratch;
mod shard;
mod shard_file;
mod stream;

pub use estimate::BuildEstimate;
pub use options::BuildOptions;
pub(crate) use scratch::with_foundations;
use silcdb_engine::Transaction;
use silcdb_index::objects::HubListEditor;
use silcdb_index::{Job, Vertex, hierarchy::StoredHierarchy, landmarks::Landmarks, network::Graph};
pub(crate) use stream::Checkpoint;

use self::recipe::Recipe;
use crate::{Database, Error, Index, Result, UnfinishedBuild, snapshot::State};

/// Gives every set the hub lists that go with the labels just built.
fn label_objects(transaction: &mut Transaction<'_>) -> Result<()> {
    let state = State::new(transaction.snapshot()?)?;
    let reader = state.store.reader();
    let mut labels = state.labels()?.reader(&state.network, &reader);
    for name in state.set_names() {
        let (mut lists, mut objects) = (HubListEditor::create(transaction, name)?, state.set(name)?.places(&reader));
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

impl Database {
    /// Builds an index with the default [`BuildOptions`].
    pub fn build(&self, index: Index) -> Result<bool> {
        self.build_with(index, &BuildOptions::new())
    }

    /// Builds an index, and first any that it stands on. Each appears whole or not at all, and replaces one with other
    /// settings only then. A build that was killed or cancelled goes on from its last checkpoint; the hierarchy and
    /// the landmarks have none.
    ///
    /// Returns false, having done nothing, if the index is already there with the same settings.
    pub fn build_with(&self, index: Index, options: &BuildOptions) -> Result<bool> {
        let _turn = self.builds.lock();
        let state = self.snapshot().0;
        let recipe = Recipe::new(index, options, &state)?;
        if !options.force && recipe.is_built(&state)? {
            return Ok(false);
        }
        drop(self.store.begin()?);
        let steps = recipe.steps(&state);
        memory::fit(&state, &steps, options)?.with_job(|job| {
            let graph = Graph::load(&state.network, &state.store.reader())?;
            drop(state);
            steps.iter().try_for_each(|step| self.build_step(&graph, step, options, job))
        })?;
        Ok(true)
    }

    /// Makes at once the checks of settings and memory that building these indexes one after another would make.
    ///
    /// Returns the unfinished builds whose checkpoints that would discard, by force or for their other settings.
    pub fn check_builds(&self, indexes: &[Index], options: &BuildOptions) -> Result<Vec<UnfinishedBuild>> {
        let (state, mut steps, mut discarded) = (self.snapshot().0, Vec::new(), Vec::new());
        for &index in indexes {
            let recipe = Recipe::new(index, options, &state)?;
            if options.force || !recipe.is_built(&state)? {
                steps.extend(recipe.steps(&state));
                let lost =
                    Checkpoint::of(index, &state.store).filter(|found| options.force || found.recipe() != recipe);
                discarded.extend(lost.map(|checkpoint| checkpoint.describe(&state.network.facts)));
            }
        }
        memory::fit(&state, &steps, options).map(|_| discarded)
    }

    fn build_step(&self, graph: &Graph, recipe: &Recipe, options: &BuildOptions, job: Job<'_>) -> Result<()> {
        if !matches!(recipe.index, Index::Hierarchy | Index::Landmarks) {
            return recipe.with_producer(graph, &self.store.snapshot(), job, |producer| {
                self.stream(&graph.facts, recipe, producer, options, job)
            });
        }
        let mut transaction = self.store.begin()?;
        if recipe.index == Index::Hierarchy {
            StoredHierarchy::build(graph, &mut transaction, job)?;
            transaction.abandon(Index::Labels.name())?;
        } else {
            Landmarks::build(graph, &mut transaction, job)?;
        }
        self.commit(transaction)
    }

    /// Removes an index and any checkpoint of it, and says whether there was either. Those that were built on it keep
    /// working; the hierarchy stays while an oracle, or SILC with a radius, falls back on it.
    pub fn drop_index(&self, index: Index) -> Result<bool> {
        let _turn = self.builds.lock();
        let mut transaction = self.store.begin()?;
        let state = State::new(transaction.base().clone())?;
        let is_partial = |other| other != Index::Silc || state.silc().is_ok_and(|silc| silc.radius.is_some());
        let user =
            [Index::Oracle, Index::Pcp, Index::Silc].into_iter().find(|&other| state.has(other) && is_partial(other));
        if let (Index::Hierarchy, Some(user)) = (index, user) {
            return Err(Error::IndexInUse { index, user });
        }
        let was_there = transaction.remove(index.name())? | transaction.abandon(index.name())?;
        if index == Index::Labels {
            state.set_names().try_for_each(|set| HubListEditor::open(set).remove(&mut transaction))?;
        }
        self.commit(transaction)?;
        Ok(was_there)
    }
}
