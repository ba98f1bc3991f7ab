//! The questions that can be asked of a snapshot, in the caller's keys and units.
//!
//! Each kind of query has a builder. Running one takes four steps: find the places of its locations (`locate`), choose
//! a method (`plan`), start that method's [algorithm](crate::algorithms), and turn its results into [`Rows`].

mod changed_roads;
mod distances;
mod itinerary;
mod join;
mod locate;
mod location_matrix;
mod matrix;
mod nearest;
mod network;
mod objects;
mod plan;
mod reach;
mod relation;
mod route;
mod rows;
mod searcher;
mod sides;
mod silc;
mod trip;
mod units;

pub use self::changed_roads::ChangedRoad;
pub use self::itinerary::{Itinerary, RoadTaken};
pub use self::join::{Join, Pair};
pub(crate) use self::locate::DEFAULT_MAX_SNAP_METRES;
pub use self::locate::Snap;
pub use self::location_matrix::LocationMatrix;
pub use self::matrix::{Matrix, MatrixRow};
pub use self::nearest::{Nearest, Neighbour};
pub use self::network::{RoadInfo, VertexInfo};
pub use self::plan::Plan;
pub use self::reach::{Polygon, Reach, ReachedRoad, ReachedVertex};
pub use self::relation::{Relation, RelationRecord, RelationVertex};
pub use self::route::{Path, Route};
pub use self::rows::Rows;
pub use self::searcher::Searcher;
pub use self::silc::{QuadtreeBlock, Refinement};
pub use self::trip::Trip;
pub use self::units::Bounds;
