//! Building each index on one thread.

use criterion::{Criterion, SamplingMode};
use silcdb::{BuildOptions, Index, Kernel};

fn main() {
    let mut criterion = Criterion::default().sample_size(10).configure_from_args();
    let mut group = criterion.benchmark_group("build");
    group.sampling_mode(SamplingMode::Flat);
    let database = silcdb_benches::database(&[Index::Hierarchy]);
    let options = BuildOptions::new().threads(1).force(true);
    for &index in Index::ALL {
        group.bench_function(index.name(), |bencher| bencher.iter(|| database.build_with(index, &options).unwrap()));
    }
    for kernel in [Kernel::Avx2, Kernel::Portable] {
        let options = options.clone().kernel(kernel);
        group.bench_function(format!("silc {kernel:?}"), |bencher| {
            bencher.iter(|| database.build_with(Index::Silc, &options).unwrap())
        });
    }
    group.finish();
    criterion.final_summary();
}
