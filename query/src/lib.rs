//! An embedded storage engine for distance, path, nearest-neighbour and join queries on road networks.
//!
//! One file holds a network, its indexes and any number of object sets. Every query reads through a buffer pool of a
//! size that you choose, and counts its page faults and I/O time.
//!
//! This page is a tour. All of it takes place in one small town:
//!
//! ```text
//!    1 <------- 400 -------> 2 -------- 650 -------> 3
//! hotel Central         cafe Bohemia            cafe Aurora
//! ```
//!
//! # From a network to a database
//!
//! A [`NetworkBuilder`] gathers vertices and roads. Each vertex has a [`Key`] of your choice, an integer or a text. A
//! road's weight can be a length, a time or any other cost. [`Database::create`] stores the network, which never
//! changes after that, and [`Database::open`] opens the file again.
//!
//! ```
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("town.silc");
//! use silcdb::{Database, NetworkBuilder, NewRoad};
//!
//! let mut network = NetworkBuilder::new();
//! network.add_vertex(1, [0.0, 0.0])?;
//! network.add_vertex(2, [400.0, 0.0])?;
//! network.add_vertex(3, [1000.0, 0.0])?;
//! network.add_road(NewRoad::two_way(1, 2, 400.0))?;
//! network.add_road(NewRoad::one_way(2, 3, 650.0))?;
//!
//! let database = Database::create(path, network)?;
//! assert_eq!(database.searcher().distance(1, 3)?, Some(1050.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Indexes
//!
//! Queries work with no index, by searching the network. An [`Index`] makes them faster, and is built once and kept in
//! the file.
//!
//! | Index | What it stores | What it is for |
//! |---|---|---|
//! | [`Index::Hierarchy`] | Shortcuts between vertices | Distances and paths, in little space |
//! | [`Index::Labels`] | Each vertex's distances to a few hubs | Exact distances, neighbours, joins and matrices |
//! | [`Index::Silc`] | Each vertex's first edge towards every other | Paths, and ranking objects by bounds |
//! | [`Index::Landmarks`] | Distances to 16 vertices | Guiding a search of the network |
//! | [`Index::Oracle`] | One distance for each pair of regions | Distances within an error ε, by one look-up |
//! | [`Index::Pcp`] | A vertex or arc between each pair of regions | Paths by look-ups |
//! | [`Index::HashOracle`], [`Index::HashPcp`] | The same two for each vertex and region | Look-ups in constant time |
//!
//! A query picks an exact [`Method`] by the indexes that are there. You can ask which, or name one yourself.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! use silcdb::{Index, Method, Query};
//!
//! database.build(Index::Labels)?;
//! let searcher = database.searcher();
//! assert_eq!(searcher.route(1, 3).explain(Query::Distance)?.method, Method::Labels);
//! assert_eq!(searcher.route(1, 3).method(Method::Dijkstra).distance()?, Some(1050.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`BuildOptions`] sets a build's ε, threads and memory, and reports its progress.
//!
//! # Objects
//!
//! An [`Object`] is something on the network, with a key and text attributes. Objects lie in named sets, which an
//! [`Edit`] changes all at once or not at all. No index has to be built again when they change.
//!
//! An object, or either end of a query, can be at any [`Location`]: a vertex, a position that is snapped to the nearest
//! road, or another object.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! use silcdb::{Location, Object};
//!
//! let mut edit = database.edit()?;
//! edit.add("shops", Object::new("Baker", 2).with("opens", "06:00"))?;
//! edit.add("shops", Object::new("Florist", [100.0, 20.0]))?;
//! edit.commit()?;
//!
//! let florist = Location::object("shops", "Florist");
//! assert_eq!(database.searcher().distance(1, florist)?, Some(100.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Queries
//!
//! A [`Searcher`] asks the questions. Where there is no route, a distance or a path is `None`.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! use silcdb::Key;
//!
//! let searcher = database.searcher();
//! let path = searcher.path(1, 3)?.unwrap();
//! assert_eq!(path.vertices, [1, 2, 3].map(Key::from));
//! // The road from 2 to 3 is one-way.
//! assert_eq!(searcher.distance(3, 1)?, None);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Searcher::nearest`] lists the objects of a set by their distance. Limit it by number for the k nearest neighbours,
//! by distance for a range query, or by attributes. The [`Rows`] are an iterator, and each is a `Result`, since finding
//! it may read pages.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! # let searcher = database.searcher();
//! let nearest = searcher.nearest("cafes", 1).k(1).run()?.next().unwrap()?;
//! assert_eq!(nearest.object.to_string(), "Bohemia");
//!
//! assert_eq!(searcher.nearest("cafes", 1).max(2000.0).run()?.count(), 2);
//!
//! let with_terrace = searcher.nearest("cafes", 1).filter(|cafe| cafe.get("terrace") == Some("yes"));
//! assert_eq!(with_terrace.run()?.next().unwrap()?.distance, 1050.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! Three queries take two sets. [`Searcher::join`] lists pairs of objects by their distance, [`Searcher::matrix`] gives
//! all distances row by row, and [`Searcher::trip`] finds the shortest round trips through one object of each set.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! # let searcher = database.searcher();
//! let closest = searcher.join("hotels", "cafes").k(1).run()?.next().unwrap()?;
//! assert_eq!(closest.distance, 400.0);
//!
//! // The columns are in the order of their keys: Aurora, Bohemia.
//! let row = searcher.matrix("hotels", "cafes").run()?.next().unwrap()?;
//! assert_eq!([row.distance(0), row.distance(1)], [Some(1050.0), Some(400.0)]);
//!
//! // From vertex 1 to a cafe, on to a hotel, and back.
//! let trip = searcher.trip("cafes", "hotels", 1).run()?.next().unwrap()?;
//! assert_eq!(trip.distance, 800.0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Costs
//!
//! A searcher adds up the [`Cost`] of its queries. A *page fault* is a request that the buffer pool had to read from
//! the file. [`Options::cache`] sets the size of the pool.
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! database.clear_cache();
//! let searcher = database.searcher();
//! searcher.distance(1, 3)?;
//! let cost = searcher.cost();
//! assert!(0 < cost.page_faults && cost.page_faults <= cost.page_requests);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Threads and snapshots
//!
//! Share the [`Database`] between threads, and give each its own searcher. A searcher reads one [`Snapshot`], which is
//! the database as one commit left it. So readers never wait for a change, and see it only through a new searcher. With
//! many readers, set [`Options::cache_shards`].
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! let before = database.searcher();
//! std::thread::scope(|scope| {
//!     let writer = scope.spawn(|| {
//!         let mut edit = database.edit()?;
//!         edit.remove("cafes", "Bohemia")?;
//!         edit.commit()
//!     });
//!     writer.join().unwrap()
//! })?;
//! assert_eq!(before.nearest("cafes", 1).run()?.count(), 2);
//! assert_eq!(database.searcher().nearest("cafes", 1).run()?.count(), 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Errors
//!
//! A call on a database fails with an [`Error`], whose message names the cause and the remedy. A commit that fails, or
//! that a crash cuts short, leaves the old state or the new one and nothing between. See [`Error::may_have_committed`].
//!
//! ```
//! # let database = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs"));
//! use silcdb::{Error, Index, Method};
//!
//! let searcher = database.searcher();
//! assert!(matches!(searcher.distance(1, 99), Err(Error::UnknownVertex(_))));
//! let refusal = searcher.route(1, 3).method(Method::Oracle).distance();
//! assert!(matches!(refusal, Err(Error::MissingIndex { index: Index::Oracle, .. })));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Where to read on
//!
//! | To | Start at |
//! |---|---|
//! | give a network turn rules, barriers and destination-only roads | [`TurnRule`], [`NetworkBuilder::add_barrier`], [`NewRoad::destination_only`] |
//! | close roads or change their weights | [`Edit::update_road`], [`Database::refresh`] |
//! | make a search for a few neighbours one look-up | [`Edit::build_nearest_lists`] |
//! | move the objects to a new map | [`Destination::keep_objects`] |
//! | route by way of stops, or list the roads of a route | [`Route::via`], [`Route::itinerary`] |
//! | find what can reach a location soonest | [`Nearest::towards`] |
//! | draw an isochrone | [`Searcher::reach`] |
//! | get a matrix without storing a set | [`Searcher::location_matrix`] |
//! | see which methods answer a query | [`Query::methods`], [`Method`] |
//! | see what a database holds, or check it | [`Snapshot::info`], [`Database::verify`] |
//! | read and write from several processes | [`Options::read_only`], [`Options::take_turns`] |
//! | query an edit before it is committed | [`Edit::snapshot`] |
//! | stop a build or a query | [`Cancellation`] |
//! | share a build between machines | [`Snapshot::build_shard`], [`Database::merge`] |
//! | keep the bytes elsewhere than in a file | [`Backend`], [`Options::create_backend`] |
//! | hand an oracle to another database | [`Searcher::relation`] |
//!
//! The crate's `examples` folder has whole programs. The repository's `docs` folder has the manual, which covers the
//! `silcdb` command that imports maps, the methods, the file format and the benchmarks.

mod algorithms;
mod cancel;
mod cost;
mod database;
mod distortion;
mod error;
mod generation;
mod info;
mod location;
mod method;
mod object;
mod queries;
mod snapshot;
mod threads;

pub use algorithms::joins::{Order, Splitting, Ties};
pub use cancel::Cancellation;
pub use cost::Cost;
pub use database::{
    BuildEstimate, BuildOptions, Database, Destination, Edit, KeepObjects, Misfit, Options, RoadChange, RoadUpdate,
    Verification,
};
pub use distortion::{Distortion, DistortionBand, Extreme};
pub use error::{Error, Result, ShardProblem};
pub use info::{IndexInfo, Info, SetInfo, UnfinishedBuild};
pub use location::Location;
pub use method::{Index, Method, Query};
pub use object::{Attributes, Object};
pub use queries::{
    Bounds, ChangedRoad, Itinerary, Join, LocationMatrix, Matrix, MatrixRow, Nearest, Neighbour, Pair, Path, Plan,
    Polygon, QuadtreeBlock, Reach, ReachedRoad, ReachedVertex, Refinement, Relation, RelationRecord, RelationVertex,
    RoadInfo, RoadTaken, Route, Rows, Searcher, Snap, Trip, VertexInfo,
};
pub use rayon::ThreadPool;
pub use silcdb_engine::{Backend, CacheSize, Error as StorageError, MemoryBackend, PageAccess};
pub use silcdb_index::Kernel;
pub use silcdb_index::geometry::Coordinates;
pub use silcdb_index::network::{Measure, NetworkBuilder, NetworkError, NewRoad, TurnRule, Weight};
pub use silcdb_index::{Key, KeyType, Progress};
pub use snapshot::Snapshot;
pub use threads::thread_pool;
