//! How callers say where something is.
//!
//! A location is in the caller's keys and coordinates, and is not checked until a searcher turns it into a place.

use std::fmt;

#[cfg(doc)]
use crate::Error;
use crate::Key;

/// Where a query starts or ends, or an object is.
///
/// Integers, strings and keys convert to a vertex, and `[x, y]` to a point.
///
/// ```
/// # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
/// use silcdb::Location;
///
/// let searcher = database.searcher();
/// assert_eq!(searcher.distance(1, 2)?, Some(400.0));
/// assert_eq!(searcher.distance([100.0, 0.0], 2)?, Some(300.0));
/// assert_eq!(searcher.distance(1, Location::object("cafes", "Aurora"))?, Some(1050.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// A call that is given a location fails with one of these if it cannot find it:
///
/// | Location | Error | When |
/// |---|---|---|
/// | Vertex | [`Error::UnknownVertex`] | The network has no such key |
/// | Point | [`Error::NoPositions`] | The network has no positions |
/// | Point | [`Error::TooFarFromRoads`] | No road is within the greatest snap distance |
/// | Point | [`Error::InvalidArgument`] | That distance is negative or not a number |
/// | Point | [`Error::DegreesInPlane`] | It looks like longitude and latitude, far from a network in a plane |
/// | Object | [`Error::UnknownSet`], [`Error::UnknownObject`] | There is no such set or object |
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Location {
    /// The vertex of this key.
    Vertex(Key),
    /// The point on a road that is nearest to this position, longitude first. See
    /// [`Searcher::snap`](crate::Searcher::snap).
    Point([f64; 2]),
    /// Wherever an object is.
    Object {
        /// Its set.
        set: String,
        /// Its key.
        key: Key,
    },
}

impl Location {
    /// Wherever an object is. See [`Location`] for an example.
    pub fn object(set: impl Into<String>, key: impl Into<Key>) -> Self {
        Self::Object { set: set.into(), key: key.into() }
    }
}

impl From<[f64; 2]> for Location {
    fn from(position: [f64; 2]) -> Self {
        Self::Point(position)
    }
}

macro_rules! vertex_from {
    ($($source:ty),+) => {$(
        impl From<$source> for Location {
            fn from(key: $source) -> Self {
                Self::Vertex(key.into())
            }
        }
    )+};
}
vertex_from!(i32, u32, i64, u64, usize, &str, String, &String, Key, &Key);

impl From<&Location> for Location {
    fn from(location: &Location) -> Self {
        location.clone()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vertex(key) | Self::Object { key, .. } => key.fmt(f),
            Self::Point([x, y]) => write!(f, "{x},{y}"),
        }
    }
}
