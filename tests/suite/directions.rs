//! Searches towards a location, reach, and matrices of locations, on the networks that break textbook code.

use silcdb::{Error, Index, MemoryBackend, Method, Options, Order, Polygon, Query};
use silcdb_tests::{INDEXES, Model, Spot, Trap, assert_distances, exact_methods, is_close, ranked};

#[test]
fn every_method_finds_the_objects_that_are_nearest_towards_a_location_or_refuses() {
    for (case, model, mut random) in Trap::cases(1) {
        // Labels that are built before a set and after it both give it its lists.
        let database = model.database(&[Index::Hierarchy]);
        let early = model.add_objects(&database, "early", 60, &mut random);
        INDEXES.iter().for_each(|&index| _ = database.build(index).unwrap());
        let mut late = model.add_objects(&database, "late", 25, &mut random);
        let mut edit = database.edit().unwrap();
        edit.remove("late", 24).and_then(|()| edit.commit()).unwrap();
        late.pop();
        database.verify().unwrap();

        let searcher = database.searcher();
        for (set, objects) in [("early", early), ("late", late)] {
            for to in model.spots(5, &mut random).iter().chain(objects.first()) {
                let all: Vec<f64> = objects.iter().filter_map(|object| model.distance(object, to)).collect();
                let search = |method| searcher.nearest(set, &to.location).towards(true).method(method);
                for (method, k) in exact_methods(Query::Knn).flat_map(|method| [(method, 4), (method, 100)]) {
                    let rows = match search(method).k(k).run() {
                        Err(Error::NotTowards(_)) if method.indexes().contains(&Index::Silc) => continue,
                        rows => rows.unwrap(),
                    };
                    let mut got: Vec<f64> = rows.map(|found| found.unwrap().distance).collect();
                    if method == Method::KnnM {
                        got.sort_by(f64::total_cmp);
                    }
                    assert_distances(&got, &ranked(all.clone(), Order::Nearest, Some(k)), &format!("{case} {method}"));
                }
                assert_eq!(search(Method::Auto).count().unwrap(), all.len() as u64, "{case}");
                assert_eq!(search(Method::Oracle).count().unwrap(), all.len() as u64, "{case}");
            }
        }
    }
}

#[test]
fn labels_read_as_little_towards_a_location_as_from_it() {
    let model = Trap::OneWay.model(1);
    let database = model.database(&[Index::Labels]);
    model.add_objects(&database, "vans", 40, &mut silcdb_tests::seeded(1));
    let [from, towards] = [false, true].map(|towards| {
        let searcher = database.searcher();
        for vertex in 0..model.vertices() as i64 {
            searcher.nearest("vans", vertex).k(3).towards(towards).method(Method::Labels).count().unwrap();
        }
        assert_eq!(searcher.cost().vertices_visited, 0);
        searcher.cost().page_requests as f64
    });
    assert!((0.8..1.25).contains(&(towards / from)), "{from} and {towards}");
}

#[test]
fn a_set_of_the_first_release_is_searched_towards_a_location_without_labels_until_they_are_built_again() {
    let file = MemoryBackend::from(include_bytes!("../fixtures/v1-one-way.silc").to_vec());
    let database = Options::new().open_backend(file).unwrap();
    let nearest = |method| {
        let rows = database.searcher().nearest("places", "v7").k(3).towards(true).method(method).run()?;
        rows.map(|found| Ok(found?.distance)).collect::<silcdb::Result<Vec<f64>>>()
    };
    let want = nearest(Method::Ine).unwrap();
    assert_eq!((want.len(), nearest(Method::Auto).unwrap()), (3, want.clone()));
    assert!(matches!(nearest(Method::Labels), Err(Error::NoLabelsTowards(_))));
    assert!(matches!(database.searcher().route("v2", "v3").itinerary(), Err(Error::NoRoadIds)));
    database.build_with(Index::Labels, &silcdb::BuildOptions::new().force(true)).unwrap();
    assert_eq!(nearest(Method::Labels).unwrap(), want);
}

#[test]
fn a_matrix_of_locations_keeps_their_order_and_their_repeats() {
    for (case, model, mut random) in Trap::cases(1) {
        let searcher = model.database(INDEXES).searcher();
        let mut sources = model.spots(6, &mut random);
        sources.push(sources[0].clone());
        let targets = [model.spots(9, &mut random), sources.clone()].concat();
        for method in exact_methods(Query::Matrix) {
            let mut matrix = searcher.location_matrix().method(method).threads(2);
            sources.iter().for_each(|source| matrix.add_source("source", &source.location).unwrap());
            targets.iter().for_each(|target| matrix.add_target("target", &target.location).unwrap());
            assert!(matches!(matrix.add_target("nowhere", -5), Err(Error::UnknownVertex(_))));
            let rows: Vec<_> = matrix.run().unwrap().map(Result::unwrap).collect();
            assert_eq!((rows.len(), rows[0].rights().len()), (sources.len(), targets.len()));
            for (row, source) in rows.iter().zip(&sources) {
                for (column, target) in targets.iter().enumerate() {
                    let want = model.distance(source, target);
                    assert_distances(row.distance(column).as_slice(), want.as_slice(), &format!("{case} {method}"));
                }
            }
        }
    }
}

/// Twice the area of a ring, which is positive if it runs anticlockwise.
fn signed_area(ring: &[[f64; 2]]) -> f64 {
    ring.windows(2).map(|side| side[0][0] * side[1][1] - side[1][0] * side[0][1]).sum()
}

/// Whether a ray to the east crosses the rings of the polygons an odd number of times.
fn is_inside(polygons: &[Polygon], [x, y]: [f64; 2]) -> bool {
    let rings = polygons.iter().flat_map(|polygon| polygon.holes.iter().chain([&polygon.ring]));
    let crosses = |side: &&[[f64; 2]]| {
        let [[x1, y1], [x2, y2]] = [side[0], side[1]];
        (y1 > y) != (y2 > y) && x < x1 + (y - y1) / (y2 - y1) * (x2 - x1)
    };
    rings.flat_map(|ring| ring.windows(2)).filter(crosses).count() % 2 == 1
}

#[test]
fn reach_lists_the_vertices_within_a_distance_and_its_outline_holds_its_roads() {
    for (case, model, mut random) in Trap::cases(1) {
        let searcher = model.database(&[]).searcher();
        for (at, towards) in model.spots(4, &mut random).iter().flat_map(|at| [(at, false), (at, true)]) {
            let between = |vertex| {
                let vertex = Spot::vertex(vertex);
                if towards { model.distance(&vertex, at) } else { model.distance(at, &vertex) }
            };
            let all = ranked((0..model.vertices()).filter_map(between).collect(), Order::Nearest, None);
            let max = all[all.len() / 3] + 0.001;
            let reach = || searcher.reach(&at.location, max).towards(towards);
            let found: Vec<_> = reach().vertices().unwrap().map(Result::unwrap).collect();
            assert!(found.iter().all(|found| is_close(found.distance, between(Model::number(&found.vertex)).unwrap())));
            assert_eq!(found.len(), all.iter().filter(|&&distance| distance <= max).count(), "{case}");
            if model.positions.is_empty() {
                assert!(matches!(reach().outline(), Err(Error::NoPositions)));
                continue;
            }
            let outline = reach().outline().unwrap();
            for polygon in &outline {
                assert!(polygon.ring.first() == polygon.ring.last() && signed_area(&polygon.ring) > 0.0, "{case}");
                assert!(polygon.holes.iter().all(|hole| signed_area(hole) < 0.0), "{case}");
            }
            let mut points = reach().roads().unwrap().flat_map(|road| road.unwrap().shape);
            assert!(points.all(|point| is_inside(&outline, point)), "{case}");
        }
    }
}

#[test]
fn an_outline_leaves_out_a_large_area_that_no_road_reaches() {
    let positions = vec![[0.0, 0.0], [1000.0, 0.0], [1000.0, 1000.0], [0.0, 1000.0]];
    let ring = (0..4).map(|tail| silcdb_tests::ModelRoad { ends: [tail, (tail + 1) % 4], forward: 10, backward: None });
    let searcher = Model::new(4, positions, ring.collect()).database(&[]).searcher();
    let whole = searcher.reach(0, 40.0).outline().unwrap();
    assert_eq!((whole.len(), whole[0].holes.len()), (1, 1));
    assert_eq!([[500.0, 500.0], [0.0, 500.0]].map(|point| is_inside(&whole, point)), [false, true]);
    assert!(!is_inside(&searcher.reach(0, 25.0).outline().unwrap(), [0.0, 500.0]));
    assert!(is_inside(&searcher.reach(0, 0.0).outline().unwrap(), [0.0, 0.0]));
}
