//! Copy-on-write insertion and deletion, many keys at a time.
//!
//! No node is changed in place. One descent carries all changes in the order of their keys. Each node that it touches
//! is read into a list of records and its page is released; the changed lists of neighbouring nodes are joined and cut
//! evenly into new nodes. Splitting and merging are thus the same step, and a list too short for a node of its own
//! draws in a neighbour. Subtrees without a change are shared by the old root and the new one.

use std::collections::{BTreeMap, btree_map};
use std::iter::Peekable;
use std::mem;

use super::load::NodeSink;
use super::node::{self, KeyValue, Node, NodeBuilder};
use crate::error::Result;
use crate::page::{Address, Space};
use crate::reader::{PageCursor, Reader};
use crate::tree::Root;

/// The new value of each key; `None` deletes it.
pub(crate) type Changes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

/// Records of changed nodes are written out once they would fill this many, which bounds memory.
const MAX_UNWRITTEN_NODES: usize = 64;
/// Records that fill less than one part in this many of a node are joined with those of a neighbour.
const UNDERFULL_DIVISOR: usize = 3;

/// The pages of a tree that has one node a page.
pub(crate) trait NodeStore: NodeSink {
    /// Reads the tree's nodes, including those that were just placed.
    fn reader(&self) -> &Reader;

    /// Gives up the page of a node that the new tree does not have.
    fn release(&mut self, page: u64);
}

/// Applies `changes` to the tree under `root`, and returns the root of the new tree.
pub(crate) fn apply(store: &mut impl NodeStore, root: Option<Root>, changes: Changes) -> Result<Option<Root>> {
    let mut editor = Editor { store, changes: changes.into_iter().peekable() };

    // `records` are those of the whole top level, which is at `height`. They may be too few or too many for one node.
    let mut height = root.map_or(0, |root| root.height);
    let mut records = match root {
        Some(root) => editor.rewrite(root.address, root.height, None)?,
        None => editor.merge_into_leaf(Vec::new(), None),
    };

    // The tree gets lower while its root would have only one child.
    while height > 0
        && let [(_, only_child)] = &records[..]
    {
        records = editor.take_node(node::decode_address(only_child)?)?;
        height -= 1;
    }

    // It gets higher until one node holds the top level.
    loop {
        records = editor.write_nodes(records)?;
        match &records[..] {
            [] => return Ok(None),
            [(_, top)] => return Ok(Some(Root { address: node::decode_address(top)?, height })),
            _ => height += 1,
        }
    }
}

fn total_size(records: &[KeyValue]) -> usize {
    records.iter().map(|(key, value)| node::record_size(key, value)).sum()
}

/// Whether `key` comes before `end`, where `None` is past all keys.
fn is_below(key: &[u8], end: Option<&[u8]>) -> bool {
    end.is_none_or(|end| key < end)
}

struct Editor<'a, S> {
    store: &'a mut S,
    /// The changes not yet applied. Nodes are visited from left to right, so a node's changes are always the next ones.
    changes: Peekable<btree_map::IntoIter<Vec<u8>, Option<Vec<u8>>>>,
}

impl<S: NodeStore> Editor<'_, S> {
    /// The records of the node at `address` after the changes with keys below `end`.
    ///
    /// The node's new children have been written. Its own records have not, since the caller may join them with others.
    fn rewrite(&mut self, address: Address, height: u8, end: Option<&[u8]>) -> Result<Vec<KeyValue>> {
        let records = self.take_node(address)?;
        if height == 0 { Ok(self.merge_into_leaf(records, end)) } else { self.rewrite_children(records, height, end) }
    }

    /// The records of a leaf after the changes with keys below `end`.
    fn merge_into_leaf(&mut self, records: Vec<KeyValue>, end: Option<&[u8]>) -> Vec<KeyValue> {
        let mut old = records.into_iter().peekable();
        let mut merged = Vec::new();
        while let Some((key, new_value)) = self.changes.next_if(|(key, _)| is_below(key, end)) {
            while let Some(unchanged) = old.next_if(|(old_key, _)| *old_key < key) {
                merged.push(unchanged);
            }
            // An old record of this key goes, whether it is replaced or deleted.
            old.next_if(|(old_key, _)| *old_key == key);
            if let Some(value) = new_value {
                merged.push((key, value));
            }
        }
        merged.extend(old);
        merged
    }

    /// The records of an inner node at `height` after the changes with keys below `end`.
    fn rewrite_children(&mut self, records: Vec<KeyValue>, height: u8, end: Option<&[u8]>) -> Result<Vec<KeyValue>> {
        let capacity = self.store.node_capacity();
        let is_underfull = |size| (1..capacity / UNDERFULL_DIVISOR).contains(&size);
        let mut old_children = records.into_iter().peekable();
        let mut new_children = Vec::new();
        // The contents of consecutive rewritten children, which wait to be cut into nodes.
        let mut unwritten = Vec::new();
        let mut unwritten_size = 0;

        while let Some((first_key, address)) = old_children.next() {
            // A child takes all changes below the first key of the next. So the first child also takes those that come
            // before every key of the tree.
            let child_end = old_children.peek().map(|(key, _)| &key[..]).or(end);
            let has_changes = self.changes.peek().is_some_and(|(key, _)| is_below(key, child_end));
            let is_rewritten = has_changes || is_underfull(unwritten_size);
            if !is_rewritten || unwritten_size > MAX_UNWRITTEN_NODES * capacity {
                new_children.extend(self.write_nodes(mem::take(&mut unwritten))?);
                unwritten_size = 0;
            }
            if is_rewritten {
                let contents = self.rewrite(node::decode_address(&address)?, height - 1, child_end)?;
                unwritten_size += total_size(&contents);
                unwritten.extend(contents);
            } else {
                new_children.push((first_key, address));
            }
        }

        // The last records have no neighbour to their right, so they draw in the one to their left.
        if is_underfull(unwritten_size)
            && let Some((_, left_neighbour)) = new_children.pop()
        {
            unwritten.splice(..0, self.take_node(node::decode_address(&left_neighbour)?)?);
        }
        new_children.extend(self.write_nodes(unwritten)?);
        Ok(new_children)
    }

    /// Copies out the records of a node, and releases its page.
    fn take_node(&mut self, address: Address) -> Result<Vec<KeyValue>> {
        let reader = self.store.reader();
        let (page, _) = reader.page_size().split(address);
        let mut pages = PageCursor::new(reader, Space::FILE);
        let records = copy_records(pages.page(page)?, self.store.node_capacity());
        self.store.release(page);
        records.map_err(|error| error.at_page(page))
    }

    /// Writes records as few, evenly filled nodes, and returns their parent's records for them.
    fn write_nodes(&mut self, records: Vec<KeyValue>) -> Result<Vec<KeyValue>> {
        let mut node = NodeBuilder::default();
        let room = self.store.node_capacity() - node.size();
        let mut size_left = total_size(&records);
        let mut records = records.iter().peekable();
        let mut parent_records = Vec::new();
        while size_left > 0 {
            // Filling each node to the brim could leave the last nearly empty, so each aims at an equal share of what
            // is left. Any record fits an empty node, so each takes at least one.
            let nodes_left = size_left.div_ceil(room);
            let share = size_left.div_ceil(nodes_left);
            let mut filled = 0;
            while filled < share
                && let Some((key, value)) =
                    records.next_if(|(key, value)| filled + node::record_size(key, value) <= room)
            {
                filled += node::record_size(key, value);
                node.push(key, value);
            }
            size_left -= filled;
            let (first_key, bytes) = node.take();
            let address = self.store.place(&bytes)?;
            parent_records.push((first_key, node::encode_address(address)));
        }
        Ok(parent_records)
    }
}

fn copy_records(bytes: &[u8], capacity: usize) -> Result<Vec<KeyValue>> {
    let node = Node::parse(bytes)?;
    let mut records = Vec::with_capacity(node.len());
    for index in 0..node.len() {
        records.push((node.key(index)?.to_vec(), node.value(index)?.to_vec()));
    }
    node::check_stored(&records, capacity)?;
    Ok(records)
}
