//! Files of every released format version, which all later releases must open whole.
//!
//! `fixtures/README.md` says how they were made. They are never made again.

use silcdb::{
    BuildOptions, Database, Error, Index, MemoryBackend, Method, Object, Options, Query, Result, StorageError,
};
use silcdb_tests::{INDEXES, exact_methods, forgery::forge};

const VERSION_1: [&[u8]; 2] =
    [include_bytes!("../fixtures/v1-directed.silc"), include_bytes!("../fixtures/v1-symmetric.silc")];

const ONE_WAY: &[u8] = include_bytes!("../fixtures/v1-one-way.silc");
const UNFINISHED: &[u8] = include_bytes!("../fixtures/v1-unfinished.silc");

fn open(bytes: &[u8]) -> Result<Database> {
    Options::new().open_backend(MemoryBackend::from(bytes.to_vec()))
}

fn nearest(database: &Database, method: Method) -> Vec<(String, f64)> {
    let rows = database.searcher().nearest("places", 7).k(3).method(method).run().unwrap().map(Result::unwrap);
    let mut found: Vec<_> = rows.map(|found| (found.object.to_string(), found.distance)).collect();
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    found
}

/// What the finished fixtures hold. Later indexes are tested on the unfinished one, which gains them all.
const INDEXES_OF_VERSION_1: [Index; 6] =
    [Index::Hierarchy, Index::Silc, Index::Labels, Index::Landmarks, Index::Oracle, Index::Pcp];

fn methods_of_version_1(query: Query) -> impl Iterator<Item = Method> {
    exact_methods(query).filter(|method| method.indexes().iter().all(|index| INDEXES_OF_VERSION_1.contains(index)))
}

#[test]
fn files_of_version_1_answer_as_they_did_and_can_be_changed() {
    let distance = 993.0;
    let neighbours = [("2", 2061.0), ("Café", 2813.62708), ("1", 4153.0)];
    for bytes in VERSION_1 {
        let mut database = Options::new().open_backend(MemoryBackend::from(bytes.to_vec())).unwrap();
        let info = database.snapshot().info().unwrap();
        let searcher = database.searcher();
        assert_eq!((info.vertices, info.indexes.len(), info.sets[0].objects), (200, 6, 4));
        assert_eq!(searcher.object("places", "Café").unwrap().unwrap().attributes.get("kind"), Some("on a road"));
        for method in methods_of_version_1(Query::Distance) {
            assert_eq!(searcher.route(7, 150).method(method).distance().unwrap(), Some(distance), "{method}");
        }
        let bounds = searcher.route(7, 150).method(Method::Oracle).bounds().unwrap().unwrap();
        assert!((bounds.lower..=bounds.upper).contains(&distance));
        for method in methods_of_version_1(Query::Knn) {
            assert_eq!(
                nearest(&database, method),
                neighbours.map(|(key, distance)| (key.to_owned(), distance)),
                "{method}"
            );
        }
        drop(searcher);
        database.verify().unwrap();
        let mut edit = database.edit().unwrap();
        edit.add("places", Object::new("here", 7)).and_then(|_| edit.commit()).unwrap();
        assert!(
            INDEXES_OF_VERSION_1.iter().all(|&index| database.snapshot().has_index(index))
                && !database.build(Index::Labels).unwrap()
        );
        database.compact().and_then(|()| database.verify()).unwrap();
        assert_eq!(nearest(&database, Method::Labels)[0], ("here".to_owned(), 0.0));
    }
}

#[test]
fn the_fixtures_are_the_bytes_that_were_released() {
    // A CRC-32 would not do: over pages that end in their own, it does not depend on what they hold.
    let hash = |bytes: &[u8]| bytes.iter().fold(0u64, |hash, &byte| hash.wrapping_mul(31).wrapping_add(byte.into()));
    assert_eq!(
        [VERSION_1[0], VERSION_1[1], ONE_WAY, UNFINISHED].map(hash),
        [0x8c6f_d27e_fed2_63b7, 0xf6e7_4251_232e_5dd1, 0x6cf7_2faa_df84_cc39, 0xad78_429d_0d60_7c13]
    );
}

#[test]
fn a_one_way_network_of_version_1_answers_as_it_did_while_each_index_is_replaced() {
    let assert_answers = |database: &Database| {
        database.verify().unwrap();
        let searcher = database.searcher();
        let keys = Vec::from_iter(searcher.vertices().map(|vertex| vertex.unwrap().key));
        let pairs = Vec::from_iter(keys.iter().flat_map(|from| keys.iter().map(move |to| [from.into(), to.into()])));
        for method in methods_of_version_1(Query::Distance) {
            let answers = searcher.distances(&pairs, method).unwrap();
            let distances = Vec::from_iter(answers.into_iter().filter_map(Result::unwrap));
            assert_eq!((distances.len(), distances.iter().sum()), (4161, 2_638_835.0), "{method}");
        }
        for method in methods_of_version_1(Query::Knn) {
            let rows = searcher.nearest("places", "v7").k(3).method(method).run().unwrap();
            let mut distances = Vec::from_iter(rows.map(|found| found.unwrap().distance));
            distances.sort_by(f64::total_cmp);
            assert_eq!(distances, [764.25, 908.0, 1036.1875], "{method}");
        }
        let shape = searcher.route("v2", "v3").geometry().unwrap().unwrap();
        assert_eq!(shape, [[1200.0, 1000.0], [1260.0, 1010.0], [1300.0, 1000.0]]);
    };
    let database = open(ONE_WAY).unwrap();
    assert_answers(&database);
    // From the top down, so that new indexes stand on old ones, and then old ones on new.
    for &index in INDEXES.iter().rev().filter(|index| INDEXES_OF_VERSION_1.contains(index)) {
        assert!(database.build_with(index, &BuildOptions::new().epsilon(0.5).force(true)).unwrap());
        assert_answers(&database);
    }
}

#[test]
fn a_file_of_version_1_with_an_unfinished_build_is_edited_and_gains_every_index() {
    let backend = MemoryBackend::from(UNFINISHED.to_vec());
    let database = Options::new().open_backend(backend.clone()).unwrap();
    let info = database.snapshot().info().unwrap();
    assert_eq!((info.indexes.len(), info.unfinished.len(), info.sets[0].objects), (1, 1, 4));
    assert_eq!(database.verify().unwrap().free_pages, 8);
    let mut edit = database.edit().unwrap();
    edit.remove("places", 2).unwrap();
    edit.add("places", Object::new("here", 7)).unwrap();
    edit.commit().unwrap();
    for &index in INDEXES {
        assert_eq!(database.build(index).unwrap(), index != Index::Hierarchy, "{index}");
    }

    let reopened = open(&backend.to_vec()).unwrap();
    reopened.verify().unwrap();
    assert_eq!(reopened.snapshot().info().unwrap().unfinished, []);
    for method in exact_methods(Query::Distance) {
        assert_eq!(reopened.searcher().route(7, 150).method(method).distance().unwrap(), Some(993.0), "{method}");
    }
    let neighbours = [("here", 0.0), ("Café", 2813.62708), ("1", 4153.0)];
    for method in exact_methods(Query::Knn) {
        assert_eq!(
            nearest(&reopened, method),
            neighbours.map(|(key, distance)| (key.to_owned(), distance)),
            "{method}"
        );
    }
}

/// Where the name of an entry ends, in the catalogue of a file with pages of 1,024 bytes. Its version comes next.
fn end_of_name(file: &[u8], name: &str) -> usize {
    let catalogue = 1024 * u64::from_le_bytes(file[32..40].try_into().unwrap()) as usize;
    let stored = [&[name.len() as u8], name.as_bytes()].concat();
    catalogue
        + file[catalogue..][..1024].windows(stored.len()).position(|bytes| bytes == stored).unwrap()
        + stored.len()
}

/// No release has this version, and it fits a varint of one byte.
const FAR_VERSION: u8 = 127;

#[test]
fn a_later_version_of_the_file_or_of_an_entry_is_refused_by_name() {
    let entries = ["network", "hierarchy", "silc", "labels", "landmarks", "oracle", "objects:places", "hubs:places"];
    let versions = entries.map(|name| (name, end_of_name(ONE_WAY, name)));
    for (name, position) in versions.into_iter().chain([("the file", 8)]) {
        let mut file = ONE_WAY.to_vec();
        forge(&mut file, position, FAR_VERSION);
        match open(&file).and_then(|database| database.snapshot().info()) {
            Err(Error::Storage(StorageError::NewerFormat { part, found, .. })) => {
                assert_eq!((&*part, found), (name, FAR_VERSION.into()));
            }
            other => panic!("{name}: {other:?}"),
        }
    }
}

#[test]
fn an_entry_of_an_unknown_name_is_ignored_and_kept() {
    let mut file = ONE_WAY.to_vec();
    let end = end_of_name(&file, "landmarks");
    forge(&mut file, end - 1, b'z');
    forge(&mut file, end, FAR_VERSION);
    let backend = MemoryBackend::from(file);
    let mut database = Options::new().open_backend(backend.clone()).unwrap();
    assert!(!database.snapshot().has_index(Index::Landmarks));
    database.drop_index(Index::Labels).unwrap();
    database.compact().unwrap();
    database.verify().unwrap();

    // With its name and version back, it is the index that it was.
    let mut file = backend.to_vec();
    let end = end_of_name(&file, "landmarkz");
    forge(&mut file, end - 1, b's');
    forge(&mut file, end, 1);
    let restored = open(&file).unwrap();
    restored.verify().unwrap();
    let mut found = restored.searcher().nearest("places", "v7").k(1).method(Method::SwhLandmarks).run().unwrap();
    assert_eq!(found.next().unwrap().unwrap().distance, 764.25);
}
