//! A program written against the first release, which every later one must compile and give the same answers to.
//!
//! It uses every public function, type, field, variant and trait implementation that `silcdb` had then, and nothing
//! else of the project. It is frozen: if it fails, mend the library. What a later release adds goes into a new program.

#![allow(deprecated)]

mod builds;
mod errors;
mod queries;
mod storage;
mod traits;
mod values;

use std::fmt::Debug;
use std::sync::{Arc, LazyLock};

use silcdb::{
    BuildOptions, Coordinates, Database, Index, MemoryBackend, NetworkBuilder, NewRoad, Object, Options, Result, Rows,
    Searcher, ThreadPool, Weight,
};

/// Asserts a value and, by naming `T` in the call, its type.
#[track_caller]
fn same<T: PartialEq + Debug>(got: T, want: T) {
    assert_eq!(got, want);
}

/// As [`same`], for what is worked out from positions.
#[track_caller]
fn near(got: f64, want: f64) {
    assert!((got - want).abs() < 1e-3, "{got} is not {want}");
}

fn all<T>(rows: Result<Rows<T>>) -> Vec<T> {
    rows.unwrap().collect::<Result<_>>().unwrap()
}

fn pool() -> Arc<ThreadPool> {
    Arc::new(rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap())
}

/// The roads to and from 4 are one-way, and the one from 3 to 2 weighs 700.
///
/// ```text
///   +---600--- 4                  5
///   |          ^ 300
///   v          |
///   1 --400--- 2 ---650--- 3
/// ```
fn network() -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    network.coordinates(Coordinates::Planar).decimals(2).unit_name("paces").memory(1 << 30);
    let positions = [[0.0, 0.0], [400.0, 0.0], [1000.0, 0.0], [400.0, 300.0], [1024.0, 1024.0]];
    for (key, position) in (1..).zip(positions) {
        network.add_vertex(key, position).unwrap();
    }
    network.add_road(NewRoad::two_way(1, 2, 400.0)).unwrap();
    network.add_road(NewRoad::one_way(2, 3, Weight::Given(650.0)).backward(700.0)).unwrap();
    network.add_road(NewRoad::one_way(2, 4, Weight::Length)).unwrap();
    network.add_road(NewRoad::one_way(4, 1, 600.0).shape([[0.0, 300.0]])).unwrap();
    network
}

/// The network with cafes and hotels, and no index.
fn bare_town() -> Database {
    let database = Options::new().create_backend(MemoryBackend::new(), network()).unwrap();
    let mut edit = database.edit().unwrap();
    edit.add("cafes", Object::new("Aurora", 3).with("terrace", "yes")).unwrap();
    edit.add("cafes", Object::new("Bohemia", 2)).unwrap();
    edit.add("cafes", Object::new("Corso", [100.0, 10.0])).unwrap();
    edit.add("hotels", Object::new(7, 1).with("stars", "3")).unwrap();
    edit.add("hotels", Object::new(8, 4)).unwrap();
    edit.commit().unwrap();
    database
}

const INDEXES: [Index; 6] = [Index::Hierarchy, Index::Silc, Index::Labels, Index::Landmarks, Index::Oracle, Index::Pcp];

/// A searcher of the town with every index.
fn searcher() -> Searcher {
    static TOWN: LazyLock<Database> = LazyLock::new(|| {
        let database = bare_town();
        for index in INDEXES {
            assert!(database.build_with(index, &BuildOptions::new().epsilon(0.1)).unwrap());
        }
        database
    });
    TOWN.searcher()
}
