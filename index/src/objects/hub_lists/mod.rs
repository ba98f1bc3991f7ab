//! The labels of a set's objects, inverted: for each hub, the objects whose label has it, nearest first.
//!
//! Unless it stays on one road, some shortest path from a place to an object passes a hub that both labels hold. So the
//! neighbours of a place, in order, are a merge of the lists of its own hubs. A set has this tree exactly when the
//! network has labels. The same with the objects' other labels gives the objects from which a place is nearest.

mod chunk;
mod reader;
mod update;
mod version_1;

pub use chunk::{Member, Members};
pub use reader::{HubList, HubListReader};
pub use update::HubListEditor;

/// That of a tree which may have chunks of fixed widths.
pub(super) const VERSION: u32 = 2;
