//! One commit of a database, with the layouts of its parts decoded as they are needed.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::{Arc, OnceLock};

use silcdb_engine::{Entry, Result as StorageResult};
use silcdb_index::hierarchy::StoredHierarchy;
use silcdb_index::network::{self, Network};
use silcdb_index::{labels::Labels, landmarks::Landmarks, objects::ObjectSet, silc::Silc};

use crate::{Coordinates, Error, Index, Method, Query, Result, Searcher, StorageError};

/// The database as one commit left it. Later commits do not change it, and do not wait for it.
///
/// Cloning is cheap. The pages that it sees are not reused while it lives, so do not keep one for longer than needed.
#[derive(Clone)]
pub struct Snapshot(pub(crate) Arc<State>);

pub(crate) struct State {
    pub store: silcdb_engine::Snapshot,
    pub network: Network,
    hierarchy: OnceLock<StoredHierarchy>,
    silc: OnceLock<Silc>,
    labels: OnceLock<Labels>,
    landmarks: OnceLock<Landmarks>,
    /// One bit for each index that has been built.
    built: u32,
    sets: BTreeMap<String, OnceLock<Arc<ObjectSet>>>,
}

fn get_or_open<T>(cell: &OnceLock<T>, open: impl FnOnce() -> StorageResult<T>) -> StorageResult<&T> {
    match cell.get() {
        Some(value) => Ok(value),
        None => open().map(|value| cell.get_or_init(|| value)),
    }
}

impl State {
    pub fn new(store: silcdb_engine::Snapshot) -> StorageResult<Self> {
        let network = Network::open(store.entry(network::NAME).ok_or(StorageError::NotADatabase)?)?;
        let sets = ObjectSet::names(&store).map(|name| (name.to_owned(), OnceLock::new())).collect();
        let built =
            Index::ALL.iter().filter(|index| store.entry(index.name()).is_some()).map(|&index| 1 << index as u32).sum();
        let (hierarchy, silc, labels, landmarks) = Default::default();
        Ok(Self { store, network, sets, built, hierarchy, silc, labels, landmarks })
    }

    #[inline]
    pub fn has(&self, index: Index) -> bool {
        self.built >> index as u32 & 1 == 1
    }

    #[inline]
    pub fn can_run(&self, method: Method) -> bool {
        method.indexes().iter().all(|&index| self.has(index))
    }

    /// Refuses a method that does not answer the query, or lacks its index.
    pub fn check(&self, query: Query, method: Method) -> Result<()> {
        if !query.methods().contains(&method) {
            return Err(Error::UnsupportedMethod { method, query });
        }
        method
            .indexes()
            .iter()
            .find(|&&index| !self.has(index))
            .map_or(Ok(()), |&index| Err(Error::MissingIndex { method, index }))
    }

    fn layout<'a, T>(
        &self,
        index: Index,
        cell: &'a OnceLock<T>,
        open: fn(&Entry) -> StorageResult<T>,
    ) -> StorageResult<&'a T> {
        let missing = || StorageError::corrupt(format!("the {index} index is missing"));
        get_or_open(cell, || open(self.store.entry(index.name()).ok_or_else(missing)?))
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

    pub fn set_names(&self) -> impl Iterator<Item = &str> {
        self.sets.keys().map(String::as_str)
    }

    pub fn unknown_set(&self, name: &str) -> Error {
        Error::UnknownSet { name: name.to_owned(), known: self.set_names().map(str::to_owned).collect() }
    }

    pub fn set(&self, name: &str) -> Result<&Arc<ObjectSet>> {
        let cell = self.sets.get(name).ok_or_else(|| self.unknown_set(name))?;
        Ok(get_or_open(cell, || ObjectSet::open(&self.store, name).map(Arc::new))?)
    }
}

/// What a database holds.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Info {
    /// The number of vertices.
    pub vertices: u64,
    /// The number of directions in which roads are open, counting parallel roads and loops.
    pub arcs: u64,
    /// The number of roads, each open in one direction or both.
    pub roads: u64,
    /// The number of parts between which there is no road.
    pub weak_components: u64,
    /// The number of parts within which every vertex reaches every other.
    pub strong_components: u64,
    /// The vertices in the largest of those.
    pub largest_component: u64,
    /// Whether every distance is the same in both directions.
    pub is_symmetric: bool,
    /// Whether the keys of vertices are text rather than integers.
    pub has_text_keys: bool,
    /// What positions mean; `None` if the network came without any.
    pub coordinates: Option<Coordinates>,
    /// The south-west and north-east corners of the network.
    pub bounds: [[f64; 2]; 2],
    /// The decimal places to which weights are kept.
    pub decimals: u8,
    /// What weights measure, if that is known.
    pub unit_name: Option<String>,
    /// The size of a page in bytes.
    pub page_size: usize,
    /// The size of the file, free pages included.
    pub file_bytes: u64,
    /// The size of the network alone.
    pub network_bytes: u64,
    /// The indexes that have been built.
    pub indexes: Vec<IndexInfo>,
    /// The object sets, in the order of their names.
    pub sets: Vec<SetInfo>,
}

/// One index of a database.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct IndexInfo {
    /// Which it is.
    pub index: Index,
    /// The number of its links, blocks, hubs, distances or pairs.
    pub entries: u64,
    /// The size of all its pages.
    pub bytes: u64,
    /// A checksum of its contents, which does not depend on where its pages lie or how many threads built it.
    pub checksum: u32,
}

/// One object set of a database.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SetInfo {
    /// Its name.
    pub name: String,
    /// The number of its objects.
    pub objects: u64,
    /// The names of its attributes, in the order in which they first appeared.
    pub attributes: Vec<String>,
    /// The size of all its pages.
    pub bytes: u64,
}

impl Snapshot {
    /// A searcher of this snapshot, with its counters at zero.
    pub fn searcher(&self) -> Searcher {
        Searcher::new(self.0.clone())
    }

    /// Whether an index has been built.
    pub fn has_index(&self, index: Index) -> bool {
        self.0.has(index)
    }

    /// Describes one object set.
    pub fn set_info(&self, name: &str) -> Result<SetInfo> {
        let set = self.0.set(name)?;
        let (objects, attributes) = (set.facts.count, set.facts.columns.clone());
        Ok(SetInfo { name: name.to_owned(), objects, attributes, bytes: self.bytes(set.pages) })
    }

    fn bytes(&self, pages: u64) -> u64 {
        pages * self.0.store.page_size() as u64
    }

    fn index_info(&self, index: Index, entry: &Entry) -> Result<IndexInfo> {
        let entries = match index {
            Index::Hierarchy => self.0.hierarchy()?.links(),
            Index::Silc => self.0.silc()?.blocks,
            Index::Labels => self.0.labels()?.hubs,
            Index::Landmarks => self.0.landmarks()?.distances(),
        };
        Ok(IndexInfo { index, entries, bytes: self.bytes(entry.pages()), checksum: entry.checksum()? })
    }

    /// Describes the database, without reading a page.
    pub fn info(&self) -> Result<Info> {
        let (store, facts) = (&self.0.store, &self.0.network.facts);
        let indexes = Index::ALL.iter().filter_map(|&index| Some(self.index_info(index, store.entry(index.name())?)));
        Ok(Info {
            vertices: facts.vertices.into(),
            arcs: facts.directions.into(),
            roads: facts.roads.into(),
            weak_components: facts.weak_components.into(),
            strong_components: facts.strong_components.into(),
            largest_component: facts.largest_component.into(),
            is_symmetric: facts.is_symmetric,
            has_text_keys: facts.has_text_keys,
            coordinates: facts.frame.coordinates,
            bounds: [Default::default(), facts.corner].map(|corner| facts.frame.to_user(corner)),
            decimals: facts.units.decimals,
            unit_name: Some(facts.unit_name.clone()).filter(|name| !name.is_empty()),
            page_size: store.page_size(),
            file_bytes: self.bytes(store.page_count()),
            network_bytes: self.bytes(store.entry(network::NAME).map_or(0, Entry::pages)),
            indexes: indexes.collect::<Result<_>>()?,
            sets: self.0.set_names().map(|name| self.set_info(name)).collect::<Result<_>>()?,
        })
    }
}

impl fmt::Debug for Snapshot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("commit", &self.0.store.commit()).finish_non_exhaustive()
    }
}
