//! Every call to the back end fails in turn, during every kind of change.

use std::{sync::Arc, time::Duration};

use silcdb::{BuildOptions, Database, Error, Index, MemoryBackend, Object, Options, Result, RoadChange, StorageError};
use silcdb_tests::{Disk, Fault, Model, Trap, seeded};

const FAULTS: [Fault; 3] = [Fault::Once, Fault::Fatal, Fault::Full];

/// All that a user could lose, once the database has passed `verify`.
fn contents(database: &Database) -> String {
    database.verify().unwrap();
    let info = database.snapshot().info().unwrap();
    let searcher = database.searcher();
    let objects = info
        .sets
        .iter()
        .map(|set| (&set.name, Vec::from_iter(searcher.objects(&set.name).unwrap().map(Result::unwrap))));
    let roads = Vec::from_iter(searcher.changed_roads().map(Result::unwrap));
    let lists = Vec::from_iter(info.sets.iter().map(|set| set.nearest_k));
    format!("{:?} {:?} {roads:?} {lists:?} {}", info.indexes, Vec::from_iter(objects), info.stale_arcs)
}

fn open(bytes: Vec<u8>) -> Result<Database> {
    Options::new().open_backend(MemoryBackend::from(bytes))
}

/// A file with labels, objects, and free pages in its middle.
fn start(model: &Model) -> Vec<u8> {
    let backend = MemoryBackend::new();
    let database = Options::new().page_size(1024).create_backend(backend.clone(), model.builder()).unwrap();
    database.build(Index::Landmarks).and_then(|_| database.build(Index::Labels)).unwrap();
    model.add_objects(&database, "set", 25, &mut seeded(1));
    database.drop_index(Index::Landmarks).unwrap();
    backend.to_vec()
}

/// Closes, slows and speeds up some roads, and moves an object in the same commit.
fn update(database: &Database, first_road: usize) -> Result<()> {
    let mut edit = database.edit()?;
    for road in Trap::Ties.model(1).roads.iter().skip(first_road).step_by(5) {
        let weight = [None, Some(0.0), Some(999.0)][road.ends[0] % 3];
        edit.update_road(RoadChange::between(road.ends[0] as i64, road.ends[1] as i64, weight))?;
    }
    edit.relocate("set", 0, first_road as i64)?;
    edit.commit()
}

fn survives(change: impl Fn(&mut Database) -> Result<()>) {
    survives_after(|_| Ok(()), change);
}

fn survives_after(prepare: impl Fn(&Database) -> Result<()>, change: impl Fn(&mut Database) -> Result<()>) {
    let backend = MemoryBackend::from(start(&Trap::Ties.model(1)));
    prepare(&Options::new().open_backend(backend.clone()).unwrap()).unwrap();
    let before = backend.to_vec();
    let mut random = seeded(1);
    let disk = Disk::new(&before, None);
    Options::new().open_backend(disk.clone()).and_then(|mut database| change(&mut database)).unwrap();
    let states = [before.clone(), disk.bytes()].map(|bytes| contents(&open(bytes).unwrap()));
    let mut failed_changes = 0;
    let mut completed_changes = 0;
    for (at, fault) in (1..=disk.calls() + 1).flat_map(|at| FAULTS.map(|fault| (at, fault))) {
        let case = format!("{fault:?} at call {at}");
        let disk = Disk::new(&before, Some((at, fault)));
        let Ok(mut database) = Options::new().open_backend(disk.clone()) else { continue };
        let outcome = change(&mut database);
        assert!(matches!(outcome, Ok(()) | Err(Error::Storage(StorageError::Io(_)))), "{case}: {outcome:?}");
        failed_changes += usize::from(outcome.is_err());
        completed_changes += usize::from(outcome.is_ok());
        let is_uncertain = outcome.as_ref().is_err_and(Error::may_have_committed);
        let allowed = match outcome {
            Ok(()) => &states[1..],
            Err(_) if is_uncertain => &states[..],
            Err(_) => &states[..1],
        };
        let mut crashed = open(disk.after_crash(&mut random)).expect(&case);
        let found = contents(&crashed);
        assert!(allowed.contains(&found), "{case}");
        if fault == Fault::Fatal {
            if found != states[1] {
                change(&mut crashed).expect(&case);
                assert!(contents(&crashed) == states[1], "{case}");
            }
            continue;
        }
        // The process lives on. Its readers are unharmed, and it can try again, at worst after opening the file anew.
        disk.mend();
        assert!(allowed.contains(&contents(&database)), "{case}");
        if outcome.is_err() {
            match change(&mut database) {
                Ok(()) => assert!(contents(&open(disk.after_crash(&mut random)).unwrap()) == states[1], "{case}"),
                Err(Error::Storage(StorageError::EarlierFailure)) if is_uncertain => {
                    assert!(states.contains(&contents(&open(disk.bytes()).unwrap())))
                }
                Err(error) => panic!("{case}: {error}"),
            }
        }
    }
    // A change makes at least a write and a sync, and the last fault comes after all its calls.
    assert!(failed_changes >= 2 * FAULTS.len(), "only {failed_changes} faults struck the change");
    assert!(completed_changes >= FAULTS.len(), "only {completed_changes} changes were completed");
}

#[test]
fn a_build_with_checkpoints_appears_whole_or_not_at_all() {
    let options = BuildOptions::new().threads(1).checkpoint_interval(Duration::ZERO);
    survives(|database| database.build_with(Index::Silc, &options).map(drop));
}

#[test]
fn a_hierarchy_with_checkpoints_appears_whole_or_not_at_all() {
    let options = BuildOptions::new().threads(1).checkpoint_interval(Duration::ZERO);
    let without = |database: &Database| {
        [Index::Labels, Index::Hierarchy].into_iter().try_for_each(|index| database.drop_index(index).map(drop))
    };
    survives_after(without, |database| database.build_with(Index::Hierarchy, &options).map(drop));
}

#[test]
fn a_merge_with_checkpoints_appears_whole_or_not_at_all() {
    let options = BuildOptions::new().threads(1).checkpoint_interval(Duration::ZERO);
    let folder = tempfile::tempdir().unwrap();
    let shards = |database: &Database| {
        (0..2)
            .try_for_each(|number| database.snapshot().build_shard(Index::Silc, number, 2, &folder, &options).map(drop))
    };
    survives_after(shards, |database| database.merge(&folder, &options).map(drop));
}

#[test]
fn replacing_the_labels_keeps_the_old_ones_until_the_end() {
    survives(|database| database.build_with(Index::Labels, &BuildOptions::new().threads(1).force(true)).map(drop));
}

#[test]
fn an_edit_appears_whole_or_not_at_all() {
    survives(|database| {
        let mut edit = database.edit()?;
        (0..10).try_for_each(|key| {
            edit.remove("set", key).and_then(|()| edit.relocate("set", key + 10, key * 9)).map(drop)
        })?;
        edit.add("other", Object::new("long", 5).with("text", "x".repeat(3000)))?;
        edit.commit()
    });
}

#[test]
fn nearest_lists_and_waiting_moves_change_with_their_objects() {
    let build_lists = |database: &Database| {
        let mut edit = database.edit()?;
        (100..200).try_for_each(|key| edit.replace("set", Object::new(key, key - 100)).map(drop))?;
        edit.build_nearest_lists("set", 3).and_then(|()| edit.commit())
    };
    survives(|database| build_lists(database));
    survives_after(build_lists, |database| {
        let mut edit = database.edit()?;
        edit.relocate("set", 3, 77).and_then(|_| edit.commit())
    });
}

#[test]
fn an_update_of_roads_appears_whole_or_not_at_all() {
    survives(|database| update(database, 0));
    survives_after(|database| update(database, 0), |database| update(database, 1));
}

#[test]
fn a_reset_after_a_refresh_appears_whole_or_not_at_all() {
    let refreshed = |database: &Database| update(database, 0).and_then(|()| database.refresh(&BuildOptions::new()));
    survives_after(
        |database| refreshed(database).map(drop),
        |database| {
            let mut edit = database.edit()?;
            edit.reset_roads().and_then(|()| edit.commit())
        },
    );
}

#[test]
fn a_refresh_replaces_all_indexes_or_none() {
    let options = BuildOptions::new().threads(1).checkpoint_interval(Duration::ZERO);
    survives_after(|database| update(database, 0), |database| database.refresh(&options).map(drop));
}

#[test]
fn edits_in_the_middle_of_a_build_survive_a_crash_that_ends_the_build() {
    let disk = Disk::new(&start(&Trap::RoadLike.model(1)), None);
    let database = Arc::new(Options::new().open_backend(disk.clone()).unwrap());
    let edited = database.clone();
    let options = BuildOptions::new().threads(1).checkpoint_interval(Duration::ZERO).progress(move |at| {
        let mut edit = edited.edit().unwrap();
        edit.replace("set", Object::new("moving", at.done as i64 % 50)).unwrap();
        edit.commit().unwrap();
        let crashed = open(disk.after_crash(&mut seeded(at.done))).unwrap();
        assert!(contents(&crashed) == contents(&edited));
    });
    assert!(database.build_with(Index::Silc, &options).unwrap());
    assert!(database.searcher().object("set", "moving").unwrap().is_some(), "no edit was made during the build");
}

#[test]
fn compaction_loses_nothing() {
    survives(Database::compact);
}

#[test]
fn an_import_leaves_a_whole_database_or_none_and_can_be_tried_again() {
    let model = Trap::Ties.model(1);
    let mut random = seeded(1);
    let sound = Disk::new(&[], None);
    let create = |disk: &Disk| Options::new().page_size(1024).create_backend(disk.clone(), model.builder());
    create(&sound).unwrap();
    for (at, fault, _) in (1..=sound.calls() + 1)
        .flat_map(|at| FAULTS.into_iter().flat_map(move |fault| (0..8).map(move |turn| (at, fault, turn))))
    {
        let disk = Disk::new(&[], Some((at, fault)));
        let is_done = create(&disk).is_ok();
        let crashed = Disk::new(&disk.after_crash(&mut random), None);
        let database = match Options::new().open_backend(crashed.clone()) {
            Err(Error::Storage(StorageError::NotADatabase)) if !is_done => create(&crashed),
            opened => opened,
        };
        let database = database.unwrap_or_else(|error| panic!("{fault:?} at call {at}: {error}"));
        assert_eq!(database.verify().and_then(|_| database.searcher().distance(0, 99)).unwrap(), model.between(0, 99));
    }
}
