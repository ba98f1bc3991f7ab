//! From routes between vertices to routes between places.
//!
//! A place along a road or beside a turn rule has several *exits* and *entries*. So the shortest route is the best of
//! every exit with every entry, and of the road itself if both places lie on it.

use silcdb_engine::Result;
use silcdb_index::{Direction, Distance, Place, Portal, Vertex};

/// A shortest route between two places.
#[derive(Clone, Copy)]
pub struct BestRoute {
    pub distance: Distance,
    /// Its exit and its entry, unless it stays on one road.
    pub portals: Option<[Portal; 2]>,
}

/// The start and the end of a route that a search in `direction` finds between its own place and another.
#[inline]
pub fn oriented<T>(direction: Direction, own: T, other: T) -> (T, T) {
    match direction {
        Direction::Forward => (own, other),
        Direction::Backward => (other, own),
    }
}

/// Every exit of one place with every entry of another.
#[inline]
pub fn exits_with_entries(from: &Place, to: &Place) -> impl Iterator<Item = (Portal, Portal)> {
    from.exits().flat_map(move |exit| to.entries().map(move |entry| (exit, entry)))
}

/// The shortest route, given a way to find the distance `between` two vertices.
#[inline]
pub fn best_route(
    from: &Place,
    to: &Place,
    mut between: impl FnMut(Vertex, Vertex) -> Result<Option<Distance>>,
) -> Result<Option<BestRoute>> {
    let mut best = from.direct(to).map(|distance| BestRoute { distance, portals: None });
    for (exit, entry) in exits_with_entries(from, to) {
        let improves = |distance| best.is_none_or(|best| distance < best.distance);
        // The two parts of roads alone may rule a pair out, which saves reading the index.
        if !improves(exit.offset + entry.offset) {
            continue;
        }
        let Some(middle) = between(exit.vertex, entry.vertex)? else { continue };
        let distance = exit.offset + middle + entry.offset;
        if improves(distance) {
            best = Some(BestRoute { distance, portals: Some([exit, entry]) });
        }
    }
    Ok(best)
}
