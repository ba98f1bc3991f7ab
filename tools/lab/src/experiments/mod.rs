//! The experiments, one file a subject.

mod cells;
mod growth;
mod joins;
mod neighbours;
mod paths;
mod pool;
mod redundancy;
mod sizes;
mod store;
mod wavefront;

use crate::{Lab, Result, sheet::Findings};

/// One experiment.
pub struct Experiment {
    /// What it is chosen by.
    pub name: &'static str,
    /// What it measures.
    pub about: &'static str,
    pub(crate) run: fn(&Lab<'_>) -> Result<Findings>,
}

const fn experiment(name: &'static str, about: &'static str, run: fn(&Lab<'_>) -> Result<Findings>) -> Experiment {
    Experiment { name, about, run }
}

/// Every experiment, in the order of the report.
pub const EXPERIMENTS: &[Experiment] = &[
    experiment("knn", "Nearest neighbours by every method, against k and the density of objects", neighbours::methods),
    experiment("estimates", "The first D_k and KMINDIST as shares of the true k-th distance", neighbours::estimates),
    experiment(
        "ine",
        "Network expansion for objects along roads, against that for objects on vertices",
        neighbours::along_roads,
    ),
    experiment(
        "joins",
        "The distance join by each strategy, as a semi-join, and against JER and JNE",
        joins::strategies,
    ),
    experiment(
        "wavefront",
        "SWH against INE and LBC, for neighbours, for the semi-join and with landmarks",
        wavefront::compare,
    ),
    experiment("paths", "Shortest paths against their length", paths::lengths),
    experiment("refinement", "The width of a distance interval as refinement goes on", paths::refinement),
    experiment(
        "growth",
        "The size of SILC and the oracles on ever larger parts of the network, and the cost of a look-up",
        growth::measure,
    ),
    experiment("redundancy", "How much longer a path is that shares no vertex with the shortest", redundancy::measure),
    experiment("epsilon", "The size and the error of the oracle against ε", sizes::epsilon),
    experiment(
        "distortion",
        "The extreme ratios of network distance to straight line, by the length of that line",
        sizes::distortion,
    ),
    experiment("cells", "Snapping by the loose quadtree, against the expansion of its cells", cells::measure),
    experiment("cache", "Nearest neighbours against the size of the pool", pool::cache),
    experiment("pages", "Nearest neighbours against the size of a page", pool::pages),
    experiment("io", "Nearest neighbours from a warm pool, from a cold one, and past the system's cache", pool::modes),
    experiment("store", "The same records of an oracle in our B+-tree, in sled and in redb", store::compare),
];
