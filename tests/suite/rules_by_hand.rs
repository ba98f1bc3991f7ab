//! Rules and details of roads on networks small enough to work out by eye, and the limits on rules.

use silcdb::{Database, Error, Measure, MemoryBackend, NetworkBuilder, NetworkError, NewRoad, Options, TurnRule};

/// A network without positions.
fn network(roads: impl IntoIterator<Item = (i64, i64, NewRoad)>) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    for (tail, head, road) in roads {
        [tail, head].into_iter().for_each(|vertex| network.add_unplaced_vertex(vertex).unwrap());
        network.add_road(road).unwrap();
    }
    network
}

fn two_way(id: impl Into<silcdb::Key>, tail: i64, head: i64, weight: f64) -> (i64, i64, NewRoad) {
    (tail, head, NewRoad::two_way(tail, head, weight).id(id))
}

fn create(network: NetworkBuilder) -> silcdb::Result<Database> {
    Options::new().create_backend(MemoryBackend::new(), network)
}

fn roads_taken(database: &Database, from: i64, to: i64) -> String {
    let itinerary = database.searcher().route(from, to).itinerary().unwrap().unwrap();
    itinerary.roads.iter().map(|road| road.id.to_string()).collect::<Vec<_>>().join(" ")
}

/// From 1 to 3 by the junction at 2, or from there round by 4 and 5.
fn block() -> NetworkBuilder {
    let round = [(2, 4), (4, 5), (5, 3)].map(|(tail, head)| two_way("round", tail, head, 10.0));
    network([two_way("south", 1, 2, 1.0), two_way("west", 2, 3, 2.0)].into_iter().chain(round))
}

#[test]
fn a_route_does_not_dodge_a_rule_by_turning_round_between_two_roads() {
    let mut network = block();
    network.add_turn_rule(TurnRule::forbidden(["south", "west"])).unwrap();
    let database = create(network).unwrap();
    let searcher = database.searcher();
    assert_eq!(
        [(1, 3), (3, 1), (2, 3)].map(|(from, to)| searcher.distance(from, to).unwrap()),
        [31.0, 3.0, 2.0].map(Some)
    );
    assert_eq!(roads_taken(&database, 1, 3), "south round");
    // A stop on the junction does not lift the rule. At a stop beyond it, the route may turn round.
    assert_eq!([2, 4].map(|stop| searcher.route(1, 3).via(stop).distance().unwrap()), [31.0, 23.0].map(Some));
}

#[test]
fn a_shared_id_stands_for_a_run_of_roads() {
    let mut network = block();
    network.add_unplaced_vertex(6).unwrap();
    network.add_road(NewRoad::two_way(3, 6, 1.0).id("exit")).unwrap();
    network.add_turn_rule(TurnRule::forbidden(["south", "west"])).unwrap();
    network.add_turn_rule(TurnRule::costed(["south", "round", "exit"], 0.125)).unwrap();
    let database = create(network).unwrap();
    assert_eq!(database.searcher().distance(1, 6).unwrap(), Some(32.125));
    assert_eq!(database.snapshot().info().unwrap().turn_rules, 2);
}

#[test]
fn opposite_one_way_roads_keep_their_own_ids_and_are_one_road_to_turn_round_on() {
    let pairs = [(1, 2), (2, 1), (2, 3), (3, 2), (2, 4), (4, 2), (4, 5), (5, 4)];
    let mut network = network(pairs.map(|(tail, head)| (tail, head, NewRoad::one_way(tail, head, 1.0))));
    network.add_turn_rule(TurnRule::forbidden([1, 3])).unwrap();
    let database = create(network).unwrap();
    assert_eq!(roads_taken(&database, 1, 3), "1 5 7 8 6 3");
    assert_eq!(roads_taken(&database, 3, 1), "4 2");
}

#[test]
fn an_id_twice_in_a_row_means_turning_round() {
    let mut network =
        network([two_way(1, 1, 2, 1.0), two_way(2, 2, 3, 1.0), two_way(3, 2, 4, 1.0), two_way(4, 2, 5, 5.0)]);
    network.add_turn_rule(TurnRule::forbidden([1, 2])).unwrap();
    network.add_turn_rule(TurnRule::forbidden([3, 3])).unwrap();
    assert_eq!(roads_taken(&create(network).unwrap(), 1, 3), "1 4 2");
}

#[test]
fn a_public_road_behind_a_destination_only_area_belongs_to_it() {
    let private = |id, tail, head| (tail, head, NewRoad::two_way(tail, head, 1.0).id(id).destination_only());
    let public = [two_way(1, 1, 2, 1.0), two_way(2, 2, 3, 50.0), two_way(3, 3, 4, 1.0), two_way(4, 6, 7, 1.0)];
    let database =
        create(network(public.into_iter().chain([private(5, 2, 5), private(6, 5, 3), private(7, 5, 6)]))).unwrap();
    assert_eq!(roads_taken(&database, 1, 4), "1 2 3");
    assert_eq!(roads_taken(&database, 1, 7), "1 5 7 4");
    assert_eq!(roads_taken(&database, 7, 4), "4 7 6 3");
    assert_eq!(database.snapshot().info().unwrap().strong_components, 1);
}

#[test]
fn rules_that_change_nothing_cost_nothing() {
    let pocket = (3, 4, NewRoad::two_way(3, 4, 1.0).destination_only());
    let mut network = network([two_way(1, 1, 2, 1.0), two_way(2, 2, 3, 1.0), pocket]);
    network.add_barrier(1).unwrap();
    network.add_turn_rule(TurnRule::costed([1, 2], 0.0)).unwrap();
    assert_eq!(create(network).unwrap().snapshot().info().unwrap().stored_vertices, 4);
}

#[test]
fn a_route_reports_its_other_measures() {
    let motorway = NewRoad::two_way(1, 2, 60.0).measure(Measure::Time, 60.0).measure(Measure::Length, 1800.25);
    let lane = NewRoad::two_way(2, 3, 90.0).measure(Measure::Time, 90.0);
    let database = create(network([(1, 2, motorway), (2, 3, lane)])).unwrap();
    let measures = |to| database.searcher().route(1, to).itinerary().unwrap().map(|route| (route.length, route.time));
    assert_eq!([2, 3].map(measures), [Some((Some(1800.25), Some(60.0))), Some((None, Some(150.0)))]);
}

#[test]
fn a_bad_rule_is_refused_and_leaves_the_builder_as_it_was() {
    let mut network = block();
    network.add_unplaced_vertex(8).unwrap();
    let refusals = [
        (TurnRule::forbidden(["south"]), NetworkError::InvalidTurnRule),
        (TurnRule::forbidden(["south", "west"]).at([2, 3]), NetworkError::InvalidTurnRule),
        (TurnRule::forbidden(["south", "east"]), NetworkError::UnknownRoad("east".into())),
        (TurnRule::forbidden(["south", "west"]).at([9]), NetworkError::UnknownVertex(9.into())),
        (TurnRule::costed(["south", "west"], -1.0), NetworkError::InvalidWeight(-1.0)),
        (TurnRule::forbidden(["south"; 65]), NetworkError::TurnRuleTooLong),
    ];
    for (rule, refusal) in refusals {
        assert_eq!(network.add_turn_rule(rule), Err(refusal));
    }
    network.add_road(NewRoad::two_way(5, 8, 1.0).id("far")).unwrap();
    let apart = NetworkError::RoadsDoNotMeet("south".into(), "far".into());
    assert_eq!(network.add_turn_rule(TurnRule::forbidden(["south", "far"])), Err(apart));
    network.add_turn_rule(TurnRule::costed(["round", "far"], 1e15)).unwrap();
    assert_eq!(network.add_road(NewRoad::two_way(1, 8, 1.0)), Err(NetworkError::RoadAfterTurnRule));
    network.add_turn_rule(TurnRule::costed(["south", "west"], 0.001)).unwrap();
    assert!(matches!(create(network), Err(Error::Network(NetworkError::TurnCostOutOfScale(_)))));
}

#[test]
fn hostile_rules_meet_a_limit() {
    // A grid whose roads all share one id has more runs between two corners than could ever be listed.
    let side = 12;
    let grid = (0..side * side).flat_map(|vertex| {
        [(vertex % side + 1 < side).then_some(1), (vertex + side < side * side).then_some(side)]
            .map(|offset| Some((vertex, vertex + offset?)))
    });
    let grid = grid.flatten().map(|(tail, head)| two_way("grid", tail, head, 1.0));
    let mut maze = network(grid.chain([two_way("in", -1, 0, 1.0), two_way("out", side * side - 1, -2, 1.0)]));
    assert_eq!(maze.add_turn_rule(TurnRule::forbidden(["in", "grid", "out"])), Err(NetworkError::TooManyTurnRules));

    let mut star = network((1..=300).map(|spoke| two_way(spoke, 0, spoke, 1.0)));
    for spoke in 1..300 {
        star.add_turn_rule(TurnRule::forbidden([spoke, spoke + 1])).unwrap();
    }
    assert!(matches!(create(star), Err(Error::Network(NetworkError::TooManyRulesAt(key))) if key == 0.into()));
}
