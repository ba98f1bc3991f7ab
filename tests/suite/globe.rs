//! Networks in longitude and latitude: across the 180th meridian, at the poles, and with very long segments.

use rand::Rng;
use silcdb::{
    Coordinates, Database, Error, Location, MemoryBackend, Method, NetworkBuilder, NewRoad, Object, Options, Query,
    Weight,
};
use silcdb_tests::{INDEXES, Random, exact_methods, seeded};

type Position = [f64; 2];

const RADIUS: f64 = 6_371_008.8;
/// The metres in a degree of a great circle.
const DEGREE: f64 = RADIUS * std::f64::consts::PI / 180.0;

// The reference is the navigator's trigonometry of bearings, which shares no formula with the library's vectors.

/// The metres from one position to another, and the bearing on which to set out.
fn leg(from: Position, to: Position) -> (f64, f64) {
    let [start, end, eastward] = [from[1], to[1], to[0] - from[0]].map(f64::to_radians);
    let east = end.cos() * eastward.sin();
    let north = start.cos() * end.sin() - start.sin() * end.cos() * eastward.cos();
    let ahead = start.sin() * end.sin() + start.cos() * end.cos() * eastward.cos();
    (RADIUS * east.hypot(north).atan2(ahead), east.atan2(north))
}

fn metres(from: Position, to: Position) -> f64 {
    leg(from, to).0
}

fn length(line: &[Position]) -> f64 {
    line.windows(2).map(|ends| metres(ends[0], ends[1])).sum()
}

/// Where one arrives after so many metres on a bearing, to seven places.
fn travel(from: Position, bearing: f64, metres: f64) -> Position {
    let [start, angle] = [from[1].to_radians(), metres / RADIUS];
    let up = start.sin() * angle.cos() + start.cos() * angle.sin() * bearing.cos();
    let out = start.cos() * angle.cos() - start.sin() * angle.sin() * bearing.cos();
    let east = angle.sin() * bearing.sin();
    let longitude = (from[0] + east.atan2(out).to_degrees() + 180.0).rem_euclid(360.0) - 180.0;
    [longitude, up.atan2(out.hypot(east)).to_degrees()].map(|degrees| (degrees * 1e7).round() / 1e7)
}

/// The metres from a position to a segment, by Napier's rules for a right triangle.
fn gap(position: Position, from: Position, to: Position) -> f64 {
    let (whole, heading) = leg(from, to);
    let (away, bearing) = leg(from, position);
    let [hypotenuse, corner] = [away / RADIUS, bearing - heading];
    let along = RADIUS * (hypotenuse.sin() * corner.cos()).atan2(hypotenuse.cos());
    if 0.0 < along && along < whole {
        return RADIUS * (hypotenuse.sin() * corner.sin()).asin().abs();
    }
    away.min(metres(to, position))
}

fn gap_to_line(position: Position, line: &[Position]) -> f64 {
    line.windows(2).map(|ends| gap(position, ends[0], ends[1])).fold(f64::INFINITY, f64::min)
}

/// Two-way roads along these lines, each from vertex `2i` to vertex `2i + 1`.
fn lines(lines: &[&[Position]]) -> NetworkBuilder {
    let mut network = NetworkBuilder::new();
    for (line, tail) in lines.iter().zip((0..).step_by(2)) {
        let last = line.len() - 1;
        network.add_vertex(tail, line[0]).unwrap();
        network.add_vertex(tail + 1, line[last]).unwrap();
        network.add_road(NewRoad::two_way(tail, tail + 1, Weight::Length).shape(line[1..last].to_vec())).unwrap();
    }
    network
}

fn store(mut network: NetworkBuilder) -> Database {
    network.coordinates(Coordinates::LonLat);
    Options::new().page_size(1024).create_backend(MemoryBackend::new(), network).unwrap()
}

fn distance(database: &Database, from: impl Into<Location>, to: impl Into<Location>) -> f64 {
    database.searcher().distance(from, to).unwrap().unwrap()
}

#[track_caller]
fn assert_near(got: f64, want: f64, tolerance: f64) {
    assert!((got - want).abs() <= tolerance, "{got}, truly {want}");
}

#[test]
fn a_road_crosses_the_180th_meridian_the_short_way() {
    let ends = [[179.9970001, 0.0], [-179.9990001, 0.0]];
    let database = store(lines(&[&ends]));
    assert_near(distance(&database, 0, [179.999, 0.0001]), 0.0019999 * DEGREE, 0.002);
    assert_near(distance(&database, [-179.9995, 0.0], 1), 0.0004999 * DEGREE, 0.002);
    assert_eq!(distance(&database, [180.0, 0.0], [-180.0, 0.0]), 0.0);

    let searcher = database.searcher();
    assert_eq!(searcher.snap([-179.9995, 0.001]).unwrap().position, [-179.9995, 0.0]);
    assert_eq!(searcher.route(0, 1).geometry().unwrap().unwrap(), ends);
    assert_eq!(searcher.vertices().map(|vertex| vertex.unwrap().position.unwrap()).collect::<Vec<_>>(), ends);
    assert_eq!(database.snapshot().info().unwrap().bounds, ends);
}

#[test]
fn a_point_snaps_across_the_180th_meridian() {
    for side in [1.0, -1.0] {
        let end = [side * 179.9996, 65.0];
        let point = [side * -179.9991, 65.0002];
        let snap = store(lines(&[&[[side * 179.99, 65.0], end]])).searcher().snap(point).unwrap();
        assert_eq!(snap.position, end);
        assert_near(snap.distance, metres(point, end), 1e-6);
    }
}

#[test]
fn degrees_are_detected_across_the_180th_meridian() {
    let network = lines(&[&[[179.99, 51.0], [-179.99, 51.0]]]);
    let database = Options::new().create_backend(MemoryBackend::new(), network).unwrap();
    assert_eq!(database.snapshot().info().unwrap().coordinates, Some(Coordinates::LonLat));
    assert_near(distance(&database, 0, 1), metres([179.99, 51.0], [-179.99, 51.0]), 0.01);
}

#[test]
fn the_share_of_a_road_follows_its_true_length() {
    let line = [[-40.0, 10.0], [-40.0, 70.0], [10.0, 70.0]];
    let database = store(lines(&[&line]));
    assert_near(distance(&database, 0, line[1]), 60.0 * DEGREE, 0.01);
    assert_near(distance(&database, [-40.0, 25.0], 1), 45.0 * DEGREE + metres(line[1], line[2]), 0.01);
}

#[test]
fn a_long_segment_follows_the_great_circle() {
    // Half-way, it runs 430 km north of the parallel that holds both its ends, and of every other road.
    let ends = [[-30.0, 50.0], [30.0, 50.0]];
    let database = store(lines(&[&ends, &[[0.0, 49.0], [0.001, 49.0]], &[[1.0, 49.0], [1.001, 49.0]]]));
    let top = (50f64.to_radians().tan() / 30f64.to_radians().cos()).atan().to_degrees();
    let snap = database.searcher().snap([0.0, top + 0.001]).unwrap();
    assert_near(snap.distance, 0.001 * DEGREE, 1e-4);
    assert_near(snap.position[1], top, 1e-9);
    assert_near(snap.fraction, 0.5, 1e-12);
    assert!(matches!(database.searcher().snap([0.0, 50.0]), Err(Error::TooFarFromRoads { .. })));
}

#[test]
fn a_road_may_end_at_a_pole_or_pass_over_it() {
    for pole in [90f64, -90.0] {
        let near = |degrees: f64| pole - degrees.copysign(pole);
        let over = store(lines(&[&[[20.0, near(0.003)], [-160.0, near(0.001)]]]));
        assert_near(distance(&over, 0, [77.0, pole]), 0.003 * DEGREE, 0.002);
        assert_near(distance(&over, 0, [110.0, near(0.002)]), 0.003 * DEGREE, 0.002);

        let ending = store(lines(&[&[[20.0, near(0.01)], [-45.0, pole]]]));
        let beside = ending.searcher().snap([50.0, near(0.002)]).unwrap();
        assert_near(beside.distance, 0.001 * DEGREE, 0.001);
        assert_near(beside.position[0], 20.0, 1e-6);
        assert_eq!(distance(&ending, [-160.0, near(0.002)], 1), 0.0);
    }
}

/// A centre, and the metres within which a network lies around it.
const REGIONS: [(Position, f64); 9] = [
    ([8.0, 47.0], 3e3),
    ([180.0, -17.0], 3e3),
    ([-179.0, 66.0], 5e5),
    ([179.97, 0.0], 3e3),
    ([0.0, 90.0], 2e3),
    ([100.0, -89.99], 3e3),
    ([0.0, 85.0], 2e6),
    ([-100.0, 55.0], 4e6),
    ([30.0, 0.0], 2e7),
];

fn around(centre: Position, reach: f64, random: &mut Random) -> Position {
    travel(centre, random.random_range(0.0..std::f64::consts::TAU), random.random_range(0.0..reach))
}

/// A connected network whose roads have all lengths from a thousandth of the region to the whole of it.
fn random_network((centre, reach): (Position, f64), vertices: usize, random: &mut Random) -> Database {
    let mut network = NetworkBuilder::new();
    let mut positions = vec![around(centre, reach, random)];
    network.add_vertex(0, positions[0]).unwrap();
    for head in 1..vertices {
        let tail = random.random_range(0..head);
        let stride = reach * 10f64.powf(random.random_range(-3.0..0.0));
        let bends: Vec<_> = (0..random.random_range(0..3)).map(|_| around(positions[tail], stride, random)).collect();
        positions.push(around(positions[tail], stride, random));
        network.add_vertex(head as i64, positions[head]).unwrap();
        network.add_road(NewRoad::two_way(tail as i64, head as i64, Weight::Length).shape(bends)).unwrap();
        if random.random_bool(0.2) {
            network
                .add_road(NewRoad::one_way(head as i64, random.random_range(0..head) as i64, Weight::Length))
                .unwrap();
        }
    }
    store(network)
}

fn shapes(database: &Database) -> Vec<Vec<Position>> {
    database.searcher().roads().map(|road| road.unwrap().shape).collect()
}

/// A position near some part of some road.
fn beside_a_road(shapes: &[Vec<Position>], reach: f64, random: &mut Random) -> Position {
    let shape = &shapes[random.random_range(0..shapes.len())];
    let segment = random.random_range(1..shape.len());
    let (whole, bearing) = leg(shape[segment - 1], shape[segment]);
    around(travel(shape[segment - 1], bearing, whole * random.random_range(0.0..1.0)), reach, random)
}

/// Compares snapping with a look at every segment. The network must be strongly connected.
fn check_snapping(database: &Database, points: usize, random: &mut Random) {
    /// A foot this near a vertex is moved to it, on the coarsest grid.
    const AT_VERTEX: f64 = 0.21;
    let shapes = shapes(database);
    let mut along_roads = 0;
    for _ in 0..points {
        let point = beside_a_road(&shapes, 10f64.powf(random.random_range(0.0..7.5)), random);
        let least = shapes.iter().map(|shape| gap_to_line(point, shape)).fold(f64::INFINITY, f64::min);
        let snap_within = |limit: f64| database.searcher().with_max_snap(limit).snap(point);
        assert!(least < 0.01 || snap_within(least - 0.01).is_err(), "{point:?}");
        let snap = snap_within(f64::INFINITY).unwrap();
        assert_eq!(snap_within(least + 0.01).unwrap(), snap, "{point:?}");
        let tolerance = if snap.road.is_some() { 1e-3 } else { AT_VERTEX };
        assert!((metres(point, snap.position) - least).abs() < tolerance, "{point:?}: {snap:?}, truly {least}");
        assert_near(snap.distance, metres(point, snap.position), 1e-3);

        let Some(road) = snap.road else { continue };
        along_roads += 1;
        let shape = &shapes[road as usize];
        let fits_segment = |segment: usize| {
            let from_tail = length(&shape[..=segment]) + metres(shape[segment], snap.position);
            gap(snap.position, shape[segment], shape[segment + 1]) < 1e-3
                && (from_tail - snap.fraction * length(shape)).abs() < 1e-3
        };
        assert!((0..shape.len() - 1).any(fits_segment), "{point:?}: {snap:?} on {shape:?}");
    }
    assert!(along_roads > 0, "every point landed on a vertex");
}

#[test]
fn a_point_anywhere_lands_on_the_nearest_road() {
    let mut random = seeded(1);
    for region in REGIONS {
        for vertices in [2, 3, 10, 150] {
            check_snapping(&random_network(region, vertices, &mut random), 100, &mut random);
        }
    }
}

/// Compares every method with plain expansion, and each distance with the length of its route's line.
fn check_methods(database: &Database, random: &mut Random) {
    let shapes = shapes(database);
    for &index in INDEXES {
        database.build(index).unwrap();
    }
    let mut edit = database.edit().unwrap();
    for key in 0..20 {
        edit.add("set", Object::new(key, beside_a_road(&shapes, 50.0, random))).unwrap();
    }
    edit.commit().unwrap();
    database.verify().unwrap();

    let searcher = database.searcher();
    let sorted = |mut distances: Vec<f64>| {
        distances.sort_by(f64::total_cmp);
        distances
    };
    for _ in 0..6 {
        let from = beside_a_road(&shapes, 50.0, random);
        let rows =
            |method: Method| searcher.nearest("set", from).k(5).method(method).run().unwrap().map(Result::unwrap);
        let distances = |method: Method| sorted(rows(method).map(|row| row.distance).collect());
        for method in exact_methods(Query::Knn) {
            assert_eq!(distances(method), distances(Method::Ine), "{method} from {from:?}");
        }
        for row in rows(Method::Ine) {
            let route = || searcher.route(from, Location::object("set", &row.object));
            for method in exact_methods(Query::Distance) {
                assert_eq!(route().method(method).distance().unwrap(), Some(row.distance), "{method} from {from:?}");
            }
            // The grid of a network that spans the globe moves each point by up to 8 cm.
            let line = route().geometry().unwrap().unwrap();
            assert_near(length(&line), row.distance, 0.16 * line.len() as f64 + 5e-6 * row.distance);
        }
    }
    let pairs = |method: Method| {
        let rows = searcher.join("set", "set").k(60).method(method).run().unwrap();
        sorted(rows.map(|pair| pair.unwrap().distance).collect())
    };
    for method in exact_methods(Query::Join) {
        assert_eq!(pairs(method), pairs(Method::Ine), "{method}");
    }
}

#[test]
fn every_method_is_exact_anywhere() {
    let mut random = seeded(2);
    for region in REGIONS {
        check_methods(&random_network(region, 40, &mut random), &mut random);
    }
}

#[test]
fn a_file_of_version_1_answers_rightly_across_the_180th_meridian() {
    let bytes = include_bytes!("../fixtures/v1-meridian.silc");
    let database = Options::new().open_backend(MemoryBackend::from(bytes.to_vec())).unwrap();
    let half = metres([179.998, -16.8], [-179.998, -16.8]) / 2.0;
    assert_near(distance(&database, 2, [180.0, -16.8]), half, 0.01);
    let mut random = seeded(3);
    check_snapping(&database, 200, &mut random);
    check_methods(&database, &mut random);
}

#[test]
fn only_a_network_across_the_180th_meridian_needs_version_2() {
    let version = |roads: &[&[Position]]| {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("roads.silc");
        let mut network = lines(roads);
        network.coordinates(Coordinates::LonLat);
        drop(Database::create(&path, network).unwrap());
        // In the catalogue, an entry's version follows its name.
        let bytes = std::fs::read(path).unwrap();
        bytes.windows(9).find(|bytes| bytes.starts_with(b"\x07network")).unwrap()[8]
    };
    assert_eq!(version(&[&[[-0.1, 51.5], [0.1, 51.5]]]), 1);
    assert_eq!(version(&[&[[179.8, 0.0], [179.9, 0.0]], &[[-179.8, 0.0], [-179.9, 0.0]]]), 1);
    assert_eq!(version(&[&[[0.0, 0.0], [120.0, 0.0], [-120.0, 0.0], [0.0, 0.0]]]), 1);
    assert_eq!(version(&[&[[179.9, 0.0], [-179.9, 0.0]]]), 2);
    // A grid that spans the globe has no room for the seventh place.
    assert_eq!(version(&[&[[179.8, 0.0], [179.9000001, 0.0]], &[[-179.8, 0.0], [-179.9, 0.0]]]), 2);
}
