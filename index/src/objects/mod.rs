//! Object sets: things with keys and attributes, placed on the network.
//!
//! A set is two to five B+-trees, which [`SetEditor`] keeps in step:
//!
//! | Tree | Finds objects by | Modules |
//! |---|---|---|
//! | records | their key | `record` |
//! | places | a vertex from which they are entered, or a quadtree block | `place_entry`, `quadtree` |
//! | hub lists | the hubs of their labels, if the network has labels | `hub_lists`, `recent` |
//! | nearest lists | the vertices that they are nearest from, if the user has asked for that | `nearest` |
//!
//! Unless every distance is the same both ways, a second tree of hub lists serves the distances from the objects.

mod edit;
mod hub_lists;
mod nearest;
mod place_entry;
mod quadtree;
mod recent;
mod record;

pub use edit::{SetBasis, SetEditor};
pub use hub_lists::{HubList, HubListEditor, HubListReader, Member, Members};
pub use nearest::{ListedObject, NearestLists};
pub use place_entry::{IndexedObject, ObjectId};
pub use quadtree::{ObjectBlock, PlaceReader};
pub use recent::{Arrival, RecentChanges};
pub use record::{MAX_ATTRIBUTE_BYTES, ObjectRecord, RecordReader};
use silcdb_engine::btree::Tree;
use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Reader, Result, Snapshot, Space, Transaction};

use crate::network::{Network, PortalLayout, PortalReader};
use crate::{Direction, Distance, KeyType};

const VERSION: u32 = 1;
/// That of the tree of records, in a set that has any part which the first release would not keep current. This keeps
/// it away.
const LATEST_VERSION: u32 = 3;
/// The name of a tree in the catalogue is one of these, and then the name of its set.
const RECORDS: &str = "objects:";
const PLACES: &str = "places:";
const RECENT: &str = "recent:";
const NEAREST: &str = "nearest:";
/// By the direction of the query: for the distances to the objects, and for those from them.
const HUB_LISTS: [&str; 2] = ["hubs:", "hubs-towards:"];

/// The last byte of the facts of a set whose type of keys has been declared.
const INTEGER_KEYS: u8 = 1;
const TEXT_KEYS: u8 = 2;

/// Gives a set the earliest version that describes the parts that it has.
fn mark_version(transaction: &mut Transaction<'_>, set: &str) -> Result<()> {
    let entry = |prefix: &str| transaction.entry(&format!("{prefix}{set}"));
    let has_new_part =
        [RECENT, NEAREST, HUB_LISTS[Direction::Backward as usize]].into_iter().any(|part| entry(part).is_some());
    let has_new_lists = entry(HUB_LISTS[Direction::Forward as usize]).is_some_and(|lists| lists.version() > VERSION);
    let facts = entry(RECORDS).map(SetFacts::decode).transpose()?;
    let has_key_type = facts.is_some_and(|facts| facts.key_type != KeyType::Automatic);
    let version = if has_new_part || has_new_lists || has_key_type { LATEST_VERSION } else { VERSION };
    transaction.set_version(&format!("{RECORDS}{set}"), version)
}

/// What the catalogue says of a set.
#[derive(Clone, Debug, Default)]
pub struct SetFacts {
    /// The number of objects.
    pub count: u64,
    /// The number of objects whose key is not an integer.
    pub text_keys: u64,
    /// What its keys were declared to be.
    pub key_type: KeyType,
    /// The id that the next object will get.
    next_id: u64,
    /// No object has ever been further than this from a vertex from which it is entered.
    pub greatest_offset: Distance,
    /// The names of the attributes, in the order in which they first appeared.
    pub columns: Vec<String>,
}

impl SetFacts {
    fn encode(&self) -> Vec<u8> {
        let mut out = Vec::new();
        out.put_varint(self.count);
        out.put_varint(self.text_keys);
        out.put_varint(self.next_id);
        out.put_f64(self.greatest_offset.get());
        out.put_varint(self.columns.len() as u64);
        for column in &self.columns {
            out.put_bytes(column.as_bytes());
        }
        match self.key_type {
            KeyType::Automatic => {}
            KeyType::Integer => out.push(INTEGER_KEYS),
            KeyType::Text => out.push(TEXT_KEYS),
        }
        out
    }

    fn decode(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(LATEST_VERSION)?;
        Ok(Self {
            count: meta.varint()?,
            text_keys: meta.varint()?,
            next_id: meta.varint()?,
            greatest_offset: Distance::new(meta.f64()?),
            columns: meta.list(|meta| Ok(meta.text()?.to_owned()))?,
            key_type: match meta.rest() {
                [] => KeyType::Automatic,
                [INTEGER_KEYS] => KeyType::Integer,
                [TEXT_KEYS] => KeyType::Text,
                _ => return Err(Error::corrupt("a set has an unknown type of keys")),
            },
        })
    }

    /// Whether the set gives its keys as text.
    #[inline]
    pub fn has_text_keys(&self) -> bool {
        self.text_keys > 0 || self.key_type == KeyType::Text
    }
}

/// The layout of a stored object set.
#[derive(Clone, Debug)]
pub struct ObjectSet {
    /// What is known without reading a page.
    pub facts: SetFacts,
    /// The pages of all its trees.
    pub pages: u64,
    /// Those of its tree of places.
    pub place_pages: u64,
    /// Those of one tree of hub lists.
    pub hub_list_pages: u64,
    /// If it has any.
    pub nearest: Option<NearestLists>,
    recent: Option<Space>,
    records: Tree,
    places: Tree,
    /// By the direction of the query.
    hub_lists: [Option<Tree>; 2],
    /// Where objects get their portals, in the view of the network that the set is read in.
    portals: PortalLayout,
}

impl ObjectSet {
    /// The names of the sets in a snapshot, in order.
    pub fn names(snapshot: &Snapshot) -> impl Iterator<Item = &str> {
        snapshot.entries().iter().filter_map(|entry| entry.name().strip_prefix(RECORDS))
    }

    /// Reads the layout of a set from the catalogue.
    pub fn open(snapshot: &Snapshot, network: &Network, name: &str) -> Result<Self> {
        let entry = |prefix: &str| snapshot.entry(&format!("{prefix}{name}"));
        let missing = || Error::corrupt(format!("a part of set {name} is missing"));
        let records = entry(RECORDS).ok_or_else(missing)?;
        let places = entry(PLACES).ok_or_else(missing)?;
        let mut pages = records.pages() + places.pages();
        let mut hub_lists = [None; 2];
        for (tree, prefix) in hub_lists.iter_mut().zip(HUB_LISTS) {
            let Some(lists) = entry(prefix) else { continue };
            // Its description is empty, and is asked for only to check its version.
            lists.meta(hub_lists::VERSION)?;
            *tree = Some(lists.tree()?);
            pages += lists.pages();
        }
        let recent = entry(RECENT).map(|recent| recent.meta(VERSION).and_then(|_| recent.space())).transpose()?;
        let nearest = entry(NEAREST).map(NearestLists::open).transpose()?;
        pages += [RECENT, NEAREST].into_iter().filter_map(entry).map(Entry::pages).sum::<u64>();
        let portals = network.portal_layout();
        let mut facts = SetFacts::decode(records)?;
        // The stored bound is by the imported weights.
        facts.greatest_offset = facts.greatest_offset + portals.greatest_rise();
        Ok(Self {
            facts,
            pages,
            place_pages: places.pages(),
            hub_list_pages: entry(HUB_LISTS[0]).map_or(0, Entry::pages),
            nearest,
            recent,
            records: records.tree()?,
            places: places.tree()?,
            hub_lists,
            portals,
        })
    }

    /// Whether it has a tree of hub lists for the queries in one direction.
    pub fn has_hub_lists(&self, direction: Direction) -> bool {
        self.hub_lists[direction as usize].is_some()
    }

    #[inline]
    fn portals(&self, reader: &Reader) -> PortalReader {
        self.portals.reader(reader)
    }

    fn has_text_keys(&self) -> bool {
        self.facts.has_text_keys()
    }
}
