//! Exact distances between random vertices, beside the contraction hierarchy of `fast_paths` in memory.

use criterion::Criterion;
use silcdb::{Index, Key};
use silcdb_benches::{database, vertices};

const QUERIES: usize = 20_000;

fn main() -> silcdb::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    let database = database(&[Index::Labels]);
    let searcher = database.searcher();
    let scale = 10f64.powi(database.snapshot().info()?.decimals.into());
    let mut input = fast_paths::InputGraph::new();
    for road in searcher.roads() {
        let road = road?;
        let ends = road.ends.each_ref().map(|end| Key::as_integer(end).unwrap_or_default() as usize);
        if ends[0] == ends[1] {
            continue;
        }
        for (from, weight) in road.weights.into_iter().enumerate() {
            if let Some(weight) = weight {
                input.add_edge(ends[from], ends[1 - from], (weight * scale).round() as usize);
            }
        }
    }
    input.freeze();
    let graph = fast_paths::prepare(&input);
    let mut calculator = fast_paths::create_calculator(&graph);
    let mut by_rival = |from: i64, to: i64| {
        calculator.calc_path(&graph, from as usize, to as usize).map(|path| path.get_weight() as f64 / scale)
    };
    let pairs: Vec<_> = vertices(&database, QUERIES, 1).into_iter().zip(vertices(&database, QUERIES, 2)).collect();
    for &(from, to) in &pairs {
        assert_eq!(searcher.distance(from, to)?, by_rival(from, to));
    }

    let mut pairs = pairs.iter().copied().cycle();
    let mut group = criterion.benchmark_group("exact distance");
    group.bench_function("silcdb", |bencher| {
        bencher.iter(|| pairs.next().map(|(from, to)| searcher.distance(from, to).unwrap()))
    });
    group.bench_function("fast_paths", |bencher| bencher.iter(|| pairs.next().map(|(from, to)| by_rival(from, to))));
    group.finish();
    criterion.final_summary();
    Ok(())
}
