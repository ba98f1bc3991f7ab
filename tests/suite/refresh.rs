//! Refreshes that are stopped, or that meet an update.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use silcdb::{
    BuildOptions, Cancellation, Database, Error, Index, IndexInfo, MemoryBackend, Method, Options, RoadChange,
};
use silcdb_tests::{Changes, Model, Trap};

/// Gives every seventh arc a weight, starting at the arc `first`.
fn update(database: &Database, model: &Model, changes: &mut Changes, first: usize) {
    let mut edit = database.edit().unwrap();
    for (ends, old) in model.roads.iter().flat_map(|road| road.arcs()).skip(first).step_by(7) {
        let weight = [None, Some(old / 2), Some(3 * old)][ends[0] % 3];
        edit.update_road(RoadChange::between(ends[0] as i64, ends[1] as i64, weight.map(|weight| weight as f64)))
            .unwrap();
        changes.insert(ends, weight);
    }
    edit.commit().unwrap();
}

#[track_caller]
fn assert_exact(database: &Database, model: &Model, method: Method) {
    let searcher = database.searcher();
    for (from, to) in (0..model.vertices()).map(|from| (from, from * 37 % model.vertices())) {
        assert_eq!(searcher.route(from as i64, to as i64).method(method).distance().unwrap(), model.between(from, to));
    }
}

fn indexes(database: &Database) -> Vec<IndexInfo> {
    database.snapshot().info().unwrap().indexes
}

/// A database with changed roads, whose indexes have settings of their own.
fn stale(model: &Model, backend: MemoryBackend) -> (Database, Changes) {
    let database = Options::new().page_size(1024).create_backend(backend, model.builder()).unwrap();
    database.build_with(Index::Oracle, &BuildOptions::new().epsilon(0.7)).unwrap();
    database.build_with(Index::Silc, &BuildOptions::new().radius(900.0)).unwrap();
    database.build(Index::Labels).unwrap();
    let mut changes = Changes::new();
    update(&database, model, &mut changes, 0);
    (database, changes)
}

#[test]
fn a_refresh_that_is_stopped_again_and_again_ends_with_the_same_indexes_and_their_settings() {
    let model = Trap::RoadLike.model(1);
    let (whole, changes) = stale(&model, MemoryBackend::new());
    let before = indexes(&whole);
    whole.refresh(&BuildOptions::new()).unwrap();
    let settings = |indexes: &[IndexInfo]| Vec::from_iter(indexes.iter().map(|it| (it.index, it.epsilon, it.radius)));
    assert_eq!(settings(&indexes(&whole)), settings(&before));

    let backend = MemoryBackend::new();
    drop(stale(&model, backend.clone()));
    let model = model.changed(&changes);
    let mut stops = 0;
    let database = loop {
        let mut database = Options::new().open_backend(backend.clone()).unwrap();
        let switch = Cancellation::new();
        let reports = AtomicU32::new(0);
        let options = BuildOptions::new().checkpoint_interval(Duration::ZERO).cancellation(switch.clone());
        let stopping = options.progress(move |at| {
            let has_checkpoints = [Index::Silc, Index::Labels, Index::Oracle].map(Index::name).contains(&at.stage);
            if has_checkpoints && reports.fetch_add(1, Relaxed) > 2 {
                switch.cancel();
            }
        });
        match database.refresh(&stopping) {
            Ok(_) => break database,
            Err(error) => assert!(matches!(error, Error::Cancelled)),
        }
        stops += 1;
        assert!(stops < 200, "the refresh makes no progress");
        assert!(database.snapshot().info().unwrap().has_unfinished_refresh);
        assert_eq!(indexes(&database), before);
        assert_exact(&database, &model, Method::AstarLabels);
        database.compact().and_then(|()| database.verify()).unwrap();
    };
    assert!(stops > 1);
    assert_eq!(indexes(&database), indexes(&whole));
    assert!(!database.snapshot().info().unwrap().has_unfinished_refresh);
    assert_exact(&database, &model, Method::Labels);
}

#[test]
fn an_update_during_a_refresh_is_not_lost() {
    for resets in [false, true] {
        let model = Arc::new(Trap::OneWay.model(1));
        let (database, mut changes) = stale(&model, MemoryBackend::new());
        let database = Arc::new(database);
        let reports = AtomicU32::new(0);
        let options = BuildOptions::new().progress({
            let database = database.clone();
            let model = model.clone();
            move |at| {
                if at.stage == Index::Labels.name() && reports.fetch_add(1, Relaxed) == 0 {
                    if resets {
                        let mut edit = database.edit().unwrap();
                        edit.reset_roads().and_then(|()| edit.commit()).unwrap();
                    }
                    update(&database, &model, &mut Changes::new(), 3);
                }
            }
        });
        assert!(database.refresh(&options).unwrap());

        if resets {
            changes.clear();
        }
        update(&model.database(&[]), &model, &mut changes, 3);
        let changed = model.changed(&changes);
        database.verify().unwrap();
        // A reset makes the work so far needless, so the refresh starts again on the latest weights.
        assert_eq!(database.snapshot().info().unwrap().stale_arcs == 0, resets);
        assert_exact(&database, &changed, Method::AstarLabels);
        database.refresh(&BuildOptions::new()).unwrap();
        assert_exact(&database, &changed, Method::Labels);
    }
}

#[test]
fn refreshes_in_several_threads_end_up_to_date() {
    let model = Trap::Everything.model(1);
    let (database, mut changes) = stale(&model, MemoryBackend::new());
    std::thread::scope(|scope| {
        for first in 1..4 {
            scope.spawn(|| database.refresh(&BuildOptions::new().threads(1)).unwrap());
            update(&database, &model, &mut changes, first);
        }
        scope.spawn(|| database.refresh(&BuildOptions::new().threads(1)).unwrap());
    });
    database.verify().unwrap();
    assert_exact(&database, &model.changed(&changes), Method::Labels);
}

#[test]
fn shards_wait_for_a_refresh_and_belong_to_its_weights() {
    let model = Trap::Ties.model(1);
    let database = model.database(&[]);
    let folder = tempfile::tempdir().unwrap();
    let options = BuildOptions::new();
    let build_shard = || database.snapshot().build_shard(Index::Silc, 0, 1, folder.path(), &options);
    let merge = || database.merge(folder.path(), &options);
    build_shard().unwrap();
    update(&database, &model, &mut Changes::new(), 0);
    assert!(matches!(build_shard(), Err(Error::ShardsOfChangedRoads)));
    assert!(matches!(merge(), Err(Error::ShardsOfChangedRoads)));
    database.refresh(&options).unwrap();
    assert!(merge().unwrap_err().to_string().contains("other settings or weights"));
}
