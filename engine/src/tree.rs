//! Where a B+-tree is: all that the catalogue knows of one. The module `btree` reads and writes its nodes.

use crate::codec::{Decoder, Encode};
use crate::error::{Error, Result};
use crate::page::{Address, Space};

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
    const MAX_LEVELS: u8 = 48;

    /// Appends a root, or its absence, to a description.
    pub fn encode(root: Option<Self>, out: &mut Vec<u8>) {
        // The first byte counts the levels, so that 0 can stand for an empty tree.
        out.push(root.map_or(0, |root| root.height + 1));
        out.put_varint(root.map_or(0, |root| root.address));
    }

    /// Reads back what [`Root::encode`] wrote.
    pub fn decode(decoder: &mut Decoder<'_>) -> Result<Option<Self>> {
        let levels = decoder.byte()?;
        let address = decoder.varint()?;
        if levels > Self::MAX_LEVELS {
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
