//! Reading an oracle through the pool.

use silcdb_engine::btree::LeafCursor;
use silcdb_engine::{Error, Reader, Result, TableCursor};

use super::leaf::{self, Leaf, Row};
use super::{Code, Pairs, Record, Tolerance};
use crate::{Vertex, network::Network};

/// Reads an oracle.
pub struct PairReader {
    codes: TableCursor<2>,
    leaves: LeafCursor,
    columns: usize,
    tolerance: Option<Tolerance>,
    pub(super) is_symmetric: bool,
}

impl Pairs {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn reader(&self, network: &Network, reader: &Reader) -> PairReader {
        PairReader {
            codes: self.codes.cursor(reader),
            leaves: LeafCursor::new(reader, self.tree),
            columns: self.contents.columns(),
            tolerance: self.contents.epsilon.map(Tolerance::new),
            is_symmetric: network.facts.is_symmetric,
        }
    }
}

#[inline(always)]
fn parse_key(bytes: &[u8]) -> u128 {
    bytes.try_into().map_or(0, u128::from_be_bytes)
}

impl PairReader {
    /// Where a vertex lies among the blocks.
    #[inline]
    pub fn code(&mut self, vertex: Vertex) -> Result<Code> {
        let [component, bits] = self.codes.row(vertex.row())?;
        Ok(Code { component: component as u32, bits })
    }

    /// The key of two vertices, unless they lie in different strong components.
    #[inline]
    pub fn key(&self, from: Code, to: Code) -> Option<u128> {
        let (from, to) = if self.is_symmetric && from < to { (to, from) } else { (from, to) };
        (from.component == to.component).then(|| from.shares()[0] | to.shares()[1])
    }

    #[inline(always)]
    fn record(&self, key: u128, row: Row) -> Record {
        Record {
            key,
            weight: self.tolerance.map(|tolerance| tolerance.decode(row[1])),
            passage: leaf::decode_passage(&row),
        }
    }

    #[inline(always)]
    fn seek(&mut self, key: u128) -> Result<()> {
        self.leaves.seek(|other| parse_key(other) <= key)?.then_some(()).ok_or_else(leaf::malformed)
    }

    /// The record that holds a key.
    #[inline]
    pub fn find(&mut self, key: u128) -> Result<Record> {
        self.seek(key)?;
        let (first, row) = self.leaves.read(|bytes| Leaf::parse(bytes, self.columns)?.find(key))?;
        Ok(self.record(first, row))
    }

    /// The records of the first leaf, or of the leaf after the one that ended with `last`. None follow the last leaf.
    pub fn next_leaf(&mut self, last: Option<u128>) -> Result<Vec<Record>> {
        let mut records = Vec::new();
        self.seek(last.unwrap_or(0))?;
        if last.is_none() || self.leaves.next_leaf()? {
            let first = parse_key(self.leaves.first_key()?);
            self.leaves.read(|bytes| {
                Leaf::parse(bytes, self.columns)?.for_each(|key, row| records.push(self.record(key, row)))?;
                let is_ordered =
                    records[0].key == first && last < Some(first) && records.is_sorted_by(|a, b| a.key < b.key);
                if is_ordered { Ok(()) } else { Err(Error::corrupt("the keys of an oracle are out of order")) }
            })?;
        }
        Ok(records)
    }
}
