//! The objects that have come or gone since a set's hub lists were last written.
//!
//! Filing one object changes a page for each of its hubs. So a few changes wait here, and are filed together, when most
//! of them share their pages. A query passes over the objects that have gone. It bounds the way to each that has come
//! by the straight line, and measures it by labels only if it may be a result.
//!
//! The segment has two records. The first is all that a query reads, and fits one page:
//!
//! ```text
//! arrivals (varint) | departures (varint)
//! for each arrival    id (8 bytes) | a vertex that it is listed under (4) | x and y of each end of its road (4 × 4)
//! for each departure  id (8 bytes), in ascending order
//! ```
//!
//! The second has the site of each of those, by which it is filed in the end.

use std::collections::BTreeMap;

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, PageCursor, Reader, Result, Space, Transaction};

use super::{ObjectId, ObjectSet, RECENT, VERSION};
use crate::geometry::{GRID_SIZE, Point};
use crate::{Site, Vertex, network::PortalReader};

/// What the first record takes at most besides its changes.
const HEADER_BYTES: usize = 16;
/// One change may wait for so many objects. That keeps the arrivals among a query's candidates few.
const OBJECTS_PER_CHANGE: u64 = 32;
const ARRIVAL_BYTES: usize = 28;

/// An object that the hub lists lack.
#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    /// Its number.
    pub id: ObjectId,
    /// A vertex from which it is entered, by which the tree of places finds it.
    pub vertex: Vertex,
    /// Those of the ends of its road.
    pub positions: [Point; 2],
}

impl Arrival {
    #[inline]
    fn decode(bytes: &[u8; ARRIVAL_BYTES]) -> Self {
        let (words, _) = bytes.as_chunks();
        let word = |index: usize| u32::from_le_bytes(words[index]);
        let point = |index: usize| Point { x: word(index) % GRID_SIZE, y: word(index + 1) % GRID_SIZE };
        let id = ObjectId(u64::from(word(0)) | u64::from(word(1)) << u32::BITS);
        Self { id, vertex: Vertex(word(2)), positions: [point(3), point(5)] }
    }
}

/// What a query needs to know of the changes that wait.
#[derive(Default)]
pub struct RecentChanges {
    /// The objects that have come.
    pub arrivals: Vec<Arrival>,
    departures: Vec<ObjectId>,
}

impl RecentChanges {
    fn read(reader: &Reader, space: Space) -> Result<Self> {
        PageCursor::new(reader, space).record(0, |mut bytes| {
            let counts: [u32; 2] = [bytes.narrow()?, bytes.narrow()?];
            let (arrivals, _) = bytes.take(counts[0] as usize * ARRIVAL_BYTES)?.as_chunks();
            let (departures, _) = bytes.take(counts[1] as usize * size_of::<u64>())?.as_chunks();
            Ok(Self {
                arrivals: arrivals.iter().map(Arrival::decode).collect(),
                departures: departures.iter().map(|&id| ObjectId(u64::from_le_bytes(id))).collect(),
            })
        })
    }

    /// Whether an object that the hub lists name is no longer there.
    #[inline]
    pub fn has_gone(&self, id: ObjectId) -> bool {
        self.departures.binary_search(&id).is_ok()
    }
}

impl ObjectSet {
    /// The changes that its hub lists lack. Unless there are none, this reads a page.
    #[inline]
    pub fn recent_changes(&self, reader: &Reader) -> Result<RecentChanges> {
        self.recent.map_or_else(|| Ok(RecentChanges::default()), |space| RecentChanges::read(reader, space))
    }
}

/// The changes that wait, with their sites on the imported network.
#[derive(Default)]
pub(super) struct RecentEditor {
    arrivals: BTreeMap<ObjectId, Site>,
    departures: BTreeMap<ObjectId, Site>,
}

impl RecentEditor {
    pub fn read(entry: &Entry, reader: &Reader, portals: &mut PortalReader) -> Result<Self> {
        let sites_at = entry.meta(VERSION)?.varint()?;
        let changes = RecentChanges::read(reader, entry.space()?)?;
        PageCursor::new(reader, entry.space()?).record(sites_at, |mut bytes: Decoder<'_>| {
            let mut with_site = |id: ObjectId| Ok((id, Site::decode(&mut bytes, portals)?));
            Ok(Self {
                arrivals: changes.arrivals.iter().map(|arrival| with_site(arrival.id)).collect::<Result<_>>()?,
                departures: changes.departures.iter().map(|&id| with_site(id)).collect::<Result<_>>()?,
            })
        })
    }

    pub fn note_arrival(&mut self, id: ObjectId, site: &Site) {
        self.arrivals.insert(id, site.clone());
    }

    pub fn note_departure(&mut self, id: ObjectId, site: &Site) {
        if self.arrivals.remove(&id).is_none() {
            self.departures.insert(id, site.clone());
        }
    }

    /// Whether more changes wait than a set of so many objects may have.
    pub fn is_overfull(&self, objects: u64, page_size: usize) -> bool {
        let changes = self.arrivals.len() + self.departures.len();
        let bytes = HEADER_BYTES + self.arrivals.len() * ARRIVAL_BYTES + self.departures.len() * size_of::<u64>();
        changes as u64 > objects / OBJECTS_PER_CHANGE || bytes > page_size
    }

    /// Takes all changes, to be filed.
    pub fn drain(&mut self) -> impl Iterator<Item = (ObjectId, Site)> + use<> {
        let Self { arrivals, departures } = std::mem::take(self);
        arrivals.into_iter().chain(departures)
    }

    pub fn save(&self, transaction: &mut Transaction<'_>, set: &str) -> Result<()> {
        let name = format!("{RECENT}{set}");
        if self.arrivals.is_empty() && self.departures.is_empty() {
            return transaction.remove(&name).map(drop);
        }
        let mut summary = Vec::new();
        summary.put_varint(self.arrivals.len() as u64);
        summary.put_varint(self.departures.len() as u64);
        for (id, site) in &self.arrivals {
            let [tail, head] = site.positions;
            summary.extend(id.0.to_le_bytes());
            summary.extend(
                [site.place.first_entry().vertex.0, tail.x, tail.y, head.x, head.y]
                    .map(u32::to_le_bytes)
                    .as_flattened(),
            );
        }
        summary.extend(self.departures.keys().flat_map(|id| id.0.to_le_bytes()));
        let mut sites = Vec::new();
        self.arrivals.values().chain(self.departures.values()).for_each(|site| site.encode(&mut sites));

        let mut segment = transaction.segment_writer();
        segment.append_record(&summary)?;
        let mut meta = Vec::new();
        meta.put_varint(segment.append_record(&sites)?);
        segment.finish(&name, VERSION, meta)
    }
}
