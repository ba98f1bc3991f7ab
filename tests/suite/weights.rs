//! Every weight keeps six significant digits, or the network is refused with the roads at fault.

use rand::Rng;
use silcdb::{
    Coordinates, Database, Error, MemoryBackend, Method, NetworkBuilder, NetworkError, NewRoad, Object, Options, Query,
    Weight,
};
use silcdb_tests::{INDEXES, exact_methods, seeded};

fn store(network: NetworkBuilder) -> silcdb::Result<Database> {
    Options::new().create_backend(MemoryBackend::new(), network)
}

/// Road `i` leads from vertex `i` to the next. Vertices run westwards, so roads are stored in the opposite order.
fn chain(weights: &[f64]) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    for vertex in 0..=weights.len() as i64 {
        network.add_vertex(vertex, [-1000.0 * vertex as f64, 0.0]).unwrap();
    }
    for (&weight, tail) in weights.iter().zip(0..) {
        network.add_road(NewRoad::one_way(tail, tail + 1, weight)).unwrap();
    }
    network
}

/// The same through these positions, with roads that weigh their lengths.
fn measured_chain(coordinates: Coordinates, positions: &[[f64; 2]]) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    network.coordinates(coordinates);
    for (&position, vertex) in positions.iter().zip(0..) {
        network.add_vertex(vertex, position).unwrap();
    }
    for head in 1..positions.len() as i64 {
        network.add_road(NewRoad::two_way(head - 1, head, Weight::Length)).unwrap();
    }
    network
}

fn kept(database: &Database, road: usize) -> f64 {
    database.searcher().distance(road as i64, road as i64 + 1).unwrap().unwrap()
}

fn decimals(database: &Database) -> u8 {
    database.snapshot().info().unwrap().decimals
}

#[track_caller]
fn assert_six_digits(got: f64, want: f64) {
    assert!((got - want).abs() <= 5.0001e-6 * want, "{got} for {want}");
}

#[test]
fn a_penalty_leaves_small_weights_as_they_are() {
    let weights = [0.004, 2e6, 0.00831277, 2e6, 2e6];
    let database = store(chain(&weights)).unwrap();
    assert_eq!([0, 1, 2, 3, 4].map(|road| kept(&database, road)), weights);
}

#[test]
fn a_short_link_among_long_roads_keeps_six_digits_and_no_more() {
    let database = store(chain(&[4000.0 / 3.0, 0.2 / 7.0, 9000.0 / 7.0])).unwrap();
    assert_eq!(kept(&database, 1), 0.0285714);
    assert_eq!(decimals(&database), 7);
}

#[test]
fn weights_that_are_all_tiny_are_kept() {
    let weights = [1e-20 / 3.0, 2e-19];
    let database = store(chain(&weights)).unwrap();
    assert_six_digits(kept(&database, 0), weights[0]);
    assert_six_digits(kept(&database, 1), weights[1]);
}

#[test]
fn a_refusal_names_both_roads_and_places_that_work() {
    let weights = [3.0, 7e12, 5.0, 4.56789e-7, 1.0];
    let Err(Error::Network(NetworkError::WeightsTooFarApart {
        small_road: 3,
        small_weight: 4.56789e-7,
        large_road: 1,
        large_weight: 7e12,
        decimals,
        ..
    })) = store(chain(&weights))
    else {
        panic!("not refused for those roads");
    };
    let rounded_to = |decimals: u8| {
        let mut network = chain(&weights);
        network.decimals(decimals);
        store(network)
    };
    assert_eq!(kept(&rounded_to(decimals).unwrap(), 3), 0.01);
    assert!(matches!(rounded_to(decimals + 1), Err(Error::Network(NetworkError::WeightsTooLarge))));
}

#[test]
fn a_loop_too_heavy_for_the_chosen_places_is_refused() {
    let mut network = chain(&[1.0]);
    network.decimals(9).add_road(NewRoad::one_way(0, 0, 1e15)).unwrap();
    assert!(matches!(store(network), Err(Error::Network(NetworkError::WeightsTooLarge))));
}

#[test]
fn residues_of_arithmetic_cost_no_places() {
    let database = store(chain(&[0.1 + 0.2, 1.1368683772161603e-13, 1234567.25, 1e-13, 80.0, 254.70000000000006]));
    let database = database.unwrap();
    assert_eq!(decimals(&database), 2);
    assert_eq!([0, 1, 2, 3, 5].map(|road| kept(&database, road)), [0.3, 0.0, 1234567.25, 0.0, 254.7]);
}

#[test]
fn a_tiny_weight_is_a_residue_only_if_its_digits_or_its_ends_say_so() {
    let with_tiny = |weight: f64| chain(&[90.0, 70.0, weight, 4e9]);
    assert_eq!(kept(&store(with_tiny(4.0 / 7e9)).unwrap(), 2), 0.0);
    assert!(matches!(
        store(with_tiny(5.71429e-10)),
        Err(Error::Network(NetworkError::WeightsTooFarApart { small_road: 2, .. }))
    ));

    let mut network = with_tiny(80.0);
    network.add_vertex(5, network.position(4).unwrap()).unwrap();
    network.add_road(NewRoad::one_way(4, 5, 5.71429e-10)).unwrap();
    assert_eq!(kept(&store(network).unwrap(), 4), 0.0);
}

#[test]
fn any_weights_are_kept_or_refused_by_road() {
    let mut random = seeded(1);
    let mut refusals = 0;
    for _ in 0..300 {
        let least_power = random.random_range(-7.0..3.0);
        let powers = least_power..least_power + random.random_range(1.0..12.0);
        let weights: Vec<f64> = (0..random.random_range(2..40))
            .map(|_| if random.random_bool(0.1) { 0.0 } else { 10f64.powf(random.random_range(powers.clone())) })
            .collect();
        match store(chain(&weights)) {
            Ok(database) => (0..weights.len()).for_each(|road| assert_six_digits(kept(&database, road), weights[road])),
            Err(Error::Network(NetworkError::WeightsTooFarApart { small_road, large_road, .. })) => {
                assert!(weights.iter().all(|&weight| weight <= weights[large_road]));
                assert!(weights.iter().sum::<f64>() / weights[small_road] > 1e8, "{weights:?}");
                refusals += 1;
            }
            Err(other) => panic!("{other} for {weights:?}"),
        }
    }
    assert!((1..100).contains(&refusals), "{refusals}");
}

#[test]
fn measured_lengths_keep_six_digits() {
    let on_globe = [[11.0, 48.0], [11.0000003, 48.0000001], [11.02, 48.01], [11.05, 48.0]];
    let in_plane = [[0.0, 0.0], [0.001, 0.002], [700.0, 900.0], [2000.0, 0.0]];
    for (coordinates, positions) in [(Coordinates::LonLat, on_globe), (Coordinates::Planar, in_plane)] {
        let database = store(measured_chain(coordinates, &positions)).unwrap();
        for (road, ends) in positions.windows(2).enumerate() {
            assert_six_digits(kept(&database, road), coordinates.length(ends[0], ends[1]));
        }
    }
}

#[test]
fn a_sliver_does_not_keep_a_long_network_out() {
    // A zigzag of 2 million kilometres, which has no room for the seven places of its first road.
    let zigzag = (1..400).map(|step| [f64::from(step) / 10.0, f64::from(step % 2) * 45.0]);
    let positions: Vec<_> = [[0.0, 0.0], [1e-7, 1e-7]].into_iter().chain(zigzag).collect();
    let database = store(measured_chain(Coordinates::LonLat, &positions)).unwrap();
    assert_eq!(decimals(&database), 5);
    assert_eq!(kept(&database, 0), 0.01573);

    // Two positions that differ in their last bits are one.
    let positions = [[11.0, 48.0], [11.000000000000002, 48.0], [11.0, 48.1]];
    let database = store(measured_chain(Coordinates::LonLat, &positions)).unwrap();
    assert_eq!(decimals(&database), 2);
    assert_eq!(kept(&database, 0), 0.0);
}

#[test]
fn a_penalty_does_not_round_measured_lengths() {
    let mut network = measured_chain(Coordinates::LonLat, &[[11.0, 48.0], [11.01, 48.0], [11.01001, 48.0]]);
    network.add_road(NewRoad::one_way(0, 2, 1e13)).unwrap();
    assert!(matches!(
        store(network),
        Err(Error::Network(NetworkError::WeightsTooFarApart { small_road: 1, large_road: 2, .. }))
    ));
}

#[test]
fn methods_agree_on_points_along_roads_at_many_places() {
    let mut random = seeded(2);
    let mut positions = vec![[9.0, 50.0], [9.0000002, 50.0000001]];
    positions.extend((1..60).map(|step| [9.0 + 0.01 * f64::from(step), random.random_range(50.0..50.01)]));
    let database = store(measured_chain(Coordinates::LonLat, &positions)).unwrap();
    assert_eq!(decimals(&database), 7);
    for &index in INDEXES {
        database.build(index).unwrap();
    }
    let mut point = || [random.random_range(9.02..9.58), 50.005];
    let mut edit = database.edit().unwrap();
    edit.set_max_snap(f64::INFINITY);
    for key in 0..30 {
        edit.add("set", Object::new(key, point())).unwrap();
    }
    edit.commit().unwrap();
    database.verify().unwrap();

    let searcher = database.searcher().with_max_snap(f64::INFINITY);
    for from in (0..10).map(|_| point()) {
        let distances = |method: Method, max: f64| {
            let rows = searcher.nearest("set", from).k(20).max(max).method(method).run().unwrap();
            let mut distances: Vec<f64> = rows.map(|row| row.unwrap().distance).collect();
            distances.sort_by(f64::total_cmp);
            distances
        };
        let want = distances(Method::Ine, f64::INFINITY);
        for method in exact_methods(Query::Knn) {
            assert_eq!(distances(method, f64::INFINITY), want, "{method}");
            assert_eq!(distances(method, want[14]), want[..15], "{method}");
        }
    }
}
