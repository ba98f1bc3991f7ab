//! Adding and removing indexes.
//!
//! A build runs the host's code: its callbacks, and other jobs of a pool that it was lent. That code may start another
//! change of the same database, on the same stack, so a build holds no lock while it works and never waits for another
//! build. It writes into a staging, and checks at each commit that the work is still wanted and still fits.

mod estimate;
mod memory;
mod options;
mod recipe;
mod scratch;
mod shard;
mod shard_file;
mod step;
mod stream;

pub use estimate::BuildEstimate;
pub use options::BuildOptions;
pub(crate) use scratch::with_foundations;
use silcdb_index::{network::Graph, objects::HubListEditor};
pub(crate) use stream::Checkpoint;

use self::recipe::Recipe;
use self::step::{Outcome, Step};
use crate::{Database, Error, Index, Result, UnfinishedBuild, snapshot::State};

impl Database {
    /// Builds an index with the default [`BuildOptions`].
    pub fn build(&self, index: Index) -> Result<bool> {
        self.build_with(index, &BuildOptions::new())
    }

    /// Builds an index, and first any that it stands on. Each appears whole or not at all, and replaces one with other
    /// settings only then. A build that was killed or cancelled goes on from its last checkpoint; the hierarchy and
    /// the landmarks have none.
    ///
    /// Edits and other builds can run beside it. Builds that lack the same index each work on it until one has it, so
    /// build what several stand on first.
    ///
    /// Returns false if the index is already there with the same settings, or another build gets it there first.
    pub fn build_with(&self, index: Index, options: &BuildOptions) -> Result<bool> {
        let state = self.snapshot().0;
        let recipe = Recipe::new(index, options, &state)?;
        if !options.force && recipe.is_built(&state)? {
            return Ok(false);
        }
        // A database that cannot be changed is refused before any work.
        drop(self.store.begin()?);
        memory::fit(&state, &recipe.steps(&state), options)?.with_job(|job| {
            let graph = Graph::load(&state.network, &state.store.reader())?;
            drop(state);
            // Other changes can add and drop indexes meanwhile, so each step is chosen from the latest commit.
            loop {
                let state = self.snapshot().0;
                if !options.force && recipe.is_built(&state)? {
                    return Ok(false);
                }
                let next = recipe.steps(&state)[0];
                let is_last = next == recipe;
                let outcome = Step::new(self, next, options, is_last, &state)?.run(&graph, &state, job)?;
                if is_last && outcome == Outcome::Built {
                    return Ok(true);
                }
            }
        })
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

    /// Removes an index and any checkpoint of it, and says whether there was either. Those that were built on it keep
    /// working; the hierarchy stays while an oracle, or SILC with a radius, falls back on it.
    pub fn drop_index(&self, index: Index) -> Result<bool> {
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
