//! Building labels from the hierarchy, for 32 neighbouring vertices at once.
//!
//! A label can only hold vertices above its own. Over those, one pass up gives the costs of climbing, and one pass
//! down the costs by way of something higher. A vertex is a hub where climbing is strictly cheaper, which makes it
//! the highest on every shortest path. No label is needed to make another, so they stream out in Morton order.

use std::ops::Range;

use rustc_hash::FxHashMap;
use silcdb_engine::codec::Encode;
use silcdb_engine::{Reader, Result, Table, Transaction};

use super::{Hub, NAME, VERSION, label};
use crate::hierarchy::{Hierarchy, StoredHierarchy};
use crate::lanes::{LANES, Lane, Row};
use crate::{Direction, Job, Vertex, adjacency::Adjacency, network::Graph};

/// So many vertices share the work of finding what lies above them.
const VERTICES_PER_TASK: usize = 4 * LANES;
const TASKS_PER_THREAD: usize = 16;

/// Labels every vertex and adds the index to a transaction.
pub fn build(
    graph: &Graph,
    stored: &StoredHierarchy,
    reader: &Reader,
    transaction: &mut Transaction<'_>,
    job: Job<'_>,
) -> Result<()> {
    let (hierarchy, top) = (stored.load(graph, reader)?, stored.top(reader)?);
    let mut turns = vec![0u32; graph.len()];
    hierarchy.top_down()?.iter().zip(0..).for_each(|(vertex, turn)| turns[vertex.index()] = turn);
    let directions = &Direction::BOTH[..if graph.facts.is_symmetric { 1 } else { 2 }];
    let (mut segment, mut addresses, mut hubs) = (transaction.segment_writer(), Vec::new(), 0);
    let count = graph.facts.vertices;
    addresses.reserve_exact(graph.len() * directions.len());
    job.in_order(
        (0..count).step_by(VERTICES_PER_TASK).map(|first| first..count.min(first + VERTICES_PER_TASK as u32)),
        TASKS_PER_THREAD,
        |sources| {
            let above = Above::new(&hierarchy, directions, &turns, &top, sources.clone());
            Ok(job.kernel.run(
                #[inline(always)]
                || above.labels(directions, sources),
            ))
        },
        |labels| {
            for (label, size) in labels {
                addresses.push(segment.append_record(&label)?);
                hubs += size as u64;
            }
            job.report("labels", addresses.len() / directions.len(), graph.len())
        },
    )?;
    let mut meta = Vec::new();
    meta.put_varint(hubs);
    meta.put_varint(directions.len() as u64);
    Table::write(&mut segment, &mut meta, addresses.iter().map(|&address| [address]))?;
    segment.finish(NAME, VERSION, meta)
}

/// Some vertices and all that lie above them, numbered afresh from the top down.
struct Above {
    numbers: FxHashMap<Vertex, u32>,
    /// By direction and number: the number of a higher vertex, and the cost.
    links: Vec<Adjacency<(u32, i64)>>,
    /// Every number, in the order of hubs.
    hubs: Vec<(Hub, u32)>,
}

impl Above {
    fn new(
        hierarchy: &Hierarchy,
        directions: &[Direction],
        turns: &[u32],
        top: &[Vertex],
        sources: Range<u32>,
    ) -> Self {
        let mut vertices: Vec<Vertex> = sources.map(Vertex).collect();
        let mut numbers: FxHashMap<Vertex, u32> = vertices.iter().map(|&vertex| (vertex, 0)).collect();
        let mut next = 0;
        while let Some(&vertex) = vertices.get(next) {
            let higher = directions.iter().flat_map(|&way| &hierarchy.upward(way)[vertex]).map(|link| link.other);
            vertices.extend(higher.filter(|&other| numbers.insert(other, 0).is_none()));
            next += 1;
        }
        vertices.sort_by_cached_key(|vertex| turns[vertex.index()]);
        numbers.extend(vertices.iter().copied().zip(0..));
        let links = directions.iter().map(|&way| {
            let mut lists = Adjacency::default();
            for &vertex in &vertices {
                lists.push(
                    hierarchy.upward(way)[vertex].iter().map(|link| (numbers[&link.other], i64::from_u64(link.cost))),
                );
            }
            lists
        });
        let hub = |vertex: &Vertex| Hub(top.binary_search(vertex).map_or(Hub::TOP + vertex.0, |rank| rank as u32));
        let mut hubs: Vec<_> = vertices.iter().map(hub).zip(0..).collect();
        hubs.sort_unstable();
        Self { links: links.collect(), numbers, hubs }
    }

    /// The encoded labels of `sources`, by vertex and then direction, each with its number of hubs.
    #[inline(always)]
    fn labels(&self, directions: &[Direction], sources: Range<u32>) -> Vec<(Vec<u8>, usize)> {
        let mut labels = vec![(Vec::new(), 0); sources.len() * directions.len()];
        let (mut rows, mut lists) = (vec![Row::splat(0); self.hubs.len()], vec![Vec::new(); LANES]);
        for (first, labels) in sources.clone().step_by(LANES).zip(labels.chunks_mut(LANES * directions.len())) {
            for &direction in directions {
                let hub_lanes = self.sweep(direction, first..sources.end.min(first + LANES as u32), &mut rows);
                for &(hub, number) in &self.hubs {
                    let mut lanes = hub_lanes[number as usize];
                    while lanes != 0 {
                        let lane = lanes.trailing_zeros() as usize;
                        lists[lane].push((hub, rows[number as usize].0[lane] as u64));
                        lanes &= lanes - 1;
                    }
                }
                for (list, labels) in lists.iter_mut().zip(labels.chunks_mut(directions.len())) {
                    labels[direction as usize] = (label::encode(list), list.len());
                    list.clear();
                }
            }
        }
        labels
    }

    /// Fills `rows` with true costs, and returns for each vertex the lanes in which it is a hub.
    #[inline(always)]
    fn sweep(&self, direction: Direction, sources: Range<u32>, rows: &mut [Row<i64>]) -> Vec<u32> {
        let (upward, downward) = (direction.of(&self.links), direction.opposite().of(&self.links));
        // Until the pass down, whether any lane has climbed to the vertex.
        let mut lanes = vec![0u32; rows.len()];
        rows.fill(Row::splat(i64::INFINITE));
        for (lane, source) in sources.enumerate() {
            let number = self.numbers[&Vertex(source)] as usize;
            (rows[number].0[lane], lanes[number]) = (0, 1);
        }
        for number in upward.vertices().rev() {
            if lanes[number.index()] != 0 {
                let own = rows[number.index()];
                for &(higher, cost) in &upward[number] {
                    rows[higher as usize] = rows[higher as usize].zip(&own, |known, own| known.min(own + cost));
                    lanes[higher as usize] = 1;
                }
            }
        }
        for number in downward.vertices() {
            let mut from_above = Row::splat(i64::INFINITE);
            for &(higher, cost) in &downward[number] {
                from_above = from_above.zip(&rows[higher as usize], |known, higher| known.min(higher + cost));
            }
            let own = &mut rows[number.index()];
            lanes[number.index()] =
                (0..LANES).fold(0, |bits, lane| bits | u32::from(own.0[lane] < from_above.0[lane]) << lane);
            *own = own.zip(&from_above, Ord::min);
        }
        lanes
    }
}
