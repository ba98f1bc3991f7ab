//! Building the nearest lists of a set, and keeping them exact.
//!
//! Both are one search against the arcs, in which objects are *offered* to vertices in the order of their distances. A
//! vertex that takes an object offers it to those before it. An object that has come is offered to its entries. A
//! vertex that has lost one is offered its own objects, and the lists of the vertices after it.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use silcdb_engine::btree::Cursor;
use silcdb_engine::{Error, Reader, Result, Transaction};
use smallvec::SmallVec;

use super::run::{self, Run, StoredEntry};
use super::{NearestLists, Shape};
use crate::network::{ArcReader, Network, NetworkArc};
use crate::objects::{IndexedObject, NEAREST, ObjectId, ObjectSet, PlaceReader, VERSION};
use crate::{Direction, Distance, Key, MinHeap, Place, Portal, Vertex};

/// An object at a distance. Distances are integers here, since the order of two objects must be the same however far
/// both are carried.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    whole: u64,
    parts: u32,
    id: ObjectId,
}

impl Entry {
    fn further_by(self, weight: u64) -> Self {
        Self { whole: self.whole.saturating_add(weight), ..self }
    }
}

/// What has changed in a set since its lists were written.
pub(in crate::objects) struct NearestEditor {
    set: String,
    /// Whether every object is yet to be listed.
    is_new: bool,
    arrivals: BTreeMap<ObjectId, (Key, Place)>,
    departures: Vec<(ObjectId, Place)>,
}

fn tree_name(set: &str) -> String {
    format!("{NEAREST}{set}")
}

impl NearestEditor {
    /// An editor of the lists of a set, if it has any.
    pub fn open(transaction: &Transaction<'_>, set: &str) -> Option<Self> {
        let editor = Self { set: set.to_owned(), is_new: false, arrivals: BTreeMap::new(), departures: Vec::new() };
        transaction.entry(&tree_name(set)).map(|_| editor)
    }

    /// Starts lists of length `k`, in place of any that the set has.
    pub fn create(transaction: &mut Transaction<'_>, set: &str, k: usize) -> Result<Self> {
        let shape = Shape::new(k, transaction.base().page_size());
        transaction.create_tree(&tree_name(set), VERSION, shape.encode())?;
        Ok(Self { set: set.to_owned(), is_new: true, arrivals: BTreeMap::new(), departures: Vec::new() })
    }

    /// Returns whether the set had any.
    pub fn remove(transaction: &mut Transaction<'_>, set: &str) -> Result<bool> {
        transaction.remove(&tree_name(set))
    }

    pub fn note_arrival(&mut self, id: ObjectId, key: &Key, place: Place) {
        if !self.is_new {
            self.arrivals.insert(id, (key.clone(), place));
        }
    }

    pub fn note_departure(&mut self, id: ObjectId, place: Place) {
        if !self.is_new && self.arrivals.remove(&id).is_none() {
            self.departures.push((id, place));
        }
    }

    /// Brings the lists up to date with the other trees of the set.
    pub fn save(&self, transaction: &mut Transaction<'_>, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        let snapshot = transaction.snapshot()?;
        let network = &Network::indexed_in(&snapshot)?;
        let set = ObjectSet::open(&snapshot, network, &self.set)?;
        let mut repair = Repair::new(&set, network, &snapshot.reader())?;
        if self.is_new {
            repair.offer_all()?;
        }
        let mut shortened = Vec::new();
        for (id, place) in &self.departures {
            repair.withdraw(*id, place, &mut shortened)?;
        }
        shortened.sort_unstable();
        shortened.dedup();
        shortened.into_iter().try_for_each(|vertex| repair.refill(vertex))?;
        for (&id, (key, place)) in &self.arrivals {
            place.entries().try_for_each(|entry| repair.offer_at(entry, id, key))?;
        }
        repair.spread(proceed)?;
        let (shape, runs, keys) = repair.into_changes();
        // The pages that were read may be reused from here on.
        drop(snapshot);
        write(transaction, &tree_name(&self.set), shape, runs, &keys)
    }
}

struct LoadedRun {
    lists: Vec<Vec<Entry>>,
    stored_pieces: u8,
    is_changed: bool,
}

/// The lists that a repair has touched.
struct Lists {
    shape: Shape,
    cursor: Cursor,
    runs: FxHashMap<u32, LoadedRun>,
    keys: FxHashMap<ObjectId, Key>,
}

impl Lists {
    /// The list of a vertex, and the flag that says whether its run has changed.
    #[inline]
    fn of(&mut self, vertex: Vertex) -> Result<(&mut Vec<Entry>, &mut bool)> {
        let (number, index) = self.shape.locate(vertex);
        if !self.runs.contains_key(&number) {
            self.load(number)?;
        }
        let run = self.runs.get_mut(&number).expect("the run has just been loaded");
        Ok((&mut run.lists[index], &mut run.is_changed))
    }

    fn load(&mut self, number: u32) -> Result<()> {
        let mut lists: Vec<_> = (0..self.shape.run_length).map(|_| Vec::with_capacity(self.shape.k)).collect();
        let stored_pieces = run::read(&mut self.cursor, number, self.shape, |run: Run<'_>| {
            for (index, list) in lists.iter_mut().enumerate() {
                for StoredEntry { object, whole, parts } in run.list(index) {
                    let (id, key) = run.object(object, false)?;
                    self.keys.insert(id, key);
                    list.push(Entry { whole, parts, id });
                }
            }
            Ok(())
        })?;
        self.runs.insert(number, LoadedRun { lists, stored_pieces, is_changed: false });
        Ok(())
    }

    #[inline]
    fn would_take(&mut self, vertex: Vertex, entry: Entry) -> Result<bool> {
        let k = self.shape.k;
        let (list, _) = self.of(vertex)?;
        Ok(list.get(k - 1).is_none_or(|&last| entry < last) && list.iter().all(|listed| listed.id != entry.id))
    }
}

struct Repair {
    lists: Lists,
    /// By direction.
    arcs: [ArcReader; 2],
    places: PlaceReader,
    offers: MinHeap<Entry, Vertex>,
}

impl Repair {
    fn new(set: &ObjectSet, network: &Network, reader: &Reader) -> Result<Self> {
        let NearestLists { shape, tree, .. } =
            set.nearest.ok_or_else(|| Error::corrupt("a set lacks its nearest lists"))?;
        Ok(Self {
            lists: Lists {
                shape,
                cursor: Cursor::new(reader, tree),
                runs: FxHashMap::default(),
                keys: FxHashMap::default(),
            },
            arcs: Direction::BOTH.map(|direction| network.arcs_towards(direction, reader)),
            places: set.places(reader),
            offers: MinHeap::default(),
        })
    }

    fn into_changes(self) -> (Shape, FxHashMap<u32, LoadedRun>, FxHashMap<ObjectId, Key>) {
        (self.lists.shape, self.lists.runs, self.lists.keys)
    }

    /// The other end and the weight of each arc that leaves a vertex, or enters it.
    fn arcs_of(&mut self, vertex: Vertex, direction: Direction) -> Result<SmallVec<[NetworkArc; 8]>> {
        let mut arcs = SmallVec::new();
        self.arcs[direction as usize].for_each(vertex, |arc| arcs.push(arc))?;
        Ok(arcs)
    }

    #[inline]
    fn offer(&mut self, vertex: Vertex, entry: Entry) -> Result<()> {
        if self.lists.would_take(vertex, entry)? {
            self.offers.push(entry, vertex);
        }
        Ok(())
    }

    /// Offers an object to one of its entries, unless that is closed.
    fn offer_at(&mut self, entry: Portal, id: ObjectId, key: &Key) -> Result<()> {
        if entry.offset == Distance::INFINITE {
            return Ok(());
        }
        self.lists.keys.insert(id, key.clone());
        let (whole, parts) = entry.offset.split();
        self.offer(entry.vertex, Entry { whole, parts: parts as u32, id })
    }

    fn offer_all(&mut self) -> Result<()> {
        self.places.seek(Vertex(0))?;
        while let Some(IndexedObject { id, key, entry, .. }) = self.places.next_object()? {
            self.offer_at(entry, id, &key)?;
        }
        Ok(())
    }

    /// Takes an object out of every list, and appends the vertices of those.
    fn withdraw(&mut self, id: ObjectId, place: &Place, shortened: &mut Vec<Vertex>) -> Result<()> {
        let mut pending: Vec<Vertex> = place.entries().map(|entry| entry.vertex).collect();
        while let Some(vertex) = pending.pop() {
            let (list, is_changed) = self.lists.of(vertex)?;
            if let Some(position) = list.iter().position(|entry| entry.id == id) {
                list.remove(position);
                *is_changed = true;
                shortened.push(vertex);
                pending.extend(self.arcs_of(vertex, Direction::Backward)?.iter().map(|arc| arc.head));
            }
        }
        Ok(())
    }

    fn refill(&mut self, vertex: Vertex) -> Result<()> {
        let mut own = Vec::new();
        self.places.objects([vertex; 2], &mut own)?;
        own.into_iter().try_for_each(|object| self.offer_at(object.entry, object.id, &object.key))?;
        for arc in self.arcs_of(vertex, Direction::Forward)? {
            for entry in self.lists.of(arc.head)?.0.clone() {
                self.offer(vertex, entry.further_by(arc.weight))?;
            }
        }
        Ok(())
    }

    /// Takes the offers, nearest first. So the first offer of an object that a vertex takes is the shortest.
    fn spread(&mut self, proceed: &dyn Fn() -> Result<()>) -> Result<()> {
        let k = self.lists.shape.k;
        while let Some((entry, vertex)) = self.offers.pop() {
            proceed()?;
            if !self.lists.would_take(vertex, entry)? {
                continue;
            }
            let (list, is_changed) = self.lists.of(vertex)?;
            list.truncate(k - 1);
            list.insert(list.partition_point(|&listed| listed < entry), entry);
            *is_changed = true;
            for arc in self.arcs_of(vertex, Direction::Backward)? {
                self.offer(arc.head, entry.further_by(arc.weight))?;
            }
        }
        Ok(())
    }
}

/// Writes the runs that have changed, in order.
fn write(
    transaction: &mut Transaction<'_>,
    tree: &str,
    shape: Shape,
    runs: FxHashMap<u32, LoadedRun>,
    keys: &FxHashMap<ObjectId, Key>,
) -> Result<()> {
    let mut changed: Vec<_> = runs.into_iter().filter(|(_, run)| run.is_changed).collect();
    changed.sort_unstable_by_key(|&(number, _)| number);
    for (number, run) in changed {
        let mut ids: Vec<ObjectId> = run.lists.iter().flatten().map(|entry| entry.id).collect();
        ids.sort_unstable();
        ids.dedup();
        let stored = |&Entry { whole, parts, id }: &Entry| StoredEntry {
            object: ids.partition_point(|&other| other < id),
            whole,
            parts,
        };
        let lists: Vec<_> = run.lists.iter().map(|list| list.iter().map(stored).collect()).collect();
        let objects: Vec<_> = ids.iter().map(|id| (*id, &keys[id])).collect();
        let pieces = run::encode(&lists, &objects, shape.k, transaction.record_limit());
        for piece in pieces.len() as u8..run.stored_pieces {
            transaction.delete(tree, run::piece_key(number, piece).to_vec())?;
        }
        for (bytes, piece) in pieces.into_iter().zip(0..=u8::MAX) {
            transaction.insert(tree, run::piece_key(number, piece).to_vec(), bytes)?;
        }
    }
    Ok(())
}
