//! Search. A cursor keeps the page of each level, so a search near the last one asks the pool for little.

use smallvec::SmallVec;

use super::{Root, Tree, node::Node};
use crate::{Address, Error, PageCursor, Reader, Result};

/// One node on the path from the root.
struct Step {
    pages: PageCursor,
    offset: usize,
    /// In an inner node, the child that the path takes.
    index: usize,
}

impl Step {
    #[inline]
    fn new(reader: &Reader, tree: Tree) -> Self {
        Self { pages: PageCursor::new(reader, tree.space), offset: 0, index: 0 }
    }

    #[inline]
    fn open(&mut self, address: Address) -> Result<()> {
        self.offset = 0;
        self.offset = self.pages.seek(address)?;
        Ok(())
    }

    #[inline]
    fn bytes(&self) -> &[u8] {
        &self.pages.payload()[self.offset..]
    }

    #[inline]
    fn read<'a, T>(&'a self, read: impl FnOnce(Node<'a>) -> Result<T>) -> Result<T> {
        Node::parse(self.bytes()).and_then(read).map_err(|error| self.pages.blame(error))
    }
}

/// Moves among the leaves of a tree, whatever their encoding.
pub struct LeafCursor {
    tree: Tree,
    /// The inner nodes, root first. There may be more than the present tree needs.
    inner: Vec<Step>,
    leaf: Step,
}

impl LeafCursor {
    /// A cursor that is on no leaf yet.
    #[inline]
    pub fn new(reader: &Reader, tree: Tree) -> Self {
        Self { tree, inner: Vec::new(), leaf: Step::new(reader, tree) }
    }

    /// Turns to another tree of the same space, keeping the pages held.
    #[inline]
    pub fn set_root(&mut self, root: Root) {
        self.tree.root = Some(root);
    }

    fn height(&self) -> usize {
        self.tree.root.map_or(0, |root| root.height.into())
    }

    /// Moves to the last leaf whose first key `is_before`, or else to the first. False if the tree is empty.
    ///
    /// `is_before` must hold for the keys up to some point and for none after it.
    #[inline]
    pub fn seek(&mut self, mut is_before: impl FnMut(&[u8]) -> bool) -> Result<bool> {
        let Some(root) = self.tree.root else { return Ok(false) };
        self.descend(0, root.address, |node| Ok(node.partition_point(&mut is_before)?.saturating_sub(1)))?;
        Ok(true)
    }

    #[inline]
    fn descend(&mut self, from: usize, top: Address, mut choose: impl FnMut(Node<'_>) -> Result<usize>) -> Result<()> {
        let mut address = top;
        for level in from..self.height() {
            if level == self.inner.len() {
                self.inner.push(Step::new(self.leaf.pages.reader(), self.tree));
            }
            let step = &mut self.inner[level];
            step.open(address)?;
            (step.index, address) = step.read(|node| choose(node).and_then(|index| Ok((index, node.child(index)?))))?;
        }
        self.leaf.open(address)
    }

    /// Moves to the next leaf, or stays and returns false if there is none.
    pub fn next_leaf(&mut self) -> Result<bool> {
        for level in (0..self.height().min(self.inner.len())).rev() {
            let step = &self.inner[level];
            let next = step.index + 1;
            let Some(address) = step.read(|node| (next < node.len()).then(|| node.child(next)).transpose())? else {
                continue;
            };
            let before = SmallVec::<[u8; 32]>::from_slice(self.first_key()?);
            self.inner[level].index = next;
            self.descend(level + 1, address, |_| Ok(0))?;
            // Without this check a scan could run for ever in a damaged tree whose nodes share children.
            if self.first_key()? <= &before[..] {
                return Err(self.inner[level].pages.blame(Error::corrupt("the keys of a B+-tree are out of order")));
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// The first key of the leaf according to its parent; empty in a tree of one leaf.
    pub fn first_key(&self) -> Result<&[u8]> {
        match self.height().checked_sub(1).and_then(|lowest| self.inner.get(lowest)) {
            Some(parent) => parent.read(|node| node.key(parent.index)),
            None => Ok(&[]),
        }
    }

    /// Decodes the leaf, given its page from the leaf's first byte on, and names the page if that finds damage.
    #[inline]
    pub fn read<'a, T>(&'a self, decode: impl FnOnce(&'a [u8]) -> Result<T>) -> Result<T> {
        decode(self.leaf.bytes()).map_err(|error| self.leaf.pages.blame(error))
    }
}

/// Moves among the records of a tree with standard leaves. It stands on a record, or past the last.
pub struct Cursor {
    leaves: LeafCursor,
    index: usize,
    count: usize,
}

impl Cursor {
    /// A cursor that is on no record until it has sought one.
    #[inline]
    pub fn new(reader: &Reader, tree: Tree) -> Self {
        Self { leaves: LeafCursor::new(reader, tree), index: 0, count: 0 }
    }

    /// Finds the leaf with the last key that `is_before`, and stands just after that key, perhaps off the leaf's end.
    fn find(&mut self, mut is_before: impl FnMut(&[u8]) -> bool) -> Result<()> {
        (self.index, self.count) = (0, 0);
        if self.leaves.seek(&mut is_before)? {
            (self.index, self.count) =
                self.leaves.leaf.read(|node| Ok((node.partition_point(is_before)?, node.len())))?;
        }
        Ok(())
    }

    /// Shows `read` the leaf with the last key that `is_before`, or else the first, unless the tree is empty.
    /// The cursor is then on no record.
    #[inline]
    pub fn read_leaf<T>(
        &mut self,
        is_before: impl FnMut(&[u8]) -> bool,
        read: impl FnOnce(Node<'_>) -> Result<T>,
    ) -> Result<Option<T>> {
        (self.index, self.count) = (0, 0);
        self.leaves.seek(is_before)?.then(|| self.leaves.leaf.read(read)).transpose()
    }

    /// Moves to the first record whose key is not `is_before`, which must hold up to some key and for none after.
    pub fn seek_by(&mut self, is_before: impl FnMut(&[u8]) -> bool) -> Result<()> {
        self.find(is_before)?;
        self.leave_spent_leaf()
    }

    /// Moves to the first record whose key is `key` or greater.
    pub fn seek(&mut self, key: &[u8]) -> Result<()> {
        self.seek_by(|other| other < key)
    }

    /// Moves to the last record whose key `is_before`, and returns it.
    pub fn last_by(&mut self, is_before: impl FnMut(&[u8]) -> bool) -> Result<Option<(&[u8], &[u8])>> {
        self.find(is_before)?;
        let Some(index) = self.index.checked_sub(1) else { return Ok(None) };
        self.index = index;
        self.record()
    }

    /// Moves to the last record whose key is `key` or less, and returns it.
    pub fn predecessor(&mut self, key: &[u8]) -> Result<Option<(&[u8], &[u8])>> {
        self.last_by(|other| other <= key)
    }

    /// The value of `key`.
    pub fn get(&mut self, key: &[u8]) -> Result<Option<&[u8]>> {
        Ok(self.predecessor(key)?.filter(|(found, _)| *found == key).map(|(_, value)| value))
    }

    /// The key and value that the cursor stands on.
    #[inline]
    pub fn record(&self) -> Result<Option<(&[u8], &[u8])>> {
        if self.index >= self.count {
            return Ok(None);
        }
        self.leaves.leaf.read(|node| Ok(Some((node.key(self.index)?, node.value(self.index)?))))
    }

    /// Decodes the record that the cursor stands on, and names its page if that finds damage.
    #[inline]
    pub fn read<T>(&self, decode: impl FnOnce(&[u8], &[u8]) -> Result<T>) -> Result<Option<T>> {
        self.record()?.map(|(key, value)| self.leaves.read(|_| decode(key, value))).transpose()
    }

    /// Moves to the next record.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        self.index = self.count.min(self.index + 1);
        self.leave_spent_leaf()
    }

    #[inline]
    fn leave_spent_leaf(&mut self) -> Result<()> {
        if self.count > 0 && self.index == self.count {
            let count = std::mem::take(&mut self.count);
            (self.index, self.count) = match self.leaves.next_leaf()? {
                true => (0, self.leaves.leaf.read(|node| Ok(node.len()))?),
                false => (count, count),
            };
        }
        Ok(())
    }
}
