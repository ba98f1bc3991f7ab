//! What a host cares about over time: how readers scale, and whether memory and the file stay flat.

use std::time::Instant;

use silcdb::{Database, Index, Options};
use silcdb_benches::{add_objects, network, vertices};

const CALLS: usize = 100_000;
const MOVES_PER_COMMIT: usize = 5;
/// Each thread starts so much further on in the queries, so that no two ask the same at once.
const THREAD_OFFSET: usize = 7919;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Resident memory, where Linux tells it.
fn memory() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status.lines().find_map(|line| line.strip_prefix("VmRSS:")).unwrap_or("unknown").trim().to_owned()
}

/// The queries a second of so many threads, at best of five tries.
fn rate(database: &Database, threads: usize, sources: &[i64], query: impl Fn(&silcdb::Searcher, usize) + Sync) -> f64 {
    let attempt = |_| {
        let start = Instant::now();
        std::thread::scope(|scope| {
            for thread in 0..threads {
                let query = &query;
                scope.spawn(move || {
                    let searcher = database.searcher();
                    (0..sources.len())
                        .for_each(|turn| query(&searcher, (turn + thread * THREAD_OFFSET) % sources.len()));
                });
            }
        });
        (threads * sources.len()) as f64 / start.elapsed().as_secs_f64()
    };
    (0..5).map(attempt).fold(0.0, f64::max)
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;
    let database = Options::new().cache_shards(64).create(folder.path().join("db"), network())?;
    database.build(Index::Labels)?;
    let set = add_objects(&database, 100);
    let sources = vertices(&database, CALLS, 1);

    let [one, two] = [1, 2].map(|threads| {
        let nearest = |searcher: &silcdb::Searcher, turn: usize| {
            assert!(searcher.nearest(&set, sources[turn]).k(10).run().unwrap().count() <= 10)
        };
        let distance = |searcher: &silcdb::Searcher, turn: usize| {
            assert!(searcher.distance(sources[turn], sources[turn / 2]).is_ok())
        };
        [rate(&database, threads, &sources[..CALLS / 2], nearest), rate(&database, threads, &sources, distance)]
    });
    for (name, index) in [("10 nearest", 0), ("distance", 1)] {
        println!(
            "{name}: {:.0} a second on one thread, and {:.2} times that on two",
            one[index],
            two[index] / one[index]
        );
    }

    let connection = rusqlite::Connection::open_in_memory()?;
    let session = silcdb_sql::Session::default();
    silcdb_sql::register(&connection, &session)?;
    session.attach(database.searcher());
    for (call, source) in (1..).zip(&sources) {
        let sql = "SELECT silc_distance(?2, 1), count(*) FROM silc_knn(?1, ?2, 5)";
        connection.query_row(sql, (&set, source), |row| row.get::<_, i64>(1))?;
        if call % (CALLS / 4) == 0 {
            println!("{call} SQL calls: {} in memory", memory());
        }
    }
    drop((connection, session));

    let objects = database.snapshot().set_info(&set)?.objects as usize;
    for (commit, targets) in sources.chunks(MOVES_PER_COMMIT).enumerate() {
        let mut edit = database.edit()?;
        let first = commit * MOVES_PER_COMMIT;
        targets
            .iter()
            .zip(first..)
            .try_for_each(|(&to, turn)| edit.relocate(&set, (turn % objects) as i64, to).map(drop))?;
        edit.commit()?;
        if (first + MOVES_PER_COMMIT).is_multiple_of(CALLS / 4) {
            println!(
                "{} moves: {} in memory, {} bytes of file",
                first + MOVES_PER_COMMIT,
                memory(),
                database.snapshot().info()?.file_bytes
            );
        }
    }
    Ok(())
}
