//! Algorithms on the shortest-path quadtrees of SILC.
//!
//! Algorithms, lemmas and theorems are numbered as in Sankaranarayanan, "Scalable Query Processing on Spatial
//! Networks" (2008). The join on intervals is among the [joins](super::joins).

mod best_first;
mod estimate;
mod paths;
mod refiner;

pub(super) use self::best_first::BestFirst;
pub use self::estimate::DistanceEstimate;
pub use self::refiner::Refiner;
