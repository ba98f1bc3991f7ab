//! Objects by hub labels.
//!
//! Every shortest path passes a hub that is in the labels of both its ends. A set lists, for each hub, the objects that
//! have it, nearest first. So the distance to an object is the least, over the hubs of the query, of the way to the hub
//! and the object's entry in that hub's list.

mod buckets;
mod few;
mod merge;
mod readers;

pub use self::buckets::Buckets;
pub use self::few::{few_wanted, nearest_few};
pub use self::merge::{HubMerge, HubSearch};
pub use self::readers::HubReaders;
