//! Nearest neighbours and ranges, by every method.

use std::collections::HashSet;

use silcdb::{Index, Method, Nearest, Neighbour, Query};
use silcdb_tests::{INDEXES, Model, Spot, Trap, assert_distances, exact_methods, is_close, seeded};

struct Scene<'a> {
    model: &'a Model,
    objects: &'a [Spot],
    from: &'a Spot,
}

impl Scene<'_> {
    fn truth(&self, neighbour: &Neighbour) -> f64 {
        self.model.distance(self.from, &self.objects[Model::number(&neighbour.object)]).unwrap()
    }

    /// The distances of the objects that `keep` accepts by their number and distance, in order.
    fn sorted(&self, keep: impl Fn(usize, f64) -> bool) -> Vec<f64> {
        let distances = self.objects.iter().map(|object| self.model.distance(self.from, object)).enumerate();
        let mut kept: Vec<f64> =
            distances.filter_map(|(number, distance)| distance.filter(|&d| keep(number, d))).collect();
        kept.sort_by(f64::total_cmp);
        kept
    }

    fn check(&self, search: Nearest<'_>, method: Method, want: &[f64], what: &str) {
        let what = format!("{what} {method} from {:?}", self.from);
        let found: Vec<Neighbour> = search.method(method).run().unwrap().collect::<Result<_, _>>().unwrap();
        assert_eq!(HashSet::<_>::from_iter(found.iter().map(|found| &found.object)).len(), found.len(), "{what}");
        assert!(found.iter().all(|found| is_close(found.distance, self.truth(found))), "{what}: {found:?}");
        let mut got: Vec<f64> = found.iter().map(|found| found.distance).collect();
        if method == Method::KnnM {
            got.sort_by(f64::total_cmp);
        }
        assert_distances(&got, want, &what);
    }
}

#[test]
fn every_method_finds_the_nearest_also_with_ties_filters_limits_and_k_above_the_size() {
    for (case, model, mut random) in Trap::cases(2) {
        let database = model.database(INDEXES);
        for (set, size) in [("none", 0), ("few", 7), ("many", 90)] {
            let objects = model.add_objects(&database, set, size, &mut random);
            let searcher = database.searcher();
            for from in model.spots(5, &mut random).iter().chain(objects.first()) {
                let scene = Scene { model: &model, objects: &objects, from };
                let search = || searcher.nearest(set, &from.location);
                let all = scene.sorted(|_, _| true);
                let odd = scene.sorted(|number, _| number % 2 == 1);
                let [min, max] =
                    [5, 2].map(|share| all.get(all.len() / share).map_or(0.0, |distance| distance.round()));
                let ring = scene.sorted(|_, distance| (min - 1e-6..=max + 1e-6).contains(&distance));
                for method in exact_methods(Query::Knn) {
                    for k in [0, 1, 10, 100] {
                        scene.check(search().k(k), method, &all[..k.min(all.len())], &format!("{case} {set} k={k}"));
                    }
                    let filtered = search().k(4).filter(|attributes| attributes.get("parity") == Some("odd"));
                    scene.check(filtered, method, &odd[..odd.len().min(4)], &format!("{case} {set} odd"));
                    scene.check(
                        search().k(3).min(min).max(max),
                        method,
                        &ring[..ring.len().min(3)],
                        &format!("{case} {set} ring"),
                    );
                }
                for method in exact_methods(Query::Range) {
                    scene.check(search().min(min).max(max), method, &ring, &format!("{case} {set} {min} to {max}"));
                }
            }
        }
    }
}

#[test]
fn intervals_hold_the_distances_of_the_right_neighbours_for_less_work() {
    for (case, model, mut random) in Trap::cases(1) {
        let database = model.database(&[Index::Silc]);
        let objects = model.add_objects(&database, "set", 25, &mut random);
        for method in [Method::Inn, Method::Knn, Method::KnnI, Method::KnnM] {
            let loose = database.searcher();
            let exact = database.searcher();
            for from in &model.spots(15, &mut random) {
                let scene = Scene { model: &model, objects: &objects, from };
                let run = |searcher: &silcdb::Searcher, intervals| {
                    let rows =
                        searcher.nearest("set", &from.location).k(6).method(method).intervals(intervals).run().unwrap();
                    rows.map(Result::unwrap).collect::<Vec<_>>()
                };
                let found = run(&loose, true);
                let want = run(&exact, false);
                let holds =
                    |row: &Neighbour| (row.bounds.lower - 1e-4..=row.bounds.upper + 1e-4).contains(&scene.truth(row));
                assert!(found.iter().all(|row| holds(row) && row.distance.is_finite()), "{case} {method}");
                let [got, want] = [found, want].map(|rows| rows.iter().map(|row| scene.truth(row)).collect::<Vec<_>>());
                assert_distances(&got, &want, &format!("{case} {method}"));
            }
            assert!(loose.cost().refinements < exact.cost().refinements, "{case} {method}");
        }
    }
}

#[test]
fn inn_works_only_for_the_rows_that_are_read() {
    let model = Trap::RoadLike.model(1);
    let database = model.database(&[Index::Silc]);
    model.add_objects(&database, "set", 150, &mut seeded(1));
    let searcher = database.searcher();
    let mut rows = searcher.nearest("set", 5).method(Method::Inn).run().unwrap();
    assert_eq!(searcher.cost().refinements, 0);
    rows.next().unwrap().unwrap();
    let after_one = searcher.cost();
    assert_eq!(rows.count(), 149);
    assert!(after_one.queue_operations * 10 < searcher.cost().queue_operations);
    assert!(after_one.refinements * 10 < searcher.cost().refinements);
}

#[test]
fn pruning_by_the_kth_distance_keeps_the_queue_shorter() {
    let model = Trap::RoadLike.model(2);
    let database = model.database(&[Index::Silc]);
    model.add_objects(&database, "set", 150, &mut seeded(2));
    let [inn, initial, updated] = [Method::Inn, Method::KnnI, Method::Knn].map(|method| {
        let searcher = database.searcher();
        (0..200)
            .for_each(|from| assert_eq!(searcher.nearest("set", from).k(3).method(method).run().unwrap().count(), 3));
        searcher.cost().queue_operations
    });
    assert!(inn > initial && initial > updated, "{inn} {initial} {updated}");
}
