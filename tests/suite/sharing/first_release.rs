//! Beside processes of the first release, which lock the whole file and read only format 1.

use std::fs::{self, File};

use silcdb::{Database, Error, MemoryBackend, Object, Options, StorageError};

use super::{reading, size, taking_turns};

const FILE: &[u8] = include_bytes!("../../fixtures/v1-directed.silc");

fn add_places(database: &Database, keys: std::ops::Range<i64>) {
    for key in keys {
        let mut edit = database.edit().unwrap();
        edit.replace("places", Object::new(1000, 1 + key)).unwrap();
        edit.commit().unwrap();
    }
}

#[test]
fn its_writer_is_kept_out_and_keeps_others_out() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), FILE).unwrap();
    let old_writer = || File::open(file.path()).ok().filter(|opened| opened.try_lock().is_ok());
    for options in [reading(), taking_turns(), Options::new()] {
        let old = old_writer().unwrap();
        assert!(matches!(options.open(file.path()), Err(Error::Storage(StorageError::Locked))));
        old.unlock().unwrap();
        let _database = options.open(file.path()).unwrap();
        assert!(old_writer().is_none());
    }
    // After a commit it refuses the file, but it would replace it without a look.
    let database = taking_turns().open(file.path()).unwrap();
    add_places(&database, 0..1);
    assert_eq!(fs::read(file.path()).unwrap()[8], 2);
    let _edit = database.edit().unwrap();
    assert!(old_writer().is_none());
}

#[test]
fn its_reader_keeps_its_pages_for_as_long_as_it_stays() {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(file.path(), FILE).unwrap();
    let old_reader = File::open(file.path()).unwrap();
    old_reader.try_lock_shared().unwrap();
    let follower = reading().open(file.path()).unwrap();
    let writer = taking_turns().open(file.path()).unwrap();
    add_places(&writer, 0..30);

    // What it sees is the header that it has read, and the pages as they are now.
    let mut seen = fs::read(file.path()).unwrap();
    seen[..8192].copy_from_slice(&FILE[..8192]);
    let as_it_was = Options::new().open_backend(MemoryBackend::from(seen)).unwrap();
    as_it_was.verify().unwrap();
    assert_eq!(as_it_was.snapshot().set_info("places").unwrap().objects, 4);

    old_reader.unlock().unwrap();
    assert_eq!(follower.snapshot().set_info("places").unwrap().objects, 5);
    let grown = size(file.path());
    add_places(&writer, 0..30);
    assert!(size(file.path()) <= grown);
}
