//! The names of indexes, methods and kinds of query, and which go together.

use std::{fmt, str::FromStr};

use crate::{Error, Result, error::listing};

/// Declares an enum whose variants have names, with `ALL`, `name`, `Display` and `FromStr`.
macro_rules! named {
    ($(#[$meta:meta])* $what:literal $enum:ident { $($(#[$variant_meta:meta])* $variant:ident = $name:literal,)+ }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $enum {
            $($(#[$variant_meta])* $variant,)+
        }

        impl $enum {
            /// Every value.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// Its name, as the command line spells it.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)+
                }
            }
        }

        impl fmt::Display for $enum {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $enum {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self> {
                let found = Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(name));
                found.ok_or_else(|| Error::invalid($what, name, format!("one of {}", listing(Self::ALL))))
            }
        }
    };
}

named! {
    /// A structure that is computed from the network and stored with it.
    "the index" Index {
        /// A contraction hierarchy. It is small, answers distances and paths, and is built for the others' sake.
        Hierarchy = "hierarchy",
        /// A shortest-path quadtree for every vertex.
        Silc = "silc",
    }
}

named! {
    /// An algorithm. [`Query::methods`] says which questions each answers.
    #[derive(Default)]
    "the method" Method {
        /// An exact method, chosen by the indexes present and the query. It works with no index.
        #[default]
        Auto = "auto",
        /// Following the first edges and distance intervals of SILC.
        Silc = "silc",
        /// Two searches up the contraction hierarchy.
        Hierarchy = "hierarchy",
        /// Dijkstra's algorithm on the stored network.
        Dijkstra = "dijkstra",
        /// Incremental best-first search on SILC, which finds each neighbour only when it is asked for.
        Inn = "inn",
        /// Best-first search on SILC that prunes by D_k, the k-th least upper bound, kept up to date.
        Knn = "knn",
        /// As [`Method::Knn`], with D_k taken from the objects' first intervals alone.
        KnnI = "knn-i",
        /// As [`Method::KnnI`], and accepting without order the objects that lie within KMINDIST.
        KnnM = "knn-m",
        /// Incremental network expansion: Dijkstra's algorithm, picking up objects on the way.
        Ine = "ine",
    }
}

named! {
    /// A kind of question.
    "the query" Query {
        /// The distance between two locations.
        Distance = "distance",
        /// The shortest path between two locations.
        Path = "path",
        /// The k nearest objects.
        Knn = "knn",
        /// The objects within limits of distance.
        Range = "range",
        /// Pairs of objects from two sets.
        Join = "join",
    }
}

impl Query {
    /// The methods that answer it.
    pub fn methods(self) -> &'static [Method] {
        use Method::*;
        match self {
            Self::Distance | Self::Path => &[Auto, Silc, Hierarchy, Dijkstra],
            Self::Knn => &[Auto, Inn, Knn, KnnI, KnnM, Silc, Ine],
            Self::Range => &[Auto, Silc, Inn, Ine],
            Self::Join => &[Auto, Silc, Ine],
        }
    }
}

impl Method {
    /// The index that it cannot run without.
    pub fn index(self) -> Option<Index> {
        match self {
            Self::Silc | Self::Inn | Self::Knn | Self::KnnI | Self::KnnM => Some(Index::Silc),
            Self::Hierarchy => Some(Index::Hierarchy),
            Self::Auto | Self::Dijkstra | Self::Ine => None,
        }
    }
}
