//! Changing object sets.

use std::collections::BTreeMap;

use rand::Rng;
use silcdb::{Database, Error, Key, Object, Query};
use silcdb_tests::{INDEXES, Model, Trap, assert_distances, exact_methods, seeded};

fn listed(database: &Database, set: &str) -> Vec<Object> {
    database.searcher().objects(set).unwrap().map(Result::unwrap).collect()
}

#[test]
fn queries_follow_random_edits_and_no_network_index_changes() {
    let model = Trap::Everything.model(1);
    let mut random = seeded(1);
    let database = model.database(INDEXES);
    let mut expected = BTreeMap::new();
    let indexes = database.snapshot().info().unwrap().indexes;
    for _ in 0..25 {
        let mut edit = database.edit().unwrap();
        edit.create_set("set").unwrap();
        for spot in model.spots(random.random_range(1..60), &mut random) {
            let key: i64 = random.random_range(0..150);
            match (expected.contains_key(&key), random.random_range(0..3)) {
                (false, _) => {
                    edit.add("set", Object::new(key, &spot.location).with("n", key.to_string())).map(drop).unwrap()
                }
                (true, 0) => {
                    edit.replace("set", Object::new(key, &spot.location).with("n", key.to_string())).map(drop).unwrap()
                }
                (true, 1) => edit.relocate("set", key, &spot.location).map(drop).unwrap(),
                (true, _) => {
                    edit.remove("set", key).unwrap();
                    expected.remove(&key);
                    continue;
                }
            }
            expected.insert(key, spot);
        }
        edit.commit().unwrap();

        let objects = expected.iter().map(|(&key, spot)| Object::new(key, &spot.location).with("n", key.to_string()));
        assert_eq!(listed(&database, "set"), objects.collect::<Vec<_>>());
        let from = &model.spots(1, &mut random)[0];
        let mut want: Vec<f64> = expected.values().filter_map(|spot| model.distance(from, spot)).collect();
        want.sort_by(f64::total_cmp);
        for method in exact_methods(Query::Range) {
            let rows = database.searcher().nearest("set", &from.location).method(method).run().unwrap();
            let truth = |key: &Key| model.distance(from, &expected[&(Model::number(key) as i64)]).unwrap();
            assert_distances(&rows.map(|row| truth(&row.unwrap().object)).collect::<Vec<_>>(), &want, method.name());
        }
        database.verify().unwrap();
    }
    assert_eq!(database.snapshot().info().unwrap().indexes, indexes);
}

#[test]
fn keys_are_integers_only_while_all_of_a_set_are() {
    let database = Trap::Ties.model(0).database(&[]);
    let keys = || listed(&database, "set").into_iter().map(|object| object.key).collect::<Vec<_>>();
    let change = |change: &dyn Fn(&mut silcdb::Edit<'_>) -> silcdb::Result<()>| {
        let mut edit = database.edit().unwrap();
        change(&mut edit).and_then(|()| edit.commit()).unwrap();
    };
    change(&|edit| {
        [i64::MAX, i64::MIN].into_iter().try_for_each(|key| edit.add("set", Object::new(key.to_string(), 1)).map(drop))
    });
    assert_eq!(keys(), [i64::MIN, i64::MAX].map(Key::from));
    change(&|edit| edit.add("set", Object::new("007", 2)).map(drop));
    assert_eq!(keys(), [i64::MIN.to_string(), i64::MAX.to_string(), "007".to_owned()].map(Key::from));
    change(&|edit| edit.remove("set", "007"));
    assert_eq!(keys(), [i64::MIN, i64::MAX].map(Key::from));
}

#[test]
fn the_longest_key_and_large_attributes_fit_the_smallest_pages() {
    let database = Trap::Ties.model(0).database(&[]);
    let object = Object::new("é".repeat(100), 3).with("story", "x".repeat(1 << 20)).with("empty", "");
    let mut edit = database.edit().unwrap();
    assert!(matches!(edit.add("set", object.clone().with("more", "x")), Err(Error::InvalidArgument { .. })));
    edit.add("set", object.clone()).unwrap();
    edit.commit().unwrap();
    assert_eq!(database.searcher().object("set", &object.key).unwrap(), Some(object));
}

#[test]
fn a_refused_change_leaves_the_edit_usable_and_a_dropped_edit_changes_nothing() {
    let database = Trap::Ties.model(0).database(&[]);
    let mut edit = database.edit().unwrap();
    edit.add("set", Object::new(1, 1)).unwrap();
    assert!(matches!(edit.add("set", Object::new("1", 2).with("stray", "x")), Err(Error::DuplicateObject { .. })));
    assert!(matches!(edit.add("other", Object::new(2, 9999)), Err(Error::UnknownVertex(_))));
    assert!(matches!(edit.relocate("set", 1, 9999), Err(Error::UnknownVertex(_))));
    assert!(matches!(edit.remove("set", 2), Err(Error::UnknownObject { .. })));
    assert!(matches!(edit.drop_set("other"), Err(Error::UnknownSet { .. })));
    for key in [String::new(), "a\0b".to_owned(), "x".repeat(201)] {
        assert!(matches!(edit.add("set", Object::new(&key, 1)), Err(Error::InvalidArgument { .. })));
        assert!(matches!(edit.create_set(&key), Err(Error::InvalidArgument { .. })));
    }
    edit.commit().unwrap();
    let sets = database.snapshot().info().unwrap().sets;
    assert_eq!((sets.len(), sets[0].objects, sets[0].attributes.len()), (1, 1, 0));

    database.edit().unwrap().drop_set("set").unwrap();
    assert_eq!(listed(&database, "set"), [Object::new(1, 1)]);
}
