//! Files of every released format version, which all later releases must open whole.
//!
//! `fixtures/README.md` says how they were made. They are never made again.

use silcdb::{Database, Index, MemoryBackend, Method, Object, Options, Query};
use silcdb_tests::{INDEXES, exact_methods};

const VERSION_1: [&[u8]; 2] =
    [include_bytes!("../fixtures/v1-directed.silc"), include_bytes!("../fixtures/v1-symmetric.silc")];

fn nearest(database: &Database, method: Method) -> Vec<(String, f64)> {
    let rows = database.searcher().nearest("places", 7).k(3).method(method).run().unwrap().map(Result::unwrap);
    let mut found: Vec<_> = rows.map(|found| (found.object.to_string(), found.distance)).collect();
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    found
}

#[test]
fn files_of_version_1_answer_as_they_did_and_can_be_changed() {
    let (distance, neighbours) = (993.0, [("2", 2061.0), ("Café", 2813.62708), ("1", 4153.0)]);
    for bytes in VERSION_1 {
        let mut database = Options::new().open_backend(MemoryBackend::from(bytes.to_vec())).unwrap();
        let (info, searcher) = (database.snapshot().info().unwrap(), database.searcher());
        assert_eq!((info.vertices, info.indexes.len(), info.sets[0].objects), (200, 6, 4));
        assert_eq!(searcher.object("places", "Café").unwrap().unwrap().attributes.get("kind"), Some("on a road"));
        for method in exact_methods(Query::Distance) {
            assert_eq!(searcher.route(7, 150).method(method).distance().unwrap(), Some(distance), "{method}");
        }
        let bounds = searcher.route(7, 150).method(Method::Oracle).bounds().unwrap().unwrap();
        assert!((bounds.lower..=bounds.upper).contains(&distance));
        for method in exact_methods(Query::Knn) {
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
            INDEXES.iter().all(|&index| database.snapshot().has_index(index))
                && !database.build(Index::Labels).unwrap()
        );
        database.compact().and_then(|()| database.verify()).unwrap();
        assert_eq!(nearest(&database, Method::Labels)[0], ("here".to_owned(), 0.0));
    }
}
