//! Object sets: things with keys and attributes, placed on the network.
//!
//! A set is two B+-trees. One maps keys to [`Record`]s. The other files each object under every vertex from which
//! it is entered, in Morton order, and so serves as a quadtree whose blocks are ranges of vertices. Where the network
//! has labels, a third tree holds those of the objects.

mod edit;
mod hub_lists;
mod indexed;
mod quadtree;
mod record;

pub use edit::SetEditor;
pub use hub_lists::{HubList, HubListEditor, HubListReader, Member};
pub use indexed::{IndexedObject, ObjectId};
pub use quadtree::{ObjectBlock, PlaceReader};
pub use record::{MAX_ATTRIBUTE_BYTES, Record, RecordReader};
use silcdb_engine::btree::Tree;
use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Result, Snapshot};

use crate::Distance;

const VERSION: u32 = 1;
const RECORDS: &str = "objects:";
const PLACES: &str = "places:";
const HUB_LISTS: &str = "hubs:";

/// What the catalogue says of a set.
#[derive(Clone, Debug, Default)]
pub struct SetFacts {
    /// The number of objects.
    pub count: u64,
    /// The number of objects whose key is not an integer.
    text_keys: u64,
    next_id: u64,
    /// No object has ever been further than this from a vertex that it is indexed under.
    pub greatest_offset: Distance,
    /// The names of the attributes, in the order in which they first appeared.
    pub columns: Vec<String>,
}

impl SetFacts {
    fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        [self.count, self.text_keys, self.next_id].into_iter().for_each(|value| out.put_varint(value));
        out.put_f64(self.greatest_offset.get());
        out.put_varint(self.columns.len() as u64);
        self.columns.iter().for_each(|column| out.put_bytes(column.as_bytes()));
        out
    }

    fn decode(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        Ok(Self {
            count: meta.varint()?,
            text_keys: meta.varint()?,
            next_id: meta.varint()?,
            greatest_offset: Distance::new(meta.f64()?),
            columns: meta.list(|meta| Ok(meta.text()?.to_owned()))?,
        })
    }
}

/// The layout of a stored object set.
#[derive(Clone, Debug)]
pub struct ObjectSet {
    /// What is known without reading a page.
    pub facts: SetFacts,
    /// The pages of all its trees.
    pub pages: u64,
    records: Tree,
    places: Tree,
    hub_lists: Option<Tree>,
}

impl ObjectSet {
    /// The names of the sets in a snapshot, in order.
    pub fn names(snapshot: &Snapshot) -> impl Iterator<Item = &str> {
        snapshot.entries().iter().filter_map(|entry| entry.name().strip_prefix(RECORDS))
    }

    /// Reads the layout of a set from the catalogue.
    pub fn open(snapshot: &Snapshot, name: &str) -> Result<Self> {
        let [records, places] = [RECORDS, PLACES].map(|prefix| {
            snapshot
                .entry(&format!("{prefix}{name}"))
                .ok_or_else(|| Error::corrupt(format!("a part of set {name} is missing")))
        });
        let (records, places) = (records?, places?);
        let lists = snapshot.entry(&format!("{HUB_LISTS}{name}"));
        let hub_lists = lists.map(|entry| entry.meta(VERSION).and_then(|_| entry.tree())).transpose()?;
        let (facts, pages) =
            (SetFacts::decode(records)?, records.pages() + places.pages() + lists.map_or(0, Entry::pages));
        Ok(Self { facts, pages, records: records.tree()?, places: places.tree()?, hub_lists })
    }

    fn has_text_keys(&self) -> bool {
        self.facts.text_keys > 0
    }
}
