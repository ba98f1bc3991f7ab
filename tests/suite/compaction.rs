//! Compaction of many small files, whatever their page sizes and histories.

use rand::Rng;
use silcdb::{BuildOptions, Database, Index, MemoryBackend, Object, Options};
use silcdb_tests::{Random, seeded};

/// Builds, drops or edits something.
fn change(database: &Database, random: &mut Random) {
    let index = [Index::Hierarchy, Index::Labels, Index::Landmarks, Index::Silc][random.random_range(0..4)];
    let set = format!("set {}", random.random_range(0..3));
    match random.random_range(0..6) {
        0 => assert!(database.build_with(index, &BuildOptions::new().threads(1).force(true)).unwrap()),
        1 => drop(database.drop_index(index).unwrap()),
        action => {
            let mut edit = database.edit().unwrap();
            edit.create_set(&set).unwrap();
            if action == 2 {
                edit.drop_set(&set).unwrap();
            } else {
                for _ in 0..random.random_range(0..40) {
                    // Keys of very different lengths make the size of a tree depend on where its leaves are cut.
                    let number = random.random_range(0..60);
                    let key = format!("{number}:{}", "k".repeat(number % 3 * 90));
                    let note = "n".repeat(random.random_range(0..300));
                    edit.replace(&set, Object::new(key, random.random_range(1..10)).with("note", note)).unwrap();
                }
            }
            edit.commit().unwrap();
        }
    }
}

fn contents(database: &Database) -> impl PartialEq + std::fmt::Debug + use<> {
    let info = database.snapshot().info().unwrap();
    let objects = |name| Vec::from_iter(database.searcher().objects(name).unwrap().map(Result::unwrap));
    (Vec::from_iter(info.sets.iter().map(|set| objects(&set.name))), info.indexes)
}

#[test]
fn compaction_never_makes_a_file_larger_and_leaves_no_free_page_in_one_that_it_changes() {
    let mut shrunk = 0;
    for seed in 0..210 {
        let mut random = seeded(seed);
        let backend = MemoryBackend::new();
        let network = silcdb_generate::generate(random.random_range(16..120), seed).to_builder().unwrap();
        let mut database =
            Options::new().page_size(1024 << (seed % 7)).create_backend(backend.clone(), network).unwrap();
        for _ in 0..3 {
            // A reader keeps pages from being reused, which leaves holes of other shapes.
            let reader = random.random_bool(0.3).then(|| database.snapshot());
            (0..random.random_range(0..5)).for_each(|_| change(&database, &mut random));
            drop(reader);
            let before = backend.to_vec();
            let expected = contents(&database);

            database.compact().unwrap();
            let after = backend.to_vec();
            let free_pages = database.verify().unwrap().free_pages;
            assert_eq!(contents(&database), expected, "seed {seed}");
            if after.len() < before.len() {
                shrunk += 1;
                assert_eq!(free_pages, 0, "seed {seed}");
            } else {
                assert!(after == before, "seed {seed}: from {} to {} bytes", before.len(), after.len());
            }
            database.compact().unwrap();
            assert!(backend.to_vec() == after, "seed {seed}: a compact file was changed");
        }
    }
    assert!(shrunk > 400, "{shrunk}");
}
