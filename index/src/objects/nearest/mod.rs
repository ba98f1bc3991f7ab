//! Nearest lists: for every stored vertex, the K objects of a set that are nearest from it (Wang and others, "Simpler
//! is More: Efficient Top-K Nearest Neighbors Search on Large Road Networks", 2024).
//!
//! Lists are in the order of distance and then of id, by the weights that the indexes are built on. If an object is in
//! a vertex's list, it is in that of the next vertex on the way to it. So the vertices that have an object are
//! connected, and an edit finds them by a search from the object that goes no further.
//!
//! `run` is the stored form, and `editor` builds the lists and keeps them exact.

mod editor;
mod run;

pub(super) use editor::NearestEditor;
use silcdb_engine::btree::{Cursor, Tree};
use silcdb_engine::codec::Encode;
use silcdb_engine::{Entry, Error, Reader, Result};

use self::run::Run;
use super::{ObjectId, ObjectSet, VERSION};
use crate::{Distance, Key, Vertex};

/// A run has about one entry for so many bytes of a page, so that its record mostly fits a node.
const PAGE_BYTES_PER_ENTRY: usize = 32;
const LONGEST_RUN: usize = 32;

/// The layout of a set's nearest lists.
#[derive(Clone, Copy, Debug)]
pub struct NearestLists {
    /// The pages that they take.
    pub pages: u64,
    shape: Shape,
    tree: Tree,
}

#[derive(Clone, Copy, Debug)]
struct Shape {
    /// The most objects in a list.
    k: usize,
    /// The vertices that share a record.
    run_length: usize,
}

impl Shape {
    fn new(k: usize, page_size: usize) -> Self {
        Self { k, run_length: (page_size / PAGE_BYTES_PER_ENTRY / k).clamp(1, LONGEST_RUN) }
    }

    fn encode(self) -> Vec<u8> {
        let mut meta = Vec::new();
        meta.put_varint(self.k as u64);
        meta.put_varint(self.run_length as u64);
        meta
    }

    /// The number of a vertex's run, and its index in that.
    #[inline]
    fn locate(self, vertex: Vertex) -> (u32, usize) {
        let length = self.run_length as u32;
        (vertex.0 / length, (vertex.0 % length) as usize)
    }
}

impl NearestLists {
    /// The longest that a list may be.
    pub const GREATEST_K: usize = 255;
    /// The most entries that all lists of a set may have. Building them takes 24 bytes for each.
    pub const MOST_ENTRIES: u64 = 1 << 27;

    pub(super) fn open(entry: &Entry) -> Result<Self> {
        let meta = &mut entry.meta(VERSION)?;
        let shape = Shape { k: meta.narrow()?, run_length: meta.narrow()? };
        if !(1..=Self::GREATEST_K).contains(&shape.k) || !(1..=LONGEST_RUN).contains(&shape.run_length) {
            return Err(Error::corrupt("the nearest lists have an impossible length"));
        }
        Ok(Self { pages: entry.pages(), shape, tree: entry.tree()? })
    }

    /// The most objects in a list.
    pub fn k(&self) -> usize {
        self.shape.k
    }
}

/// An object in a list.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListedObject {
    /// From the vertex.
    pub distance: Distance,
    /// Its number.
    pub id: ObjectId,
    /// Its key.
    pub key: Key,
}

impl ObjectSet {
    /// Appends the first `count` objects of a vertex's list. The set must have nearest lists.
    #[inline]
    pub fn read_nearest(
        &self,
        reader: &Reader,
        vertex: Vertex,
        count: usize,
        out: &mut Vec<ListedObject>,
    ) -> Result<()> {
        let lists = self.nearest.as_ref().ok_or_else(|| Error::corrupt("a set lacks its nearest lists"))?;
        let (number, index) = lists.shape.locate(vertex);
        run::read(&mut Cursor::new(reader, lists.tree), number, lists.shape, |run: Run<'_>| {
            for entry in run.list(index).take(count) {
                let (id, key) = run.object(entry.object, self.has_text_keys())?;
                out.push(ListedObject { distance: Distance::join(entry.whole, entry.parts.into()), id, key });
            }
            Ok(())
        })?;
        Ok(())
    }
}
