//! Times the crate `kiddo` on one thread, for the 8 nearest neighbours of all points that `compare.py` has left in the
//! PLY file that `SILCDB_BENCH_CLOUD` names.

use std::hint::black_box;
use std::num::NonZero;
use std::time::Instant;

use kiddo::{ImmutableKdTree, SquaredEuclidean};

/// The point itself is found too.
const FOUND: NonZero<usize> = NonZero::new(9).unwrap();
const END_OF_HEADER: &[u8] = b"end_header\n";

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::var_os("SILCDB_BENCH_CLOUD").ok_or("set SILCDB_BENCH_CLOUD to a file of compare.py")?;
    let file = std::fs::read(path)?;
    let header =
        file.windows(END_OF_HEADER.len()).position(|bytes| bytes == END_OF_HEADER).ok_or("it is no PLY file")?;
    let numbers =
        Vec::from_iter(file[header + END_OF_HEADER.len()..].as_chunks().0.iter().copied().map(f64::from_le_bytes));
    let points: &[[f64; 3]] = numbers.as_chunks().0;

    let start = Instant::now();
    let tree = ImmutableKdTree::new_from_slice(points).map_err(|error| format!("{error:?}"))?;
    let built = start.elapsed();
    // Searching in the tree's own order lets each search find the last one's leaves in the processor's cache.
    for (_, point) in tree.iter() {
        black_box(tree.query(&point).nearest_n::<SquaredEuclidean<f64>>(FOUND).execute());
    }
    println!("kiddo, {} points: {built:.2?} to build, {:.2?} in all", points.len(), start.elapsed());
    Ok(())
}
