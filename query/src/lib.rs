//! An embedded storage engine for distance, path, nearest-neighbour and join queries on road networks.
//!
//! One file holds a network, its indexes and any number of object sets. Every query reads through a buffer pool of
//! a size that you choose, and counts its page faults and I/O time.
//!
//! ```
//! use silcdb::{Database, Index, Key, NetworkBuilder, NewRoad, Object};
//!
//! let mut network = NetworkBuilder::new();
//! for (key, x) in [(1, 0.0), (2, 400.0), (3, 1000.0)] {
//!     network.add_vertex(key, [x, 0.0])?;
//! }
//! network.add_road(NewRoad::two_way(1, 2, 400.0))?;
//! network.add_road(NewRoad::one_way(2, 3, 650.0))?;
//!
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("town.silc");
//! let database = Database::create(path, network)?;
//! database.build(Index::Silc)?;
//! let mut edit = database.edit()?;
//! edit.add("cafes", Object::new("Aurora", 3))?;
//! edit.commit()?;
//!
//! let searcher = database.searcher();
//! assert_eq!(searcher.distance(1, 3)?, Some(1050.0));
//! assert_eq!(searcher.distance(3, 1)?, None);
//! let nearest = searcher.nearest("cafes", 2).k(1).run()?.next().unwrap()?;
//! assert_eq!((nearest.object, nearest.distance), (Key::from("Aurora"), 650.0));
//! println!("{} page faults", searcher.cost().page_faults);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Start at |
//! |---|---|
//! | make a database | [`NetworkBuilder`], [`Database::create`], [`Options`] |
//! | add an index | [`Database::build`] |
//! | change objects | [`Database::edit`] |
//! | ask questions | [`Database::searcher`], [`Method`], [`Cost`] |
//! | keep the bytes elsewhere | [`Backend`] |
//! | hand an oracle to another database | [`Searcher::relation`] |

mod cancel;
mod cost;
mod database;
mod distortion;
mod error;
mod info;
mod location;
mod method;
mod object;
mod search;
mod searcher;
mod snapshot;
mod threads;

pub use cancel::Cancellation;
pub use cost::Cost;
pub use database::{BuildEstimate, BuildOptions, Database, Destination, Edit, Options, Verification};
pub use distortion::{Distortion, DistortionBand, Extreme};
pub use error::{Error, Result, ShardProblem};
pub use info::{IndexInfo, Info, SetInfo, UnfinishedBuild};
pub use location::Location;
pub use method::{Index, Method, Query};
pub use object::{Attributes, Object};
pub use rayon::ThreadPool;
pub use searcher::{
    Bounds, Join, Matrix, MatrixRow, Nearest, Neighbour, Order, Pair, Path, Plan, QuadtreeBlock, Refinement, Relation,
    RelationRecord, RelationVertex, RoadInfo, Route, Rows, Searcher, Snap, Splitting, Ties, Trip, VertexInfo,
};
pub use silcdb_engine::{Backend, CacheSize, Error as StorageError, MemoryBackend, PageAccess};
pub use silcdb_index::Kernel;
pub use silcdb_index::geometry::Coordinates;
pub use silcdb_index::network::{NetworkBuilder, NetworkError, NewRoad, Weight};
pub use silcdb_index::{Key, Progress};
pub use snapshot::Snapshot;
