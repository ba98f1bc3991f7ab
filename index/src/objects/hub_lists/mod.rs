//! The labels of a set's objects, inverted: for each hub, the objects whose label has it, nearest first.
//!
//! Unless it stays on one road, some shortest path from a place to an object passes a hub that both labels hold. So the
//! neighbours of a place, in order, are a merge of the lists of its own hubs. A set has this tree exactly when the
//! network has labels. The same with the objects' other labels gives the objects from which a place is nearest.

mod chunk;
mod reader;
mod update;

pub use chunk::Member;
pub use reader::{HubList, HubListReader};
pub use update::HubListEditor;
