//! Building labels from the hierarchy, for 32 neighbouring vertices at once.
//!
//! A label can only hold vertices above its own. Over those, one pass up gives the costs of climbing, and one pass
//! down the costs by way of something higher. A vertex is a hub where climbing is strictly cheaper, which makes it
//! the highest on every shortest path. No label is needed to make another, so they stream out in Morton order.

use std::ops::Range;

use rustc_hash::FxHashMap;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Reader, Result, SegmentWriter, Table};

use super::{Hub, NAME, VERSION, label};
use crate::hierarchy::{Hierarchy, StoredHierarchy};
use crate::lanes::{LANES, Lane, Row};
use crate::network::{Facts, Graph};
use crate::pieces::{restore_ascending, save_ascending};
use crate::{Assembler, Direction, Kernel, Producer, Vertex, adjacency::Adjacency};

/// So many vertices share the work of finding what lies above them.
const VERTICES_PER_TASK: usize = 4 * LANES;

fn directions(facts: &Facts) -> &'static [Direction] {
    &Direction::BOTH[..if facts.is_symmetric { 1 } else { 2 }]
}

/// Works out labels. A piece holds, by vertex and then direction, a number of hubs and a label.
pub struct LabelProducer {
    hierarchy: Hierarchy,
    top: Vec<Vertex>,
    /// By vertex: its place from the top down.
    turns: Vec<u32>,
    directions: &'static [Direction],
    kernel: Kernel,
}

impl LabelProducer {
    /// Reads the hierarchy into memory.
    pub fn new(graph: &Graph, stored: &StoredHierarchy, reader: &Reader, kernel: Kernel) -> Result<Self> {
        let (hierarchy, top) = (stored.load(graph, reader)?, stored.top(reader)?);
        let mut turns = vec![0u32; graph.len()];
        hierarchy.top_down()?.iter().zip(0..).for_each(|(vertex, turn)| turns[vertex.index()] = turn);
        Ok(Self { hierarchy, top, turns, directions: directions(&graph.facts), kernel })
    }
}

impl Producer for LabelProducer {
    fn tasks(&self) -> usize {
        self.turns.len().div_ceil(VERTICES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let first = task * VERTICES_PER_TASK;
        let (sources, mut piece) = (first as u32..self.turns.len().min(first + VERTICES_PER_TASK) as u32, Vec::new());
        let above = Above::new(&self.hierarchy, self.directions, &self.turns, &self.top, sources.clone());
        let labels = self.kernel.run(
            #[inline(always)]
            || above.labels(self.directions, sources),
        );
        for (label, size) in labels {
            piece.put_varint(size as u64);
            piece.put_bytes(&label);
        }
        Ok(piece)
    }
}

/// Stores labels.
pub struct LabelAssembler {
    directions: usize,
    hubs: u64,
    addresses: Vec<u64>,
}

impl LabelAssembler {
    /// An assembler that has had no piece.
    pub fn new(facts: &Facts) -> Self {
        Self { directions: directions(facts).len(), hubs: 0, addresses: Vec::new() }
    }
}

impl Assembler for LabelAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        while !piece.rest().is_empty() {
            self.hubs = self.hubs.wrapping_add(piece.varint()?);
            self.addresses.push(segment.append_record(piece.bytes()?)?);
        }
        Ok(())
    }

    fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.hubs);
        save_ascending(&self.addresses, out);
    }

    fn restore(&mut self, mut state: Decoder<'_>) -> Result<()> {
        (self.hubs, self.addresses) = (state.varint()?, restore_ascending(&mut state)?);
        Ok(())
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        let mut meta = Vec::new();
        meta.put_varint(self.hubs);
        meta.put_varint(self.directions as u64);
        Table::write(&mut segment, &mut meta, self.addresses.iter().map(|&address| [address]))?;
        segment.finish(NAME, VERSION, meta)
    }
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
