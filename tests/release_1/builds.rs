//! Building, stopping, sharding and dropping indexes.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use silcdb::{
    BuildEstimate, BuildOptions, Cancellation, Database, Error, Index, IndexInfo, Kernel, MemoryBackend, Method,
    NetworkBuilder, NewRoad, Options, Progress, UnfinishedBuild,
};

use crate::{bare_town, pool, same};

/// One street of so many vertices, 10 apart.
fn street(vertices: i32) -> Database {
    let mut network = NetworkBuilder::new();
    for key in 0..vertices {
        network.add_vertex(key, [10.0 * f64::from(key), 0.0]).unwrap();
    }
    for key in 1..vertices {
        network.add_road(NewRoad::two_way(key - 1, key, 10.0)).unwrap();
    }
    Options::new().create_backend(MemoryBackend::new(), network).unwrap()
}

fn index_info(database: &Database, index: Index) -> IndexInfo {
    database.snapshot().info().unwrap().indexes.into_iter().find(|info| info.index == index).unwrap()
}

#[test]
fn building_and_dropping() {
    let database = bare_town();
    same::<[bool; 2]>([(); 2].map(|()| database.build(Index::Oracle).unwrap()), [true, false]);
    assert!(database.snapshot().has_index(Index::Labels));
    let oracle = index_info(&database, Index::Oracle);
    same::<Option<f64>>(oracle.epsilon, Some(0.25));
    assert!(oracle.entries > 0u64 && oracle.bytes > 0u64);

    let options = BuildOptions::default().force(true).kernel(Kernel::Portable).memory(1 << 30).thread_pool(pool());
    same::<bool>(database.build_with(Index::Oracle, &options).unwrap(), true);
    same::<u32>(index_info(&database, Index::Oracle).checksum, oracle.checksum);
    same::<[bool; 2]>([(); 2].map(|()| database.drop_index(Index::Oracle).unwrap()), [true, false]);
}

#[test]
fn shards() {
    let database = bare_town();
    let folder = tempfile::tempdir().unwrap();
    let options = BuildOptions::new().radius(500.0).threads(1);
    for number in 0..2u32 {
        let shard: PathBuf = database.snapshot().build_shard(Index::Silc, number, 2, folder.path(), &options).unwrap();
        assert!(shard.is_file());
    }
    same::<Vec<Index>>(database.merge(&folder, &options).unwrap(), vec![Index::Silc]);
    same::<Option<f64>>(index_info(&database, Index::Silc).radius, Some(500.0));
    same(database.searcher().route(4, 3).method(Method::Silc).distance().unwrap(), Some(1650.0));
}

#[test]
fn a_cancelled_build_goes_on() {
    let database = street(6000);
    let switch = Cancellation::new();
    let thrown = switch.clone();
    let caller = std::thread::current().id();
    let stop_halfway = move |progress: Progress| {
        same(std::thread::current().id(), caller);
        let stage: &'static str = progress.stage;
        let [done, total]: [u64; 2] = [progress.done, progress.total];
        if stage == "silc" && 2 * done > total {
            thrown.cancel();
        }
    };
    let options = BuildOptions::new().checkpoint_interval(Duration::ZERO).cancellation(switch.clone());
    assert!(matches!(database.build_with(Index::Silc, &options.progress(stop_halfway)), Err(Error::Cancelled)));
    same::<bool>(switch.is_cancelled(), true);

    let discarded: Vec<UnfinishedBuild> =
        database.check_builds(&[Index::Silc], &BuildOptions::new().force(true)).unwrap();
    same(&discarded, &database.snapshot().info().unwrap().unfinished);
    let unfinished = discarded[0];
    same::<Index>(unfinished.index, Index::Silc);
    same::<[Option<f64>; 2]>([unfinished.epsilon, unfinished.radius], [None; 2]);
    assert!((0.25..0.75f64).contains(&unfinished.done));

    let estimates: Arc<Mutex<Vec<BuildEstimate>>> = Arc::default();
    let seen = estimates.clone();
    let options = BuildOptions::new().on_estimate(move |estimate| seen.lock().unwrap().push(estimate));
    assert!(database.build_with(Index::Silc, &options).unwrap());
    let estimate = estimates.lock().unwrap()[0];
    same::<Index>(estimate.index, Index::Silc);
    same::<f64>(estimate.done, unfinished.done);
    assert!(estimate.bytes > 0u64 && estimate.time > Duration::ZERO);
    same(database.searcher().route(0, 5999).method(Method::Silc).distance().unwrap(), Some(59_990.0));
}
