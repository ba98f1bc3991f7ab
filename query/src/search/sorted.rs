//! Many look-ups in the oracle at once, in the order of their keys, so that each page is asked for once.

use rustc_hash::FxHashMap;
use silcdb_engine::Result;
use silcdb_index::pairs::Code;
use silcdb_index::{Distance, Place, Vertex};

use super::Context;
use super::ruler::{Fallback, look_up};

/// The oracle's distance for each pair, which is infinite where there is no route.
pub fn distances(context: &Context, pairs: impl Iterator<Item = [Place; 2]> + Clone) -> Result<Vec<Distance>> {
    let mut oracle = context.state.oracle()?.reader(context.network(), &context.reader);
    let ends = pairs.clone().flatten().flat_map(|place| place.ends());
    let mut codes: FxHashMap<Vertex, Code> = ends.map(|vertex| (vertex, Code::default())).collect();
    let mut in_order: Vec<_> = codes.iter_mut().collect();
    in_order.sort_unstable_by_key(|(vertex, _)| **vertex);
    in_order.into_iter().try_for_each(|(&vertex, code)| oracle.code(vertex).map(|found| *code = found))?;

    let (mut distances, mut legs, mut fallback) = (Vec::new(), Vec::new(), Fallback::default());
    for [from, to] in pairs {
        context.check_cancelled()?;
        let mut best = from.direct(&to).unwrap_or(Distance::INFINITE);
        for (exit, entry) in from.exits().flat_map(|exit| to.entries().map(move |entry| (exit, entry))) {
            let around = |middle| exit.offset + middle + entry.offset;
            match oracle.key(codes[&exit.vertex], codes[&entry.vertex]) {
                Some(key) => legs.push((key, around(Distance::ZERO), distances.len())),
                None => {
                    best = fallback
                        .between(context, exit.vertex, entry.vertex)?
                        .map(around)
                        .into_iter()
                        .fold(best, Ord::min)
                }
            }
        }
        distances.push(best);
    }
    legs.sort_unstable_by_key(|&(key, ..)| key);
    for (key, offsets, pair) in legs {
        distances[pair] = distances[pair].min(offsets + look_up(&mut oracle, key)?);
    }
    Ok(distances)
}
