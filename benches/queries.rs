//! Look-ups, distances and nearest neighbours from a warm pool.

use criterion::Criterion;
use silcdb::{Index, Query};
use silcdb_benches::{add_objects, database, vertices};

const QUERIES: usize = 2000;

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    let database = database(Index::ALL);
    let sets = [1000, 100].map(|sparseness| add_objects(&database, sparseness));
    let searcher = database.searcher();
    let sources = vertices(&database, QUERIES, 1);
    let mut pairs = sources.into_iter().zip(vertices(&database, QUERIES, 2)).cycle();
    let mut next = || pairs.next().unwrap();

    criterion.bench_function("look-up/next vertex", |bencher| {
        bencher.iter(|| {
            let (from, to) = next();
            searcher.next_vertex(from, to).unwrap()
        })
    });
    for &method in Query::Distance.methods() {
        criterion.bench_function(&format!("distance/{method}"), |bencher| {
            bencher.iter(|| {
                let (from, to) = next();
                searcher.route(from, to).method(method).distance().unwrap()
            })
        });
    }
    for (set, &method) in sets.iter().flat_map(|set| Query::Knn.methods().iter().map(move |method| (set, method))) {
        criterion.bench_function(&format!("10 nearest of {set}/{method}"), |bencher| {
            bencher.iter(|| {
                searcher.nearest(set, next().0).k(10).method(method).run().unwrap().map(Result::unwrap).count()
            })
        });
    }
    criterion.final_summary();
}
