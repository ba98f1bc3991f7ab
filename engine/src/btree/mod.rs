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
pub(crate) use edit::{Changes, NodeStore, apply};
pub use load::{BulkLoader, NodeSink, TreeLoader};
pub use node::Node;
pub(crate) use node::{check_record_size, record_limit};
pub use walk::check;
pub(crate) use walk::pages;

pub use crate::tree::{Root, Tree};
