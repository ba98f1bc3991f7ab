//! Bottom-up bulk loading from sorted input, holding one node a level in memory.
//!
//! A node is stored when the next record does not fit it, and is then linked into the level above. So children are
//! stored before their parents, and every node but the last of its level is full.

use super::node::{self, Node, NodeBuilder};
use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::Address;
use crate::tree::Root;

/// Where finished nodes go.
pub trait NodeSink {
    /// The most bytes that a node may have.
    fn node_capacity(&self) -> usize;

    /// Stores a node within one page.
    fn place(&mut self, node: &[u8]) -> Result<Address>;
}

/// Builds the inner nodes over leaves in any encoding.
#[derive(Default)]
pub struct TreeLoader {
    /// The unfinished node of each inner level, lowest first. Each has at least one record.
    levels: Vec<NodeBuilder>,
}

impl TreeLoader {
    /// Stores the next leaf, whose keys must follow those of the leaves before.
    pub fn push_leaf(&mut self, sink: &mut impl NodeSink, first_key: &[u8], leaf: &[u8]) -> Result<()> {
        let address = sink.place(leaf)?;
        self.link(sink, 0, first_key, address)
    }

    /// Adds a child to the unfinished node of `level`, which is stored first if it has no room.
    fn link(&mut self, sink: &mut impl NodeSink, level: usize, key: &[u8], child: Address) -> Result<()> {
        if level == self.levels.len() {
            self.levels.push(NodeBuilder::default());
        }
        let value = node::encode_address(child);
        if self.levels[level].size() + node::record_size(key, &value) > sink.node_capacity() {
            self.close(sink, level)?;
        }
        self.levels[level].push(key, &value);
        Ok(())
    }

    /// Stores the unfinished node of `level`, and links it into the level above.
    fn close(&mut self, sink: &mut impl NodeSink, level: usize) -> Result<()> {
        let (first_key, bytes) = self.levels[level].take();
        let address = sink.place(&bytes)?;
        self.link(sink, level + 1, &first_key, address)
    }

    /// Appends the unfinished nodes to a checkpoint.
    pub fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.levels.len() as u64);
        for level in &self.levels {
            let (_, bytes) = level.clone().take();
            out.put_bytes(&bytes);
        }
    }

    /// Reads back what [`TreeLoader::save`] wrote.
    pub fn restore(state: &mut Decoder<'_>) -> Result<Self> {
        let levels = state.list(|state| {
            let node = Node::parse(state.bytes()?)?;
            let mut level = NodeBuilder::default();
            for index in 0..node.len() {
                level.push(node.key(index)?, node.value(index)?);
            }
            Ok(level)
        })?;
        Ok(Self { levels })
    }

    /// Stores the remaining nodes. A tree of one leaf has no inner node.
    pub fn finish(mut self, sink: &mut impl NodeSink) -> Result<Option<Root>> {
        let mut level = 0;
        while level < self.levels.len() {
            // Closing the top level adds one above it with a single child. That child is the root.
            let is_top = level + 1 == self.levels.len();
            if is_top && self.levels[level].len() == 1 {
                let (_, bytes) = self.levels[level].take();
                let address = Node::parse(&bytes)?.child(0)?;
                return Ok(Some(Root { address, height: level as u8 }));
            }
            self.close(sink, level)?;
            level += 1;
        }
        Ok(None)
    }
}

/// Builds a tree of full standard leaves.
#[derive(Default)]
pub struct BulkLoader {
    leaf: NodeBuilder,
    last_key: Option<Vec<u8>>,
    inner: TreeLoader,
}

impl BulkLoader {
    /// Adds a record, whose key must be greater than the one before.
    pub fn push(&mut self, sink: &mut impl NodeSink, key: &[u8], value: &[u8]) -> Result<()> {
        node::check_record_size(key, value, sink.node_capacity())?;
        if self.last_key.as_deref().is_some_and(|last| last >= key) {
            return Err(Error::corrupt("keys are out of order"));
        }
        key.clone_into(self.last_key.get_or_insert_default());
        if self.leaf.size() + node::record_size(key, value) > sink.node_capacity() {
            self.close_leaf(sink)?;
        }
        self.leaf.push(key, value);
        Ok(())
    }

    fn close_leaf(&mut self, sink: &mut impl NodeSink) -> Result<()> {
        let (first_key, bytes) = self.leaf.take();
        self.inner.push_leaf(sink, &first_key, &bytes)
    }

    /// Stores the remaining nodes.
    pub fn finish(mut self, sink: &mut impl NodeSink) -> Result<Option<Root>> {
        if self.leaf.len() > 0 {
            self.close_leaf(sink)?;
        }
        self.inner.finish(sink)
    }
}
