//! The nearest objects of every vertex, through edits.

use std::collections::BTreeMap;

use rand::Rng;
use silcdb::{BuildOptions, Database, Error, Key, Method, Nearest, Object, Order, RoadChange, Searcher};
use silcdb_tests::{Trap, assert_distances, ranked};

fn build_lists(database: &Database, k: usize) {
    let mut edit = database.edit().unwrap();
    edit.build_nearest_lists("set", k).and_then(|()| edit.commit()).unwrap();
}

#[test]
fn lists_stay_exact_through_random_edits() {
    for (name, model, mut random) in Trap::cases(2) {
        let database = model.database(&[]);
        let spots = model.add_objects(&database, "set", 6, &mut random);
        let mut objects: BTreeMap<_, _> =
            spots.into_iter().zip(0..).map(|(spot, key)| (key.to_string(), spot)).collect();
        let length = [1, 4, 30][random.random_range(0..3)];
        build_lists(&database, length);
        for round in 0..12 {
            let mut edit = database.edit().unwrap();
            for spot in model.spots(random.random_range(1..12), &mut random) {
                // Long keys make a run's record take several pieces.
                let number = random.random_range(0..40);
                let key = if round > 5 && number > 30 { format!("{number:é>90}") } else { number.to_string() };
                if random.random_bool(0.4) && objects.remove(&key).is_some() {
                    edit.remove("set", &key).unwrap();
                } else {
                    edit.replace("set", Object::new(&key, &spot.location)).unwrap();
                    objects.insert(key, spot);
                }
            }
            edit.commit().unwrap();
            database.verify().expect(&name);
            for from in model.spots(8, &mut random) {
                let k = random.random_range(1..=length);
                let max = if random.random_bool(0.3) { 250.25 } else { f64::INFINITY };
                let found =
                    database.searcher().nearest("set", &from.location).k(k).max(max).method(Method::Lists).run();
                let found: Vec<_> = found.unwrap().map(Result::unwrap).collect();
                let all = objects.values().filter_map(|spot| model.distance(&from, spot));
                let want = ranked(all.filter(|&distance| distance <= max).collect(), Order::Nearest, Some(k));
                assert_distances(&Vec::from_iter(found.iter().map(|found| found.distance)), &want, &name);
                let actual =
                    found.iter().filter_map(|found| model.distance(&from, &objects[&found.object.to_string()]));
                assert_distances(&Vec::from_iter(actual), &want, &name);
                let has_text = objects.keys().any(|key| key.contains('é'));
                assert!(found.iter().all(|found| matches!(found.object, Key::Text(_)) == has_text), "{name}");
            }
        }
    }
}

#[test]
fn lists_give_way_where_they_cannot_answer() {
    let model = Trap::OneWay.model(1);
    let database = model.database(&[]);
    model.add_objects(&database, "set", 20, &mut silcdb_tests::seeded(1));
    let assert_gives_way = |query: fn(&Searcher) -> Nearest<'_>, remedy: &str| {
        let searcher = database.searcher();
        assert_eq!(query(&searcher).explain().unwrap().method, Method::Ine);
        let refusal = query(&searcher).method(Method::Lists).run().unwrap_err();
        assert!(matches!(refusal, Error::ListsDoNotServe(_)) && refusal.to_string().contains(remedy), "{refusal}");
    };
    fn three(searcher: &Searcher) -> Nearest<'_> {
        searcher.nearest("set", 5).k(3)
    }
    assert_gives_way(three, "objects index");
    build_lists(&database, 3);
    assert_eq!(three(&database.searcher()).explain().unwrap().method, Method::Lists);
    assert_gives_way(|searcher| three(searcher).k(4), "shorter than k");
    assert_gives_way(|searcher| three(searcher).min(1.0), "least distance");
    assert_gives_way(|searcher| three(searcher).filter(|_| true), "filter");
    assert_gives_way(|searcher| three(searcher).towards(true), "to the objects");

    let mut edit = database.edit().unwrap();
    let [tail, head] = model.roads[0].ends.map(|end| end as i64);
    edit.update_road(RoadChange::between(tail, head, None)).and_then(|_| edit.commit()).unwrap();
    assert_gives_way(three, "build --refresh");
    database.refresh(&BuildOptions::new()).and_then(|_| database.verify()).unwrap();
    assert_eq!(three(&database.searcher()).explain().unwrap().method, Method::Lists);

    let mut edit = database.edit().unwrap();
    assert!([0, 256].iter().all(|&k| matches!(edit.build_nearest_lists("set", k), Err(Error::InvalidArgument { .. }))));
    assert!(edit.drop_nearest_lists("set").unwrap());
    edit.commit().unwrap();
    assert_gives_way(three, "objects index");
}
