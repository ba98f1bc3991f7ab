//! The table of methods: the one place that says which queries each serves, which indexes it needs, which algorithm
//! it runs and what that costs.
//!
//! To add a method, give [`Method`] a variant and follow the compiler: it asks for a row here and a place in
//! [`LISTED`]. The command line, SQL and the tests take their methods from this table.

use silcdb_index::pairs::Filing;

use super::algorithm::{Algorithm, FrontierKind, HeuristicKind, Pruning, RefinementStep, Rival};
use super::cost::{self, CostModel};
use super::{Index, Method, Query};

/// What there is to know of one method.
pub struct Row {
    pub queries: &'static [Query],
    /// The indexes that it cannot run without.
    pub indexes: &'static [Index],
    pub algorithm: Algorithm,
    /// `auto` chooses only among the methods that have one.
    pub cost: Option<CostModel>,
}

/// The order in which methods are listed to users. Of two with the same estimate, `auto` takes the earlier.
pub const LISTED: [Method; Method::ALL.len()] = [
    Method::Auto,
    Method::Labels,
    Method::Inn,
    Method::Knn,
    Method::KnnI,
    Method::KnnM,
    Method::Silc,
    Method::SilcLabels,
    Method::Hierarchy,
    Method::Dijkstra,
    Method::Ine,
    Method::Ier,
    Method::Lbc,
    Method::Swh,
    Method::SwhLandmarks,
    Method::LbcLandmarks,
    Method::Jer,
    Method::Jne,
    Method::Oracle,
    Method::Pcp,
    Method::AstarLabels,
    Method::HierarchyLabels,
    Method::Lists,
    Method::HashOracle,
    Method::HashPcp,
];

const fn best_first(pruning: Pruning) -> Algorithm {
    Algorithm::Silc { pruning, step: RefinementStep::NextJunction }
}

const fn by_straight_line(frontier: FrontierKind) -> Algorithm {
    Algorithm::Guided { frontier, heuristic: HeuristicKind::StraightLine }
}

const BY_LANDMARKS: Row = Row {
    queries: &[Query::Knn, Query::Range],
    indexes: &[Index::Landmarks],
    algorithm: Algorithm::Guided { frontier: FrontierKind::SingleQueue, heuristic: HeuristicKind::Landmarks },
    cost: None,
};

/// The row of a method. It is inlined so that asking for one field builds no other.
#[inline(always)]
pub const fn row(method: Method) -> Row {
    use Query::{Distance, Join, Knn, Matrix, Path, Range, Trip};
    match method {
        // The planner puts another method in its place before anything runs.
        Method::Auto => Row { queries: Query::ALL, indexes: &[], algorithm: Algorithm::Expansion, cost: None },
        Method::Labels => Row {
            queries: &[Distance, Knn, Range, Join, Matrix, Trip],
            indexes: &[Index::Labels],
            algorithm: Algorithm::Labels,
            cost: Some(cost::labels),
        },
        Method::Inn => {
            Row { queries: &[Knn, Range], indexes: &[Index::Silc], algorithm: best_first(Pruning::None), cost: None }
        }
        Method::Knn => Row {
            queries: &[Knn],
            indexes: &[Index::Silc],
            algorithm: best_first(Pruning::Updated),
            cost: Some(cost::knn),
        },
        Method::KnnI => {
            Row { queries: &[Knn], indexes: &[Index::Silc], algorithm: best_first(Pruning::Initial), cost: None }
        }
        Method::KnnM => {
            Row { queries: &[Knn], indexes: &[Index::Silc], algorithm: best_first(Pruning::Kmindist), cost: None }
        }
        Method::Silc => Row {
            queries: Query::ALL,
            indexes: &[Index::Silc],
            algorithm: best_first(Pruning::Updated),
            cost: Some(cost::silc),
        },
        Method::SilcLabels => Row {
            queries: &[Knn, Range, Join],
            indexes: &[Index::Silc, Index::Labels],
            algorithm: Algorithm::Silc { pruning: Pruning::Updated, step: RefinementStep::ToTarget },
            cost: None,
        },
        Method::Hierarchy => Row {
            queries: Query::ALL,
            indexes: &[Index::Hierarchy],
            algorithm: Algorithm::Hierarchy,
            cost: Some(cost::hierarchy),
        },
        Method::Dijkstra => Row {
            queries: &[Distance, Path],
            indexes: &[],
            algorithm: Algorithm::Expansion,
            cost: Some(cost::dijkstra),
        },
        Method::Ine => Row {
            queries: &[Knn, Range, Join, Matrix, Trip],
            indexes: &[],
            algorithm: Algorithm::Expansion,
            cost: Some(cost::ine),
        },
        Method::Ier => Row {
            queries: &[Knn, Range],
            indexes: &[],
            algorithm: by_straight_line(FrontierKind::OneAtATime),
            cost: None,
        },
        Method::Lbc => Row {
            queries: &[Knn, Range, Join],
            indexes: &[],
            algorithm: by_straight_line(FrontierKind::QueueForEach),
            cost: None,
        },
        Method::Swh => Row {
            queries: &[Knn, Range, Join],
            indexes: &[],
            algorithm: by_straight_line(FrontierKind::SingleQueue),
            cost: None,
        },
        Method::SwhLandmarks => BY_LANDMARKS,
        Method::LbcLandmarks => Row {
            algorithm: Algorithm::Guided { frontier: FrontierKind::QueueForEach, heuristic: HeuristicKind::Landmarks },
            ..BY_LANDMARKS
        },
        Method::Jer => Row { queries: &[Join], indexes: &[], algorithm: Algorithm::RivalJoin(Rival::Jer), cost: None },
        Method::Jne => Row { queries: &[Join], indexes: &[], algorithm: Algorithm::RivalJoin(Rival::Jne), cost: None },
        Method::Oracle => Row {
            queries: &[Distance, Knn, Range, Join, Matrix, Trip],
            indexes: &[Index::Oracle],
            algorithm: Algorithm::Oracle(Filing::Tree),
            cost: None,
        },
        Method::Pcp => Row {
            queries: &[Distance, Path],
            indexes: &[Index::Pcp],
            algorithm: Algorithm::Pcp(Filing::Tree),
            cost: None,
        },
        Method::HashOracle => Row {
            queries: &[Distance, Knn, Range, Join, Matrix, Trip],
            indexes: &[Index::HashOracle],
            algorithm: Algorithm::Oracle(Filing::Hash),
            cost: None,
        },
        Method::HashPcp => Row {
            queries: &[Distance, Path],
            indexes: &[Index::HashPcp],
            algorithm: Algorithm::Pcp(Filing::Hash),
            cost: None,
        },
        Method::HierarchyLabels => Row {
            queries: &[Distance, Path],
            indexes: &[Index::Hierarchy, Index::Labels],
            algorithm: Algorithm::HierarchyLabels,
            cost: Some(cost::hierarchy_labels),
        },
        // Wherever it can answer, the planner takes it without an estimate.
        Method::Lists => Row { queries: &[Knn], indexes: &[], algorithm: Algorithm::Lists, cost: None },
        Method::AstarLabels => Row {
            queries: Query::ALL,
            indexes: &[Index::Labels],
            algorithm: Algorithm::LabelGuided,
            cost: Some(cost::astar_labels),
        },
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_method_is_listed() {
        assert!(Method::ALL.iter().all(|method| LISTED.contains(method)));
    }

    #[test]
    fn only_the_oracles_are_approximate_so_auto_never_takes_them() {
        let approximate: Vec<_> = LISTED.into_iter().filter(|method| !method.is_exact()).collect();
        assert_eq!(approximate, [Method::Oracle, Method::HashOracle]);
        assert!(approximate.into_iter().all(|method| row(method).cost.is_none()));
    }
}
