//! Database files among other files and other processes.

use std::fs;
use std::path::{Path, PathBuf};

use silcdb::{Database, Error, NetworkBuilder, NewRoad, Object, Options, Result, StorageError};
use tempfile::TempDir;

/// One road, whose weight tells the networks apart.
fn network(weight: f64) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    network.add_unplaced_vertex(1).unwrap();
    network.add_unplaced_vertex(2).unwrap();
    network.add_road(NewRoad::two_way(1, 2, weight)).unwrap();
    network
}

fn weight_at(path: &Path) -> f64 {
    Database::open(path).unwrap().searcher().distance(1, 2).unwrap().unwrap()
}

/// A folder, and a database of weight 1 in it.
fn folder_with_database() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("roads.silc");
    Database::create(&path, network(1.0)).unwrap();
    (folder, path)
}

fn overwriting() -> Options {
    Options::new().overwrite(true)
}

fn is_locked<T>(outcome: Result<T>) -> bool {
    matches!(outcome, Err(Error::Storage(StorageError::Locked)))
}

#[test]
fn a_file_takes_no_commit_from_the_moment_that_it_is_to_be_replaced() {
    let (folder, path) = folder_with_database();
    let link = folder.path().join("hard link");
    fs::hard_link(&path, &link).unwrap();
    let writer = Database::open(&link).unwrap();
    assert!(is_locked(overwriting().destination(&path)));
    drop(writer);

    let destination = overwriting().destination(&path).unwrap();
    assert!(is_locked(Database::open(&path)) && is_locked(Database::open(&link)));
    assert!(is_locked(overwriting().create(&path, network(3.0))));
    let database = destination.create(network(2.0)).unwrap();
    assert!(is_locked(Database::open(&path)));
    drop(database);
    assert_eq!([weight_at(&path), weight_at(&link)], [2.0, 1.0]);
}

#[test]
fn a_file_that_appears_meanwhile_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("roads.silc");
    let forced = overwriting().destination(&path).unwrap();
    let unforced = Options::new().destination(&path).unwrap();
    Database::create(&path, network(1.0)).unwrap();
    assert!(matches!(forced.create(network(2.0)), Err(Error::CreatedMeanwhile(_))));
    assert!(matches!(unforced.create(network(2.0)), Err(Error::AlreadyExists(_))));
    assert_eq!(weight_at(&path), 1.0);
    assert_eq!(folder.path().read_dir().unwrap().count(), 1);
}

#[test]
fn every_commit_that_succeeds_beside_replacements_goes_to_the_file_that_has_the_name() {
    let (_folder, path) = folder_with_database();
    std::thread::scope(|scope| {
        let replacer = scope.spawn(|| {
            for weight in 2..40 {
                while let Err(error) = overwriting().create(&path, network(weight.into())) {
                    assert!(is_locked::<()>(Err(error)));
                }
            }
        });
        while !replacer.is_finished() {
            let Ok(database) = Database::open(&path) else { continue };
            let mut edit = database.edit().unwrap();
            edit.replace("set", Object::new(1, 1)).unwrap();
            edit.commit().unwrap();
            assert!(is_locked(Database::open(&path)), "the name leads to another file than the one committed to");
            drop(database);
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
    });
    assert_eq!(weight_at(&path), 39.0);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, chown, symlink};
    use std::process::Command;

    use super::*;

    #[test]
    fn a_closed_file_opens_again_while_child_processes_start() {
        let (_folder, path) = folder_with_database();
        std::thread::scope(|scope| {
            let spawner = scope.spawn(|| (0..100).all(|_| Command::new("true").status().unwrap().success()));
            while !spawner.is_finished() {
                Options::new().read_only(true).open(&path).unwrap();
                Database::open(&path).unwrap();
            }
            assert!(spawner.join().unwrap());
        });
    }

    #[test]
    fn a_replaced_file_keeps_its_mode_and_owner() {
        let (_folder, path) = folder_with_database();
        // Only root may give a file away. For others, the owner to keep is themselves.
        let _ = chown(&path, Some(4321), Some(8765));
        let owner = || path.metadata().map(|file| [file.uid(), file.gid()]).unwrap();
        let before = owner();
        for mode in [0o600, 0o664, 0o640, 0o777] {
            fs::set_permissions(&path, fs::Permissions::from_mode(mode)).unwrap();
            overwriting().create(&path, network(mode.into())).unwrap();
            assert_eq!(weight_at(&path), f64::from(mode));
            assert_eq!(path.metadata().unwrap().mode() & 0o7777, mode);
            assert_eq!(owner(), before);
        }
    }

    #[test]
    fn symbolic_links_stay_and_their_target_is_replaced_or_made() {
        let (folder, target) = folder_with_database();
        let elsewhere = folder.path().join("elsewhere");
        fs::create_dir(&elsewhere).unwrap();
        let [first, second] = ["first", "second"].map(|name| elsewhere.join(name));
        symlink("second", &first).unwrap();
        symlink("../roads.silc", &second).unwrap();
        overwriting().create(&first, network(2.0)).unwrap();
        assert_eq!(weight_at(&target), 2.0);

        fs::remove_file(&target).unwrap();
        assert!(matches!(Database::create(&first, network(3.0)), Err(Error::AlreadyExists(_))));
        overwriting().create(&first, network(3.0)).unwrap();
        assert_eq!(weight_at(&target), 3.0);
        assert!(first.is_symlink() && second.is_symlink());
    }

    #[test]
    fn only_regular_files_are_replaced() {
        let folder = tempfile::tempdir().unwrap();
        let [pipe, link, circle] = ["pipe", "link", "circle"].map(|name| folder.path().join(name));
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        symlink(&pipe, &link).unwrap();
        symlink(&circle, &circle).unwrap();
        for path in [&pipe, &link, &circle, folder.path()] {
            assert!(matches!(overwriting().create(path, network(1.0)), Err(Error::Storage(StorageError::Io(_)))));
        }
        assert!(link.metadata().unwrap().file_type().is_fifo() && circle.is_symlink());
    }

    #[test]
    fn a_file_that_is_moved_into_the_place_meanwhile_is_left_alone() {
        let (folder, path) = folder_with_database();
        let other = folder.path().join("other");
        Database::create(&other, network(5.0)).unwrap();
        let destination = overwriting().destination(&path).unwrap();
        fs::rename(&other, &path).unwrap();
        assert!(matches!(destination.create(network(2.0)), Err(Error::CreatedMeanwhile(_))));
        assert_eq!(weight_at(&path), 5.0);

        let destination = overwriting().destination(&path).unwrap();
        fs::rename(&path, &other).unwrap();
        destination.create(network(2.0)).unwrap();
        assert_eq!([weight_at(&path), weight_at(&other)], [2.0, 5.0]);
    }
}
