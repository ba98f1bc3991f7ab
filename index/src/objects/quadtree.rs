//! The tree of places, read as a quadtree and by vertex.

use silcdb_engine::btree::Cursor;
use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::indexed::{self, IndexedObject, corner, id_order};
use super::{ObjectId, ObjectSet};
use crate::geometry::{Rectangle, cell_bits};
use crate::{Key, Site, Vertex};

/// A block with at most this many indexed objects is a leaf.
const BUCKET: usize = 8;

/// The objects in one quadtree cell. The cell is the smallest that holds them.
#[derive(Clone, Copy, Debug)]
pub struct ObjectBlock {
    /// The first and the last vertex that has objects.
    pub vertices: [Vertex; 2],
    /// The Morton codes of those two.
    codes: [u64; 2],
    /// Whether it is opened by [`PlaceReader::objects`] rather than [`PlaceReader::children`].
    pub is_leaf: bool,
}

impl ObjectBlock {
    /// A rectangle that holds its vertices.
    #[inline]
    pub fn region(&self) -> Rectangle {
        Rectangle::cell(self.codes[0], self.codes[1])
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
}

impl ObjectSet {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn places(&self, reader: &Reader) -> PlaceReader {
        PlaceReader { cursor: Cursor::new(reader, self.places), has_text_keys: self.has_text_keys() }
    }
}

impl PlaceReader {
    #[inline]
    fn here(&self) -> Result<Option<(Vertex, u64)>> {
        Ok(self.cursor.record()?.map(|(key, _)| corner(key)))
    }

    /// The block from the cursor's record to the last with a code up to `limit`. The cursor ends after that one.
    fn block_until(&mut self, limit: u64) -> Result<Option<ObjectBlock>> {
        let Some(first) = self.here()?.filter(|first| first.1 <= limit) else { return Ok(None) };
        let (mut last, mut count) = (first, 0);
        while let Some(next) = self.here()?.filter(|next| next.1 <= limit) {
            count += 1;
            last = match count > BUCKET {
                true => self.cursor.last_by(|key| corner(key).1 <= limit)?.map_or(next, |(key, _)| corner(key)),
                false => next,
            };
            self.cursor.advance()?;
            if count > BUCKET {
                break;
            }
        }
        if !(first.1..=limit).contains(&last.1) {
            return Err(Error::corrupt("an object set is out of order"));
        }
        Ok(Some(ObjectBlock {
            vertices: [first.0, last.0],
            codes: [first.1, last.1],
            is_leaf: count <= BUCKET || first.1 == last.1,
        }))
    }

    /// The block of all objects, unless there are none.
    pub fn root(&mut self) -> Result<Option<ObjectBlock>> {
        self.cursor.seek(&[])?;
        self.block_until(u64::MAX)
    }

    /// The occupied quadrants of a block that is not a leaf.
    pub fn children(&mut self, block: &ObjectBlock) -> Result<SmallVec<[ObjectBlock; 4]>> {
        let [first, last] = block.codes;
        let quadrant_mask = (1 << cell_bits(first, last).saturating_sub(2)) - 1;
        let mut children = SmallVec::<[ObjectBlock; 4]>::new();
        self.cursor.seek_by(|key| corner(key).1 < first)?;
        while let Some((_, code)) = self.here()?.filter(|&(_, code)| code <= last) {
            if code < first || children.last().is_some_and(|child| code <= child.codes[1] | quadrant_mask) {
                return Err(Error::corrupt("an object set is out of order"));
            }
            children.extend(self.block_until(code | quadrant_mask)?);
        }
        Ok(children)
    }

    /// Appends the objects indexed under the vertices from `first` to `last`.
    pub fn objects(&mut self, [first, last]: [Vertex; 2], out: &mut Vec<IndexedObject>) -> Result<()> {
        self.seek(first)?;
        while self.here()?.is_some_and(|(vertex, _)| vertex <= last) {
            out.extend(self.next_object()?);
        }
        Ok(())
    }

    /// Moves to the first object indexed under `vertex` or a later one.
    pub fn seek(&mut self, vertex: Vertex) -> Result<()> {
        self.cursor.seek_by(|key| corner(key).0 < vertex)
    }

    /// The vertex that the object at the cursor is indexed under.
    #[inline]
    pub fn vertex(&self) -> Result<Option<Vertex>> {
        Ok(self.here()?.map(|(vertex, _)| vertex))
    }

    /// The object at the cursor, which then moves on.
    pub fn next_object(&mut self) -> Result<Option<IndexedObject>> {
        let indexed = self.cursor.read(|key, value| IndexedObject::decode(key, value, self.has_text_keys))?;
        self.cursor.advance()?;
        Ok(indexed)
    }

    /// One bit for each of the 64 vertices from `first` on: whether objects are indexed under it.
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
            if repeats == 2 * BUCKET {
                self.seek(Vertex(vertex.0.saturating_add(1)))?;
            } else {
                self.cursor.advance()?;
            }
        }
        Ok(bits)
    }

    /// The key and the site of the object of this id, which an index has said to be indexed under `vertex`.
    #[inline(always)]
    pub fn find(&mut self, vertex: Vertex, id: ObjectId) -> Result<(Key, Site)> {
        // Most vertices have one object, and comparing them alone is far cheaper.
        if self.cursor.last_by(|key| corner(key).0 <= vertex)?.is_some_and(|(key, _)| indexed::id(key) != id) {
            self.cursor.last_by(|key| (corner(key).0, id_order(indexed::id(key))) <= (vertex, id_order(id)))?;
        }
        let lacking = || Error::corrupt("an index names an object that its set lacks");
        let found = self.cursor.read(|key, value| match indexed::id(key) == id {
            true => indexed::decode_value(value, self.has_text_keys),
            false => Err(lacking()),
        });
        found?.ok_or_else(lacking)
    }
}
