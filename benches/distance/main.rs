//! Exact distances, paths and matrices between random vertices, beside routers that work in memory.
//!
//! RoutingKit needs a C++ compiler, so it takes part only with `--features routingkit`.

mod arcs;
#[cfg(feature = "routingkit")]
mod routingkit;

use criterion::{Criterion, Throughput};
use silcdb::{Index, Location, Method, Searcher};
use silcdb_benches::{database, vertices};

use self::arcs::Arcs;

const QUERIES: usize = 200_000;
/// So many answers of each rival are compared with ours.
const CHECKED: usize = 2000;
const MATRIX_SIDE: usize = 1000;

/// The keys of two vertices.
type Pair = (i64, i64);

/// Times one call at a time, each with the next of `pairs`.
fn time_calls<T>(criterion: &mut Criterion, name: &str, pairs: &[Pair], mut call: impl FnMut(i64, i64) -> T) {
    let mut pairs = pairs.iter().copied().cycle();
    criterion.bench_function(name, |bencher| bencher.iter(|| pairs.next().map(|(from, to)| call(from, to))));
}

/// Times a call that gives so many distances at once.
fn time_batch<T>(criterion: &mut Criterion, name: &str, distances: usize, mut call: impl FnMut() -> T) {
    let mut group = criterion.benchmark_group(name);
    group.sample_size(10).throughput(Throughput::Elements(distances as u64));
    group.bench_function(distances.to_string(), |bencher| bencher.iter(&mut call));
    group.finish();
}

fn check(searcher: &Searcher, pairs: &[Pair], mut by_rival: impl FnMut(i64, i64) -> Option<f64>) {
    for &(from, to) in &pairs[..CHECKED] {
        assert_eq!(searcher.distance(from, to).unwrap(), by_rival(from, to), "from {from} to {to}");
    }
}

fn time_silcdb(criterion: &mut Criterion, searcher: &Searcher, pairs: &[Pair]) {
    time_calls(criterion, "distance/silcdb", pairs, |from, to| searcher.distance(from, to).unwrap());
    time_calls(criterion, "path/silcdb", pairs, |from, to| searcher.route(from, to).path().unwrap());
    let locations: Vec<[Location; 2]> = pairs.iter().map(|&(from, to)| [from.into(), to.into()]).collect();
    time_batch(criterion, "batch/silcdb", pairs.len(), || searcher.distances(&locations, Method::Auto).unwrap());
    time_batch(criterion, "matrix/silcdb", MATRIX_SIDE * MATRIX_SIDE, || {
        let mut matrix = searcher.location_matrix().threads(1);
        for (&(from, to), name) in pairs[..MATRIX_SIDE].iter().zip(0..) {
            matrix.add_source(name, from).unwrap();
            matrix.add_target(name, to).unwrap();
        }
        matrix.run().unwrap().map(Result::unwrap).count()
    });
}

/// It has no call that leaves out the path.
fn time_fast_paths(criterion: &mut Criterion, searcher: &Searcher, arcs: &Arcs, pairs: &[Pair]) {
    let mut input = fast_paths::InputGraph::new();
    for ((&tail, &head), &weight) in arcs.tails.iter().zip(&arcs.heads).zip(&arcs.weights) {
        input.add_edge(tail as usize, head as usize, weight as usize);
    }
    input.freeze();
    let graph = fast_paths::prepare(&input);
    let mut calculator = fast_paths::create_calculator(&graph);
    let mut path = |from: i64, to: i64| calculator.calc_path(&graph, from as usize, to as usize);
    check(searcher, pairs, |from, to| path(from, to).map(|path| path.get_weight() as f64 / arcs.scale));
    time_calls(criterion, "path/fast_paths", pairs, path);
}

fn main() -> silcdb::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    let database = database(&[Index::Labels]);
    let searcher = database.searcher();
    let arcs = Arcs::of(&database)?;
    let pairs: Vec<_> = vertices(&database, QUERIES, 1).into_iter().zip(vertices(&database, QUERIES, 2)).collect();
    time_silcdb(&mut criterion, &searcher, &pairs);
    time_fast_paths(&mut criterion, &searcher, &arcs, &pairs);
    #[cfg(feature = "routingkit")]
    routingkit::time(&mut criterion, &searcher, &arcs, &pairs)?;
    criterion.final_summary();
    Ok(())
}
