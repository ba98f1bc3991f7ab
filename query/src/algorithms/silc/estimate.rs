//! What is known of the distance between two places, part-way through its refinement.
//!
//! The papers measure from a vertex to a vertex. Between two places there are several routes to choose from: each
//! exit with each entry, and the road that the places may share. Each is a [`PartialPath`] with an interval of its own,
//! and the distance is the least of theirs.

use std::cmp::Ordering;

use silcdb_index::silc::FirstEdge;
use silcdb_index::{Distance, DistanceInterval, End, PortalId, Vertex, geometry::Point};
use smallvec::SmallVec;

/// One route between two places, followed as far as the vertex `at`.
#[derive(Clone, Copy, Debug)]
pub(super) struct PartialPath {
    /// Bounds on the length of the whole route.
    pub interval: DistanceInterval,
    /// The part of that which is known: the parts of roads at both ends, and the path as far as `at`.
    pub known: Distance,
    pub at: Vertex,
    /// How the path goes on from `at`.
    pub first_edge: FirstEdge,
    /// The vertex of the entry.
    pub target: Vertex,
    pub target_position: Point,
    /// Which end of the target's road that is.
    pub entry: End,
    /// How often it has been refined.
    pub steps: u32,
}

#[derive(Clone, Debug)]
pub struct DistanceEstimate {
    /// The routes that may yet be the shortest. None is left if there is no route.
    pub(super) paths: SmallVec<[PartialPath; 1]>,
    /// Bounds on the shortest of them. They only ever narrow.
    pub interval: DistanceInterval,
}

/// Bounds on the shortest of some routes. A minimum lies between the least lower and the least upper bound.
fn shortest_of<'a>(paths: impl Iterator<Item = &'a PartialPath>) -> DistanceInterval {
    paths.fold(DistanceInterval::exact(Distance::INFINITE), |shortest, path| DistanceInterval {
        lower: shortest.lower.min(path.interval.lower),
        upper: shortest.upper.min(path.interval.upper),
    })
}

impl DistanceEstimate {
    /// Narrows the interval after a route has changed, and drops the routes that are surely longer than another.
    #[inline]
    pub(super) fn update(&mut self) {
        self.interval = self.interval.intersection(shortest_of(self.paths.iter()));
        if self.paths.len() > 1 {
            self.paths.retain(|path| path.interval.lower <= self.interval.upper);
        }
    }

    /// Whether it has turned out that there is no route.
    #[inline]
    pub fn is_unreachable(&self) -> bool {
        self.paths.is_empty()
    }

    /// Whether there surely is a route, with a length within `limits`.
    #[inline]
    pub fn is_within(&self, limits: DistanceInterval) -> bool {
        // Only a finite upper bound proves that there is a route.
        self.interval.upper < Distance::INFINITE && limits.covers(self.interval)
    }

    /// Whether the shortest route comes in by `entry`, if that is known yet.
    ///
    /// Of entries that tie, the first wins. Exactly one is then ever told yes, so an object that is indexed under
    /// several vertices is reported once without being remembered.
    pub fn comes_in_by(&self, entry: PortalId) -> Option<bool> {
        let [earlier, own, later] = [Ordering::Less, Ordering::Equal, Ordering::Greater]
            .map(|order| shortest_of(self.paths.iter().filter(|path| (path.entry, path.target).cmp(&entry) == order)));
        let surely_beats = |a: DistanceInterval, b: DistanceInterval, wins_ties: bool| {
            a.upper < b.lower || (wins_ties && a.upper == b.lower && a.upper < Distance::INFINITE)
        };
        if surely_beats(own, earlier, false) && surely_beats(own, later, true) {
            Some(true)
        } else if surely_beats(earlier, own, true) || surely_beats(later, own, false) {
            Some(false)
        } else {
            None
        }
    }
}
