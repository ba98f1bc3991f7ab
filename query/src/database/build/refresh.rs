//! Bringing every index up to date with the roads, while queries and edits go on.
//!
//! A refresh builds the [next generation](Generation::Next) beside the live one, in three stages:
//!
//! 1. It writes down the current weights. Their *stamp* says which changes they hold.
//! 2. It builds each index on those, by the ordinary [`Step`]s with their checkpoints.
//! 3. One commit puts them in the place of the live ones. Whatever has changed since the stamp stays as a change.
//!
//! Each stage is chosen from the latest commit. So a refresh goes on from a killed one, and two work together.

use silcdb_engine::Transaction;
use silcdb_index::Job;
use silcdb_index::network::{Baseline, ChangeEditor, Changes};

use super::recipe::Recipe;
use super::step::{LoadedGraph, Outcome, Step};
use super::{dependents, load_graph, memory};
use crate::generation::Generation;
use crate::{BuildOptions, Database, Error, Index, Result, snapshot::State};

/// The stamp of the weights that a state's indexes are built on, unless those are the imported ones.
fn indexed_stamp(state: &State) -> Option<u64> {
    state.indexed.baseline.map(|baseline| baseline.stamp)
}

/// The indexes that are to be there in the end: the live ones, and any that is `added` with its foundations.
fn wanted_recipes(live: &State, added: Option<Recipe>) -> Result<Vec<Recipe>> {
    let mut recipes = Vec::new();
    for &index in Index::ALL {
        let is_foundation = added.is_some_and(|added| added.index.foundations().contains(&index));
        let foundation = is_foundation.then(|| Recipe::without_settings(index));
        recipes.extend(added.filter(|added| added.index == index).or(Recipe::stored(index, live)?).or(foundation));
    }
    Ok(recipes)
}

/// One call of a refresh.
struct Refresh<'a> {
    database: &'a Database,
    options: &'a BuildOptions,
    /// The changes up to this stamp must be in the indexes when it ends.
    stamp: u64,
    added: Option<Recipe>,
    /// The indexes that are yet to be built from the start, whatever an earlier refresh has left of them.
    forced: Vec<Index>,
    graph: LoadedGraph,
}

impl Refresh<'_> {
    fn run(&mut self, job: Job<'_>) -> Result<()> {
        loop {
            let live = self.database.snapshot().0;
            if self.is_needless(&live) {
                return Ok(());
            }
            let next = State::of_indexes(live.store.clone(), Generation::Next)?;
            if indexed_stamp(&next) < Some(self.stamp) {
                self.write_weights(&live)?;
            } else if let Some(recipe) = self.next_step(&live, &next)? {
                let is_forced = self.forced.contains(&recipe.index);
                let options = self.options.clone().force(is_forced);
                let step = Step::new(self.database, recipe, &options, true, &next)?;
                // An old snapshot would keep the pages that the step's commits free from being used again.
                drop(live);
                if step.run(self.graph.of(&next)?, next, job)? == Outcome::Built {
                    self.forced.retain(|&index| index != recipe.index);
                }
            } else if self.publish()? {
                return Ok(());
            }
        }
    }

    /// Whether another refresh has done the work, or the roads have been changed back.
    fn is_needless(&self, live: &State) -> bool {
        !live.is_stale() || indexed_stamp(live) >= Some(self.stamp)
    }

    /// The first index that the next generation still lacks, or a foundation of that.
    fn next_step(&self, live: &State, next: &State) -> Result<Option<Recipe>> {
        for recipe in wanted_recipes(live, self.added)? {
            // Should another refresh want other settings, the two must not replace each other's index for ever. So the
            // first to finish decides, and `build_with` then builds its own.
            if !next.has(recipe.index) || self.forced.contains(&recipe.index) {
                return Ok(Some(recipe.steps(next)[0]));
            }
        }
        Ok(None)
    }

    /// Starts the next generation with the weights that `live` sees, unless that has become needless.
    fn write_weights(&mut self, live: &State) -> Result<()> {
        self.graph = LoadedGraph::default();
        let graph = load_graph(live)?;
        let name = Generation::Next.name(Baseline::NAME);
        let mut staging = self.database.store.stage();
        let views = [&live.imported, &live.network];
        Baseline::write(views, &graph, &live.store.reader(), staging.segment_writer(), &name)?;

        let mut transaction = self.database.store.begin()?;
        let latest = State::new(transaction.base().clone())?;
        let next = State::of_indexes(latest.store.clone(), Generation::Next)?;
        if self.is_needless(&latest) || indexed_stamp(&next) >= Some(self.stamp) {
            return Ok(());
        }
        Generation::Next.remove(&mut transaction)?;
        transaction.adopt(staging)?;
        let checksum = transaction.entry(&name).map(|entry| entry.checksum()).transpose()?;
        self.graph.set(checksum, graph);
        transaction.commit()?;
        Ok(())
    }

    /// Makes the next generation the live one. Returns false if another change has made it incomplete.
    fn publish(&self) -> Result<bool> {
        let mut transaction = self.database.store.begin()?;
        let live = State::new(transaction.base().clone())?;
        let next = State::of_indexes(live.store.clone(), Generation::Next)?;
        let baseline = next.indexed.baseline.filter(|baseline| baseline.stamp >= self.stamp);
        let Some(baseline) = baseline.filter(|_| !self.is_needless(&live)) else { return Ok(false) };
        if self.next_step(&live, &next)?.is_some() {
            return Ok(false);
        }

        Generation::Live.remove(&mut transaction)?;
        let indexes: Vec<Index> = wanted_recipes(&live, self.added)?.iter().map(|recipe| recipe.index).collect();
        // Weights that equal the imported ones need no copy.
        let weights = (baseline.changed_directions > 0).then_some(Baseline::NAME);
        for name in indexes.iter().map(|index| index.name()).chain(weights) {
            transaction.rename_segment(&Generation::Next.name(name), name)?;
        }
        // What is left was only a foundation, or has been dropped meanwhile.
        Generation::Next.remove(&mut transaction)?;
        keep_later_changes(&mut transaction, &live, &next)?;
        if indexes.contains(&Index::Labels) {
            dependents::create_hub_lists(&mut transaction)?;
        }
        dependents::rebuild_nearest_lists(&mut transaction)?;
        transaction.commit()?;
        Ok(true)
    }
}

/// Replaces the changes by those that have come since the weights of `next` were written down.
fn keep_later_changes(transaction: &mut Transaction<'_>, live: &State, next: &State) -> Result<()> {
    transaction.remove(Changes::NAME)?;
    if live.network.changes.map(|changes| changes.facts.stamp) == indexed_stamp(next) {
        return Ok(next.indexed.mark_layers(transaction)?);
    }
    let reader = live.store.reader();
    let mut editor = ChangeEditor::open(transaction, &next.indexed, &reader)?;
    editor.adopt(transaction, &live.network, &reader)?;
    if editor.save(transaction)? { Ok(()) } else { Err(Error::ChangesTooHeavy) }
}

impl Database {
    /// Brings every index up to date with the [changed roads](crate::Edit::update_road), each with its own settings.
    /// Returns false if no road has changed since the last refresh.
    ///
    /// The new indexes appear together, in one commit. Queries and edits go on meanwhile, and the file needs room for
    /// the old indexes and the new. A road that changes during the refresh stays changed, and is left to the next.
    ///
    /// A refresh that was killed or cancelled goes on from its last checkpoint, unless roads have changed since.
    ///
    /// The hierarchy keeps the order of its vertices, which saves most of its build. With [`BuildOptions::force`] it
    /// gets a new one. The ε, the radius and the spread of `options` are not used.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::{BuildOptions, Error, Method, RoadChange};
    ///
    /// let mut edit = database.edit()?;
    /// edit.update_road(RoadChange::between(2, 3, 900.0))?;
    /// edit.commit()?;
    /// let by_silc = || database.searcher().route(1, 3).method(Method::Silc).distance();
    /// assert!(matches!(by_silc(), Err(Error::StaleIndex(_))));
    ///
    /// assert!(database.refresh(&BuildOptions::new())?);
    /// assert_eq!(by_silc()?, Some(1300.0));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::ChangesTooHeavy`] if the weights along a path could add up to more than an index holds.
    /// - Those of [`Database::build_with`], for the same reasons.
    pub fn refresh(&self, options: &BuildOptions) -> Result<bool> {
        self.refresh_adding(None, options)
    }

    /// The same, with one more index or with new settings for one. Force then applies to that alone.
    pub(super) fn refresh_adding(&self, added: Option<Recipe>, options: &BuildOptions) -> Result<bool> {
        let _turn = self.turn_for_building()?;
        let live = self.try_snapshot()?.0;
        let Some(changes) = live.network.changes else { return Ok(false) };
        let recipes = wanted_recipes(&live, added)?;
        recipes.iter().try_for_each(|recipe| recipe.index.check_compiled())?;
        // A database that cannot be changed is refused before any work.
        drop(self.store.begin()?);
        let foundations = recipes.iter().flat_map(|recipe| recipe.index.foundations());
        let steps: Vec<_> = foundations.copied().map(Recipe::without_settings).chain(recipes.iter().copied()).collect();
        let fitted = memory::fit(&live, &steps, options)?;
        drop(live);

        let is_forced = |recipe: &&Recipe| options.force && added.is_none_or(|added| added == **recipe);
        let forced = recipes.iter().filter(is_forced).map(|recipe| recipe.index).collect();
        let stamp = changes.facts.stamp;
        let mut refresh = Refresh { database: self, options, stamp, added, forced, graph: LoadedGraph::default() };
        fitted.with_job(|job| refresh.run(job))?;
        Ok(true)
    }
}
