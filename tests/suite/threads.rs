//! Readers beside a writer, and a file that is changed for a long time.

use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use silcdb::{Database, Index, Object, Rows, Searcher, Snapshot};
use silcdb_tests::{Model, Trap};

const _: () = {
    const fn is_shared<T: Send + Sync>() {}
    const fn is_sent<T: Send + 'static>() {}
    is_shared::<Database>();
    is_shared::<Snapshot>();
    is_shared::<silcdb::Error>();
    is_sent::<Searcher>();
    is_sent::<Rows<Object>>();
};

/// Puts all objects on one vertex, in one commit.
fn gather(database: &Database, vertex: i64) {
    let mut edit = database.edit().unwrap();
    (0..10).for_each(|key| assert!(edit.replace("set", Object::new(key, vertex)).is_ok()));
    edit.commit().unwrap();
}

#[test]
fn readers_see_whole_commits_and_never_wait_for_the_writer() {
    let model = Trap::Ties.model(1);
    let database = model.database(&[Index::Labels]);
    let is_over = AtomicBool::new(false);
    gather(&database, 0);
    let read = || {
        let searcher = database.searcher();
        let silcdb::Location::Vertex(at) = searcher.object("set", 0).unwrap().unwrap().location else { panic!() };
        let distances =
            Vec::from_iter(searcher.nearest("set", 0).run().unwrap().map(|found| Some(found.unwrap().distance)));
        assert_eq!(distances, [model.between(0, Model::number(&at)); 10]);
    };
    const READERS: usize = 2;
    // Without this, the writer could be done before any reader had started.
    let start = Barrier::new(READERS + 1);
    std::thread::scope(|scope| {
        let edit = database.edit().unwrap();
        scope.spawn(read).join().unwrap();
        drop(edit);
        for _ in 0..READERS {
            scope.spawn(|| {
                start.wait();
                read();
                while !is_over.load(Relaxed) {
                    read()
                }
            });
        }
        start.wait();
        (0..300).for_each(|step| gather(&database, step * 7 % 100));
        is_over.store(true, Relaxed);
    });
    database.verify().unwrap();
}

#[test]
fn small_commits_reuse_their_pages() {
    let database = Trap::Ties.model(1).database(&[Index::Labels]);
    let largest = |steps: std::ops::Range<i64>| {
        let sizes = steps.map(|step| {
            gather(&database, step * 7 % 100);
            database.snapshot().info().unwrap().file_bytes
        });
        sizes.max().unwrap()
    };
    assert!(largest(0..100) + 8192 >= largest(100..1500));
}
