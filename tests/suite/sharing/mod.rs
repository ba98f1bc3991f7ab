//! One file among several writers and readers. Locks belong to the open file, so two databases in one process meet as
//! two processes do.

mod first_release;
mod processes;

use std::path::{Path, PathBuf};
use std::time::Duration;

use silcdb::{
    BuildOptions, CacheSize, Cancellation, Database, Error, Index, Method, NetworkBuilder, NewRoad, Object, Options,
    Snapshot, StorageError,
};
use tempfile::TempDir;

const VANS: usize = 150;
const STOPS: u64 = 40;

/// Stop i is i away from stop 0.
fn street() -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    for stop in 0..STOPS {
        network.add_vertex(stop, [stop as f64, 1000.0]).unwrap();
    }
    for stop in 1..STOPS {
        network.add_road(NewRoad::two_way(stop - 1, stop, 1.0)).unwrap();
    }
    network
}

fn taking_turns() -> Options {
    Options::new().page_size(1024).take_turns(true)
}

fn reading() -> Options {
    Options::new().read_only(true)
}

fn fleet() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("fleet.silc");
    let database = taking_turns().create(&path, street()).unwrap();
    database.build(Index::Labels).unwrap();
    move_vans(&database, 0);
    (folder, path)
}

fn move_vans(database: &Database, number: u64) {
    let mut edit = database.edit().unwrap();
    for van in 0..VANS {
        edit.replace("vans", Object::new(van, number % STOPS).with("move", number.to_string())).unwrap();
    }
    edit.commit().unwrap();
}

/// The number of the last move. The vans move as one, so any mixture of commits shows.
fn last_move(snapshot: &Snapshot) -> u64 {
    let searcher = snapshot.searcher();
    let moves =
        searcher.objects("vans").unwrap().map(|van| van.unwrap().attributes.get("move").unwrap().parse().unwrap());
    let moves: Vec<u64> = moves.collect();
    assert_eq!(moves, [moves[0]; VANS]);
    for method in [Method::Auto, Method::Ine] {
        let found = searcher.nearest("vans", 0).method(method).run().unwrap().map(|van| van.unwrap().distance);
        assert_eq!(Vec::from_iter(found), [(moves[0] % STOPS) as f64; VANS]);
    }
    moves[0]
}

fn size(path: &Path) -> u64 {
    path.metadata().unwrap().len()
}

#[test]
fn a_reader_follows_commits_and_keeps_only_unchanged_pages_in_its_pool() {
    let (_folder, path) = fleet();
    let reader = reading().open(&path).unwrap();
    reader.searcher().distance(0, 7).unwrap();
    let mut number = 0;
    // Several commits between two looks bring a tree back to pages that the pool has.
    for commits in [1, 2, 3, 2, 4, 1] {
        for _ in 0..commits {
            number += 1;
            move_vans(&Database::open(&path).unwrap(), number);
        }
        assert_eq!(last_move(&reader.snapshot()), number);
    }
    move_vans(&Database::open(&path).unwrap(), 0);
    let searcher = reader.searcher();
    assert_eq!(searcher.distance(0, 7).unwrap(), Some(7.0));
    assert_eq!(searcher.cost().page_faults, 0);
}

#[test]
fn a_snapshot_outlasts_many_writers_and_an_idle_reader_holds_nothing_back() {
    let (_folder, path) = fleet();
    let reader = reading().cache(CacheSize::Bytes(0)).open(&path).unwrap();
    let stalled = reader.snapshot();
    (1..20).for_each(|number| move_vans(&Database::open(&path).unwrap(), number));
    assert_eq!(last_move(&stalled), 0);
    drop(stalled);
    let grown = size(&path);
    (20..60).for_each(|number| move_vans(&Database::open(&path).unwrap(), number));
    assert!(size(&path) < grown);
    reader.verify().unwrap();
}

#[test]
fn readers_that_always_overlap_do_not_make_the_file_grow() {
    let (_folder, path) = fleet();
    let reader = reading().cache(CacheSize::Bytes(0)).open(&path).unwrap();
    let mut open = std::collections::VecDeque::new();
    let mut sizes = Vec::new();
    for number in 1..=60 {
        open.push_back(reader.snapshot());
        move_vans(&Database::open(&path).unwrap(), number);
        if open.len() == 4 {
            assert_eq!(last_move(&open.pop_front().unwrap()), number - 4);
        }
        sizes.push(size(&path));
    }
    assert!(sizes[59] < sizes[14] * 3 / 2, "{sizes:?}");
}

#[test]
fn writers_take_turns_and_each_goes_on_from_the_other() {
    let (_folder, path) = fleet();
    let writers = [0, 1].map(|_| taking_turns().wait(Duration::from_millis(5)).open(&path).unwrap());
    for number in 1..10 {
        move_vans(&writers[number as usize % 2], number);
        assert_eq!(writers.each_ref().map(|writer| last_move(&writer.snapshot())), [number; 2]);
    }
    let edit = writers[0].edit().unwrap();
    assert_eq!(Database::writer_of(&path), Some(std::process::id()));
    assert!(writers[1].try_edit().unwrap().is_none());
    assert!(matches!(writers[1].build(Index::Silc), Err(Error::Storage(StorageError::Locked))));
    drop(edit);
    assert_eq!(Database::writer_of(&path), None);
    writers[1].verify().unwrap();
}

#[test]
fn a_build_keeps_its_turn_between_its_commits() {
    let (_folder, path) = fleet();
    let other = taking_turns().open(&path).unwrap();
    let options = BuildOptions::new().progress(move |_| assert!(other.try_edit().unwrap().is_none()));
    assert!(taking_turns().open(&path).unwrap().build_with(Index::Oracle, &options).unwrap());
}

#[test]
fn readers_and_writers_move_to_a_file_that_replaces_theirs() {
    let (_folder, path) = fleet();
    let reader = reading().cache(CacheSize::Bytes(0)).open(&path).unwrap();
    let writer = taking_turns().open(&path).unwrap();
    let before = reader.snapshot();
    let created = taking_turns().page_size(2048).overwrite(true).create(&path, street()).unwrap();
    assert!(reader.snapshot().info().unwrap().sets.is_empty());
    move_vans(&writer, 5);
    assert_eq!([before, reader.snapshot(), created.snapshot()].each_ref().map(last_move), [0, 5, 5]);
}

#[test]
fn a_commit_that_cannot_be_read_fails_queries_and_does_not_leave_them_the_old_one() {
    let (folder, path) = fleet();
    let reader = reading().open(&path).unwrap();
    assert_eq!(last_move(&reader.snapshot()), 0);
    let rubbish = folder.path().join("rubbish");
    std::fs::write(&rubbish, "no database").unwrap();
    std::fs::rename(rubbish, &path).unwrap();
    assert!(matches!(reader.try_snapshot(), Err(Error::Storage(StorageError::NotADatabase))));
    for error in [reader.searcher().distance(0, 7).unwrap_err(), reader.snapshot().info().unwrap_err()] {
        assert!(error.to_string().contains("not a silcdb database"), "{error}");
    }
}

#[test]
fn compaction_waits_for_the_readers_of_each_of_its_commits() {
    let (_folder, path) = fleet();
    let writer = taking_turns().open(&path).unwrap();
    let reader = reading().cache(CacheSize::Bytes(0)).open(&path).unwrap();
    let stalled = reader.snapshot();
    (1..20).for_each(|number| move_vans(&writer, number));
    writer.build(Index::Silc).unwrap();
    let grown = size(&path);

    // While a reader stays, the work gets no further than an empty commit.
    let cancellation = Cancellation::new();
    let calls = std::sync::atomic::AtomicU32::new(0);
    let giving_up = BuildOptions::new().cancellation(cancellation.clone()).progress(move |_| {
        if calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed) > 20 {
            cancellation.cancel();
        }
    });
    assert!(matches!(writer.compact_with(&giving_up), Err(Error::Cancelled)));
    assert!(size(&path) <= grown + 4096);
    assert_eq!(last_move(&stalled), 0);
    drop(stalled);

    // Each report lets go of one snapshot, which must still be whole, and takes the next.
    let held = std::sync::Mutex::new(reader.snapshot());
    let overlapping = BuildOptions::new().progress(move |_| {
        assert_eq!(last_move(&std::mem::replace(&mut held.lock().unwrap(), reader.snapshot())), 19);
    });
    writer.compact_with(&overlapping).unwrap();
    assert!(size(&path) < grown / 4);
    assert_eq!(writer.verify().unwrap().free_pages, 0);
}

#[test]
fn pages_that_a_compaction_has_left_past_the_end_are_kept_for_their_reader() {
    let (_folder, path) = fleet();
    let reader = reading().cache(CacheSize::Bytes(0)).open(&path).unwrap();
    let stalled = reader.snapshot();
    (1..10).for_each(|number| move_vans(&Database::open(&path).unwrap(), number));
    drop(stalled);
    let file_bytes = |snapshot: &Snapshot| snapshot.info().unwrap().file_bytes;
    let held = std::sync::Arc::new(std::sync::Mutex::new(reader.snapshot()));
    let cancellation = Cancellation::new();
    let options = BuildOptions::new().cancellation(cancellation.clone()).progress({
        let held = held.clone();
        move |_| {
            let mut held = held.lock().unwrap();
            let latest = reader.snapshot();
            if file_bytes(&latest) < file_bytes(&held) / 2 { cancellation.cancel() } else { *held = latest }
        }
    });
    assert!(matches!(Database::open(&path).unwrap().compact_with(&options), Err(Error::Cancelled)));
    (10..30).for_each(|number| move_vans(&Database::open(&path).unwrap(), number));
    assert_eq!(last_move(&held.lock().unwrap()), 9);
    Database::open(&path).unwrap().verify().unwrap();
}
