//! What each counter counts, on a network that is small enough to count by eye.
//!
//! ```text
//!                 7
//!                 |
//! 0 - 1 - 2 - 3 - 4 - 5        Every road is 100 long, and weighs that.
//!                 |            The objects are at 5, and at 0.
//!                 6
//! ```

use silcdb::{
    Coordinates, Cost, Database, Index, MemoryBackend, Method, NetworkBuilder, NewRoad, Object, Options, Order,
};

fn cross() -> Database {
    let mut network = NetworkBuilder::new();
    network.coordinates(Coordinates::Planar);
    let positions = (0..6).map(|x| [x, 0]).chain([[4, -1], [4, 1]]);
    for (position, key) in positions.zip(0..) {
        network.add_vertex(key, position.map(|steps| 100.0 * f64::from(steps))).unwrap();
    }
    for [from, to] in [[0, 1], [1, 2], [2, 3], [3, 4], [4, 5], [4, 6], [4, 7]] {
        network.add_road(NewRoad::two_way(from, to, 100.0)).unwrap();
    }
    let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
    let mut edit = database.edit().unwrap();
    for (set, vertex) in [("east", 5), ("ends", 5), ("ends", 0), ("start", 3)] {
        edit.add(set, Object::new(vertex, vertex)).unwrap();
    }
    edit.commit().unwrap();
    database
}

fn nearest(database: &Database, set: &str, from: i64, method: Method) -> Cost {
    let searcher = database.searcher();
    assert_eq!(searcher.nearest(set, from).k(1).method(method).run().unwrap().count(), 1);
    searcher.cost()
}

fn search_counts(cost: Cost) -> [u64; 4] {
    [cost.vertices_visited, cost.vertices_reached, cost.queue_operations, cost.queue_peak]
}

#[test]
fn a_guided_search_counts_what_an_expansion_does() {
    let database = cross();
    // From 3, SWH settles 3, 4 and 5. It also reaches 2, 6 and 7, which wait together with 5. Six vertices and the
    // object go into a queue, and three vertices and the object come out.
    assert_eq!(search_counts(nearest(&database, "east", 3, Method::Swh)), [3, 6, 11, 4]);
    // From 5 everything is on the way to 0, but for the dead ends. Expansion settles those too.
    let mut edit = database.edit().unwrap();
    edit.add("west", Object::new(0, 0)).and_then(|_| edit.commit()).unwrap();
    assert_eq!(search_counts(nearest(&database, "west", 5, Method::Ine)), [8, 8, 18, 3]);
    assert_eq!(search_counts(nearest(&database, "west", 5, Method::Swh)), [6, 8, 16, 3]);
}

#[test]
fn a_hop_is_one_refinement_and_as_many_vertices_as_it_has_arcs() {
    // Two triangles, and between them a road of five arcs with no choice.
    let mut network = NetworkBuilder::new();
    network.coordinates(Coordinates::Planar);
    let positions = (0..6).map(|x| [x, 0]).chain([[6, 0], [5, 1], [-1, 0], [0, 1]]);
    for (position, key) in positions.zip(0..) {
        network.add_vertex(key, position.map(|steps| 1e4 * f64::from(steps))).unwrap();
    }
    for [from, to] in (0..5).map(|from| [from, from + 1]).chain([[5, 6], [6, 7], [7, 5], [0, 8], [8, 9], [9, 0]]) {
        network.add_road(NewRoad::two_way(from, to, 2e4)).unwrap();
    }
    let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
    database.build(Index::Silc).unwrap();
    let searcher = database.searcher();
    assert_eq!(searcher.route(0, 6).method(Method::Silc).distance().unwrap(), Some(12e4));
    assert_eq!([searcher.cost().refinements, searcher.cost().vertices_visited], [2, 6]);
}

#[test]
fn the_list_behind_d_k_and_the_landmarks_count_their_own_work() {
    let database = cross();
    database.build(Index::Silc).and_then(|_| database.build(Index::Landmarks)).unwrap();
    assert_eq!(nearest(&database, "ends", 4, Method::Inn).bound_operations, 0);
    assert_eq!(nearest(&database, "east", 4, Method::KnnI).bound_operations, 1);
    // One bound orders the object. Then LBC needs one for each of the six vertices that it reaches.
    assert_eq!(nearest(&database, "east", 3, Method::LbcLandmarks).landmark_bounds, 7 * 16);
}

#[test]
fn jne_expands_to_the_limit_and_jer_only_towards_what_the_line_allows() {
    let database = cross();
    let visited = |right, max, method| {
        let searcher = database.searcher();
        let pairs =
            searcher.join("start", right).max(max).order(Order::Unordered).method(method).run().unwrap().count();
        (pairs, searcher.cost().vertices_visited)
    };
    // Within 150 of 3 there are 2, 3 and 4, and the line rules out both objects.
    assert_eq!([Method::Jne, Method::Jer].map(|method| visited("ends", 150.0, method)), [(0, 3), (0, 0)]);
    // JER stops once it has 5, which may be the last of the seven within 200.
    let [jne, jer] = [Method::Jne, Method::Jer].map(|method| visited("east", 999.0, method));
    assert!(jne == (1, 8) && jer.0 == 1 && (4..=7).contains(&jer.1), "{jne:?} {jer:?}");
}
