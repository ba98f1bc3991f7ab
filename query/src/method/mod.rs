//! The names of indexes, methods and kinds of query, and which go together.
//!
//! A [`Method`] is only a name. Its row in the [`table`] says what it stands for.

mod algorithm;
pub mod cost;
pub(crate) mod faults;
mod table;

use std::{fmt, str::FromStr, sync::LazyLock};

use silcdb_index::pairs::Filing;

pub use self::algorithm::{Algorithm, FrontierKind, HeuristicKind, Pruning, RefinementStep, Rival};
pub use self::table::LISTED;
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
        /// Hub labels for every vertex, and their inverse for every object set, which edits keep current.
        Labels = "labels",
        /// The distances between every vertex and 16 landmarks.
        Landmarks = "landmarks",
        /// Pairs of blocks, each with one distance that is within ε of all between them.
        Oracle = "oracle",
        /// Path-coherent pairs: pairs of blocks, each with a vertex or an arc that lies on a shortest path of all
        /// between them. With an ε they serve as the oracle too. They need the cargo feature `pcp`, which is on by
        /// default.
        Pcp = "pcp",
        /// The oracle as pairs of a vertex and a block, filed by the length of the straight line. A look-up takes
        /// constant time, and the index is many times as large.
        HashOracle = "hash-oracle",
        /// Path-coherent pairs in the same form. They too need the cargo feature `pcp`.
        HashPcp = "hash-pcp",
    }
}

named! {
    /// An algorithm. [`Query::methods`] says which questions each answers.
    ///
    /// ```
    /// use silcdb::{Index, Method};
    ///
    /// let method: Method = "knn-i".parse()?;
    /// assert_eq!((method, method.name()), (Method::KnnI, "knn-i"));
    /// assert!(method.is_exact());
    /// assert_eq!(method.indexes(), [Index::Silc]);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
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
        /// Comparing hub labels, or merging the lists of objects by hub.
        Labels = "labels",
        /// As [`Method::Silc`], with labels making an interval exact in one step.
        SilcLabels = "silc-labels",
        /// Incremental Euclidean restriction: A* to each object in the order of the straight line.
        Ier = "ier",
        /// Lower-bound constraint: one A* queue for each candidate, advanced together.
        Lbc = "lbc",
        /// Single-wavefront heuristic search: one A* queue, aimed at the nearest candidate.
        Swh = "swh",
        /// As [`Method::Swh`], with bounds from landmarks instead of the straight line.
        SwhLandmarks = "swh-landmarks",
        /// Join by Euclidean restriction: a join of both quadtrees by the straight line, and then expansion from each
        /// left object until those partners are found.
        Jer = "jer",
        /// Join by network expansion around a group of left objects, and then one pass over the right set.
        Jne = "jne",
        /// One look-up in the oracle for each distance. It is not exact: where it gives S, the
        /// distance lies from (1 − ε)·S to (1 + ε)·S. Queries rank and limit by S.
        Oracle = "oracle",
        /// Looking up path-coherent pairs until the path is whole.
        Pcp = "pcp",
        /// A* guided by hub labels, which may be out of date. It is how `auto` stays fast after roads have changed.
        AstarLabels = "astar-labels",
        /// Paths up and down the contraction hierarchy, where hub labels say which links to take.
        HierarchyLabels = "hierarchy-labels",
        /// One look-up in the [nearest lists](crate::Edit::build_nearest_lists) of a set, for up to as many neighbours
        /// as those hold.
        Lists = "lists",
        /// As [`Method::Lbc`], with bounds from landmarks instead of the straight line.
        LbcLandmarks = "lbc-landmarks",
        /// As [`Method::Oracle`], by a look-up that reads two pages however large the network is.
        HashOracle = "hash-oracle",
        /// As [`Method::Pcp`], by look-ups that read two pages each.
        HashPcp = "hash-pcp",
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
        /// The distance from every object of one set to every object of another.
        Matrix = "matrix",
        /// Round trips through one object of each of two sets.
        Trip = "trip",
    }
}

impl Query {
    /// The methods that answer it, given their [indexes](Method::indexes). [`Method::Lists`] needs more, and is left
    /// out.
    ///
    /// ```
    /// use silcdb::{Method, Query};
    ///
    /// assert!(Query::Distance.methods().contains(&Method::Labels));
    /// assert!(!Query::Path.methods().contains(&Method::Labels));
    /// ```
    pub fn methods(self) -> &'static [Method] {
        static BY_QUERY: LazyLock<Vec<Vec<Method>>> = LazyLock::new(|| {
            let general = LISTED.into_iter().filter(|&method| method != Method::Lists);
            let serving = |&query: &Query| general.clone().filter(|method| method.serves(query)).collect();
            Query::ALL.iter().map(serving).collect()
        });
        &BY_QUERY[self as usize]
    }
}

impl Index {
    /// Those that consist of pairs, and that [`Searcher::relation`](crate::Searcher::relation) takes.
    pub const ORACLES: &[Self] = &[Self::Oracle, Self::Pcp, Self::HashOracle, Self::HashPcp];

    /// The distance oracle of one filing.
    #[inline]
    pub(crate) fn oracle(filing: Filing) -> Self {
        if filing == Filing::Hash { Self::HashOracle } else { Self::Oracle }
    }

    /// The path-coherent pairs of one filing.
    #[inline]
    pub(crate) fn pcp(filing: Filing) -> Self {
        if filing == Filing::Hash { Self::HashPcp } else { Self::Pcp }
    }

    /// That of an oracle.
    #[inline]
    pub(crate) fn filing(self) -> Filing {
        if matches!(self, Self::HashOracle | Self::HashPcp) { Filing::Hash } else { Filing::Tree }
    }

    pub(crate) fn has_stem_cuts(self) -> bool {
        matches!(self, Self::Pcp | Self::HashPcp)
    }

    pub(crate) fn check_compiled(self) -> Result<()> {
        if self.has_stem_cuts() && !cfg!(feature = "pcp") { Err(Error::FeatureLeftOut("pcp")) } else { Ok(()) }
    }
}

impl Method {
    /// Whether its distances are exact. See [`Method`] for an example.
    pub fn is_exact(self) -> bool {
        self.algorithm().is_exact()
    }

    /// The indexes that it cannot run without. See [`Method`] for an example.
    #[inline]
    pub fn indexes(self) -> &'static [Index] {
        table::row(self).indexes
    }

    #[inline]
    pub(crate) fn serves(self, query: Query) -> bool {
        table::row(self).queries.contains(&query)
    }

    #[inline]
    pub(crate) fn algorithm(self) -> Algorithm {
        table::row(self).algorithm
    }

    pub(crate) fn has_cost_model(self) -> bool {
        table::row(self).cost.is_some()
    }

    /// The time that it should take, or `None` if `auto` is not to choose it.
    #[inline]
    pub(crate) fn estimate(self, workload: &cost::Workload) -> Option<f64> {
        table::row(self).cost?(workload)
    }
}
