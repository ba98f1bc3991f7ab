//! Parts of the network, cut out as the papers cut theirs: all that lies in a square.

use std::collections::BinaryHeap;
use std::path::PathBuf;

use silcdb::{Database, Key, NetworkBuilder, NewRoad, Options};

use crate::{Lab, Result};

/// The `count` vertices nearest to a random one along the axes, or without positions the first in Morton order.
pub fn square(lab: &Lab<'_>, count: usize) -> Result<NetworkBuilder> {
    let database = lab.open()?;
    let searcher = database.searcher();
    let middle = &lab.vertices(&database, 1, "centre")?[0];
    let centre = lab.info.coordinates.map(|_| searcher.snap(middle)).transpose()?.map(|snap| snap.position);
    // The heap gives up its farthest vertex whenever it has too many. Floats have no total order, so it holds their
    // bits, which sort as the numbers do where those are not negative.
    let mut nearest = BinaryHeap::<(u64, u64, Key, Option<[u64; 2]>)>::new();
    for (vertex, number) in searcher.vertices().zip(0..) {
        let vertex = vertex?;
        let gap = vertex
            .position
            .zip(centre)
            .map_or(0.0, |(at, centre)| (at[0] - centre[0]).abs().max((at[1] - centre[1]).abs()));
        nearest.push((gap.to_bits(), number, vertex.key, vertex.position.map(|at| at.map(f64::to_bits))));
        if nearest.len() > count {
            nearest.pop();
        }
    }
    let mut network = NetworkBuilder::new();
    network.decimals(lab.info.decimals);
    if let Some(kind) = lab.info.coordinates {
        network.coordinates(kind);
    }
    for (.., key, position) in nearest {
        match position {
            Some(at) => network.add_vertex(key, at.map(f64::from_bits)),
            None => network.add_unplaced_vertex(key),
        }
        .map_err(silcdb::Error::from)?;
    }
    for road in searcher.roads() {
        let road = road?;
        let [tail, head] = &road.ends;
        if !network.contains(tail) || !network.contains(head) {
            continue;
        }
        let new = match road.weights {
            [Some(forward), Some(backward)] => NewRoad::one_way(tail, head, forward).backward(backward),
            [Some(forward), None] => NewRoad::one_way(tail, head, forward),
            [None, Some(backward)] => NewRoad::one_way(head, tail, backward),
            [None, None] => continue,
        };
        network.add_road(new).map_err(silcdb::Error::from)?;
    }
    Ok(network)
}

/// Stores such a part in a scratch file, in place of the one before.
pub fn create(lab: &Lab<'_>, count: usize, page_size: usize) -> Result<(PathBuf, Database)> {
    store(lab, square(lab, count)?, page_size)
}

/// The same for a part that has been cut out.
pub fn store(lab: &Lab<'_>, network: NetworkBuilder, page_size: usize) -> Result<(PathBuf, Database)> {
    let path = lab.scratch.path().join("part.silc");
    let database = Options::new().page_size(page_size).overwrite(true).cache_shards(64).create(&path, network)?;
    Ok((path, database))
}
