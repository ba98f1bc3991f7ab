//! Exact answers on changed roads, by A* with the old labels as its guide.
//!
//! While roads only slow down or close, an old distance is a lower bound on the new one. Away from the changes it is
//! the new one, so A* walks straight along the shortest path (Strasser and Zeitz, "A Fast and Tight Heuristic for A* in
//! Road Networks", 2021).
//!
//! | File | Job |
//! |---|---|
//! | [`bounds`] | Lower bounds from one place, which allow for the roads that have become lighter |
//! | [`search`] | A* between that place and any number of others |
//! | [`neighbours`] | Objects in the order of their bounds, each measured by A* |

mod bounds;
mod neighbours;
mod search;

pub use self::bounds::MOST_LOWERED;
pub use self::neighbours::LabelGuidedSearch;
pub use self::search::LabelGuided;
