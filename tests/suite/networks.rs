//! What the builder makes of its input.

use silcdb::{
    Coordinates, Database, Error, Key, MemoryBackend, NetworkBuilder, NetworkError, NewRoad, Options, Weight,
};
use silcdb_tests::INDEXES;

fn store(network: NetworkBuilder) -> silcdb::Result<Database> {
    Options::new().page_size(1024).create_backend(MemoryBackend::new(), network)
}

/// Vertices in a row, joined by two-way roads of these weights.
fn row(keys: &[Key], weights: &[f64]) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    keys.iter().zip(0..).for_each(|(key, x)| network.add_vertex(key, [f64::from(x), 0.0]).unwrap());
    keys.windows(2)
        .zip(weights)
        .for_each(|(ends, &weight)| network.add_road(NewRoad::two_way(&ends[0], &ends[1], weight)).unwrap());
    network
}

#[test]
fn keys_come_back_unchanged() {
    let integers = [i64::MAX, -1, i64::MIN, 1 << 53].map(Key::from);
    let texts = ["a b", "12", "012", "Ünter \"den\""].map(Key::from);
    for keys in [integers, texts, [-2, 0, 3, 1].map(Key::from)] {
        let database = store(row(&keys, &[1.0; 3])).unwrap();
        assert_eq!(database.searcher().path(&keys[0], &keys[3]).unwrap().unwrap().vertices, keys);
        assert!(matches!(database.searcher().distance(&keys[0], 2), Err(Error::UnknownVertex(_))));
        database.verify().unwrap();
    }
}

#[test]
fn the_decimal_scale_keeps_weights_exact_where_it_can() {
    let keys = [1, 2, 3].map(Key::from);
    for (weights, decimals, total) in [
        ([3.0, 4.0], 0, 7.0),
        ([0.1, 0.2], 1, 0.3),
        ([57.403187, 1e-6], 6, 57.403188),
        ([100.0 / 3.0, 200.0 / 3.0], 4, 100.0),
        ([1e13, 1.0], 0, 1e13 + 1.0),
    ] {
        let database = store(row(&keys, &weights)).unwrap();
        assert_eq!(
            (database.snapshot().info().unwrap().decimals, database.searcher().distance(1, 3).unwrap()),
            (decimals, Some(total))
        );
    }
    assert!(matches!(store(row(&keys, &[1e15; 2])), Err(Error::Network(NetworkError::WeightsTooLarge))));
}

#[test]
fn lengths_are_metres_for_longitude_and_latitude() {
    let mut network = NetworkBuilder::new();
    network.add_vertex(1, [10.0, 60.0]).unwrap();
    network.add_vertex(2, [10.0, 60.01]).unwrap();
    network.add_road(NewRoad::one_way(1, 2, Weight::Length)).unwrap();
    network.add_road(NewRoad::one_way(2, 1, Weight::Length).shape([[10.0, 60.02]])).unwrap();
    let database = store(network).unwrap();
    let info = database.snapshot().info().unwrap();
    assert_eq!(
        (info.coordinates, info.unit_name.as_deref(), info.roads),
        (Some(Coordinates::LonLat), Some("metres"), 2)
    );
    assert_eq!(
        [(1, 2), (2, 1)].map(|(from, to)| database.searcher().distance(from, to).unwrap()),
        [Some(1111.95), Some(3335.85)]
    );
}

#[test]
fn opposite_arcs_of_one_course_are_one_road_and_components_are_counted() {
    let mut network = row(&[1, 2, 3, 4].map(Key::from), &[]);
    for (from, to, weight) in [(1, 2, 5.0), (2, 1, 7.0), (2, 1, 9.0), (2, 3, 1.0), (4, 4, 1.0)] {
        network.add_road(NewRoad::one_way(from, to, weight)).unwrap();
    }
    let info = store(network).unwrap().snapshot().info().unwrap();
    assert_eq!(
        [info.arcs, info.roads, info.weak_components, info.strong_components, info.largest_component],
        [5, 4, 2, 3, 2]
    );
    assert_eq!((info.coordinates, info.is_symmetric), (Some(Coordinates::Planar), false));
}

#[test]
fn a_single_vertex_takes_every_index() {
    let database = store(row(&[Key::from(7)], &[])).unwrap();
    INDEXES.iter().for_each(|&index| assert!(database.build(index).is_ok()));
    assert_eq!(database.searcher().path(7, 7).unwrap().unwrap().vertices, [Key::from(7)]);
    database.verify().unwrap();
}

#[test]
fn bad_input_is_refused_with_its_evidence() {
    let mut network = row(&[1, 2].map(Key::from), &[]);
    assert_eq!(network.add_road(NewRoad::one_way(1, 3, 1.0)), Err(NetworkError::UnknownVertex(3.into())));
    assert_eq!(network.add_road(NewRoad::one_way(1, 2, -1.0)), Err(NetworkError::InvalidWeight(-1.0)));
    assert!(matches!(network.add_road(NewRoad::one_way(1, 2, f64::NAN)), Err(NetworkError::InvalidWeight(_))));
    assert_eq!(network.add_vertex("1", [5.0, 5.0]), Err(NetworkError::TwoPositions(1.into())));
    assert_eq!(network.add_unplaced_vertex(3), Err(NetworkError::MixedPositions(3.into())));
    assert!(matches!(network.add_vertex(3, [f64::INFINITY, 0.0]), Err(NetworkError::InvalidPosition { .. })));
    assert!(matches!(store(NetworkBuilder::new()), Err(Error::Network(NetworkError::Empty))));
    for spoke in 3..4100 {
        network.add_vertex(spoke, [0.0, 0.0]).unwrap();
        network.add_road(NewRoad::one_way(1, spoke, 1.0)).unwrap();
    }
    assert!(matches!(store(network), Err(Error::Network(NetworkError::DegreeTooHigh(Key::Integer(1))))));
}
