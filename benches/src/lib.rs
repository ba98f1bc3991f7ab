//! The network that the benchmarks run on: a generated one, or the DIMACS files that `SILCDB_BENCH_ARCS` and
//! `SILCDB_BENCH_NODES` name.

use std::{env, path::PathBuf};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use silcdb::{CacheSize, Database, Index, MemoryBackend, NetworkBuilder, Object, Options};
use silcdb_formats::network::{self, ImportOptions};

const GENERATED_VERTICES: usize = 30_000;

/// The network.
pub fn network() -> NetworkBuilder {
    match env::var_os("SILCDB_BENCH_ARCS") {
        Some(arcs) => {
            let options = ImportOptions {
                nodes: env::var_os("SILCDB_BENCH_NODES").map(PathBuf::from),
                ..ImportOptions::default()
            };
            network::read(arcs.as_ref(), &options).unwrap_or_else(|error| panic!("{error}")).network
        }
        None => silcdb_generate::generate(GENERATED_VERTICES, 1).to_builder().unwrap(),
    }
}

/// A database in memory whose pool holds all of it, so that what is measured is the processor's work.
pub fn database(indexes: &[Index]) -> Database {
    let database =
        Options::new().cache(CacheSize::Bytes(u64::MAX)).create_backend(MemoryBackend::new(), network()).unwrap();
    for &index in indexes {
        database.build(index).unwrap();
    }
    database
}

/// The keys of so many vertices, at random.
pub fn vertices(database: &Database, count: usize, seed: u64) -> Vec<i64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let last = database.snapshot().info().unwrap().vertices as i64;
    (0..count).map(|_| random.random_range(1..=last)).collect()
}

/// Adds a set with one object in so many vertices, and returns its name.
pub fn add_objects(database: &Database, sparseness: u64) -> String {
    let name = format!("1 in {sparseness}");
    let count = database.snapshot().info().unwrap().vertices / sparseness;
    let mut edit = database.edit().unwrap();
    for (vertex, key) in vertices(database, count.max(1) as usize, sparseness).into_iter().zip(0..) {
        edit.add(&name, Object::new(key, vertex)).unwrap();
    }
    edit.commit().unwrap();
    name
}
