//! Matrices and round trips, by every method.

use silcdb::{Attributes, Query};
use silcdb_tests::{INDEXES, Model, Trap, assert_distances, exact_methods, is_close};

fn is_odd(attributes: &Attributes) -> bool {
    attributes.get("parity") == Some("odd")
}

#[test]
fn a_matrix_and_any_part_of_it_hold_the_distances_of_the_model() {
    for (case, model, mut random) in Trap::cases(1) {
        let database = model.database(INDEXES);
        let [left, right] =
            [("left", 14), ("right", 30)].map(|(set, size)| model.add_objects(&database, set, size, &mut random));
        let searcher = database.searcher();
        for method in exact_methods(Query::Matrix) {
            let matrix = || searcher.matrix("left", "right").method(method).threads(2);
            for (matrix, step) in [(matrix(), 1), (matrix().filter_left(is_odd).filter_right(is_odd), 2)] {
                let rows: Vec<_> = matrix.run().unwrap().map(Result::unwrap).collect();
                assert!(rows.iter().map(|row| Model::number(row.left())).eq((step - 1..14).step_by(step)));
                assert!(rows[0].rights().iter().map(Model::number).eq((step - 1..30).step_by(step)));
                for row in rows {
                    for (column, key) in row.rights().iter().enumerate() {
                        let got = row.distance(column);
                        let want = model.distance(&left[Model::number(row.left())], &right[Model::number(key)]);
                        assert!(
                            got.zip(want).map_or(got == want, |(got, want)| is_close(got, want)),
                            "{case} {method}: {got:?} {want:?}"
                        );
                    }
                }
            }
        }
        assert!(searcher.cost().page_requests > 0);
    }
}

#[test]
fn trips_are_the_shortest_of_the_model() {
    for (case, model, mut random) in Trap::cases(2) {
        let database = model.database(INDEXES);
        let [left, right] =
            [("left", 12), ("right", 15)].map(|(set, size)| model.add_objects(&database, set, size, &mut random));
        let searcher = database.searcher();
        for home in model.spots(4, &mut random) {
            let length = |a: usize, b: usize| {
                Some(
                    model.distance(&home, &left[a])?
                        + model.distance(&left[a], &right[b])?
                        + model.distance(&right[b], &home)?,
                )
            };
            let mut all: Vec<f64> =
                (0..12).flat_map(|a| (1..15).step_by(2).filter_map(move |b| length(a, b))).collect();
            all.sort_by(f64::total_cmp);
            for (method, k) in exact_methods(Query::Trip).flat_map(|method| [0, 1, 7, 200].map(|k| (method, k))) {
                let trips = searcher.trip("left", "right", &home.location).k(k).filter_right(is_odd).method(method);
                let trips: Vec<_> = trips.run().unwrap().map(Result::unwrap).collect();
                let truths: Vec<f64> = trips
                    .iter()
                    .map(|trip| length(Model::number(&trip.left), Model::number(&trip.right)).unwrap())
                    .collect();
                assert_distances(&truths, &all[..k.min(all.len())], &format!("{case} {method} k={k}"));
                assert_distances(&Vec::from_iter(trips.iter().map(|trip| trip.distance)), &truths, &case);
            }
        }
    }
}
