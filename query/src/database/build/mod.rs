//! Adding and removing indexes.
//!
//! A build runs the host's code: its callbacks, and other jobs of a pool that it was lent. That code may start another
//! change of the same database, on the same stack, so a build holds no lock while it works and never waits for another
//! build. It writes into a staging, and checks at each commit that the work is still wanted and still fits.
//!
//! # The course of a build
//!
//! A [`Recipe`] is an index with its settings. Its *foundations* are the indexes that its builder reads. A build is one
//! [`Step`] for each foundation that is missing, and a last one for the index itself. A small index is written at
//! once, and the hierarchy in `rounds`. A large one is made of numbered *pieces*, which a `Producer` computes in any
//! order and an `Assembler` lays out in order. That gives it threads and checkpoints (`stream`), an `estimate` and
//! `shard`s, with no code of its own. A `refresh` runs the same steps for every index, on new weights.
//!
//! # Adding an index
//!
//! Write its layout, reader and builder in the crate `silcdb-index`, and add a variant to [`Index`]. The variant's name
//! must be the name under which the builder finishes its segment. The compiler then asks for these, in matches that
//! have no wildcard:
//!
//! | Where | What to say |
//! |---|---|
//! | `build/recipe.rs` | Its foundations, its settings, its builder, and whether it has shards |
//! | `build/memory.rs` | The memory that its builder needs |
//! | `build/dependents.rs` | What else changes when it comes or goes, and whether its queries need the hierarchy |
//! | `database/verify.rs` | How to check what is stored |
//! | `info.rs` | What to count in it |
//! | `snapshot.rs` | When it can be used |
//! | `queries/relation.rs` | Whether it can be exported as a relation |
//!
//! To be read, it needs a cell and an accessor in the snapshot's [`State`], and a [`Method`](crate::Method) that names
//! it among its indexes. A new kind of setting also goes into [`BuildOptions`], [`Recipe`] and `signature.rs`.

mod checkpoint;
mod dependents;
mod estimate;
mod memory;
mod merge;
mod options;
mod recipe;
mod refresh;
mod rounds;
mod scratch;
mod shard;
mod shard_file;
mod signature;
mod step;
mod stream;

pub(crate) use checkpoint::Checkpoint;
pub use estimate::BuildEstimate;
pub use options::BuildOptions;
pub(crate) use scratch::with_foundations;
use silcdb_engine::Turn;
use silcdb_index::network::Graph;

use self::recipe::Recipe;
use self::step::{LoadedGraph, Outcome, Step};
use crate::generation::Generation;
use crate::{Database, Error, Index, Result, StorageError, UnfinishedBuild, snapshot::State};

/// Reads the network that a state sees into memory.
pub(crate) fn load_graph(state: &State) -> Result<Graph> {
    let graph = Graph::load(&state.network, &state.store.reader())?;
    if !state.is_stale() || graph.has_room_for_costs() { Ok(graph) } else { Err(Error::ChangesTooHeavy) }
}

impl Database {
    /// Keeps other processes from writing, or replacing the network, between the commits of a build. A database that
    /// cannot be changed is not refused here, since its build may have nothing to do.
    fn turn_for_building(&self) -> Result<Option<Turn>> {
        match self.store.turn() {
            Err(StorageError::ReadOnly) => Ok(None),
            turn => Ok(Some(turn?)),
        }
    }

    /// One generation of indexes in the last commit.
    fn indexes(&self, generation: Generation) -> Result<State> {
        Ok(State::of_indexes(self.store.snapshot()?, generation)?)
    }

    /// Builds an index with the default [`BuildOptions`]. See [`Database::build_with`] for what that takes.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Index;
    ///
    /// assert!(database.build(Index::Labels)?);
    /// // Now it is there, so there is nothing to do.
    /// assert!(!database.build(Index::Labels)?);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::FeatureLeftOut`], [`Error::NoSpace`] and
    /// [`Error::Storage`], as for [`Database::build_with`].
    pub fn build(&self, index: Index) -> Result<bool> {
        self.build_with(index, &BuildOptions::new())
    }

    /// Builds an index, and first any that it stands on. Returns false if the index is already there with the same
    /// settings, or another build gets it there first.
    ///
    /// Each index appears whole or not at all, and replaces one with other settings only then. A build that was killed
    /// or cancelled goes on from its last checkpoint. The landmarks have no checkpoints.
    ///
    /// If roads have changed since the last refresh, this is a [refresh](Database::refresh) that adds the index.
    ///
    /// Edits and other builds can run beside it. Builds that lack the same index each work on it until one has it, so
    /// build what several stand on first.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Index};
    ///
    /// database.build_with(Index::Oracle, &BuildOptions::new().epsilon(0.1))?;
    /// // The oracle stands on the labels, so they were built too.
    /// assert!(database.snapshot().has_index(Index::Labels));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Memory
    ///
    /// A build holds the network in memory and streams the index to the file, so its memory grows with the network and
    /// not with the index. On a road network it needs, besides the buffer pool, at most about 24 MiB, 20 MiB a thread,
    /// 220 bytes a vertex, 16 more a vertex and thread, and 80 bytes an arc. The arcs count twice unless the network is
    /// [symmetric](crate::Info::is_symmetric). The hierarchy needs up to 448 MiB more. Other graphs can need
    /// far more than roads do. [`BuildOptions::memory`] sets a limit that holds for all.
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if ε, the radius, the spread or the number of threads is out of
    ///   range.
    /// - [`Error::FeatureLeftOut`] for [`Index::Pcp`] without its cargo feature.
    /// - [`Error::TooLittleMemory`] if the build would pass its limit of memory.
    /// - [`Error::NoSpace`] if by its estimate the index would not fit on the disk.
    /// - [`Error::Cancelled`] if its [cancellation](BuildOptions::cancellation) is thrown.
    /// - [`Error::Storage`] if the database [cannot be changed](Database#errors-of-changes).
    ///
    /// The indexes that were finished before a failure stay.
    pub fn build_with(&self, index: Index, options: &BuildOptions) -> Result<bool> {
        let _turn = self.turn_for_building()?;
        let state = self.try_snapshot()?.0;
        let recipe = Recipe::new(index, options, &state)?;
        if state.is_stale() {
            drop(state);
            self.refresh_adding(Some(recipe), options)?;
            // Another refresh, or a change back, may have come first.
            self.build_live(recipe, &options.clone().force(false))?;
            return Ok(true);
        }
        drop(state);
        self.build_live(recipe, options)
    }

    /// Builds an index on the weights that the others have.
    fn build_live(&self, recipe: Recipe, options: &BuildOptions) -> Result<bool> {
        let state = self.indexes(Generation::Live)?;
        if !options.force && recipe.is_built(&state)? {
            return Ok(false);
        }
        // A database that cannot be changed is refused before any work.
        drop(self.store.begin()?);
        memory::fit(&state, &recipe.steps(&state), options)?.with_job(|job| {
            // An old snapshot would keep the pages that the build's commits free from being used again.
            drop(state);
            let mut graph = LoadedGraph::default();
            // Other changes can add and drop indexes meanwhile, so each step is chosen from the latest commit.
            loop {
                let state = self.indexes(Generation::Live)?;
                if !options.force && recipe.is_built(&state)? {
                    return Ok(false);
                }
                let next = recipe.steps(&state)[0];
                let is_last = next == recipe;
                let outcome = Step::new(self, next, options, is_last, &state)?.run(graph.of(&state)?, state, job)?;
                if is_last && outcome == Outcome::Built {
                    return Ok(true);
                }
            }
        })
    }

    /// Makes at once the checks of settings and memory that building these indexes one after another would make.
    ///
    /// Returns the unfinished builds whose checkpoints that would discard, by force or for their other settings.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Error, Index};
    ///
    /// let wanted = [Index::Labels, Index::Oracle];
    /// assert!(database.check_builds(&wanted, &BuildOptions::new())?.is_empty());
    /// let refusal = database.check_builds(&wanted, &BuildOptions::new().memory(1 << 20));
    /// assert!(matches!(refusal, Err(Error::TooLittleMemory { .. })));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::InvalidArgument`] if ε, the radius or the spread is out of range.
    /// - [`Error::FeatureLeftOut`] for [`Index::Pcp`] without its cargo feature.
    /// - [`Error::TooLittleMemory`] if a build would pass its limit of memory.
    /// - [`Error::Storage`] if the settings of a stored index cannot be decoded.
    pub fn check_builds(&self, indexes: &[Index], options: &BuildOptions) -> Result<Vec<UnfinishedBuild>> {
        let state = self.try_snapshot()?.0;
        let mut steps = Vec::new();
        let mut discarded = Vec::new();
        for &index in indexes {
            let recipe = Recipe::new(index, options, &state)?;
            if !options.force && !state.is_stale() && recipe.is_built(&state)? {
                continue;
            }
            steps.extend(recipe.steps(&state));
            let Some(checkpoint) = Checkpoint::of(index, &state.store, Generation::Live) else { continue };
            if options.force || state.is_stale() || checkpoint.recipe() != recipe {
                discarded.push(checkpoint.describe(&state.network.facts));
            }
        }
        memory::fit(&state, &steps, options).map(|_| discarded)
    }

    /// Removes an index and any checkpoint of it, and says whether there was either. The indexes that were built on it
    /// keep working.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Index;
    ///
    /// assert!(database.drop_index(Index::Silc)?);
    /// // Queries go on with what is left.
    /// assert_eq!(database.searcher().distance(1, 3)?, Some(1050.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::IndexInUse`] for the hierarchy, while the oracle, the path-coherent pairs
    ///   or SILC with a radius fall back on it.
    /// - [`Error::Storage`] if the database [cannot be changed](Database#errors-of-changes).
    pub fn drop_index(&self, index: Index) -> Result<bool> {
        let mut transaction = self.store.begin()?;
        let state = State::new(transaction.base().clone())?;
        dependents::before_drop(index, &state, &mut transaction)?;
        let was_there = Generation::Live.remove_index(&mut transaction, index)?;
        transaction.commit()?;
        Ok(was_there)
    }
}
