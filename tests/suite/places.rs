//! Snapping, and the lines of routes.

use rand::Rng;
use silcdb::{Coordinates, Database, Error, Location, MemoryBackend, NetworkBuilder, NewRoad, Object, Options, Weight};
use silcdb_tests::{Model, Trap};

fn store(coordinates: Coordinates, positions: &[[f64; 2]], roads: impl IntoIterator<Item = NewRoad>) -> Database {
    let mut network = NetworkBuilder::new();
    network.coordinates(coordinates);
    positions.iter().zip(0..).for_each(|(&position, key)| network.add_vertex(key, position).unwrap());
    roads.into_iter().for_each(|road| network.add_road(road).unwrap());
    Options::new().create_backend(MemoryBackend::new(), network).unwrap()
}

fn gap(point: [f64; 2], [a, b]: [[f64; 2]; 2]) -> f64 {
    let dx = b[0] - a[0];
    let dy = b[1] - a[1];
    let share = (((point[0] - a[0]) * dx + (point[1] - a[1]) * dy) / (dx * dx + dy * dy).max(1e-30)).clamp(0.0, 1.0);
    (a[0] + share * dx - point[0]).hypot(a[1] + share * dy - point[1])
}

#[test]
fn a_point_lands_on_the_nearest_road_or_on_the_main_network_about_as_near() {
    for (case, model, mut random) in Trap::cases(2).filter(|(_, model, _)| !model.positions.is_empty()) {
        let searcher = model.database(&[]).searcher();
        let main: Vec<usize> = searcher
            .vertices()
            .map(Result::unwrap)
            .filter(|v| v.component == 0)
            .map(|v| Model::number(&v.key))
            .collect();
        for _ in 0..200 {
            let reach = [10.0, 1000.0, 1e6][random.random_range(0..3)];
            let point = model.positions[random.random_range(0..model.vertices())]
                .map(|value| value + random.random_range(-reach..reach));
            let nearest = |only_main: bool| {
                let roads =
                    model.roads.iter().filter(|road| !only_main || road.ends.iter().all(|end| main.contains(end)));
                roads.map(|road| gap(point, road.ends.map(|end| model.positions[end]))).fold(f64::INFINITY, f64::min)
            };
            let snap = searcher.snap(point).unwrap();
            let any = nearest(false);
            let in_main = nearest(true);
            let [is_any, is_main] = [any, in_main].map(|distance| (snap.distance - distance).abs() < 1e-3);
            assert!(is_main || (is_any && in_main > 1.5 * any), "{case} {point:?}: {snap:?}, {any}, {in_main}");
            assert!(is_any || in_main < 1.5 * any + 500.0, "{case} {point:?}: {snap:?}, {any}, {in_main}");
            assert!(gap(snap.position, snap.ends.each_ref().map(|end| model.positions[Model::number(end)])) < 1e-3);
        }
    }
}

/// A one-way street with a bend and the way back, a parallel short cut, and a car park that touches nothing.
fn town() -> Database {
    let positions =
        [[14.5, 35.9], [14.502, 35.9], [14.5005, 35.8998], [14.5015, 35.8998], [14.5, 35.904], [14.502, 35.904]];
    let roads = [
        NewRoad::one_way(0, 1, Weight::Length),
        NewRoad::one_way(1, 0, Weight::Length).shape([[14.502, 35.901], [14.5, 35.901]]),
        NewRoad::two_way(2, 3, Weight::Length),
        NewRoad::two_way(1, 5, Weight::Length).shape([[14.504, 35.902]]),
        NewRoad::two_way(4, 5, 900.0),
        NewRoad::two_way(4, 5, 200.0),
    ];
    store(Coordinates::LonLat, &positions, roads)
}

#[test]
fn snapping_avoids_islands_takes_the_lighter_parallel_and_keeps_vertices() {
    let searcher = town().searcher();
    let beside_car_park = searcher.snap([14.501, 35.89979]).unwrap();
    assert_eq!((beside_car_park.ends, beside_car_park.distance.round()), ([0.into(), 1.into()], 23.0));
    assert_eq!(town().searcher().with_max_snap(5.0).snap([14.501, 35.89979]).unwrap().ends, [2.into(), 3.into()]);
    // Half of the lighter road, less what the meridians converge over the way north from it to the points.
    let half = 100.0 * (1.0 - 0.0001f64.to_radians() * 35.904f64.to_radians().tan());
    assert!((searcher.distance([14.5005, 35.9041], [14.5015, 35.9041]).unwrap().unwrap() - half).abs() < 1e-7);
    assert_eq!(searcher.snap([14.502, 35.9]).unwrap().road, None);
    assert_eq!(searcher.distance([14.5, 35.9], 0).unwrap(), Some(0.0));
}

#[test]
fn a_far_point_is_refused_and_swapped_coordinates_are_noticed() {
    let database = town();
    let refusal = |position: [f64; 2]| match database.searcher().distance(position, 0) {
        Err(Error::TooFarFromRoads { limit: 500.0, fits_if_swapped, .. }) => fits_if_swapped,
        other => panic!("{other:?}"),
    };
    assert_eq!(
        [[35.9, 14.501], [14.51, 35.89], [400.0, 0.0], [f64::NAN, 0.0]].map(refusal),
        [true, false, false, false]
    );
    let mut edit = database.edit().unwrap();
    edit.set_max_snap(2000.0);
    assert_eq!(edit.add("set", Object::new(1, [14.501, 35.89])).unwrap().round(), 1112.0);
    edit.commit().unwrap();
    assert_eq!(database.searcher().snap(Location::object("set", 1)).unwrap().distance.round(), 1112.0);
    assert!(matches!(Trap::NoPositions.model(0).database(&[]).searcher().snap([0.0, 0.0]), Err(Error::NoPositions)));
}

#[test]
fn the_line_of_a_route_follows_its_roads_from_point_to_point() {
    let roads = [
        NewRoad::one_way(0, 1, Weight::Length),
        NewRoad::one_way(1, 0, Weight::Length).shape([[100.0, 50.0], [0.0, 50.0]]),
        NewRoad::two_way(1, 1, Weight::Length).shape([[140.0, 0.0], [140.0, -40.0], [100.0, -40.0]]),
    ];
    let searcher = store(Coordinates::Planar, &[[0.0, 0.0], [100.0, 0.0]], roads).searcher();
    let line = |from: [f64; 2], to: [f64; 2]| searcher.route(from, to).geometry().unwrap().unwrap();
    assert_eq!(line([25.0, 1.0], [75.0, 1.0]), [[25.0, 0.0], [75.0, 0.0]]);
    assert_eq!(
        line([75.0, 1.0], [25.0, 1.0]),
        [[75.0, 0.0], [100.0, 0.0], [100.0, 50.0], [0.0, 50.0], [0.0, 0.0], [25.0, 0.0]]
    );
    assert_eq!(line([75.0, 0.0], [120.0, -41.0]), [[75.0, 0.0], [100.0, 0.0], [100.0, -40.0], [120.0, -40.0]]);
    assert_eq!(line([141.0, -20.0], [100.0, 25.0]), [[140.0, -20.0], [140.0, 0.0], [100.0, 0.0], [100.0, 25.0]]);
    assert_eq!(line([0.0, 0.0], [0.0, 0.0]), [[0.0, 0.0]; 2]);
    assert_eq!(searcher.distance([75.0, 1.0], [25.0, 1.0]).unwrap(), Some(250.0));
}

#[test]
fn a_position_snaps_to_the_same_spot_however_far_the_cells_are_expanded() {
    for (case, model, mut random) in Trap::cases(1) {
        if model.database(&[]).snapshot().info().unwrap().coordinates.is_none() {
            continue;
        }
        let spots = model.spots(60, &mut random);
        let snaps = [1.0, 0.0, 0.01, 0.3, 8.0].map(|expansion| {
            let mut network = model.builder();
            network.cell_expansion(expansion).unwrap();
            let database = silcdb::Options::new().create_backend(silcdb::MemoryBackend::new(), network).unwrap();
            let searcher = database.searcher();
            let beside =
                |spot: &silcdb_tests::Spot| searcher.snap(&spot.location).unwrap().position.map(|value| value + 1e-4);
            Vec::from_iter(
                spots.iter().flat_map(|spot| [searcher.snap(&spot.location).ok(), searcher.snap(beside(spot)).ok()]),
            )
        });
        assert!(snaps.iter().all(|snap| *snap == snaps[0]), "{case}");
    }
    assert!(silcdb::NetworkBuilder::new().cell_expansion(-1.0).is_err());
}
