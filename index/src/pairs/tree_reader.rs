//! Reading an oracle's B+-tree (section IV-D of "Distance Oracles for Spatial Networks").

use silcdb_engine::btree::{LeafCursor, Tree};
use silcdb_engine::{Error, Reader, Result, Table, TableCursor};

use super::leaf::{self, Leaf, Row};
use super::{RecordFields, VertexCode};
use crate::Vertex;

pub(super) struct TreeReader {
    codes: TableCursor<2>,
    leaves: LeafCursor,
    column_count: usize,
}

/// A key as the inner nodes hold it. One of the wrong length counts as the least.
#[inline(always)]
fn parse_key(bytes: &[u8]) -> u128 {
    bytes.try_into().map_or(0, u128::from_be_bytes)
}

impl TreeReader {
    #[inline]
    pub fn new(reader: &Reader, tree: Tree, codes: &Table<2>, fields: RecordFields) -> Self {
        Self {
            codes: codes.cursor(reader),
            leaves: LeafCursor::new(reader, tree),
            column_count: leaf::column_count(fields),
        }
    }

    #[inline]
    pub fn code(&mut self, vertex: Vertex) -> Result<VertexCode> {
        let [component, bits] = self.codes.row(vertex.row())?;
        Ok(VertexCode { component: component as u32, bits })
    }

    /// Moves to the leaf that holds a key.
    #[inline(always)]
    fn seek(&mut self, key: u128) -> Result<()> {
        let has_leaf = self.leaves.seek(|first_key| parse_key(first_key) <= key)?;
        if has_leaf { Ok(()) } else { Err(leaf::malformed()) }
    }

    /// The first key and the row of the record that holds a key.
    #[inline]
    pub fn find(&mut self, key: u128) -> Result<(u128, Row)> {
        self.seek(key)?;
        self.leaves.read(|bytes| Leaf::parse(bytes, self.column_count)?.find(key))
    }

    /// The same for all records of the first leaf, or of the leaf after the one that ended with `last_key`.
    pub fn next_leaf(&mut self, last_key: Option<u128>) -> Result<Vec<(u128, Row)>> {
        let mut records = Vec::new();
        self.seek(last_key.unwrap_or(0))?;
        if last_key.is_some() && !self.leaves.next_leaf()? {
            return Ok(records);
        }
        let first_key = parse_key(self.leaves.first_key()?);
        self.leaves.read(|bytes| {
            Leaf::parse(bytes, self.column_count)?.for_each(|key, row| records.push((key, row)))?;
            // Keys must rise, or a scan of a damaged tree might never end.
            let is_ordered = records[0].0 == first_key
                && last_key.is_none_or(|last_key| last_key < first_key)
                && records.is_sorted_by(|a, b| a.0 < b.0);
            if is_ordered { Ok(()) } else { Err(Error::corrupt("the keys of an oracle are out of order")) }
        })?;
        Ok(records)
    }
}
