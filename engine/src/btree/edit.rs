//! Copy-on-write insertion and deletion, many keys at a time.
//!
//! One descent carries a sorted batch of changes. Each node that it touches is read into a list of records and its
//! page is freed; the changed lists of neighbouring nodes are joined and cut evenly into new nodes. Splitting and
//! merging are thus the same step, and a list too short for a node of its own draws in a neighbour.

use std::collections::BTreeMap;
use std::{iter::Peekable, vec};

use super::node::{self, Node, NodeBuilder};
use super::{NodeSink, Root};
use crate::{Address, PageCursor, Result, Space, Transaction, catalogue::TreeBody};

/// The new value of each key; `None` deletes it.
pub(crate) type Changes = BTreeMap<Vec<u8>, Option<Vec<u8>>>;

type Record = (Vec<u8>, Vec<u8>);
type Batch = Peekable<vec::IntoIter<(Vec<u8>, Option<Vec<u8>>)>>;

/// A run of changed nodes is written out once it would fill this many, which bounds memory.
const LONGEST_RUN: usize = 64;

/// Gives each node a page of its own, and keeps count of the tree's pages.
pub(crate) struct PageSink<'t, 's> {
    pub transaction: &'t mut Transaction<'s>,
    pub pages: u64,
}

impl NodeSink for PageSink<'_, '_> {
    fn node_capacity(&self) -> usize {
        self.transaction.pager().page_size.payload()
    }

    fn place(&mut self, node: &[u8]) -> Result<Address> {
        let (pager, page) = (self.transaction.pager(), self.transaction.allocate(1, 1).start);
        pager.write_payload(page, node)?;
        self.pages += 1;
        Ok(pager.page_size.address(page))
    }
}

pub(crate) fn apply(transaction: &mut Transaction<'_>, tree: TreeBody, changes: Changes) -> Result<TreeBody> {
    let mut sink = PageSink { transaction, pages: tree.pages };
    let mut batch = changes.into_iter().collect::<Vec<_>>().into_iter().peekable();
    let (mut records, mut height) = match tree.root {
        Some(root) => (sink.rewrite(root.address, root.height, &mut batch, None)?, root.height),
        None => (merge(Vec::new(), &mut batch, None), 0),
    };
    while height > 0 && records.len() == 1 {
        (records, height) = (sink.dissolve(node::decode_address(&records[0].1)?)?, height - 1);
    }
    loop {
        records = sink.pack(records)?;
        let root = match &records[..] {
            [] => None,
            [(_, top)] => Some(Root { address: node::decode_address(top)?, height }),
            _ => {
                height += 1;
                continue;
            }
        };
        return Ok(TreeBody { root, pages: sink.pages });
    }
}

fn size(records: &[Record]) -> usize {
    records.iter().map(|(key, value)| node::record_size(key, value)).sum()
}

/// The records of a leaf after the changes with keys below `end`.
fn merge(records: Vec<Record>, batch: &mut Batch, end: Option<&[u8]>) -> Vec<Record> {
    let (mut old, mut merged) = (records.into_iter().peekable(), Vec::new());
    while let Some((key, value)) = batch.next_if(|(key, _)| end.is_none_or(|end| &key[..] < end)) {
        merged.extend(std::iter::from_fn(|| old.next_if(|(other, _)| *other < key)));
        old.next_if(|(other, _)| *other == key);
        merged.extend(value.map(|value| (key, value)));
    }
    merged.extend(old);
    merged
}

impl PageSink<'_, '_> {
    /// Reads a node's records and frees its page.
    fn dissolve(&mut self, address: Address) -> Result<Vec<Record>> {
        let (page, _) = self.transaction.pager().page_size.split(address);
        let (mut pages, capacity) = (PageCursor::new(&self.transaction.base, Space::FILE), self.node_capacity());
        let records = Node::parse(pages.page(page)?).and_then(|node| {
            let records = (0..node.len()).map(|index| Ok((node.key(index)?.to_vec(), node.value(index)?.to_vec())));
            let records = records.collect::<Result<Vec<_>>>()?;
            node::check_stored(&records, capacity).map(|()| records)
        });
        self.transaction.release(page..page + 1);
        self.pages = self.pages.saturating_sub(1);
        records.map_err(|error| error.at_page(page))
    }

    /// The records of the node at `address` after the changes with keys below `end`. They are not yet written.
    fn rewrite(&mut self, address: Address, height: u8, batch: &mut Batch, end: Option<&[u8]>) -> Result<Vec<Record>> {
        let records = self.dissolve(address)?;
        if height == 0 {
            return Ok(merge(records, batch, end));
        }
        let capacity = self.node_capacity();
        let is_short = |run_size| (1..capacity / 3).contains(&run_size);
        // `run` holds the records of consecutive changed children, waiting to be cut into nodes.
        let (mut children, mut run, mut run_size) = (Vec::new(), Vec::new(), 0);
        let mut old = records.into_iter().peekable();
        while let Some(child) = old.next() {
            let child_end = old.peek().map(|(key, _)| &key[..]).or(end);
            let is_changed = batch.peek().is_some_and(|(key, _)| child_end.is_none_or(|end| &key[..] < end));
            let joins_run = is_changed || is_short(run_size);
            if !joins_run || run_size > LONGEST_RUN * capacity {
                children.extend(self.pack(std::mem::take(&mut run))?);
                run_size = 0;
            }
            if joins_run {
                let records = self.rewrite(node::decode_address(&child.1)?, height - 1, batch, child_end)?;
                run_size += size(&records);
                run.extend(records);
            } else {
                children.push(child);
            }
        }
        if is_short(run_size)
            && let Some((_, neighbour)) = children.pop()
        {
            run.splice(..0, self.dissolve(node::decode_address(&neighbour)?)?);
        }
        children.extend(self.pack(run)?);
        Ok(children)
    }

    /// Writes records as few, evenly filled nodes, and returns their parent's records for them.
    fn pack(&mut self, records: Vec<Record>) -> Result<Vec<Record>> {
        let (capacity, mut left) = (self.node_capacity(), size(&records));
        let (mut parents, mut records) = (Vec::new(), records.iter().peekable());
        let mut node = NodeBuilder::default();
        while left > 0 {
            let room = capacity - node.size();
            let (share, mut taken) = (left.div_ceil(left.div_ceil(room)), 0);
            while let Some((key, value)) =
                records.next_if(|(key, value)| taken < share && taken + node::record_size(key, value) <= room)
            {
                taken += node::record_size(key, value);
                node.push(key, value);
            }
            left -= taken;
            let (first_key, bytes) = node.take();
            parents.push((first_key, node::encode_address(self.place(&bytes)?)));
        }
        Ok(parents)
    }
}
