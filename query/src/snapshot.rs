//! One commit of a database, with the layouts of its parts decoded as they are needed.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use silcdb_engine::{Entry, Result as StorageResult};
use silcdb_index::hierarchy::StoredHierarchy;
use silcdb_index::network::{self, Baseline, Changes, Details, Network};
use silcdb_index::{
    Direction, Distance,
    labels::Labels,
    landmarks::Landmarks,
    objects::ObjectSet,
    pairs::{Filing, Pairs},
    silc::Silc,
};

use crate::algorithms::MOST_LOWERED;
use crate::generation::Generation;
use crate::method::{Algorithm, LISTED};
use crate::{Error, Index, Method, Query, Result, Searcher, StorageError};

/// The database as one commit left it. Later commits do not change it, and do not wait for it.
///
/// Cloning is cheap. No process reuses the pages that it sees while it lives, so do not keep one for longer than
/// needed.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// let before = database.snapshot();
/// let mut edit = database.edit()?;
/// edit.remove("cafes", "Aurora")?;
/// edit.commit()?;
/// assert_eq!(before.searcher().nearest("cafes", 1).run()?.count(), 2);
/// assert_eq!(database.snapshot().searcher().nearest("cafes", 1).run()?.count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<State>);

/// What a [`Snapshot`] and its searchers share.
pub(crate) struct State {
    pub store: silcdb_engine::Snapshot,
    pub layouts: Arc<Layouts>,
}

impl Deref for State {
    type Target = Layouts;

    #[inline]
    fn deref(&self) -> &Layouts {
        &self.layouts
    }
}

/// What has been decoded of a commit's catalogue. It pins no page, so a database can keep it between snapshots.
///
/// Each index has a cell for its layout, which the accessor of that index fills on first use.
pub(crate) struct Layouts {
    /// With the weights that queries answer by.
    pub network: Network,
    /// With those that the indexes were built on.
    pub indexed: Network,
    /// With those of the import, by which objects are stored.
    pub imported: Network,
    pub generation: Generation,
    details: OnceLock<Details>,
    hierarchy: OnceLock<StoredHierarchy>,
    silc: OnceLock<Silc>,
    labels: OnceLock<Labels>,
    landmarks: OnceLock<Landmarks>,
    /// In the order of [`Index::ORACLES`].
    pairs: [OnceLock<Pairs>; Index::ORACLES.len()],
    /// One bit for each index that has been built.
    built: u32,
    sets: BTreeMap<String, OnceLock<Arc<ObjectSet>>>,
    candidates: OnceLock<Vec<Method>>,
}

/// A failure is not kept. Threads that race may each open the layout, and the first to finish fills the cell.
fn get_or_open<T>(cell: &OnceLock<T>, open: impl FnOnce() -> StorageResult<T>) -> StorageResult<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => open().map(|value| cell.get_or_init(|| value)),
    }
}

impl Layouts {
    fn of_indexes(store: &silcdb_engine::Snapshot, generation: Generation) -> StorageResult<Self> {
        let no_network = || match store.entry(silcdb_engine::CLOUD_ENTRY) {
            Some(_) => StorageError::HoldsCloud,
            None => StorageError::NotADatabase,
        };
        let imported = Network::open(store.entry(network::NAME).ok_or_else(no_network)?)?;
        let baseline = generation.entry(store, Baseline::NAME);
        let indexed = baseline.map_or_else(|| Ok(imported.clone()), |baseline| imported.with_baseline(baseline))?;
        let sets = ObjectSet::names(store).map(|name| (name.to_owned(), OnceLock::new())).collect();
        let is_built = |index: &&Index| generation.entry(store, index.name()).is_some();
        let built = Index::ALL.iter().filter(is_built).map(|&index| 1 << index as u32).sum();
        Ok(Self {
            network: indexed.clone(),
            indexed,
            imported,
            generation,
            sets,
            built,
            details: OnceLock::new(),
            hierarchy: OnceLock::new(),
            silc: OnceLock::new(),
            labels: OnceLock::new(),
            landmarks: OnceLock::new(),
            pairs: Default::default(),
            candidates: OnceLock::new(),
        })
    }
}

impl State {
    /// What queries see.
    pub fn new(store: silcdb_engine::Snapshot) -> StorageResult<Self> {
        let mut layouts = Layouts::of_indexes(&store, Generation::Live)?;
        if let Some(changes) = store.entry(Changes::NAME) {
            layouts.network = layouts.indexed.with_changes(changes)?;
        }
        Ok(Self { store, layouts: Arc::new(layouts) })
    }

    /// What the builders of a generation see: the network without the changes since its weights were fixed.
    pub fn of_indexes(store: silcdb_engine::Snapshot, generation: Generation) -> StorageResult<Self> {
        let layouts = Arc::new(Layouts::of_indexes(&store, generation)?);
        Ok(Self { store, layouts })
    }

    #[inline]
    pub fn has(&self, index: Index) -> bool {
        self.built >> index as u32 & 1 == 1
    }

    #[inline]
    fn can_use(&self, index: Index) -> bool {
        match index {
            Index::Pcp | Index::HashPcp => cfg!(feature = "pcp") && self.has(index),
            // Path-coherent pairs with distances are an oracle too.
            Index::Oracle | Index::HashOracle if !self.has(index) => {
                let pcp = Index::pcp(index.filing());
                self.can_use(pcp) && self.pairs(pcp).is_ok_and(|pairs| pairs.fields.epsilon.is_some())
            }
            Index::Hierarchy | Index::Silc | Index::Labels | Index::Landmarks | Index::Oracle | Index::HashOracle => {
                self.has(index)
            }
        }
    }

    /// Whether roads have changed since the indexes were built.
    #[inline]
    pub fn is_stale(&self) -> bool {
        self.network.changes.is_some()
    }

    /// Whether a method is exact in spite of the changes since the indexes were built.
    #[inline]
    pub fn allows(&self, method: Method) -> bool {
        self.network.changes.is_none_or(|changes| match method.algorithm() {
            Algorithm::LabelGuided => changes.facts.lowered <= MOST_LOWERED,
            _ => method.indexes().is_empty(),
        })
    }

    #[inline]
    pub fn can_run(&self, method: Method) -> bool {
        method.indexes().iter().all(|&index| self.can_use(index)) && self.allows(method)
    }

    /// The methods that can run, and that `auto` may choose. Sifting them anew would show in the time of a query.
    #[inline]
    pub fn candidates(&self) -> &[Method] {
        let is_candidate = |method: &Method| method.has_cost_model() && self.can_run(*method);
        self.candidates.get_or_init(|| LISTED.into_iter().filter(is_candidate).collect())
    }

    /// Refuses a method that does not answer the query, or whose index is missing or out of date.
    pub fn check(&self, query: Query, method: Method) -> Result<()> {
        if !method.serves(query) {
            return Err(Error::UnsupportedMethod { method, query });
        }
        for &index in method.indexes() {
            if !self.can_use(index) {
                index.check_compiled()?;
                return Err(Error::MissingIndex { method, index });
            }
        }
        if self.allows(method) { Ok(()) } else { Err(Error::StaleIndex(method.indexes()[0])) }
    }

    fn layout<'a, T>(
        &self,
        index: Index,
        cell: &'a OnceLock<T>,
        open: impl FnOnce(&Entry) -> StorageResult<T>,
    ) -> StorageResult<&'a T> {
        let missing = || StorageError::corrupt(format!("the {index} index is missing"));
        get_or_open(cell, || open(self.generation.entry(&self.store, index.name()).ok_or_else(missing)?))
    }

    /// The ids, attributes and measures of the roads, unless the first release imported them.
    pub fn details(&self) -> StorageResult<Option<&Details>> {
        self.store.entry(Details::NAME).map(|entry| get_or_open(&self.details, || Details::open(entry))).transpose()
    }

    /// Whether every place is known to be as far from every other as that is from it.
    pub fn is_reversible(&self) -> StorageResult<bool> {
        Ok(!self.is_stale() && self.is_indexed_reversible()?)
    }

    /// The same by the weights that the indexes were built on.
    pub fn is_indexed_reversible(&self) -> StorageResult<bool> {
        let has_stayed_so = self.indexed.baseline.is_none_or(|baseline| baseline.is_reversible);
        Ok(has_stayed_so && self.details()?.is_some_and(|details| details.is_reversible))
    }

    /// Which of a set's trees of hub lists serves the queries in a direction, if any does.
    pub fn hub_lists_for(&self, set: &ObjectSet, direction: Direction) -> Option<Direction> {
        if direction == Direction::Forward || set.has_hub_lists(direction) {
            return Some(direction);
        }
        // A symmetric network may still have one-way roads beside each other, but not between its vertices.
        let is_on_vertices = self.indexed.facts.is_symmetric && set.facts.greatest_offset == Distance::ZERO;
        (is_on_vertices || self.is_indexed_reversible().unwrap_or(false)).then_some(Direction::Forward)
    }

    pub fn hierarchy(&self) -> StorageResult<&StoredHierarchy> {
        self.layout(Index::Hierarchy, &self.hierarchy, StoredHierarchy::open)
    }

    pub fn silc(&self) -> StorageResult<&Silc> {
        self.layout(Index::Silc, &self.silc, Silc::open)
    }

    #[inline]
    pub fn labels(&self) -> StorageResult<&Labels> {
        self.layout(Index::Labels, &self.labels, Labels::open)
    }

    pub fn landmarks(&self) -> StorageResult<&Landmarks> {
        self.layout(Index::Landmarks, &self.landmarks, Landmarks::open)
    }

    #[inline]
    pub fn pairs(&self, index: Index) -> StorageResult<&Pairs> {
        let position = Index::ORACLES.iter().position(|&oracle| oracle == index).expect("only oracles have pairs");
        self.layout(index, &self.pairs[position], |entry| Pairs::open(entry, index.filing()))
    }

    /// The pairs that give distances.
    #[inline]
    pub fn oracle(&self, filing: Filing) -> StorageResult<&Pairs> {
        self.pairs(if self.has(Index::oracle(filing)) { Index::oracle(filing) } else { Index::pcp(filing) })
    }

    /// The relative error of an algorithm that can run.
    #[inline]
    pub fn epsilon(&self, algorithm: Algorithm) -> f64 {
        let Algorithm::Oracle(filing) = algorithm else { return 0.0 };
        self.oracle(filing).ok().and_then(|oracle| oracle.fields.epsilon).unwrap_or(0.0)
    }

    pub fn set_names(&self) -> impl Iterator<Item = &str> {
        self.sets.keys().map(String::as_str)
    }

    pub fn unknown_set(&self, name: &str) -> Error {
        Error::UnknownSet { name: name.to_owned(), known: self.set_names().map(str::to_owned).collect() }
    }

    pub fn set(&self, name: &str) -> Result<&Arc<ObjectSet>> {
        let cell = self.sets.get(name).ok_or_else(|| self.unknown_set(name))?;
        Ok(get_or_open(cell, || ObjectSet::open(&self.store, &self.network, name).map(Arc::new))?)
    }
}

impl Snapshot {
    /// A searcher of this snapshot, with its counters at zero.
    ///
    /// See [`Snapshot`] for an example.
    pub fn searcher(&self) -> Searcher {
        Searcher::new(self.0.clone())
    }

    /// Whether an index has been built. It may be [out of date](crate::Info::stale_arcs).
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Index;
    ///
    /// assert!(database.snapshot().has_index(Index::Silc));
    /// assert!(!database.snapshot().has_index(Index::Oracle));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn has_index(&self, index: Index) -> bool {
        self.0.has(index)
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("commit", &self.0.store.commit()).finish_non_exhaustive()
    }
}
