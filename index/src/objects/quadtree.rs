//! The tree of places, read as a quadtree and by vertex.
//!
//! No quadtree is stored. A cell is a range of Morton codes, and so a range of the tree's keys. A block is found by
//! seeking the first and the last key in such a range, and shrinks to the smallest cell around those two.

use silcdb_engine::btree::{Cursor, Node};
use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::place_entry::{IndexedObject, KeyPrefix, decode_own_key, decode_value, id_order, object_id, prefix};
use super::{ListedObject, Member, ObjectId, ObjectSet};
use crate::geometry::{Rectangle, quadrant_mask};
use crate::{Key, Site, Vertex, network::PortalReader};

/// A block with at most this many entries of objects is a leaf.
const LEAF_CAPACITY: usize = 8;
/// A scan of vertices seeks past one that has more entries than this.
const ENTRIES_WORTH_A_SEEK: usize = 16;

fn out_of_order() -> Error {
    Error::corrupt("an object set is out of order")
}

fn lacking() -> Error {
    Error::corrupt("an index names an object that its set lacks")
}

/// The objects in one quadtree cell. The cell is the smallest that holds them.
#[derive(Clone, Copy, Debug)]
pub struct ObjectBlock {
    /// The first and the last vertex that has objects.
    pub vertices: [Vertex; 2],
    /// The Morton codes of those two.
    mortons: [u64; 2],
    /// Whether it is opened by [`PlaceReader::objects`] rather than [`PlaceReader::children`].
    pub is_leaf: bool,
}

impl ObjectBlock {
    /// A rectangle that holds its vertices.
    #[inline]
    pub fn region(&self) -> Rectangle {
        Rectangle::cell(self.mortons[0], self.mortons[1])
    }

    /// Whether `vertex` lies in its range.
    #[inline]
    pub fn spans(&self, vertex: Vertex) -> bool {
        (self.vertices[0]..=self.vertices[1]).contains(&vertex)
    }
}

/// Reads the tree of places.
pub struct PlaceReader {
    cursor: Cursor,
    has_text_keys: bool,
    portals: PortalReader,
}

impl ObjectSet {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn places(&self, reader: &Reader) -> PlaceReader {
        PlaceReader {
            cursor: Cursor::new(reader, self.places),
            has_text_keys: self.has_text_keys(),
            portals: self.portals(reader),
        }
    }
}

impl PlaceReader {
    /// The start of the key at the cursor.
    #[inline]
    fn here(&self) -> Result<Option<KeyPrefix>> {
        Ok(self.cursor.record()?.map(|(key, _)| prefix(key)))
    }

    /// The same, unless its Morton code is past `limit`.
    #[inline]
    fn here_until(&self, limit: u64) -> Result<Option<KeyPrefix>> {
        Ok(self.here()?.filter(|here| here.morton <= limit))
    }

    /// The block from the cursor's entry to the last with a Morton code up to `limit`. The cursor ends after that one.
    fn block_until(&mut self, limit: u64) -> Result<Option<ObjectBlock>> {
        let Some(first) = self.here_until(limit)? else { return Ok(None) };
        let mut last = first;
        let mut count = 0;
        while count <= LEAF_CAPACITY
            && let Some(next) = self.here_until(limit)?
        {
            count += 1;
            last = next;
            // Entries are counted only until the block is known to be no leaf. Its last is then found by a seek.
            if count > LEAF_CAPACITY
                && let Some((key, _)) = self.cursor.last_by(|key| prefix(key).morton <= limit)?
            {
                last = prefix(key);
            }
            self.cursor.advance()?;
        }
        if !(first.morton..=limit).contains(&last.morton) {
            return Err(out_of_order());
        }
        // No quadrant can part entries that share one position, however many they are.
        let is_leaf = count <= LEAF_CAPACITY || first.morton == last.morton;
        Ok(Some(ObjectBlock { vertices: [first.vertex, last.vertex], mortons: [first.morton, last.morton], is_leaf }))
    }

    /// The block of all objects, unless there are none.
    pub fn root(&mut self) -> Result<Option<ObjectBlock>> {
        self.cursor.seek(&[])?;
        self.block_until(u64::MAX)
    }

    /// The occupied quadrants of a block that is not a leaf.
    pub fn children(&mut self, block: &ObjectBlock) -> Result<SmallVec<[ObjectBlock; 4]>> {
        let [first, last] = block.mortons;
        let within_quadrant = quadrant_mask(first, last);
        let mut children = SmallVec::<[ObjectBlock; 4]>::new();
        self.cursor.seek_by(|key| prefix(key).morton < first)?;
        while let Some(KeyPrefix { morton, .. }) = self.here_until(last)? {
            // Each child must lie in a later quadrant than the one before, so even a damaged tree gives at most four.
            let repeats_quadrant = children.last().is_some_and(|child| morton <= child.mortons[1] | within_quadrant);
            if morton < first || repeats_quadrant {
                return Err(out_of_order());
            }
            children.extend(self.block_until(morton | within_quadrant)?);
        }
        Ok(children)
    }

    /// Appends the objects that are entered from the vertices from `first` to `last`.
    pub fn objects(&mut self, [first, last]: [Vertex; 2], out: &mut Vec<IndexedObject>) -> Result<()> {
        self.seek(first)?;
        while self.here()?.is_some_and(|here| here.vertex <= last) {
            out.extend(self.next_object()?);
        }
        Ok(())
    }

    /// Moves to the first object that is entered from `vertex` or from a later one.
    pub fn seek(&mut self, vertex: Vertex) -> Result<()> {
        self.cursor.seek_by(|key| prefix(key).vertex < vertex)
    }

    /// The vertex from which the object at the cursor is entered.
    #[inline]
    pub fn vertex(&self) -> Result<Option<Vertex>> {
        Ok(self.here()?.map(|here| here.vertex))
    }

    /// The object at the cursor, which then moves on.
    pub fn next_object(&mut self) -> Result<Option<IndexedObject>> {
        let object =
            self.cursor.read(|key, value| IndexedObject::decode(key, value, self.has_text_keys, &mut self.portals))?;
        self.cursor.advance()?;
        Ok(object)
    }

    /// One bit for each of the 64 vertices from `first` on: whether any object is entered from it.
    pub fn occupancy(&mut self, first: Vertex) -> Result<u64> {
        self.seek(first)?;
        let mut bits = 0;
        let mut repeats = 0;
        while let Some(vertex) = self.vertex()?
            && let Some(bit) = 1u64.checked_shl(vertex.0.wrapping_sub(first.0))
        {
            repeats = if bits & bit == 0 { 0 } else { repeats + 1 };
            bits |= bit;
            // A vertex with many objects is stepped over, but only once, so that a damaged tree cannot lead in circles.
            if repeats == ENTRIES_WORTH_A_SEEK {
                self.seek(Vertex(vertex.0.saturating_add(1)))?;
            } else {
                self.cursor.advance()?;
            }
        }
        Ok(bits)
    }

    /// The key and the site of the object of this id, which an index has said to be entered from `vertex`.
    #[inline(always)]
    pub fn find(&mut self, vertex: Vertex, id: ObjectId) -> Result<(Key, Site)> {
        // Most vertices have one object, and a search that compares only vertices is far cheaper. So that comes first.
        let last_of_vertex = self.cursor.last_by(|key| prefix(key).vertex <= vertex)?;
        if last_of_vertex.is_some_and(|(key, _)| object_id(key) != id) {
            self.cursor.last_by(|key| (prefix(key).vertex, id_order(object_id(key))) <= (vertex, id_order(id)))?;
        }
        let found = self.cursor.read(|key, value| {
            if object_id(key) == id {
                decode_value(value, self.has_text_keys, &mut self.portals)
            } else {
                Err(lacking())
            }
        });
        found?.ok_or_else(lacking)
    }

    /// Some objects with their keys, in the same order. Those on one page are sought together.
    #[inline(always)]
    pub fn with_keys(&mut self, members: &[Member]) -> Result<Vec<ListedObject>> {
        let as_text = self.has_text_keys;
        let rank = |key: &[u8]| prefix(key).vertex.row();
        let unnamed = |member: &Member| ListedObject { distance: member.distance, id: member.id, key: Key::Integer(0) };
        let mut objects: Vec<_> = members.iter().map(unnamed).collect();
        let mut unsought: SmallVec<[usize; 16]> = (0..members.len()).collect();
        // Those that are not the first of their vertex on its last page.
        let mut hidden = Vec::new();
        while let Some(&first) = unsought.first() {
            let vertex = members[first].vertex.row();
            let name_in = |leaf: Node<'_>| {
                let [least, greatest] = leaf.key_range()?.map(rank);
                let mut here = SmallVec::<[usize; 16]>::new();
                unsought.retain(|&mut index| {
                    let is_here = index == first || (least..=greatest).contains(&members[index].vertex.row());
                    here.extend(is_here.then_some(index));
                    !is_here
                });
                let mut positions: SmallVec<[_; 16]> = here.iter().map(|&index| (members[index].vertex.0, 0)).collect();
                leaf.find_prefixes(&mut positions)?;
                for (&index, &(_, position)) in here.iter().zip(&positions) {
                    match leaf.record(position)?.filter(|(key, _)| object_id(key) == members[index].id) {
                        Some((_, value)) => objects[index].key = decode_own_key(value, as_text)?,
                        None => hidden.push(index),
                    }
                }
                Ok(())
            };
            self.cursor.read_leaf(|key| rank(key) <= vertex, name_in)?.ok_or_else(lacking)?;
        }
        for index in hidden {
            (objects[index].key, _) = self.find(members[index].vertex, members[index].id)?;
        }
        Ok(objects)
    }
}
