//! The oracles, on all pairs of small networks.

use std::collections::HashMap;

use silcdb::{BuildOptions, CacheSize, Database, Index, Location, MemoryBackend, Method, Options, RelationRecord};
use silcdb_tests::{Model, Trap, is_close};

fn with(model: &Model, index: Index, epsilon: f64) -> Database {
    let database = model.database(&[]);
    database.build_with(index, &BuildOptions::new().epsilon(epsilon)).unwrap();
    database
}

fn is_within(got: Option<f64>, truth: Option<f64>, epsilon: f64) -> bool {
    got.zip(truth).map_or(got == truth, |(got, truth)| (got - truth).abs() <= epsilon * got + 1e-4)
}

/// Calls `check` with every pair of vertices, its source first as the key has it, and its record if it has one.
fn for_all_pairs(
    model: &Model,
    database: &Database,
    index: Index,
    mut check: impl FnMut([usize; 2], [usize; 2], Option<&RelationRecord>),
) {
    let searcher = database.searcher();
    let is_symmetric = database.snapshot().info().unwrap().is_symmetric && matches!(index, Index::Oracle | Index::Pcp);
    let mut relation = searcher.relation(index).unwrap();
    let records: Vec<_> = relation.records().map(Result::unwrap).collect();
    assert!(records[0].first_key == 0 && records.windows(2).all(|pair| pair[0].last_key + 1 == pair[1].first_key));
    let vertices: HashMap<_, _> =
        relation.vertices().map(Result::unwrap).map(|row| (Model::number(&row.vertex), row)).collect();
    let mut is_used = vec![false; records.len()];
    for (from, to) in (0..model.vertices()).flat_map(|from| (0..model.vertices()).map(move |to| (from, to))) {
        let is_turned = is_symmetric && vertices[&from].as_source < vertices[&to].as_source;
        let [source, target] = if is_turned { [to, from] } else { [from, to] };
        let is_connected = model.between(from, to).is_some() && model.between(to, from).is_some();
        let key = is_connected.then(|| vertices[&source].as_source | vertices[&target].as_target);
        assert_eq!(relation.key(from as i64, to as i64).unwrap(), key);
        let position = key.map(|key| records.partition_point(|record| record.last_key < key));
        if let Some((key, position)) = key.zip(position) {
            assert_eq!(relation.distance(key).unwrap(), records[position].distance);
            is_used[position] = true;
        }
        check([from, to], [source, target], position.map(|position| &records[position]));
    }
    assert!(is_used.into_iter().all(|used| used), "a record holds no pair");
}

#[test]
fn every_pair_lies_in_one_record_whose_distance_keeps_the_bound() {
    keeps_the_bound(Index::Oracle, Method::Oracle);
}

#[test]
fn every_pair_lies_in_one_record_of_its_distance_class() {
    keeps_the_bound(Index::HashOracle, Method::HashOracle);
}

fn keeps_the_bound(index: Index, method: Method) {
    for ((case, model, _), epsilon) in Trap::cases(2).zip([0.5, 0.25, 0.02, 0.99, 0.1].into_iter().cycle()) {
        let database = with(&model, index, epsilon);
        let searcher = database.searcher();
        for_all_pairs(&model, &database, index, |[from, to], _, record| {
            let got = searcher.route(from as i64, to as i64).method(method).distance().unwrap();
            let truth = model.between(from, to);
            assert_eq!(got, record.map_or(truth, |record| record.distance), "{case} {from} {to}");
            assert!(
                got.zip(truth).is_none_or(|(got, truth)| (got - truth).abs() <= epsilon * got),
                "{case} {from} {to}"
            );
        });
        database.verify().unwrap();
    }
}

#[test]
#[cfg(feature = "pcp")]
fn every_passage_lies_on_a_shortest_path_and_unfolds_to_one() {
    unfolds(Index::Pcp, [Method::Pcp, Method::Oracle]);
}

#[test]
#[cfg(feature = "pcp")]
fn every_passage_by_hash_lies_on_a_shortest_path_and_unfolds_to_one() {
    unfolds(Index::HashPcp, [Method::HashPcp, Method::HashOracle]);
}

#[cfg(feature = "pcp")]
fn unfolds(index: Index, [by_pairs, by_oracle]: [Method; 2]) {
    for ((case, model, _), has_distances) in Trap::cases(3).zip([false, false, true, false, true].into_iter().cycle()) {
        let database = if has_distances { with(&model, index, 0.3) } else { model.database(&[index]) };
        let searcher = database.searcher();
        for_all_pairs(&model, &database, index, |[from, to], [source, target], record| {
            if let Some(record) = record.filter(|_| from != to) {
                let via: Vec<usize> = record.via.iter().chain(&record.via_next).map(Model::number).collect();
                let through =
                    [model.between(source, via[0]), model.weigh(&via), model.between(via[via.len() - 1], target)];
                assert_eq!(through.into_iter().sum::<Option<f64>>(), model.between(from, to), "{case} {from} {to}");
                assert!(via.len() == 2 || ![from, to].contains(&via[0]));
            }
            let route = |method| searcher.route(from as i64, to as i64).method(method);
            if (from + to) % 7 == 0 {
                let path =
                    route(by_pairs).path().unwrap().map(|path| Vec::from_iter(path.vertices.iter().map(Model::number)));
                assert_eq!(path.and_then(|path| model.weigh(&path)), model.between(from, to), "{case} {from} {to}");
                match route(by_oracle).distance() {
                    Ok(got) => assert!(has_distances && is_within(got, model.between(from, to), 0.3)),
                    Err(error) => assert!(!has_distances && error.to_string().contains(&format!("build {by_oracle}"))),
                }
            }
        });
    }
}

#[test]
#[cfg(not(feature = "pcp"))]
fn path_coherent_pairs_can_be_left_out() {
    let (_, model, _) = Trap::cases(1).next().unwrap();
    assert!(matches!(model.database(&[]).build(Index::Pcp), Err(silcdb::Error::FeatureLeftOut("pcp"))));
}

#[test]
fn queries_by_the_oracle_are_exact_in_its_distances() {
    for (case, model, mut random) in Trap::cases(1) {
        let database = with(&model, Index::Oracle, 0.4);
        let method = Method::Oracle;
        let [left, right] =
            [("left", 8), ("right", 20)].map(|(set, size)| model.add_objects(&database, set, size, &mut random));
        let searcher = database.searcher();
        let between = |from: &Location, to: &Location| searcher.route(from, to).method(method).distance().unwrap();
        let sorted = |mut distances: Vec<f64>| {
            distances.sort_by(f64::total_cmp);
            distances
        };
        let agree = |got: Vec<f64>, want: &[f64]| {
            got.len() == want.len() && got.iter().zip(want).all(|(&a, &b)| is_close(a, b))
        };
        let mut all = Vec::new();
        for (from, row) in left.iter().zip(searcher.matrix("left", "right").method(method).run().unwrap()) {
            let row = row.unwrap();
            let cells = Vec::from_iter(right.iter().map(|to| between(&from.location, &to.location)));
            assert!(right.iter().zip(&cells).all(|(to, &got)| is_within(got, model.distance(from, to), 0.4)), "{case}");
            assert_eq!(Vec::from_iter((0..20).map(|column| row.distance(column))), cells, "{case}");
            let want = sorted(cells.into_iter().flatten().collect());
            let found: Vec<_> = searcher
                .nearest("right", &from.location)
                .k(6)
                .method(method)
                .run()
                .unwrap()
                .map(Result::unwrap)
                .collect();
            for neighbour in &found {
                let truth = model.distance(from, &right[Model::number(&neighbour.object)]).unwrap();
                assert!(neighbour.bounds.lower - 1e-4 <= truth && truth <= neighbour.bounds.upper + 1e-4);
            }
            assert!(agree(found.iter().map(|found| found.distance).collect(), &want[..want.len().min(6)]), "{case}");
            let max = want.get(4).copied().unwrap_or(0.0);
            let within = searcher.nearest("right", &from.location).max(max).method(method).run().unwrap().count();
            assert_eq!(within, want.partition_point(|&distance| distance <= max), "{case}");
            all.extend(want);
        }
        let join = searcher.join("left", "right").method(method).run().unwrap();
        assert!(agree(join.map(|pair| pair.unwrap().distance).collect(), &sorted(all)), "{case}");

        let home = &model.spots(1, &mut random)[0].location;
        let round = |a: &Location, b: &Location| Some(between(home, a)? + between(a, b)? + between(b, home)?);
        let want =
            sorted(left.iter().flat_map(|a| right.iter().filter_map(|b| round(&a.location, &b.location))).collect());
        let trips = searcher.trip("left", "right", home).k(5).method(method).run().unwrap();
        assert!(agree(trips.map(|trip| trip.unwrap().distance).collect(), &want[..want.len().min(5)]), "{case}");
    }
}

#[test]
fn a_batch_reads_no_page_twice_and_keeps_each_refusal_with_its_pair() {
    let backend = MemoryBackend::new();
    let network = silcdb_generate::generate(1500, 1).to_builder().unwrap();
    Options::new().page_size(1024).create_backend(backend.clone(), network).unwrap().build(Index::Oracle).unwrap();
    let pairs: Vec<[Location; 2]> =
        (0..5000i64).map(|i| [(i * 7919 % 1500 + 1).into(), (i * 104_729 % 1499 + 1).into()]).collect();
    let run = |pool: u64, pairs: &[[Location; 2]]| {
        let searcher = Options::new().cache(CacheSize::Bytes(pool)).open_backend(backend.clone()).unwrap().searcher();
        (searcher.distances(pairs, Method::Oracle).unwrap(), searcher.cost().page_faults, searcher)
    };
    let (found, faults, _) = run(8 << 10, &pairs);
    let (_, least_faults, searcher) = run(1 << 30, &pairs);
    assert!(least_faults > 8, "the small pool holds all {least_faults} pages that are read");
    assert_eq!(faults, least_faults);
    assert_eq!(found.len(), pairs.len());
    for ([from, to], found) in pairs.iter().zip(found) {
        assert_eq!(found.unwrap(), searcher.route(from, to).method(Method::Oracle).distance().unwrap());
    }
    let (mixed, ..) = run(1 << 20, &[[1.into(), 1.into()], [1.into(), 0.into()], [2.into(), 2.into()]]);
    assert!(matches!(mixed[..], [Ok(Some(0.0)), Err(silcdb::Error::UnknownVertex(_)), Ok(Some(0.0))]));
}

#[test]
fn the_distortion_bounds_every_pair_and_is_nearly_attained() {
    for (case, model, _) in Trap::cases(1).filter(|(_, model, _)| !model.positions.is_empty()) {
        let distortion = model.database(&[]).snapshot().distortion(&BuildOptions::new()).unwrap();
        let mut least = f64::INFINITY;
        let mut greatest = 0.0f64;
        for (from, to) in (0..model.vertices()).flat_map(|from| (0..model.vertices()).map(move |to| (from, to))) {
            let [a, b] = [from, to].map(|vertex| model.positions[vertex]);
            if let Some(truth) = model.between(from, to).filter(|_| a != b && model.between(to, from).is_some()) {
                let (estimate, epsilon) = distortion.estimate(a, b).unwrap();
                assert!((estimate - truth).abs() <= epsilon * estimate * (1.0 + 1e-9), "{case} {from} {to}");
                least = least.min(truth / distortion.line(a, b));
                greatest = greatest.max(truth / distortion.line(a, b));
            }
        }
        let overall = distortion.overall().unwrap();
        assert!(overall.least.is_exact() && (overall.least.bound - least).abs() <= 1e-9 * least, "{case}");
        assert!(
            overall.greatest.attained <= greatest * (1.0 + 1e-9) && overall.greatest.bound <= 1.021 * greatest,
            "{case}"
        );
    }
}

#[test]
fn a_look_up_by_hash_reads_two_pages_whatever_the_network_and_the_error() {
    for (vertices, epsilon) in [(300, 0.5), (4000, 0.5), (1500, 0.001)] {
        let network = silcdb_generate::generate(vertices, 1).to_builder().unwrap();
        let database = Options::new().page_size(1024).create_backend(MemoryBackend::new(), network).unwrap();
        database.build_with(Index::HashOracle, &BuildOptions::new().epsilon(epsilon)).unwrap();
        let searcher = database.searcher();
        for (from, to) in (1..300).map(|from| (from, 1 + from * from % vertices as i64)) {
            let mut relation = searcher.relation(Index::HashOracle).unwrap();
            let Some(key) = relation.key(from, to).unwrap() else { continue };
            let before = searcher.cost();
            let found = relation.distance(key).unwrap();
            assert_eq!(searcher.cost().since(before).page_requests, 2);
            assert!(is_within(found, searcher.distance(from, to).unwrap(), epsilon));
        }
    }
}
