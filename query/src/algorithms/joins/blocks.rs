//! What the joins that descend both sets' quadtrees ask of a block.

use std::sync::Arc;

use silcdb_engine::Result;
use silcdb_index::objects::{IndexedObject, ObjectBlock};
use silcdb_index::{Distance, DistanceInterval, geometry::Rectangle};
use smallvec::SmallVec;

use crate::algorithms::Context;
use crate::algorithms::objects::SelectionReader;

/// Bounds on the distance from left objects to vertices in the region `to`.
///
/// `from` holds the vertices that the objects are indexed under, which are at most `offset` before them. An object
/// cannot be nearer to anything than such a vertex is, less that offset.
pub(super) fn by_straight_line(
    context: &Context,
    from: impl Into<Rectangle>,
    offset: Distance,
    to: impl Into<Rectangle>,
) -> DistanceInterval {
    let lower = context.facts().straight_line(from, to).saturating_sub(offset);
    DistanceInterval { lower, upper: Distance::INFINITE }
}

/// The objects of a leaf that pass the filter, among those that the caller wants to `keep`.
pub(super) fn objects_of(
    reader: &mut SelectionReader,
    leaf: &ObjectBlock,
    keep: fn(&IndexedObject) -> bool,
) -> Result<SmallVec<[Arc<IndexedObject>; 8]>> {
    let mut all = Vec::new();
    reader.indexed_under(leaf.vertices, &mut all)?;
    let mut kept = SmallVec::new();
    for object in all {
        if keep(&object) && reader.admits(&object.key)? {
            kept.push(Arc::new(object));
        }
    }
    Ok(kept)
}
