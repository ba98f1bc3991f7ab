//! Descriptions of a database and its parts, which come from the catalogue alone.

use silcdb_engine::Entry;
use silcdb_index::{Distance, network};

use crate::{Coordinates, Index, Result, Snapshot, database::Checkpoint};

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
        let (mut epsilon, mut radius) = (None, None);
        let entries = match index {
            Index::Hierarchy => self.0.hierarchy()?.links(),
            Index::Silc => {
                radius =
                    self.0.silc()?.radius.map(|weight| self.0.network.facts.units.to_user(Distance::whole(weight)));
                self.0.silc()?.blocks
            }
            Index::Oracle | Index::Pcp => {
                epsilon = self.0.pairs(index)?.contents.epsilon;
                self.0.pairs(index)?.records
            }
            Index::Labels => self.0.labels()?.hubs,
            Index::Landmarks => self.0.landmarks()?.distances(),
        };
        Ok(IndexInfo { index, entries, bytes: self.bytes(entry.pages()), checksum: entry.checksum()?, epsilon, radius })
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
            coordinates: facts.grid.coordinates,
            bounds: [Default::default(), facts.corner].map(|corner| facts.grid.to_user(corner)),
            decimals: facts.units.decimals,
            unit_name: Some(facts.unit_name.clone()).filter(|name| !name.is_empty()),
            page_size: store.page_size(),
            file_bytes: self.bytes(store.page_count()),
            network_bytes: self.bytes(store.entry(network::NAME).map_or(0, Entry::pages)),
            indexes: indexes.collect::<Result<_>>()?,
            unfinished: Index::ALL
                .iter()
                .filter_map(|&index| Some(Checkpoint::of(index, store)?.describe(facts)))
                .collect(),
            sets: self.0.set_names().map(|name| self.set_info(name)).collect::<Result<_>>()?,
        })
    }
}
