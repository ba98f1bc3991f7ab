//! Hosts whose own code runs in the middle of the library's work: in its callbacks, and in jobs of their thread pools.

use std::sync::atomic::{AtomicBool, AtomicI64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use std::{panic, thread};

use rand::Rng;
use rayon::prelude::*;
use silcdb::{
    BuildOptions, Cancellation, Database, Error, Index, MemoryBackend, Object, Options, StorageError, ThreadPool,
};
use silcdb_tests::{INDEXES, seeded};

/// Far longer than any case takes, on any machine.
const PATIENCE: Duration = Duration::from_secs(300);

/// Runs a case that would hang if it were to fail.
fn ends(case: impl FnOnce() + Send + 'static) {
    let (alive, watch) = mpsc::channel::<()>();
    let runner = thread::spawn(move || {
        let _alive = alive;
        case();
    });
    assert_eq!(watch.recv_timeout(PATIENCE), Err(mpsc::RecvTimeoutError::Disconnected), "it hangs");
    runner.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
}

fn create_on(backend: MemoryBackend) -> Arc<Database> {
    let network = silcdb_generate::generate(300, 1).to_builder().unwrap();
    Arc::new(Options::new().page_size(1024).create_backend(backend, network).unwrap())
}

fn create() -> Arc<Database> {
    create_on(MemoryBackend::new())
}

fn pool(threads: usize) -> Arc<ThreadPool> {
    Arc::new(rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
}

/// With a checkpoint after every piece, which gives other changes the most chances to interfere.
fn stepwise() -> BuildOptions {
    BuildOptions::new().threads(2).epsilon(0.8).checkpoint_interval(Duration::ZERO)
}

fn add(database: &Database, key: i64) {
    let mut edit = database.edit().unwrap();
    edit.add("set", Object::new(key, 1 + key % 200)).unwrap();
    edit.commit().unwrap();
}

/// Asserts that a database is sound, and that its indexes are those of undisturbed builds.
#[track_caller]
fn assert_built(database: &Database, indexes: &[Index]) {
    let plain = create();
    for &index in indexes {
        plain.build_with(index, &stepwise()).unwrap();
    }
    database.verify().unwrap();
    let info = database.snapshot().info().unwrap();
    assert_eq!(info.indexes, plain.snapshot().info().unwrap().indexes);
    assert_eq!(info.unfinished, []);
}

/// Options that run `interfere` once, when the build of `index` is half done.
fn halfway(index: Index, interfere: impl Fn() + Send + Sync + 'static) -> BuildOptions {
    let is_done = AtomicBool::new(false);
    stepwise().progress(move |at| {
        if at.stage == index.name() && 2 * at.done >= at.total && !is_done.swap(true, Relaxed) {
            interfere();
        }
    })
}

#[test]
fn the_indexes_of_one_database_are_built_from_a_parallel_iterator_beside_edits() {
    ends(|| {
        for (threads, is_lent) in [(1, false), (1, true), (2, false), (2, true), (4, true), (7, true)] {
            let database = create();
            let pool = pool(threads);
            let options = if is_lent { stepwise().thread_pool(pool.clone()) } else { stepwise() };
            let change = |turn: usize| match INDEXES.get(turn % 10) {
                Some(&index) => database.build_with(index, &options).unwrap().then_some(index),
                None => {
                    add(&database, turn as i64);
                    None
                }
            };
            let built: Vec<Index> = pool.install(|| (0..20).into_par_iter().filter_map(change).collect());
            assert_built(&database, INDEXES);
            // Each was asked for twice, and only one call may say that it built it.
            assert_eq!(built.iter().filter(|&&index| index == Index::Silc).count(), 1);
            assert_eq!(database.snapshot().set_info("set").unwrap().objects, 20 - 2 * INDEXES.len() as u64);
        }
    });
}

#[test]
fn callbacks_change_the_database_and_wait_for_threads_that_do() {
    ends(|| {
        let backend = MemoryBackend::new();
        let database = create_on(backend.clone());
        let keys = Arc::new(AtomicI64::new(0));
        let edit_twice = {
            let database = database.clone();
            let keys = keys.clone();
            move || {
                add(&database, keys.fetch_add(1, Relaxed));
                thread::scope(|scope| scope.spawn(|| add(&database, keys.fetch_add(1, Relaxed))).join()).unwrap();
            }
        };
        let on_estimate = edit_twice.clone();
        let options = stepwise().on_estimate(move |_| on_estimate()).progress(move |_| edit_twice());
        let shards = tempfile::tempdir().unwrap();
        database.snapshot().build_shard(Index::Silc, 0, 1, &shards, &options).unwrap();
        database.merge(&shards, &options).unwrap();
        for &index in INDEXES {
            database.build_with(index, &options).unwrap();
        }
        assert_built(&database, INDEXES);
        let reopened = Options::new().open_backend(MemoryBackend::from(backend.to_vec())).unwrap();
        reopened.verify().unwrap();
        assert_eq!(reopened.snapshot().set_info("set").unwrap().objects, keys.load(Relaxed) as u64);
    });
}

#[test]
fn a_build_gives_way_to_one_of_the_same_index_that_ends_first() {
    ends(|| {
        for &index in INDEXES {
            let database = create();
            let inner = database.clone();
            let options = halfway(index, move || assert!(inner.build_with(index, &stepwise()).unwrap()));
            assert!(!database.build_with(index, &options).unwrap(), "{index}");
            assert_built(&database, &[index]);
        }
    });
}

#[test]
fn builds_of_one_index_with_different_settings_all_end() {
    ends(|| {
        let database = create();
        let inner = database.clone();
        let other = move || assert!(inner.build_with(Index::Oracle, &stepwise().epsilon(0.9)).unwrap());
        assert!(database.build_with(Index::Oracle, &halfway(Index::Oracle, other)).unwrap());
        assert_built(&database, &[Index::Oracle]);

        thread::scope(|scope| {
            for radius in [300.0, 600.0, 900.0] {
                let database = &database;
                scope.spawn(move || assert!(database.build_with(Index::Silc, &stepwise().radius(radius)).unwrap()));
            }
        });
        database.verify().unwrap();
        assert_eq!(database.snapshot().info().unwrap().unfinished, []);
    });
}

#[test]
fn any_mixture_of_builds_drops_cancellations_and_edits_leaves_a_sound_database() {
    ends(|| {
        let database = create();
        let pool = pool(4);
        let change = |turn: u64| {
            let mut random = seeded(turn);
            let index = INDEXES[random.random_range(0..INDEXES.len())];
            let options = stepwise().thread_pool(pool.clone()).force(random.random());
            let outcome = match random.random_range(0..5) {
                0 => return add(&database, turn as i64),
                1 => database.drop_index(index),
                2 => {
                    let switch = Cancellation::new();
                    let options = options.cancellation(switch.clone()).progress(move |at| {
                        if at.stage == index.name() && 2 * at.done > at.total {
                            switch.cancel();
                        }
                    });
                    database.build_with(index, &options)
                }
                _ => database.build_with(index, &options),
            };
            assert!(matches!(outcome, Ok(_) | Err(Error::Cancelled | Error::IndexInUse { .. })), "{outcome:?}");
        };
        for round in 0..5 {
            pool.install(|| (20 * round..20 * (round + 1)).into_par_iter().for_each(change));
            database.verify().unwrap();
        }
        for &index in INDEXES {
            database.build_with(index, &stepwise()).unwrap();
        }
        assert_built(&database, INDEXES);
    });
}

#[test]
fn a_build_makes_again_what_is_dropped_under_it() {
    ends(|| {
        for dropped in [Index::Hierarchy, Index::Labels, Index::Oracle] {
            let database = create();
            let inner = database.clone();
            let options = halfway(Index::Oracle, move || assert!(inner.drop_index(dropped).unwrap()));
            assert!(database.build_with(Index::Oracle, &options).unwrap());
            assert_built(&database, &[Index::Oracle]);
        }
        let database = create();
        let inner = database.clone();
        let shards = tempfile::tempdir().unwrap();
        database.snapshot().build_shard(Index::Silc, 0, 1, &shards, &stepwise()).unwrap();
        let options = halfway(Index::Silc, move || assert!(inner.drop_index(Index::Hierarchy).unwrap()));
        database.merge(&shards, &options).unwrap();
        assert_built(&database, &[Index::Silc]);
    });
}

#[test]
fn a_worker_runs_none_of_the_hosts_jobs_while_it_waits_for_threads_of_the_library() {
    ends(|| {
        let database = create();
        add(&database, 1);
        let hosts_lock = Mutex::new(());
        pool(1).scope(|scope| {
            let _held = hosts_lock.lock().unwrap();
            scope.spawn(|_| drop(hosts_lock.try_lock().expect("this job ran inside the library's call")));
            database.build(Index::Silc).unwrap();
            assert_eq!(database.searcher().matrix("set", "set").run().unwrap().count(), 1);
        });
    });
}

#[test]
fn a_thread_with_an_edit_open_does_not_depend_on_a_pool_that_waits_for_the_edit() {
    ends(|| {
        let database = create();
        add(&database, 1);
        let pool = pool(1);
        let matrix = || database.searcher().matrix("set", "set").thread_pool(pool.clone()).run().unwrap();
        let started_before = matrix();
        pool.in_place_scope(|scope| {
            let edit = database.edit().unwrap();
            // This takes the pool's only worker until the edit ends.
            scope.spawn(|_| add(&database, 2));
            for mut rows in [started_before, matrix()] {
                assert_eq!(rows.next().unwrap().unwrap().distance(0), Some(0.0));
            }
            assert!(create().build_with(Index::Silc, &stepwise().thread_pool(pool.clone())).unwrap());
            drop(edit);
        });
        assert_eq!(database.snapshot().set_info("set").unwrap().objects, 2);
    });
}

#[test]
fn a_change_under_an_open_edit_of_the_same_thread_is_refused() {
    ends(|| {
        let database = create();
        let mut edit = database.edit().unwrap();
        let refusals =
            [database.edit().err(), database.build(Index::Silc).err(), database.drop_index(Index::Silc).err()];
        for refusal in refusals {
            assert!(matches!(refusal, Some(Error::Storage(StorageError::ChangeInProgress))), "{refusal:?}");
        }
        edit.add("set", Object::new(1, 1)).unwrap();
        edit.commit().unwrap();
        assert!(database.build(Index::Silc).unwrap());
    });
}
