//! Objects that move a few at a time, and so wait before they are filed under their hubs.

use std::collections::BTreeMap;

use rand::Rng;
use silcdb::{Database, Index, MemoryBackend, Method, Object, Options, Order, RoadChange};
use silcdb_tests::{Changes, Disk, Model, Random, Spot, Trap, assert_distances, ranked, seeded};

const OBJECTS: i64 = 500;

fn check(database: &Database, model: &Model, objects: &BTreeMap<i64, Spot>, method: Method, random: &mut Random) {
    let searcher = database.searcher();
    let objects: Vec<_> = objects.values().map(|spot| model.spot(&spot.location)).collect();
    for (from, towards) in model.spots(4, random).iter().zip([false, true].into_iter().cycle()) {
        let between = |object| if towards { model.distance(object, from) } else { model.distance(from, object) };
        for (k, min) in [(20, 0.0), (1000, 0.0), (50, 150.25)] {
            let found = searcher.nearest("vans", &from.location).k(k).min(min).towards(towards).method(method).run();
            let got: Vec<_> = found.unwrap().map(|found| found.unwrap().distance).collect();
            let beyond_min = objects.iter().filter_map(between).filter(|&distance| distance >= min).collect();
            assert_distances(&got, &ranked(beyond_min, Order::Nearest, Some(k)), &format!("{method} at {from:?}"));
        }
    }
    let depot = Spot::vertex(0);
    let want: Vec<_> = objects.iter().filter_map(|object| model.distance(&depot, object)).collect();
    let row = searcher.matrix("depot", "vans").method(method).threads(1).run().unwrap().next().unwrap().unwrap();
    assert_distances(&Vec::from_iter((0..objects.len()).filter_map(|column| row.distance(column))), &want, "matrix");
    let pairs = searcher.join("depot", "vans").method(method).run().unwrap().map(|pair| pair.unwrap().distance);
    assert_distances(&Vec::from_iter(pairs), &ranked(want, Order::Nearest, None), "join");
}

#[test]
fn labels_find_objects_that_have_just_moved_and_not_those_that_have_gone() {
    for trap in [Trap::RoadLike, Trap::OneWay, Trap::Islands, Trap::Ties, Trap::ZeroWeights] {
        let model = trap.model(1);
        let mut random = seeded(1);
        let mut database = model.database(&[Index::Labels]);
        let mut objects: BTreeMap<_, _> =
            (0..).zip(model.add_objects(&database, "vans", OBJECTS as usize, &mut random)).collect();
        let mut edit = database.edit().unwrap();
        edit.add("depot", Object::new(0, 0)).and_then(|_| edit.commit()).unwrap();
        for round in 0..16 {
            let mut edit = database.edit().unwrap();
            for spot in model.spots(2, &mut random) {
                // Few keys, so that an object moves again while it waits.
                let key = random.random_range(OBJECTS - 10..OBJECTS + 3);
                if random.random_bool(0.25) && objects.remove(&key).is_some() {
                    edit.remove("vans", key).unwrap();
                } else {
                    edit.replace("vans", Object::new(key, &spot.location)).unwrap();
                    objects.insert(key, spot);
                }
            }
            edit.commit().unwrap();
            if round == 5 {
                database.compact().unwrap();
            }
            database.verify().unwrap();
            check(&database, &model, &objects, Method::Labels, &mut random);
            if round % 4 == 1 {
                check_on_changed_roads(&database, &model, &objects, &mut random);
            }
        }
    }
}

fn check_on_changed_roads(database: &Database, model: &Model, objects: &BTreeMap<i64, Spot>, random: &mut Random) {
    let arcs = model.roads.iter().flat_map(|road| road.arcs()).step_by(4);
    let changes: Changes = arcs.map(|(ends, old)| (ends, [None, Some(old / 4), Some(2 * old)][ends[1] % 3])).collect();
    let mut edit = database.edit().unwrap();
    for (&[from, to], weight) in &changes {
        edit.update_road(RoadChange::between(from as i64, to as i64, weight.map(|weight| weight as f64))).unwrap();
    }
    edit.commit().unwrap();
    check(database, &model.changed(&changes), objects, Method::AstarLabels, random);
    let mut edit = database.edit().unwrap();
    edit.reset_roads().and_then(|()| edit.commit()).unwrap();
}

#[test]
fn most_moves_write_no_hub_list() {
    let backend = MemoryBackend::new();
    let network = silcdb_generate::generate(3000, 1).to_builder().unwrap();
    let database = Options::new().page_size(1024).create_backend(backend.clone(), network).unwrap();
    database.build(Index::Labels).unwrap();
    let mut edit = database.edit().unwrap();
    (1..=3000).for_each(|key| _ = edit.add("vans", Object::new(key, key)).unwrap());
    edit.commit().unwrap();

    let disk = Disk::new(&backend.to_vec(), None);
    let database = Options::new().open_backend(disk.clone()).unwrap();
    let calls_of_move = |key| {
        let before = disk.calls();
        let mut edit = database.edit().unwrap();
        edit.relocate("vans", key, 3001 - key).and_then(|_| edit.commit()).unwrap();
        disk.calls() - before
    };
    let mut calls: Vec<_> = (1..=3000).step_by(50).map(calls_of_move).collect();
    calls.sort_unstable();
    assert!(calls[calls.len() * 9 / 10] < 50 && calls[calls.len() - 1] > 200, "{calls:?}");
}
