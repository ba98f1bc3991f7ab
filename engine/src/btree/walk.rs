//! Visits to whole trees, for freeing and for verification.

use std::collections::HashSet;

use super::cursor::Cursor;
use super::node::Node;
use crate::error::{Error, Result};
use crate::page::Address;
use crate::reader::{PageCursor, Reader};
use crate::tree::Tree;

/// A node as its parent describes it.
struct NodeLink {
    address: Address,
    height: u8,
    /// The root has no parent to give this.
    first_key: Option<Vec<u8>>,
}

/// Calls `visit` for every node, parents first. Inner nodes are checked against their parents; leaves are not read.
fn walk(reader: &Reader, tree: Tree, mut visit: impl FnMut(&NodeLink) -> Result<()>) -> Result<()> {
    let Some(root) = tree.root else { return Ok(()) };
    let mut pages = PageCursor::new(reader, tree.space);
    let mut seen = HashSet::new();
    let mut stack = vec![NodeLink { address: root.address, height: root.height, first_key: None }];
    while let Some(link) = stack.pop() {
        // This also bounds the walk in a damaged tree.
        if !seen.insert(link.address) {
            return Err(pages.blame(Error::corrupt("a B+-tree node has two parents")));
        }
        visit(&link)?;
        if link.height > 0 {
            read_node(&mut pages, &link, |node| {
                // The last child goes on the stack first, so that they come off it in the order of their keys.
                for index in (0..node.len()).rev() {
                    let address = node.child(index)?;
                    let first_key = Some(node.key(index)?.to_vec());
                    stack.push(NodeLink { address, height: link.height - 1, first_key });
                }
                Ok(())
            })?;
        }
    }
    Ok(())
}

/// Passes a node to `read`, having checked that it begins with the key that its parent gives.
fn read_node(pages: &mut PageCursor, link: &NodeLink, read: impl FnOnce(Node<'_>) -> Result<()>) -> Result<()> {
    let offset = pages.seek(link.address)?;
    let outcome = Node::parse(&pages.payload()[offset..]).and_then(|node| {
        if let Some(expected) = &link.first_key
            && node.key(0)? != expected
        {
            return Err(Error::corrupt("a B+-tree node disagrees with its parent"));
        }
        read(node)
    });
    outcome.map_err(|error| pages.blame(error))
}

/// The pages of a tree that has one node a page.
pub(crate) fn pages(reader: &Reader, tree: Tree) -> Result<Vec<u64>> {
    let mut pages = Vec::new();
    walk(reader, tree, |link| {
        let (page, _) = reader.page_size().split(link.address);
        pages.push(page);
        Ok(())
    })?;
    Ok(pages)
}

/// Checks the shape and key order of a tree with standard leaves, and returns the number of its records.
pub fn check(reader: &Reader, tree: Tree) -> Result<u64> {
    // If every node begins with the key that its parent gives, and the leaves' keys rise throughout, then the keys of
    // inner nodes rise too and every search reaches the right leaf.
    let mut leaves = PageCursor::new(reader, tree.space);
    walk(reader, tree, |link| if link.height == 0 { read_node(&mut leaves, link, |_| Ok(())) } else { Ok(()) })?;

    let mut cursor = Cursor::new(reader, tree);
    let mut previous_key = Vec::new();
    let mut count = 0;
    let mut check_order = |key: &[u8], is_first: bool| {
        if !is_first && key <= &previous_key[..] {
            return Err(Error::corrupt("the keys of a B+-tree are out of order"));
        }
        key.clone_into(&mut previous_key);
        Ok(())
    };
    cursor.seek(&[])?;
    while cursor.read(|key, _| check_order(key, count == 0))?.is_some() {
        count += 1;
        cursor.advance()?;
    }
    Ok(count)
}
