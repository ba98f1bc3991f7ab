//! The B+-tree, on byte-string keys.
//!
//! An inner node maps the first key of each child to the child's address. The key is the child's first exactly,
//! so the predecessor of any key lies in the one leaf that a descent reaches.
//!
//! Nodes are found by byte address. In a segment, small trees and nodes therefore share pages, and an index may
//! supply leaves in an encoding of its own ([`TreeLoader`], [`LeafCursor`]). The trees of the catalogue have one
//! node a page and the standard leaf ([`BulkLoader`], [`Cursor`]), and change through a
//! [`Transaction`](crate::Transaction).

mod cursor;
mod edit;
mod load;
mod node;
mod walk;

pub use cursor::{Cursor, LeafCursor};
pub(crate) use edit::{Changes, PageSink, apply};
pub use load::{BulkLoader, NodeSink, TreeLoader};
pub use node::Node;
pub(crate) use node::{check_record, record_limit};
pub use walk::check;
pub(crate) use walk::pages;

use crate::codec::{Decoder, Encode};
use crate::{Address, Error, Result, Space};

/// The top node of a tree that is not empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Root {
    /// Where the node begins.
    pub address: Address,
    /// The number of levels of inner nodes: 0 if the root is a leaf.
    pub height: u8,
}

impl Root {
    /// More than a tree can reach, since every node but the last of a level has two children or more.
    const MAX_HEIGHT: u8 = 48;

    /// Appends a root, or its absence, to a description.
    pub fn encode(root: Option<Self>, out: &mut Vec<u8>) {
        out.push(root.map_or(0, |root| root.height + 1));
        out.put_varint(root.map_or(0, |root| root.address));
    }

    /// Reads back what [`Root::encode`] wrote.
    pub fn decode(decoder: &mut Decoder<'_>) -> Result<Option<Self>> {
        let (levels, address) = (decoder.byte()?, decoder.varint()?);
        if levels > Self::MAX_HEIGHT {
            return Err(Error::corrupt("a tree is impossibly high"));
        }
        Ok(levels.checked_sub(1).map(|height| Self { address, height }))
    }
}

/// A tree as readers know it.
#[derive(Clone, Copy, Debug)]
pub struct Tree {
    /// The numbering that its addresses refer to.
    pub space: Space,
    /// Its top node, unless it is empty.
    pub root: Option<Root>,
}
