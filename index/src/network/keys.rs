//! Between the user's keys and vertex numbers, both ways.
//!
//! Integer keys that are nearly consecutive, as in DIMACS files, are found by one read of a table. All others go
//! through a B+-tree.

use silcdb_engine::btree::{self, BulkLoader, Cursor, Root, Tree};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Entry, Error, PageCursor, Reader, Result, SegmentWriter, Table, TableCursor};

use super::Network;
use crate::{Key, Vertex};

/// The table of vertices by key is used if its range is at most this many times the number of keys.
const SPARSEST_TABLE: u64 = 4;

/// The layout of the stored keys.
#[derive(Clone, Debug)]
pub(super) struct VertexKeys {
    is_text: bool,
    /// The least key, if all are integers.
    base: i64,
    /// By vertex: its key less `base`, or the address of its text.
    by_vertex: Table<1>,
    /// By key less `base`: the vertex plus one, or 0. It is empty if `tree` serves instead.
    by_key: Table<1>,
    /// From encoded keys to vertices. It is empty if `by_key` serves instead.
    tree: Tree,
}

impl VertexKeys {
    /// Stores the normalised keys of all vertices. The copies of a vertex share a key, which leads to the first.
    pub fn write(segment: &mut SegmentWriter<'_, '_>, meta: &mut Vec<u8>, keys: &[Key]) -> Result<()> {
        let is_text = keys.iter().any(|key| matches!(key, Key::Text(_)));
        let base = keys.iter().filter_map(Key::as_integer).min().unwrap_or(0);
        let values = keys.iter().map(|key| match key {
            Key::Integer(number) if !is_text => Ok(number.abs_diff(base)),
            Key::Integer(_) | Key::Text(_) => segment.append_record(&key.encode()),
        });
        let values = values.collect::<Result<Vec<u64>>>()?;
        meta.put_signed(base);
        Table::write(segment, meta, values.iter().map(|&value| [value]))?;

        let is_first_copy = |&vertex: &u32| vertex == 0 || keys[vertex as usize - 1] != keys[vertex as usize];
        let first_copies = (0..keys.len() as u32).filter(is_first_copy);
        let mut by_key = Vec::new();
        let mut loader = BulkLoader::default();
        let span = values.iter().copied().max().unwrap_or(0);
        if !is_text && span < SPARSEST_TABLE * keys.len() as u64 {
            by_key = vec![0u32; span as usize + 1];
            for vertex in first_copies {
                by_key[values[vertex as usize] as usize] = vertex + 1;
            }
        } else {
            let mut order: Vec<u32> = first_copies.collect();
            order.sort_unstable_by_key(|&vertex| &keys[vertex as usize]);
            for vertex in order {
                let mut value = Vec::new();
                value.put_varint(vertex.into());
                loader.push(segment, &keys[vertex as usize].encode(), &value)?;
            }
        }
        Root::encode(loader.finish(segment)?, meta);
        Table::write(segment, meta, by_key.iter().map(|&vertex| [vertex.into()]))
    }

    pub fn decode(entry: &Entry, meta: &mut Decoder<'_>, is_text: bool) -> Result<Self> {
        Ok(Self {
            is_text,
            base: meta.signed()?,
            by_vertex: Table::decode(entry, meta)?,
            tree: Tree { space: entry.space()?, root: Root::decode(meta)? },
            by_key: Table::decode(entry, meta)?,
        })
    }

    /// The row of a key in the table of vertices, if it has one.
    #[inline]
    fn row_of(&self, key: &Key) -> Option<u64> {
        let number = key.as_integer().filter(|&number| number >= self.base)?;
        Some(number.abs_diff(self.base)).filter(|&row| row < self.by_key.rows())
    }
}

fn find_in_tree(cursor: &mut Cursor, key: &Key) -> Result<Option<u64>> {
    cursor.get(&key.encode())?.map(|value| Decoder::new(value).varint()).transpose()
}

impl Network {
    /// The vertex of this key, or the first of its copies.
    #[inline]
    pub fn find(&self, reader: &Reader, key: &Key) -> Result<Option<Vertex>> {
        let keys = &self.keys;
        let vertex = if keys.tree.root.is_some() {
            find_in_tree(&mut Cursor::new(reader, keys.tree), key)?
        } else {
            let Some(row) = keys.row_of(key) else { return Ok(None) };
            let [vertex_plus_one] = keys.by_key.cursor(reader).row(row)?;
            vertex_plus_one.checked_sub(1)
        };
        vertex.map(|vertex| self.checked(vertex)).transpose()
    }

    /// The same for many keys, of which some may be absent. It reads their pages in order.
    pub fn find_all(&self, reader: &Reader, wanted: &[Option<&Key>]) -> Result<Vec<Option<Vertex>>> {
        let keys = &self.keys;
        let mut found = vec![None; wanted.len()];
        if keys.tree.root.is_some() {
            let mut in_order: Vec<_> =
                wanted.iter().zip(&mut found).filter_map(|(key, found)| Some(((*key)?, found))).collect();
            in_order.sort_unstable_by_key(|(key, _)| key.as_integer());
            let mut cursor = Cursor::new(reader, keys.tree);
            for (key, found) in in_order {
                *found = find_in_tree(&mut cursor, key)?.map(|vertex| self.checked(vertex)).transpose()?;
            }
            return Ok(found);
        }
        let mut rows = Vec::with_capacity(wanted.len());
        let mut positions = Vec::with_capacity(wanted.len());
        for (key, position) in wanted.iter().zip(0u32..) {
            if let Some(row) = key.and_then(|key| keys.row_of(key)) {
                rows.push(row);
                positions.push(position);
            }
        }
        for (position, [vertex_plus_one]) in positions.into_iter().zip(keys.by_key.cursor(reader).rows(&rows)?) {
            found[position as usize] = vertex_plus_one.checked_sub(1).map(|vertex| self.checked(vertex)).transpose()?;
        }
        Ok(found)
    }

    #[inline]
    fn checked(&self, vertex: u64) -> Result<Vertex> {
        if vertex >= self.facts.vertices.into() {
            return Err(Error::corrupt("a key names no vertex"));
        }
        Ok(Vertex(vertex as u32))
    }

    /// A reader of the keys of vertices.
    pub fn keys(&self, reader: &Reader) -> KeyReader {
        let texts = self.keys.is_text.then(|| PageCursor::new(reader, self.space));
        KeyReader { base: self.keys.base, by_vertex: self.keys.by_vertex.cursor(reader), texts }
    }

    /// Checks the order of the network's trees, and that keys and vertices correspond one to one.
    pub fn verify_trees(&self, reader: &Reader) -> Result<()> {
        btree::check(reader, self.keys.tree)?;
        btree::check(reader, self.road_index.tree)?;
        let mut keys = self.keys(reader);
        let mut portals = self.portals(reader);
        for vertex in (0..self.facts.vertices).map(Vertex) {
            if self.find(reader, &keys.key(vertex)?)? != Some(portals.first_copy(vertex)?) {
                return Err(keys.by_vertex.blame(Error::corrupt("a vertex is not found under its key")));
            }
        }
        Ok(())
    }
}

/// Reads the keys of vertices.
pub struct KeyReader {
    base: i64,
    by_vertex: TableCursor<1>,
    texts: Option<PageCursor>,
}

impl KeyReader {
    /// The key of a vertex.
    #[inline(always)]
    pub fn key(&mut self, vertex: Vertex) -> Result<Key> {
        let [value] = self.by_vertex.row(vertex.row())?;
        match &mut self.texts {
            Some(texts) => texts.record(value, |bytes| Key::decode(bytes.rest(), true)),
            None => Ok(Key::Integer(self.base.wrapping_add_unsigned(value))),
        }
    }
}
