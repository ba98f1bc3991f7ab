//! The indexes that give the distance between two vertices outright: labels, the hierarchy, the ε-distance oracle and
//! path-coherent pairs.

mod batch;
#[cfg(feature = "pcp")]
mod pcp;
mod reader;

use silcdb_engine::Result;
use silcdb_index::{Vertex, hierarchy::HierarchyReader};

pub use self::batch::distances_in_key_order;
#[cfg(feature = "pcp")]
pub use self::pcp::PcpReader;
pub use self::reader::{DistanceReader, ExactFallback};
use super::Context;

#[inline]
pub fn hierarchy_reader(context: &Context) -> Result<HierarchyReader> {
    Ok(context.state.hierarchy()?.reader(context.network(), &context.reader))
}

/// The path between two vertices that another index does not cover. Such an index is never without the hierarchy.
pub fn path_by_hierarchy(context: &Context, from: Vertex, to: Vertex) -> Result<Option<Vec<Vertex>>> {
    Ok(hierarchy_reader(context)?.path(from, to, &context.work)?.map(|(_, vertices)| vertices))
}
