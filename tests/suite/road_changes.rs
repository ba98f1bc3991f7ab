//! How a change names its road, and what it refuses.

use silcdb::{
    Database, Edit, Error, Index, MemoryBackend, Method, NetworkBuilder, NewRoad, Object, Options, Query, RoadChange,
};

/// The way `avenue` runs from 1 over 2 to 3, with `lane` beside its first part. `ramp` is one-way from 3 to 4.
fn town() -> Database {
    let mut network = NetworkBuilder::new();
    (1..=4).for_each(|key| network.add_vertex(key, [1000.0 * f64::from(key), 0.0]).unwrap());
    for road in [
        NewRoad::two_way(1, 2, 100.0).id("avenue"),
        NewRoad::two_way(2, 3, 300.0).id("avenue"),
        NewRoad::two_way(2, 1, 150.0).id("lane"),
        NewRoad::one_way(3, 4, 50.0).id("ramp"),
    ] {
        network.add_road(road).unwrap();
    }
    let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
    database.build(Index::Labels).unwrap();
    database
}

fn commit(database: &Database, change: impl FnOnce(&mut Edit<'_>)) {
    let mut edit = database.edit().unwrap();
    change(&mut edit);
    edit.commit().unwrap();
}

/// The distances from 1 to 2, 2 to 1, 2 to 3, 3 to 2 and 3 to 4 after some changes, with -1 for no route.
fn distances_after(changes: impl IntoIterator<Item = RoadChange>) -> [f64; 5] {
    let database = town();
    commit(&database, |edit| changes.into_iter().for_each(|change| _ = edit.update_road(change).unwrap()));
    database.verify().unwrap();
    let pairs = [(1, 2), (2, 1), (2, 3), (3, 2), (3, 4)];
    pairs.map(|(from, to)| database.searcher().distance(from, to).unwrap().unwrap_or(-1.0))
}

#[test]
fn two_vertices_name_one_direction_of_all_roads_between_them() {
    assert_eq!(distances_after([RoadChange::between(1, 2, 500.0)]), [500.0, 100.0, 300.0, 300.0, 50.0]);
    assert_eq!(distances_after([RoadChange::between(1, 2, 0.0).reverse(None)]), [0.0, -1.0, 300.0, 300.0, 50.0]);
    assert_eq!(distances_after([RoadChange::between_by_id(1, 2, "avenue", None)]), [150.0, 100.0, 300.0, 300.0, 50.0]);
}

#[test]
fn the_roads_of_an_id_share_its_weight_in_proportion() {
    assert_eq!(distances_after([RoadChange::by_id("avenue", 40.0)]), [10.0, 10.0, 30.0, 30.0, 50.0]);
    assert_eq!(distances_after([RoadChange::by_id("avenue", 80.0).reverse(None)]), [20.0, 150.0, 60.0, -1.0, 50.0]);
    assert_eq!(distances_after([RoadChange::by_id("lane", 7.0).reverse(9.0)]), [9.0, 7.0, 300.0, 300.0, 50.0]);
    assert_eq!(distances_after([RoadChange::by_id("ramp", 5.0).reverse(None)]), [100.0, 100.0, 300.0, 300.0, 5.0]);
}

#[test]
fn the_later_of_two_changes_counts() {
    let changes = [RoadChange::by_id("ramp", None), RoadChange::between(3, 4, 70.0)];
    assert_eq!(distances_after(changes)[4], 70.0);
}

#[test]
fn a_refused_change_leaves_the_edit_as_it_was() {
    let database = town();
    commit(&database, |edit| {
        let mut refusal = |change| edit.update_road(change).unwrap_err();
        assert!(matches!(refusal(RoadChange::between(1, 9, 1.0)), Error::UnknownVertex(_)));
        assert!(matches!(refusal(RoadChange::between(1, 3, 1.0)), Error::NoRoadBetween { .. }));
        assert!(matches!(refusal(RoadChange::between_by_id(2, 3, "lane", 1.0)), Error::NoRoadBetween { .. }));
        assert!(matches!(refusal(RoadChange::by_id("alley", 1.0)), Error::UnknownRoad(_)));
        assert!(matches!(refusal(RoadChange::between(4, 3, None)), Error::AgainstOneWay { .. }));
        assert!(matches!(refusal(RoadChange::by_id("ramp", 1.0).reverse(1.0)), Error::AgainstOneWay { .. }));
        for weight in [-1.0, f64::NAN, f64::INFINITY, 1e300] {
            assert!(matches!(refusal(RoadChange::between(1, 2, 1.0).reverse(weight)), Error::InvalidArgument { .. }));
        }
    });
    assert!(!database.snapshot().info().unwrap().has_changed_roads);
}

#[test]
fn roads_and_objects_commit_together_or_not_at_all() {
    let database = town();
    let change = |edit: &mut Edit<'_>| {
        edit.update_road(RoadChange::between(2, 3, 900.0)).unwrap();
        edit.add("vans", Object::new("red", [2500.0, 0.0])).unwrap();
    };
    change(&mut database.edit().unwrap());
    assert_eq!(database.searcher().changed_roads().count(), 0);
    commit(&database, change);
    assert_eq!(database.searcher().nearest("vans", 2).run().unwrap().next().unwrap().unwrap().distance, 450.0);
}

#[test]
fn changing_a_road_back_brings_the_indexes_up_to_date_again() {
    let database = town();
    let by_labels = || database.searcher().route(1, 4).method(Method::Labels).distance();
    commit(&database, |edit| _ = edit.update_road(RoadChange::by_id("ramp", None)).unwrap());
    assert!(by_labels().unwrap_err().to_string().contains("build --refresh"));
    assert!(database.searcher().route(1, 4).explain(Query::Distance).unwrap().reason.contains("out of date"));
    commit(&database, |edit| _ = edit.update_road(RoadChange::by_id("ramp", 50.0)).unwrap());
    assert_eq!(by_labels().unwrap(), Some(450.0));
}

#[test]
fn a_weight_with_too_many_decimal_places_is_rounded_and_says_so() {
    let database = town();
    commit(&database, |edit| {
        assert!(!edit.update_road(RoadChange::between(1, 2, 12.0)).unwrap().is_rounded);
        assert!(edit.update_road(RoadChange::between(3, 4, 1e-12)).unwrap().is_rounded);
    });
    assert!(database.searcher().distance(3, 4).unwrap() > Some(0.0));
}

#[test]
fn a_position_stays_on_its_road_when_a_parallel_one_becomes_lighter() {
    let database = town();
    let road = || database.searcher().snap([1500.0, 0.0]).unwrap().road;
    let before = road();
    commit(&database, |edit| _ = edit.update_road(RoadChange::by_id("lane", 1.0)).unwrap());
    assert_eq!(road(), before);
}
