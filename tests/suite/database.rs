//! Files, snapshots, costs and builds.

use silcdb::{BuildOptions, CacheSize, Cancellation, Database, Error, Index, Method, Object, Options, StorageError};
use silcdb_tests::{Trap, seeded};

#[test]
fn a_file_is_never_replaced_unasked_and_is_locked_while_open() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("roads.silc");
    let model = Trap::Ties.model(0);
    let database = Database::create(&path, model.builder()).unwrap();
    database.build(Index::Silc).unwrap();
    assert!(matches!(Database::create(&path, model.builder()), Err(Error::AlreadyExists(_))));
    assert!(matches!(Database::open(&path), Err(Error::Storage(StorageError::Locked))));
    drop(database);

    assert!(Options::new().overwrite(true).create(&path, silcdb::NetworkBuilder::new()).is_err());
    let reader = Options::new().read_only(true).open(&path).unwrap();
    assert!(reader.snapshot().has_index(Index::Silc));
    assert!(matches!(reader.edit(), Err(Error::Storage(StorageError::ReadOnly))));
    drop(reader);
    assert!(!Options::new().overwrite(true).create(&path, model.builder()).unwrap().snapshot().has_index(Index::Silc));
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn costs_repeat_and_depend_on_the_pool() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("roads.silc");
    let model = Trap::RoadLike.model(0);
    let database = Options::new().page_size(1024).create(&path, model.builder()).unwrap();
    database.build(Index::Silc).unwrap();
    model.add_objects(&database, "set", 30, &mut seeded(0));
    drop(database);
    let passes = |cache| {
        let database = Options::new().cache(cache).open(&path).unwrap();
        [(); 2].map(|()| {
            let searcher = database.searcher();
            (0..50).for_each(|from| {
                assert_eq!(searcher.nearest("set", from).k(5).method(Method::Knn).run().unwrap().count(), 5)
            });
            (searcher.cost().page_requests, searcher.cost().page_faults, searcher.cost().io_time.is_zero())
        })
    };
    let [cold, warm] = passes(CacheSize::Share(1.0));
    let small = passes(CacheSize::Share(0.05));
    assert_eq!(warm, (cold.0, 0, true));
    assert!(cold.1 > 0 && !cold.2 && small[1].1 > cold.1);
    assert_eq!(small, passes(CacheSize::Share(0.05)));
}

#[test]
fn an_open_iterator_is_unaffected_by_commits() {
    let model = Trap::RoadLike.model(0);
    let database = model.database(&[Index::Silc]);
    model.add_objects(&database, "set", 100, &mut seeded(0));
    let search = || database.searcher().nearest("set", 0).method(Method::Inn).run().unwrap().map(Result::unwrap);
    let before: Vec<_> = search().collect();
    let mut open = search();
    assert_eq!(open.next().as_ref(), before.first());
    for round in 0..10 {
        let mut edit = database.edit().unwrap();
        edit.drop_set("set").unwrap();
        (0..100).try_for_each(|key| edit.add("set", Object::new(key, round)).map(drop)).unwrap();
        edit.commit().unwrap();
        database.build_with(Index::Silc, &BuildOptions::new().force(true)).unwrap();
    }
    assert_eq!(open.collect::<Vec<_>>(), before[1..]);
}

#[test]
fn building_again_does_nothing_and_compaction_returns_what_force_left() {
    let model = Trap::RoadLike.model(0);
    let mut database = model.database(&[Index::Silc]);
    model.add_objects(&database, "set", 100, &mut seeded(0));
    let before = database.snapshot().info().unwrap();
    assert!(!database.build(Index::Silc).unwrap());
    assert_eq!(database.snapshot().info().unwrap(), before);
    assert!(database.build_with(Index::Silc, &BuildOptions::new().force(true)).unwrap());
    assert!(database.snapshot().info().unwrap().file_bytes > before.file_bytes);

    let searcher = database.searcher();
    assert!(matches!(database.compact(), Err(Error::Storage(StorageError::SnapshotsOpen))));
    drop(searcher);
    database.compact().unwrap();
    let after = database.snapshot().info().unwrap();
    assert!(after.file_bytes <= before.file_bytes && after.indexes == before.indexes);
    assert!(database.verify().unwrap().answers > 100);
}

#[test]
fn cancellation_stops_builds_and_queries_and_leaves_nothing_half_made() {
    let database = Trap::RoadLike.model(0).database(&[]);
    let switch = Cancellation::new();
    let observed = switch.clone();
    let options = BuildOptions::new().cancellation(switch.clone()).progress(move |progress| {
        if progress.stage == "silc" {
            observed.cancel();
        }
    });
    assert!(matches!(database.build_with(Index::Silc, &options), Err(Error::Cancelled)));
    assert!(database.snapshot().has_index(Index::Hierarchy) && !database.snapshot().has_index(Index::Silc));
    assert!(matches!(database.searcher().with_cancellation(switch).distance(0, 1), Err(Error::Cancelled)));
    database.verify().unwrap();
}
