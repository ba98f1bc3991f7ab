//! Descriptions of a database and its parts, which come from the catalogue alone.

use silcdb_engine::Entry;
use silcdb_index::Distance;
use silcdb_index::network::{self, Baseline, Changes, Details};

#[cfg(doc)]
use crate::Error;
use crate::{Coordinates, Index, KeyType, Measure, Result, Snapshot, database::Checkpoint, generation::Generation};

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
    /// Whether every distance is known to be the same in both directions.
    pub is_symmetric: bool,
    /// Whether the keys of vertices are text rather than integers.
    pub has_text_keys: bool,
    /// What positions mean; `None` if the network came without any.
    pub coordinates: Option<Coordinates>,
    /// The south-west and north-east corners of the network's points. If it lies across the 180th meridian, west may
    /// be greater than east.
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
    /// The builds that were killed or cancelled after a checkpoint.
    pub unfinished: Vec<UnfinishedBuild>,
    /// The object sets, in the order of their names.
    pub sets: Vec<SetInfo>,
    /// The number of turn rules that some route could meet.
    pub turn_rules: u64,
    /// The number of vertices that cannot be passed.
    pub barriers: u64,
    /// The number of roads on which a route may only start or end.
    pub destination_roads: u64,
    /// The vertices that indexes are built on. Those three kinds of rule make it more than `vertices`.
    pub stored_vertices: u64,
    /// Whether the roads have ids, as they do unless the first release imported them.
    pub has_road_ids: bool,
    /// The names of the attributes of roads.
    pub road_attributes: Vec<String>,
    /// What an [`Itinerary`](crate::Itinerary) can say of a route.
    pub measures: Vec<Measure>,
    /// Whether any weight may differ from the import. The counts of arcs and components are those of the import.
    pub has_changed_roads: bool,
    /// The directions of roads that have changed since the last refresh, or else since import. Unless there is none,
    /// every index is out of date.
    pub stale_arcs: u64,
    /// How many of those have become lighter, or have been reopened.
    pub lowered_arcs: u64,
    /// Whether a [refresh](crate::Database::refresh) has begun and not ended.
    pub has_unfinished_refresh: bool,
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
    /// The error of its distances, if it is an oracle that has them.
    pub epsilon: Option<f64>,
    /// How far its quadtrees reach, if it is SILC with a radius.
    pub radius: Option<f64>,
    /// The [spread](crate::BuildOptions::spread) of SILC, which may be infinite.
    pub spread: Option<f64>,
}

/// A build that goes on from its checkpoint if it is started again with the same settings.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct UnfinishedBuild {
    /// What it builds.
    pub index: Index,
    /// The share of its work that the checkpoint holds, from 0 to 1.
    pub done: f64,
    /// Its [ε](crate::BuildOptions::epsilon).
    pub epsilon: Option<f64>,
    /// Its [radius](crate::BuildOptions::radius).
    pub radius: Option<f64>,
    /// The [spread](crate::BuildOptions::spread) of SILC, which may be infinite.
    pub spread: Option<f64>,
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
    /// The length of its [nearest lists](crate::Edit::build_nearest_lists), if it has any.
    pub nearest_k: Option<usize>,
    /// How many of its bytes those take.
    pub nearest_bytes: u64,
    /// What its keys were [declared](crate::Edit::set_key_type) to be.
    pub key_type: KeyType,
    /// Whether it gives its keys as text now.
    pub has_text_keys: bool,
}

impl Snapshot {
    /// Describes one object set.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// let cafes = database.snapshot().set_info("cafes")?;
    /// assert_eq!(cafes.objects, 2);
    /// assert_eq!(cafes.attributes, ["terrace"]);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Error::UnknownSet`] if there is no such set.
    /// - [`Error::Storage`] if its entry in the catalogue is damaged, or was written by a later release.
    pub fn set_info(&self, name: &str) -> Result<SetInfo> {
        self.0.store.check_readable()?;
        let set = self.0.set(name)?;
        Ok(SetInfo {
            name: name.to_owned(),
            objects: set.facts.count,
            attributes: set.facts.columns.clone(),
            bytes: self.bytes(set.pages),
            nearest_k: set.nearest.map(|lists| lists.k()),
            nearest_bytes: self.bytes(set.nearest.map_or(0, |lists| lists.pages)),
            key_type: set.facts.key_type,
            has_text_keys: set.facts.has_text_keys(),
        })
    }

    fn bytes(&self, pages: u64) -> u64 {
        pages * self.0.store.page_size() as u64
    }

    fn index_info(&self, index: Index, entry: &Entry) -> Result<IndexInfo> {
        let state = &*self.0;
        let mut epsilon = None;
        let mut radius = None;
        let mut spread = None;
        let entries = match index {
            Index::Hierarchy => state.hierarchy()?.links(),
            Index::Silc => {
                let silc = state.silc()?;
                radius = silc.radius.map(|weight| state.network.facts.units.to_user(Distance::whole(weight)));
                spread = Some(silc.spread);
                silc.blocks
            }
            Index::Oracle | Index::Pcp | Index::HashOracle | Index::HashPcp => {
                let pairs = state.pairs(index)?;
                epsilon = pairs.fields.epsilon;
                pairs.records
            }
            Index::Labels => state.labels()?.hubs,
            Index::Landmarks => state.landmarks()?.distances(),
        };
        Ok(IndexInfo {
            index,
            entries,
            bytes: self.bytes(entry.pages()),
            checksum: entry.checksum()?,
            epsilon,
            radius,
            spread,
        })
    }

    /// Describes the database, without reading a page.
    ///
    /// ```
    /// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
    /// use silcdb::Index;
    ///
    /// let info = database.snapshot().info()?;
    /// assert_eq!((info.vertices, info.roads, info.arcs), (3, 2, 3));
    /// assert!(info.indexes.iter().any(|built| built.index == Index::Silc));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Storage`] if an entry in the catalogue is damaged, or was written by a later release.
    pub fn info(&self) -> Result<Info> {
        self.0.store.check_readable()?;
        let store = &self.0.store;
        let facts = &self.0.network.facts;
        let mut indexes = Vec::new();
        let mut unfinished = Vec::new();
        for &index in Index::ALL {
            if let Some(entry) = store.entry(index.name()) {
                indexes.push(self.index_info(index, entry)?);
            }
            if let Some(checkpoint) = Checkpoint::of(index, store, Generation::Live) {
                unfinished.push(checkpoint.describe(facts));
            }
        }
        let counts = self.0.network.vertex_counts();
        let details = self.0.details()?;
        let rules = details.map(|details| details.rule_counts).unwrap_or_default();
        let is_known = |&measure: &Measure| {
            let has_shapes = measure == Measure::Length && facts.grid.coordinates.is_some();
            details.is_some_and(|details| has_shapes || details.has(measure))
        };
        let bytes_of = |name| self.bytes(store.entry(name).map_or(0, Entry::pages));
        let network_parts = [network::NAME, Details::NAME, Baseline::NAME, Changes::NAME];
        let changes = self.0.network.changes.map(|changes| changes.facts);
        Ok(Info {
            vertices: counts.vertices.into(),
            arcs: facts.directions.into(),
            roads: facts.roads.into(),
            weak_components: facts.weak_components.into(),
            strong_components: counts.strong_components.into(),
            largest_component: counts.largest_component.into(),
            is_symmetric: facts.is_symmetric,
            has_text_keys: facts.has_text_keys,
            coordinates: facts.grid.coordinates,
            bounds: [Default::default(), facts.corner].map(|corner| facts.grid.to_user(corner)),
            decimals: facts.units.decimals,
            unit_name: (!facts.unit_name.is_empty()).then(|| facts.unit_name.clone()),
            page_size: store.page_size(),
            file_bytes: self.bytes(store.page_count()),
            network_bytes: network_parts.map(bytes_of).iter().sum(),
            indexes,
            unfinished,
            sets: self.0.set_names().map(|name| self.set_info(name)).collect::<Result<_>>()?,
            turn_rules: rules.turn_rules,
            barriers: rules.barriers,
            destination_roads: rules.destination_roads,
            stored_vertices: facts.vertices.into(),
            has_road_ids: details.is_some(),
            road_attributes: details.map(|details| details.attribute_names.clone()).unwrap_or_default(),
            measures: [Measure::Length, Measure::Time].into_iter().filter(is_known).collect(),
            has_changed_roads: self.0.network.is_reweighed(),
            stale_arcs: changes.map_or(0, |changes| changes.directions),
            lowered_arcs: changes.map_or(0, |changes| changes.lowered),
            has_unfinished_refresh: Generation::Next.entry(store, Baseline::NAME).is_some(),
        })
    }
}
