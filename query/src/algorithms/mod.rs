//! The query algorithms. They work on places and internal distances; [`crate::queries`] translates for the caller.
//!
//! Each kind of query has a file that starts the algorithm of the chosen method: [`route`], [`neighbours`], [`matrix`],
//! [`trip`] and [`reach`], and the folder [`joins`]. [`via`] joins routes at stops. The algorithms are grouped by
//! family.
//!
//! | Folder | Family |
//! |---|---|
//! | [`silc`] | Distance intervals, their refinement, and best-first search on them |
//! | [`labels`] | Merging the lists of objects by hub |
//! | [`label_guided`] | A* on changed roads, with lower bounds from the old labels |
//! | [`oracles`] | The indexes that give the distance between two vertices outright |
//! | [`expansion`] | Dijkstra's algorithm, and network expansion |
//! | [`euclidean`] | Candidates in the order of the straight line |
//! | [`guided`] | A* towards such candidates: IER, LBC and SWH |
//!
//! All of them read objects through [`objects`], and share the [`containers`].

mod containers;
mod context;
mod euclidean;
pub mod expansion;
mod guided;
pub mod joins;
mod label_guided;
pub mod labels;
pub mod lists;
pub mod matrix;
pub mod neighbours;
pub mod objects;
pub mod oracles;
pub mod outline;
mod portals;
pub mod reach;
pub mod route;
mod search;
pub mod silc;
pub mod trip;
pub mod via;

pub use self::context::Context;
pub use self::label_guided::MOST_LOWERED;
pub use self::search::{FoundObject, FoundPair, Goal, Search};
