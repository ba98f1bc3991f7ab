//! Visits to whole trees, for freeing and for verification.

use std::collections::HashSet;

use super::{Cursor, Tree, node::Node};
use crate::{Address, Error, PageCursor, Reader, Result};

/// Calls `visit` with the address of every node and, below the root, its first key according to its parent.
/// Inner nodes are checked against their parents on the way; leaves are not read.
fn walk(reader: &Reader, tree: Tree, mut visit: impl FnMut(Address, u8, Option<&[u8]>) -> Result<()>) -> Result<()> {
    let (mut pages, mut seen) = (PageCursor::new(reader, tree.space), HashSet::new());
    let mut waiting = Vec::from_iter(tree.root.map(|root| (root.address, root.height, None::<Vec<u8>>)));
    while let Some((address, height, first_key)) = waiting.pop() {
        if !seen.insert(address) {
            return Err(pages.blame(Error::corrupt("a B+-tree node has two parents")));
        }
        visit(address, height, first_key.as_deref())?;
        if height > 0 {
            read_node(&mut pages, address, first_key.as_deref(), |node| {
                for index in (0..node.len()).rev() {
                    waiting.push((node.child(index)?, height - 1, Some(node.key(index)?.to_vec())));
                }
                Ok(())
            })?;
        }
    }
    Ok(())
}

fn read_node(
    pages: &mut PageCursor,
    address: Address,
    first_key: Option<&[u8]>,
    read: impl FnOnce(Node<'_>) -> Result<()>,
) -> Result<()> {
    let offset = pages.seek(address)?;
    let outcome = Node::parse(&pages.payload()[offset..]).and_then(|node| match first_key {
        Some(expected) if node.key(0)? != expected => Err(Error::corrupt("a B+-tree node disagrees with its parent")),
        _ => read(node),
    });
    outcome.map_err(|error| pages.blame(error))
}

/// The pages of a tree that has one node a page.
pub(crate) fn pages(reader: &Reader, tree: Tree) -> Result<Vec<u64>> {
    let mut pages = Vec::new();
    walk(reader, tree, |address, _, _| {
        pages.push(reader.page_size().split(address).0);
        Ok(())
    })?;
    Ok(pages)
}

/// Checks the shape and key order of a tree with standard leaves, and returns the number of its records.
pub fn check(reader: &Reader, tree: Tree) -> Result<u64> {
    let mut leaves = PageCursor::new(reader, tree.space);
    walk(reader, tree, |address, height, first_key| match height {
        0 => read_node(&mut leaves, address, first_key, |_| Ok(())),
        _ => Ok(()),
    })?;
    let (mut cursor, mut last, mut count) = (Cursor::new(reader, tree), Vec::new(), 0);
    cursor.seek(&[])?;
    let mut follows = |key: &[u8], is_first: bool| {
        let ordered = is_first || key > &last[..];
        key.clone_into(&mut last);
        if ordered { Ok(()) } else { Err(Error::corrupt("the keys of a B+-tree are out of order")) }
    };
    while cursor.read(|key, _| follows(key, count == 0))?.is_some() {
        count += 1;
        cursor.advance()?;
    }
    Ok(count)
}
