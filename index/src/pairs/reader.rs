//! Reading an oracle through the pool: from two vertices to their codes, from those to a key, and from the key to the
//! record that holds it.

use silcdb_engine::{Reader, Result};

use super::hashed::{self, HashReader};
use super::leaf::{self, Row, WEIGHT_COLUMN};
use super::tree_reader::TreeReader;
use super::weight_codec::WeightCodec;
use super::{Layout, PairRecord, Pairs, VertexCode};
use crate::{Vertex, network::Network};

enum Cursors {
    Tree(TreeReader),
    Hash(HashReader),
}

/// Reads an oracle.
pub struct PairReader {
    cursors: Cursors,
    /// If the oracle has distances.
    weights: Option<WeightCodec>,
    /// Whether one record serves both directions.
    is_symmetric: bool,
}

impl Pairs {
    /// A reader that has yet to ask for a page.
    #[inline]
    pub fn reader(&self, network: &Network, reader: &Reader) -> PairReader {
        let cursors = match &self.layout {
            Layout::Tree { tree, codes } => Cursors::Tree(TreeReader::new(reader, *tree, codes, self.fields)),
            Layout::Hash { space, vertices } => Cursors::Hash(HashReader::new(reader, *space, vertices, self.fields)),
        };
        let is_symmetric = network.facts.is_symmetric && matches!(cursors, Cursors::Tree(_));
        PairReader { cursors, weights: self.fields.epsilon.map(WeightCodec::new), is_symmetric }
    }
}

impl PairReader {
    /// What a key needs to know of a vertex.
    #[inline]
    pub fn code(&mut self, vertex: Vertex) -> Result<VertexCode> {
        match &mut self.cursors {
            Cursors::Tree(tree) => tree.code(vertex),
            Cursors::Hash(hash) => hash.code(vertex),
        }
    }

    /// The bits that a vertex gives to a key as the source, and those that it gives as the target.
    #[inline]
    pub fn key_shares(&self, code: VertexCode) -> [u128; 2] {
        match self.cursors {
            Cursors::Tree(_) => code.key_bits(),
            Cursors::Hash(_) => hashed::key_shares(code.bits),
        }
    }

    /// Whether the record of two vertices is that of the way back.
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
        let [source_bits, _] = self.key_shares(source);
        let [_, target_bits] = self.key_shares(target);
        Some(source_bits | target_bits)
    }

    #[inline(always)]
    fn record(&self, (key, row): (u128, Row)) -> PairRecord {
        let weight = self.weights.map(|codec| codec.decode(row[WEIGHT_COLUMN]));
        PairRecord { key, weight, stem_cut: leaf::stem_cut(&row) }
    }

    /// The record that holds a key.
    #[inline]
    pub fn find(&mut self, key: u128) -> Result<PairRecord> {
        let found = match &mut self.cursors {
            Cursors::Tree(tree) => tree.find(key)?,
            Cursors::Hash(hash) => hash.find(key)?,
        };
        Ok(self.record(found))
    }

    /// The first records, or those after the ones that ended with `last_key`: one leaf's, or one source's. After the
    /// last there are none.
    pub fn next_records(&mut self, last_key: Option<u128>) -> Result<Vec<PairRecord>> {
        let found = match &mut self.cursors {
            Cursors::Tree(tree) => tree.next_leaf(last_key)?,
            Cursors::Hash(hash) => hash.next_source(last_key)?,
        };
        Ok(found.into_iter().map(|found| self.record(found)).collect())
    }
}
