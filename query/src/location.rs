//! How callers say where something is.

use std::fmt;

use crate::Key;

/// Where a query starts or ends, or an object is.
///
/// Integers, strings and keys convert to a vertex, and `[x, y]` to a point.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Location {
    /// The vertex of this key.
    Vertex(Key),
    /// The point on a road that is nearest to this position, longitude first. See [`Searcher::snap`](crate::Searcher::snap).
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
    /// Wherever an object is.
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
vertex_from!(i32, u32, i64, &str, String, &String, Key, &Key);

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
