//! Distances and paths, by every method.

use std::collections::HashSet;

use silcdb::{CacheSize, Error, Index, MemoryBackend, Method, Options, Query};
use silcdb_tests::{INDEXES, Model, Trap, assert_distances, exact_methods, is_close, seeded};

#[test]
fn every_method_gives_the_distance_of_dijkstra() {
    for (case, model, mut random) in Trap::cases(2) {
        let searcher = model.database(INDEXES).searcher();
        let spots = model.spots(25, &mut random);
        for (from, to) in spots.iter().flat_map(|from| spots.iter().map(move |to| (from, to))) {
            let want = model.distance(from, to);
            for method in exact_methods(Query::Distance) {
                let got = searcher.route(&from.location, &to.location).method(method).distance().unwrap();
                let agree = got.zip(want).map_or(got == want, |(got, want)| is_close(got, want));
                assert!(agree, "{case} {method} {from:?} {to:?}: {got:?}, truly {want:?}");
            }
        }
    }
}

#[test]
fn every_method_gives_a_shortest_path_that_repeats_no_vertex() {
    for (case, model, mut random) in Trap::cases(2) {
        let searcher = model.database(INDEXES).searcher();
        let spots = model.spots(20, &mut random);
        for (from, to) in spots.iter().flat_map(|from| spots.iter().map(move |to| (from, to))) {
            for method in exact_methods(Query::Path) {
                let what = format!("{case} {method} {from:?} {to:?}");
                let path = searcher.route(&from.location, &to.location).method(method).path().unwrap();
                assert_eq!(path.is_some(), model.distance(from, to).is_some(), "{what}");
                let Some((path, want)) = path.zip(model.distance(from, to)) else { continue };
                let vertices: Vec<usize> = path.vertices.iter().map(Model::number).collect();
                assert!(is_close(path.distance, want), "{what}");
                assert_eq!(HashSet::<_>::from_iter(&vertices).len(), vertices.len(), "{what}");
                let offset = |portals: &[(usize, f64)], vertex| {
                    portals.iter().filter(|way| way.0 == vertex).map(|way| way.1).reduce(f64::min)
                };
                if let Some((&first, &last)) = vertices.first().zip(vertices.last()) {
                    let ends = offset(&from.exits, first).unwrap() + offset(&to.entries, last).unwrap();
                    assert!(is_close(ends + model.weigh(&vertices).unwrap(), want), "{what}");
                } else {
                    assert!(from.shares_road_with(to), "{what}: the path has no vertex");
                }
            }
        }
    }
}

#[test]
fn auto_needs_no_index_and_a_named_method_says_which_it_needs() {
    let model = Trap::RoadLike.model(0);
    let searcher = model.database(&[]).searcher();
    let spots = model.spots(2, &mut seeded(0));
    let route = || searcher.route(&spots[0].location, &spots[1].location);
    assert!(is_close(route().distance().unwrap().unwrap(), model.distance(&spots[0], &spots[1]).unwrap()));
    assert!(matches!(route().method(Method::Silc).path(), Err(Error::MissingIndex { index: Index::Silc, .. })));
    assert!(matches!(route().method(Method::Ine).distance(), Err(Error::UnsupportedMethod { .. })));
    assert!(matches!(searcher.distance(0, 200), Err(Error::UnknownVertex(_))));
    assert!(matches!(searcher.distance("zero", 1), Err(Error::UnknownVertex(_))));
}

#[test]
fn a_batch_by_labels_answers_each_pair_whatever_the_pool() {
    for (name, model, mut random) in Trap::cases(1) {
        let backend = MemoryBackend::new();
        let database = Options::new().page_size(1024).create_backend(backend.clone(), model.builder()).unwrap();
        database.build(Index::Labels).unwrap();
        let spots = model.spots(40, &mut random);
        let pairs = || spots.iter().flat_map(|from| spots.iter().map(move |to| [from, to]));
        let mut batch: Vec<_> = pairs().map(|pair| pair.map(|spot| spot.location.clone())).collect();
        batch.insert(7, [0.into(), "nowhere".into()]);
        for pool_bytes in [1 << 10, 16 << 10, 1 << 20] {
            let options = Options::new().cache(CacheSize::Bytes(pool_bytes));
            let searcher = options.open_backend(backend.clone()).unwrap().searcher();
            let mut found = searcher.distances(&batch, Method::Labels).unwrap();
            assert!(matches!(found.remove(7), Err(Error::UnknownVertex(_))));
            for (got, [from, to]) in found.into_iter().zip(pairs()) {
                assert_distances(got.unwrap().as_slice(), model.distance(from, to).as_slice(), &name);
            }
        }
    }
}
