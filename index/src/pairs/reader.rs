//! Reading an oracle through the pool: from two vertices to their codes, from those to a key, and from the key to the
//! record that holds it (section IV-D of "Distance Oracles for Spatial Networks").

use silcdb_engine::btree::LeafCursor;
use silcdb_engine::{Error, Reader, Result, TableCursor};

use super::leaf::{self, Leaf, Row, WEIGHT_COLUMN};
use super::weight_codec::WeightCodec;
use super::{PairRecord, Pairs, VertexCode};
use crate::{Vertex, network::Network};

/// Reads an oracle.
pub struct PairReader {
    codes: TableCursor<2>,
    leaves: LeafCursor,
    column_count: usize,
    /// If the oracle has distances.
    weights: Option<WeightCodec>,
    is_symmetric: bool,
}

impl Pairs {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn reader(&self, network: &Network, reader: &Reader) -> PairReader {
        PairReader {
            codes: self.codes.cursor(reader),
            leaves: LeafCursor::new(reader, self.tree),
            column_count: leaf::column_count(self.fields),
            weights: self.fields.epsilon.map(WeightCodec::new),
            is_symmetric: network.facts.is_symmetric,
        }
    }
}

/// A key as the inner nodes hold it. One of the wrong length counts as the least.
#[inline(always)]
fn parse_key(bytes: &[u8]) -> u128 {
    bytes.try_into().map_or(0, u128::from_be_bytes)
}

impl PairReader {
    /// Where a vertex lies in the tree of blocks.
    #[inline]
    pub fn code(&mut self, vertex: Vertex) -> Result<VertexCode> {
        let [component, bits] = self.codes.row(vertex.row())?;
        Ok(VertexCode { component: component as u32, bits })
    }

    /// Whether the record of two vertices is that of the way back. A symmetric network stores only one of the two.
    #[inline]
    pub(super) fn is_stored_reversed(&self, from: VertexCode, to: VertexCode) -> bool {
        self.is_symmetric && from < to
    }

    /// The key of two vertices, unless they lie in different strong components.
    #[inline]
    pub fn key(&self, from: VertexCode, to: VertexCode) -> Option<u128> {
        if from.component != to.component {
            return None;
        }
        let [source, target] = if self.is_stored_reversed(from, to) { [to, from] } else { [from, to] };
        let [source_bits, _] = source.key_bits();
        let [_, target_bits] = target.key_bits();
        Some(source_bits | target_bits)
    }

    #[inline(always)]
    fn record(&self, key: u128, row: Row) -> PairRecord {
        let weight = self.weights.map(|codec| codec.decode(row[WEIGHT_COLUMN]));
        PairRecord { key, weight, stem_cut: leaf::stem_cut(&row) }
    }

    /// Moves to the leaf that holds a key.
    #[inline(always)]
    fn seek(&mut self, key: u128) -> Result<()> {
        let has_leaf = self.leaves.seek(|first_key| parse_key(first_key) <= key)?;
        if has_leaf { Ok(()) } else { Err(leaf::malformed()) }
    }

    /// The record that holds a key.
    #[inline]
    pub fn find(&mut self, key: u128) -> Result<PairRecord> {
        self.seek(key)?;
        let (first_key, row) = self.leaves.read(|bytes| Leaf::parse(bytes, self.column_count)?.find(key))?;
        Ok(self.record(first_key, row))
    }

    /// The records of the first leaf, or of the leaf after the one that ended with `last_key`. After the last leaf
    /// there are none.
    pub fn next_leaf(&mut self, last_key: Option<u128>) -> Result<Vec<PairRecord>> {
        let mut records = Vec::new();
        self.seek(last_key.unwrap_or(0))?;
        if last_key.is_some() && !self.leaves.next_leaf()? {
            return Ok(records);
        }
        let first_key = parse_key(self.leaves.first_key()?);
        self.leaves.read(|bytes| {
            Leaf::parse(bytes, self.column_count)?.for_each(|key, row| records.push(self.record(key, row)))?;
            // Keys must rise, or a scan of a damaged tree might never end.
            let is_ordered = records[0].key == first_key
                && last_key.is_none_or(|last_key| last_key < first_key)
                && records.is_sorted_by(|a, b| a.key < b.key);
            if is_ordered { Ok(()) } else { Err(Error::corrupt("the keys of an oracle are out of order")) }
        })?;
        Ok(records)
    }
}
