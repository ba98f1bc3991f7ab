//! How callers say where something is.

use std::fmt;

use crate::Key;

/// Where a query starts or ends, or an object is. Integers, strings and keys convert to a vertex.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Location {
    /// The vertex of this key.
    Vertex(Key),
}

impl<K: Into<Key>> From<K> for Location {
    fn from(key: K) -> Self {
        Self::Vertex(key.into())
    }
}

impl From<&Location> for Location {
    fn from(location: &Location) -> Self {
        location.clone()
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Vertex(key) => key.fmt(f),
        }
    }
}
