//! The predecessor search of the oracle's B+-tree, beside redb's on the same records. Both caches hold everything.

use criterion::Criterion;
use redb::{ReadableDatabase, TableDefinition, backends::InMemoryBackend};
use silcdb::{Index, Method};
use silcdb_benches::{database, vertices};

const QUERIES: usize = 200_000;
const RECORDS: TableDefinition<u128, f64> = TableDefinition::new("oracle");

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut criterion = Criterion::default().configure_from_args();
    let database = database(&[Index::Oracle]);
    let searcher = database.searcher();
    let mut relation = searcher.relation(Index::Oracle)?;
    let pairs: Vec<_> = vertices(&database, QUERIES, 1).into_iter().zip(vertices(&database, QUERIES, 2)).collect();
    let keys: Vec<u128> =
        pairs.iter().filter_map(|&(from, to)| relation.key(from, to).transpose()).collect::<Result<_, _>>()?;

    let rival = redb::Database::builder().set_cache_size(4 << 30).create_with_backend(InMemoryBackend::new())?;
    let transaction = rival.begin_write()?;
    let mut table = transaction.open_table(RECORDS)?;
    for record in relation.records() {
        let record = record?;
        table.insert(record.first_key, record.distance.unwrap_or_default())?;
    }
    drop(table);
    transaction.commit()?;
    let table = rival.begin_read()?.open_table(RECORDS)?;
    let by_redb = |key: u128| table.range(..=key).unwrap().next_back().map(|record| record.unwrap().1.value());
    for &key in &keys {
        assert_eq!(relation.distance(key)?, by_redb(key));
    }

    let mut keys = keys.iter().copied().cycle();
    let mut pairs = pairs.iter().copied().cycle();
    let mut group = criterion.benchmark_group("oracle");
    group.bench_function("by key/silcdb", |bencher| bencher.iter(|| relation.distance(keys.next().unwrap()).unwrap()));
    group.bench_function("by key/redb", |bencher| bencher.iter(|| by_redb(keys.next().unwrap())));
    group.bench_function("by vertices/silcdb", |bencher| {
        bencher
            .iter(|| pairs.next().map(|(from, to)| searcher.route(from, to).method(Method::Oracle).distance().unwrap()))
    });
    group.finish();
    criterion.final_summary();
    Ok(())
}
