//! Search. A cursor keeps the page of each level, so a search near the last one asks the pool for little.

use std::cmp::Ordering;

use smallvec::SmallVec;

use super::node::Node;
use crate::error::{Error, Result};
use crate::page::Address;
use crate::reader::{PageCursor, Reader};
use crate::tree::{Root, Tree};

/// A key up to this long is copied without allocating.
const INLINE_KEY_BYTES: usize = 32;

/// One node on the path from the root.
struct PathNode {
    pages: PageCursor,
    /// Where the node begins in the page held.
    offset: usize,
    /// In an inner node, the child that the path takes.
    child: usize,
}

impl PathNode {
    #[inline]
    fn new(reader: &Reader, tree: Tree) -> Self {
        Self { pages: PageCursor::new(reader, tree.space), offset: 0, child: 0 }
    }

    #[inline]
    fn open(&mut self, address: Address) -> Result<()> {
        // A failed seek may leave no page held, and then only this offset is in range.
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
    inner: Vec<PathNode>,
    leaf: PathNode,
}

impl LeafCursor {
    /// A cursor that is on no leaf yet.
    #[inline]
    pub fn new(reader: &Reader, tree: Tree) -> Self {
        Self { tree, inner: Vec::new(), leaf: PathNode::new(reader, tree) }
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
        let last_child_before = |node: Node<'_>| Ok(node.partition_point(&mut is_before)?.saturating_sub(1));
        self.descend(0, root.address, last_child_before)?;
        Ok(true)
    }

    /// Goes down to a leaf from the node at `top`, which is `top_depth` levels below the root.
    #[inline]
    fn descend(
        &mut self,
        top_depth: usize,
        top: Address,
        mut choose_child: impl FnMut(Node<'_>) -> Result<usize>,
    ) -> Result<()> {
        let mut address = top;
        for depth in top_depth..self.height() {
            if depth == self.inner.len() {
                self.inner.push(PathNode::new(self.leaf.pages.reader(), self.tree));
            }
            let parent = &mut self.inner[depth];
            parent.open(address)?;
            (parent.child, address) = parent.read(|node| {
                let child = choose_child(node)?;
                Ok((child, node.child(child)?))
            })?;
        }
        self.leaf.open(address)
    }

    /// Moves to the next leaf, or stays and returns false if there is none.
    pub fn next_leaf(&mut self) -> Result<bool> {
        // Leaves have no links to their neighbours, since copy-on-write would then have to copy them all. So climb to
        // the lowest ancestor that has a next child, and go down to that child's first leaf.
        for depth in (0..self.height().min(self.inner.len())).rev() {
            let ancestor = &self.inner[depth];
            let next = ancestor.child + 1;
            let next_address =
                ancestor.read(|node| if next < node.len() { node.child(next).map(Some) } else { Ok(None) })?;
            let Some(address) = next_address else { continue };
            let previous_key = SmallVec::<[u8; INLINE_KEY_BYTES]>::from_slice(self.first_key()?);
            self.inner[depth].child = next;
            self.descend(depth + 1, address, |_| Ok(0))?;
            // Without this check a scan could run for ever in a damaged tree whose nodes share children.
            if self.first_key()? <= &previous_key[..] {
                return Err(self.inner[depth].pages.blame(Error::corrupt("the keys of a B+-tree are out of order")));
            }
            return Ok(true);
        }
        Ok(false)
    }

    /// The first key of the leaf according to its parent; empty in a tree of one leaf.
    pub fn first_key(&self) -> Result<&[u8]> {
        match self.height().checked_sub(1).and_then(|lowest| self.inner.get(lowest)) {
            Some(parent) => parent.read(|node| node.key(parent.child)),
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
    /// The record of the leaf that it stands on, or `leaf_len` if it is past the last.
    index: usize,
    /// The number of records in the leaf, or 0 if it is on none.
    leaf_len: usize,
}

impl Cursor {
    /// A cursor that is on no record until it has sought one.
    #[inline]
    pub fn new(reader: &Reader, tree: Tree) -> Self {
        Self { leaves: LeafCursor::new(reader, tree), index: 0, leaf_len: 0 }
    }

    /// Comes before a move, so that one which fails leaves no index into the wrong leaf.
    #[inline]
    fn stand_on_no_record(&mut self) {
        self.index = 0;
        self.leaf_len = 0;
    }

    /// Finds the leaf with the last key that `is_before`, and stands just after that key, perhaps off the leaf's end.
    fn find(&mut self, mut is_before: impl FnMut(&[u8]) -> bool) -> Result<()> {
        self.stand_on_no_record();
        if self.leaves.seek(&mut is_before)? {
            (self.index, self.leaf_len) =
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
        self.stand_on_no_record();
        if !self.leaves.seek(is_before)? {
            return Ok(None);
        }
        self.leaves.leaf.read(read).map(Some)
    }

    /// Moves to the first record whose key is not `is_before`, which must hold up to some key and for none after.
    pub fn seek_by(&mut self, is_before: impl FnMut(&[u8]) -> bool) -> Result<()> {
        self.find(is_before)?;
        self.leave_spent_leaf()
    }

    /// Moves to the first record whose key is `key` or greater.
    pub fn seek(&mut self, key: &[u8]) -> Result<()> {
        self.seek_by(|other| compare(other, key).is_lt())
    }

    /// Moves to the last record whose key `is_before`, and returns it.
    pub fn last_by(&mut self, is_before: impl FnMut(&[u8]) -> bool) -> Result<Option<(&[u8], &[u8])>> {
        self.find(is_before)?;
        // A parent holds each child's first key exactly. So if no key of this leaf is before, none in the tree is.
        let Some(index) = self.index.checked_sub(1) else { return Ok(None) };
        self.index = index;
        self.record()
    }

    /// Moves to the last record whose key is `key` or less, and returns it.
    pub fn predecessor(&mut self, key: &[u8]) -> Result<Option<(&[u8], &[u8])>> {
        self.last_by(|other| compare(other, key).is_le())
    }

    /// The value of `key`.
    pub fn get(&mut self, key: &[u8]) -> Result<Option<&[u8]>> {
        Ok(self.predecessor(key)?.filter(|(found, _)| *found == key).map(|(_, value)| value))
    }

    /// The key and value that the cursor stands on.
    #[inline]
    pub fn record(&self) -> Result<Option<(&[u8], &[u8])>> {
        if self.index >= self.leaf_len {
            return Ok(None);
        }
        self.leaves.leaf.read(|node| Ok(Some((node.key(self.index)?, node.value(self.index)?))))
    }

    /// Decodes the record that the cursor stands on, and names its page if that finds damage.
    #[inline]
    pub fn read<T>(&self, decode: impl FnOnce(&[u8], &[u8]) -> Result<T>) -> Result<Option<T>> {
        let Some((key, value)) = self.record()? else { return Ok(None) };
        decode(key, value).map(Some).map_err(|error| self.leaves.leaf.pages.blame(error))
    }

    /// Moves to the next record.
    #[inline]
    pub fn advance(&mut self) -> Result<()> {
        self.index = self.leaf_len.min(self.index + 1);
        self.leave_spent_leaf()
    }

    /// Moves from past the end of a leaf to the first record of the next, if there is one.
    #[inline]
    fn leave_spent_leaf(&mut self) -> Result<()> {
        if self.leaf_len == 0 || self.index != self.leaf_len {
            return Ok(());
        }
        // If the move fails, the cursor is on no leaf.
        let spent_len = std::mem::take(&mut self.leaf_len);
        if self.leaves.next_leaf()? {
            self.leaf_len = self.leaves.leaf.read(|node| Ok(node.len()))?;
            self.index = 0;
        } else {
            self.leaf_len = spent_len;
        }
        Ok(())
    }
}

/// The order of keys. Most differ within a few bytes, where a loop is quicker than a call to the C library.
#[inline(always)]
fn compare(a: &[u8], b: &[u8]) -> Ordering {
    a.iter().cmp(b)
}
