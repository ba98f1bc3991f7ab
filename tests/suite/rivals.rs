//! What each method costs against the others, and how `auto` chooses.

use rand::Rng;
use silcdb::{
    Coordinates, Cost, Database, Index, MemoryBackend, Method, NetworkBuilder, NewRoad, Object, Options, Searcher,
};
use silcdb_tests::seeded;

const VERTICES: u32 = 3000;

fn add(database: &Database, set: &str, count: u32) {
    let mut random = seeded(count.into());
    let mut edit = database.edit().unwrap();
    for key in 0..count {
        edit.add(set, Object::new(key, random.random_range(1..=VERTICES))).unwrap();
    }
    edit.commit().unwrap();
}

/// Large enough for labels to have more hubs than the highest.
fn land(indexes: &[Index]) -> Database {
    let network = silcdb_generate::generate(VERTICES as usize, 7).to_builder().unwrap();
    let database = Options::new().page_size(1024).create_backend(MemoryBackend::new(), network).unwrap();
    add(&database, "few", 20);
    indexes.iter().for_each(|&index| assert!(database.build(index).is_ok()));
    add(&database, "many", 600);
    database
}

fn cost(database: &Database, query: impl Fn(&Searcher) -> Vec<f64>) -> (Vec<f64>, Cost) {
    let searcher = database.searcher();
    (query(&searcher), searcher.cost())
}

fn nearest(database: &Database, set: &str, method: Method) -> (Vec<f64>, Cost) {
    cost(database, |searcher| {
        let rows =
            (1..VERTICES).step_by(37).flat_map(|from| searcher.nearest(set, from).k(5).method(method).run().unwrap());
        rows.map(|row| row.unwrap().distance).collect()
    })
}

#[test]
fn lbc_and_swh_visit_the_same_vertices_and_fewer_than_their_rivals() {
    let database = land(&[Index::Landmarks]);
    let [ine, ier, lbc, swh, landmarks] = [Method::Ine, Method::Ier, Method::Lbc, Method::Swh, Method::SwhLandmarks]
        .map(|method| nearest(&database, "few", method));
    assert!([&ier, &lbc, &swh, &landmarks].iter().all(|other| other.0 == ine.0));
    let visited = [&ine, &ier, &lbc, &swh, &landmarks].map(|(_, cost)| cost.vertices_visited);
    assert_eq!(visited[2], visited[3]);
    assert!(visited[0] > visited[3] && visited[1] > visited[3] && visited[3] > visited[4], "{visited:?}");
    assert!(lbc.1.queue_operations > 2 * swh.1.queue_operations && lbc.1.queue_peak > 2 * swh.1.queue_peak);

    add(&database, "depots", 8);
    let [ine, lbc, swh] = [Method::Ine, Method::Lbc, Method::Swh].map(|method| {
        cost(&database, |searcher| {
            searcher
                .join("few", "depots")
                .semi(true)
                .k(5)
                .method(method)
                .run()
                .unwrap()
                .map(|pair| pair.unwrap().distance)
                .collect()
        })
    });
    assert!(ine.0 == lbc.0 && ine.0 == swh.0);
    assert!(lbc.1.vertices_visited == swh.1.vertices_visited && swh.1.vertices_visited < ine.1.vertices_visited);
}

#[test]
fn with_landmarks_swh_visits_what_lbc_does_and_asks_fewer_of_them() {
    let database = land(&[Index::Landmarks]);
    let [lbc, swh] = [Method::LbcLandmarks, Method::SwhLandmarks].map(|method| nearest(&database, "few", method));
    assert!(lbc.0 == swh.0 && lbc.1.vertices_visited.abs_diff(swh.1.vertices_visited) < swh.1.vertices_visited / 20);
    // Without pruning every bound would ask all 16.
    assert!(
        lbc.1.landmark_bounds % 16 == 0 && swh.1.landmark_bounds < lbc.1.landmark_bounds,
        "{:?} {:?}",
        lbc.1,
        swh.1
    );
}

#[test]
fn a_few_arcs_that_are_far_too_light_do_not_starve_the_straight_line() {
    // A grid of streets, in which some blocks weigh a tenth of their length.
    const SIDE: i64 = 50;
    let database = {
        let mut network = NetworkBuilder::new();
        network.coordinates(Coordinates::Planar);
        for key in 0..SIDE * SIDE {
            network.add_vertex(key, [key % SIDE, key / SIDE].map(|steps| 100.0 * steps as f64)).unwrap();
        }
        for (from, to) in (0..SIDE * SIDE).flat_map(|from| [(from, from + 1), (from, from + SIDE)]) {
            let is_light = to == from + 1 && [1210, 1341].contains(&from);
            if to < SIDE * SIDE && (to == from + SIDE || to % SIDE > 0) {
                network.add_road(NewRoad::two_way(from, to, if is_light { 10.0 } else { 100.0 })).unwrap();
            }
        }
        let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
        let mut edit = database.edit().unwrap();
        edit.add("far", Object::new("east", 1249)).unwrap();
        edit.commit().unwrap();
        database
    };
    let search = |database: &Database, from: i64, method| {
        cost(database, |searcher| {
            Vec::from_iter(searcher.nearest("far", from).method(method).run().unwrap().map(|row| row.unwrap().distance))
        })
    };
    for (from, method) in (0..SIDE * SIDE).step_by(23).zip([Method::Swh, Method::Lbc, Method::Ier].into_iter().cycle())
    {
        assert_eq!(search(&database, from, method).0, search(&database, from, Method::Ine).0, "{method} from {from}");
    }
    let [swh, ine] = [Method::Swh, Method::Ine].map(|method| search(&database, 1200, method).1.vertices_visited);
    assert!(4 * swh < ine, "{swh} {ine}");
}

#[test]
fn labels_make_an_interval_exact_in_one_step() {
    let database = land(&[Index::Silc, Index::Labels]);
    let searcher = database.searcher();
    let exact = searcher.refinement(1, VERTICES).unwrap().unwrap().finish().unwrap();
    assert_eq!(
        (Some(exact), searcher.cost().refinements),
        (searcher.route(1, VERTICES).method(Method::Dijkstra).distance().unwrap(), 1)
    );
    let [stepwise, at_once] = [Method::Knn, Method::SilcLabels].map(|method| nearest(&database, "few", method));
    assert!(stepwise.0 == at_once.0 && at_once.1.refinements * 5 < stepwise.1.refinements);
}

#[test]
fn hub_lists_follow_edits_and_builds() {
    let database = land(&[Index::Labels]);
    let mut random = seeded(3);
    for round in 0..4 {
        let mut edit = database.edit().unwrap();
        for key in 150 * round..150 * (round + 1) {
            edit.relocate("many", key, random.random_range(1..=VERTICES)).unwrap();
            if key % 5 > 0 {
                edit.remove("many", key).unwrap();
            }
        }
        edit.commit().unwrap();
        database.verify().unwrap();
        for set in ["few", "many"] {
            assert_eq!(nearest(&database, set, Method::Labels).0, nearest(&database, set, Method::Ine).0);
        }
    }
    let with_lists = database.snapshot().set_info("many").unwrap().bytes;
    database.drop_index(Index::Labels).unwrap();
    assert!(database.snapshot().set_info("many").unwrap().bytes < with_lists && database.verify().is_ok());
}

#[test]
fn the_first_pairs_by_labels_leave_most_left_objects_unread() {
    let database = land(&[Index::Labels]);
    add(&database, "more", 900);
    let [first, all] = [10, 5000].map(|count| {
        cost(&database, |searcher| {
            searcher
                .join("more", "many")
                .method(Method::Labels)
                .run()
                .unwrap()
                .take(count)
                .map(|pair| pair.unwrap().distance)
                .collect()
        })
    });
    assert!(first.0 == all.0[..10] && first.1.queue_operations * 20 < all.1.queue_operations);
}

#[test]
fn auto_goes_by_the_indexes_and_the_density_and_says_so() {
    let plan = |database: &Database, set| database.searcher().nearest(set, 1).k(10).explain().unwrap();
    let database = land(&[]);
    assert!(
        plan(&database, "few")
            .to_string()
            .starts_with("ine: it should be the fastest with one object in 150 vertices and k = 10; the labels index")
    );
    database.build(Index::Silc).unwrap();
    assert_eq!([plan(&database, "few").method, plan(&database, "many").method], [Method::Knn, Method::Ine]);
    database.build(Index::Labels).unwrap();
    assert_eq!(plan(&database, "few").method, Method::Labels);
}
