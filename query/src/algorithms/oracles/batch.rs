//! Many look-ups in the ε-distance oracle at once, in the order of their keys, so that each page is asked for once.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::pairs::{Filing, PairReader, VertexCode};
use silcdb_index::{Distance, Place, Vertex};

use super::reader::{ExactFallback, oracle_distance};
use crate::algorithms::Context;
use crate::algorithms::portals::exits_with_entries;

/// A look-up that has been put off.
struct Pending {
    key: u128,
    /// The parts of roads before the exit and after the entry.
    offsets: Distance,
    /// The number of the pair of places that it is for.
    pair: usize,
}

/// The oracle's distance for each pair, which is infinite where there is no route.
pub fn distances_in_key_order<'a>(
    context: &Context,
    filing: Filing,
    pairs: impl Iterator<Item = [&'a Place; 2]> + Clone,
) -> Result<Vec<Distance>> {
    let mut oracle = context.state.oracle(filing)?.reader(context.network(), &context.reader);
    let portals = pairs.clone().flat_map(|[from, to]| from.exits().chain(to.entries()));
    let codes = read_codes(&mut oracle, portals.map(|portal| portal.vertex))?;

    let mut distances = Vec::new();
    let mut pending = Vec::new();
    let mut fallback = ExactFallback::default();
    for (pair, [from, to]) in pairs.enumerate() {
        context.check_cancelled()?;
        let mut best = from.direct(to).unwrap_or(Distance::INFINITE);
        for (exit, entry) in exits_with_entries(from, to) {
            if let Some(key) = oracle.key(codes[&exit.vertex], codes[&entry.vertex]) {
                pending.push(Pending { key, offsets: exit.offset + entry.offset, pair });
            } else if let Some(middle) = fallback.between(context, exit.vertex, entry.vertex)? {
                // The two vertices lie in different strong components, and so have no key.
                best = best.min(exit.offset + middle + entry.offset);
            }
        }
        distances.push(best);
    }

    pending.sort_unstable_by_key(|look_up| look_up.key);
    for Pending { key, offsets, pair } in pending {
        distances[pair] = distances[pair].min(offsets + oracle_distance(&mut oracle, key)?);
    }
    Ok(distances)
}

/// The codes of some vertices. They too are read in their stored order.
fn read_codes(
    oracle: &mut PairReader,
    vertices: impl Iterator<Item = Vertex>,
) -> Result<FxHashMap<Vertex, VertexCode>> {
    let mut codes: FxHashMap<_, _> = vertices.map(|vertex| (vertex, VertexCode::default())).collect();
    let mut in_order: Vec<_> = codes.iter_mut().collect();
    in_order.sort_unstable_by_key(|(vertex, _)| **vertex);
    for (&vertex, code) in in_order {
        *code = oracle.code(vertex)?;
    }
    Ok(codes)
}
