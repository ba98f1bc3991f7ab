//! What a host program needs of the interface.

use std::sync::{Arc, Mutex};

use rand::Rng;
use silcdb::{
    Backend, BuildOptions, CacheSize, Cancellation, Database, Error, Index, Key, KeyType, MemoryBackend, Method,
    NetworkBuilder, NewRoad, Object, Options, RoadChange, Snapshot,
};
use silcdb_tests::seeded;

const VERTICES: u64 = 60;

/// Vertex i is 10 i away from vertex 0. The pool is too small to hide a page that has been overwritten.
fn street() -> Database {
    let mut network = NetworkBuilder::new();
    for vertex in 0..VERTICES {
        network.add_vertex(vertex, [10.0 * vertex as f64, 1000.0]).unwrap();
    }
    for vertex in 1..VERTICES {
        network.add_road(NewRoad::two_way(vertex - 1, vertex, 10.0)).unwrap();
    }
    let backend: Box<dyn Backend> = Box::new(MemoryBackend::new());
    let database = Options::new().page_size(1024).cache(CacheSize::Bytes(0)).create_backend(backend, network).unwrap();
    database.build(Index::Labels).unwrap();
    database
}

#[test]
fn clones_are_one_database_and_a_second_edit_can_be_tried() {
    let database = street();
    let clone = database.clone();
    let mut edit = database.edit().unwrap();
    edit.add("vans", Object::new(u64::MAX, 3usize)).unwrap();
    std::thread::scope(|scope| assert!(scope.spawn(|| clone.try_edit().unwrap().is_none()).join().unwrap()));
    edit.commit().unwrap();
    drop(database);
    assert!(clone.try_edit().unwrap().is_some());
    let van = clone.searcher().nearest("vans", 0).run().unwrap().next().unwrap().unwrap();
    assert_eq!((van.object, van.distance), (Key::parse("18446744073709551615"), 30.0));
}

/// The vertex of each van, and the weight of the first road.
type World = (Vec<u64>, f64);

fn assert_shows(snapshot: &Snapshot, (vans, first_weight): &World) {
    let distance = |&vertex: &u64| if vertex == 0 { 0.0 } else { 10.0 * (vertex - 1) as f64 + first_weight };
    let mut want: Vec<f64> = vans.iter().map(distance).collect();
    want.sort_by(f64::total_cmp);
    for (method, k) in [(Method::Auto, 3), (Method::Auto, vans.len()), (Method::Ine, vans.len())] {
        let found = snapshot.searcher().nearest("vans", 0).k(k).method(method).run().unwrap();
        assert_eq!(Vec::from_iter(found.map(|van| van.unwrap().distance)), want[..k]);
    }
}

#[test]
fn the_snapshots_of_an_edit_show_its_changes_and_stay_whatever_follows() {
    let database = street();
    let mut random = seeded(3);
    let mut committed: World = (vec![VERTICES - 1; 400], 10.0);
    let mut edit = database.edit().unwrap();
    for van in 0..400usize {
        edit.add("vans", Object::new(van, VERTICES - 1)).unwrap();
    }
    edit.build_nearest_lists("vans", 3).and_then(|()| edit.commit()).unwrap();
    let mut kept: Vec<(Snapshot, World)> = Vec::new();
    for _ in 0..40 {
        let mut world = committed.clone();
        let mut edit = database.edit().unwrap();
        for _ in 0..3 {
            for _ in 0..random.random_range(1..6) {
                let van = random.random_range(0..world.0.len());
                world.0[van] = random.random_range(0..VERTICES);
                edit.relocate("vans", van, world.0[van]).unwrap();
            }
            if random.random_bool(0.3) {
                world.1 = [10.0, 10.0, 25.0][random.random_range(0..3)];
                edit.update_road(RoadChange::between(0, 1, world.1)).unwrap();
            }
            kept.push((edit.snapshot().unwrap(), world.clone()));
        }
        assert_shows(&database.snapshot(), &committed);
        if random.random_bool(0.5) {
            edit.commit().unwrap();
            committed = world;
        } else {
            drop(edit);
        }
        kept.iter().for_each(|(snapshot, world)| assert_shows(snapshot, world));
        kept.retain(|_| random.random_bool(0.4));
        database.verify().unwrap();
    }
}

#[test]
fn a_declared_type_of_keys_does_not_depend_on_the_other_keys() {
    let database = street();
    let mut edit = database.edit().unwrap();
    for (set, key_type) in [("integer", KeyType::Integer), ("text", KeyType::Text), ("automatic", KeyType::Automatic)] {
        edit.set_key_type(set, key_type).unwrap();
        edit.add(set, Object::new(7, 0)).unwrap();
    }
    edit.commit().unwrap();
    let first_keys = || {
        ["integer", "text", "automatic"]
            .map(|set| database.searcher().nearest(set, 0).run().unwrap().next().unwrap().unwrap().object)
    };
    assert_eq!(first_keys(), [7.into(), "7".into(), 7.into()]);
    let mut edit = database.edit().unwrap();
    assert!(matches!(edit.add("integer", Object::new("spare", 9)), Err(Error::InvalidArgument { .. })));
    edit.add("text", Object::new("spare", 9)).and_then(|_| edit.add("automatic", Object::new("spare", 9))).unwrap();
    assert!(edit.set_key_type("automatic", KeyType::Integer).is_err());
    edit.commit().unwrap();
    assert_eq!(first_keys(), [7.into(), "7".into(), "7".into()]);
    assert_eq!(database.snapshot().set_info("integer").unwrap().key_type, KeyType::Integer);
}

#[test]
fn verifying_and_compacting_report_their_progress_and_stop_at_any_report() {
    type Work = fn(&Database, &BuildOptions) -> silcdb::Result<()>;
    let works: [(Work, &str); 2] = [
        (|database, options| database.verify_with(options).map(drop), "pages"),
        (Database::compact_with, "compacting"),
    ];
    for (work, stage) in works {
        for last_report in 1.. {
            let database = street();
            let mut edit = database.edit().unwrap();
            edit.add("vans", Object::new(1, 5)).and_then(|_| edit.commit()).unwrap();
            database.build(Index::Silc).and_then(|_| database.drop_index(Index::Labels)).unwrap();
            let reports = Arc::new(Mutex::new(Vec::new()));
            let cancellation = Cancellation::new();
            let options = BuildOptions::new().cancellation(cancellation.clone()).progress({
                let reports = reports.clone();
                move |progress| {
                    reports.lock().unwrap().push(progress);
                    if reports.lock().unwrap().len() == last_report {
                        cancellation.cancel();
                    }
                }
            });
            let outcome = work(&database, &options);
            database.verify().unwrap();
            let reports = reports.lock().unwrap();
            if outcome.is_ok() {
                assert!(reports.len() < last_report && last_report > 3);
                assert!(reports.iter().any(|progress| progress.stage == stage && progress.done == progress.total));
                break;
            }
            assert!(matches!(outcome, Err(Error::Cancelled)) && reports.len() == last_report);
        }
    }
}
