//! What runs when a method is named. Methods that are variants of one idea share an [`Algorithm`], and differ in its
//! settings.

use silcdb_index::pairs::Filing;

/// A family of algorithms, with the settings that make one method of it.
///
/// Each kind of query matches on this without a wildcard, so a new family does not compile until each has an arm.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    /// First edges and distance intervals from the shortest-path quadtrees.
    Silc { pruning: Pruning, step: RefinementStep },
    /// Hub labels, and the lists of objects by hub.
    Labels,
    /// A* on the stored network, with lower bounds from hub labels that may be out of date.
    LabelGuided,
    /// The contraction hierarchy.
    Hierarchy,
    /// The same, where hub labels say which links to take.
    HierarchyLabels,
    /// The nearest objects of every vertex, stored with a set.
    Lists,
    /// The ε-distance oracle.
    Oracle(Filing),
    /// Path-coherent pairs.
    Pcp(Filing),
    /// Dijkstra's algorithm on the stored network. A semi-join expands from all right objects at once.
    Expansion,
    /// The joins that the papers compare theirs with.
    RivalJoin(Rival),
    /// A search of the stored network that a lower bound steers towards candidates.
    Guided { frontier: FrontierKind, heuristic: HeuristicKind },
}

/// A join within a greatest distance that needs no index.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rival {
    /// Join by Euclidean restriction.
    Jer,
    /// Join by network expansion.
    Jne,
}

/// What the best-first search for k neighbours leaves out of its queue.
///
/// D_k is the k-th least upper bound among the objects met so far. The sections are those of Sankaranarayanan,
/// "Scalable Query Processing on Spatial Networks" (2008).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pruning {
    /// INN (section 3.2): nothing.
    None,
    /// kNN (section 3.3): whatever lies beyond D_k, which falls as intervals are refined.
    Updated,
    /// kNN-I (section 3.4): the same, with D_k taken from the objects' first intervals alone.
    Initial,
    /// kNN-M (section 3.5): as kNN-I. All blocks are opened first, so that objects within KMINDIST need no ranking.
    Kmindist,
}

/// How far one refinement of a distance interval goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RefinementStep {
    /// Along the shortest path to its next junction.
    NextJunction,
    /// All the way, by hub labels.
    ToTarget,
}

/// The order in which a guided search settles vertices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FrontierKind {
    /// Dijkstra's order, for as long as a candidate remains.
    Dijkstra,
    /// IER: A* to one candidate at a time.
    OneAtATime,
    /// LBC: one A* queue for each candidate.
    QueueForEach,
    /// SWH: one A* queue, aimed at the nearest candidate.
    SingleQueue,
}

/// Where a guided search gets its lower bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeuristicKind {
    StraightLine,
    Landmarks,
}

impl Algorithm {
    /// Whether its distances are exact.
    #[inline]
    pub fn is_exact(self) -> bool {
        match self {
            Self::Oracle(_) => false,
            Self::Silc { .. }
            | Self::Labels
            | Self::LabelGuided
            | Self::Lists
            | Self::Hierarchy
            | Self::HierarchyLabels
            | Self::Pcp(_)
            | Self::Expansion
            | Self::RivalJoin(_)
            | Self::Guided { .. } => true,
        }
    }

    /// Whether it can find the objects from which a place is nearest. A shortest-path quadtree bounds the distances
    /// from its vertex to a block, and nothing bounds those from a block.
    #[inline]
    pub fn can_search_backward(self) -> bool {
        !matches!(self, Self::Silc { .. })
    }

    /// Whether it takes objects from a set's lists by hub.
    #[inline]
    pub fn reads_hub_lists(self) -> bool {
        matches!(self, Self::Labels | Self::LabelGuided)
    }

    /// The arm for a query that the table of methods never gives to this family.
    #[cold]
    #[track_caller]
    pub fn does_not_serve(self, query: &str) -> ! {
        unreachable!("the table of methods lets {self:?} serve {query}, for which it has no code")
    }
}
