//! The test of path-coherent pairs: whether all pairs between two blocks have a vertex or an arc on a shortest path.
//!
//! Only the *gates* need be tested: the vertices by which paths leave the one block and enter the other. A passage
//! must lie on the path between the centres, after the paths from all exits have joined it and before those to any
//! entry have left it. That stretch is found by bisection, and any passage on it is as good as any other. One is then
//! verified by distances, in time linear in the gates, so ties between shortest paths do no harm.

use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::Passage;
use super::blocks::{Block, Blocks};
use crate::hierarchy::{Hierarchy, Link, StoredHierarchy};
use crate::job::Scratch;
use crate::labels::{Hub, LabelCache};
use crate::{Direction, Job, Vertex, network::Graph};

const UNSEEN: i64 = i64::MAX / 2;

pub(super) struct Coherence<'a> {
    graph: &'a Graph,
    hierarchy: Hierarchy,
    top: Vec<Vertex>,
    /// The exits and, unless the network is symmetric, the entries.
    gates: Vec<Gates>,
    slacks: Scratch<Slacks>,
}

/// The gates of every block in one direction.
struct Gates {
    /// By node: its part of `vertices`.
    lists: Vec<[usize; 2]>,
    vertices: Vec<Vertex>,
}

impl Gates {
    fn new(graph: &Graph, blocks: &Blocks, direction: Direction) -> Self {
        let mut ranks = vec![0; graph.len()];
        blocks.vertices().iter().zip(0..).for_each(|(vertex, rank)| ranks[vertex.index()] = rank);
        // By vertex: the least and the greatest rank among it and its neighbours in its component.
        let mut spans: Vec<[u32; 2]> = ranks.iter().map(|&rank| [rank; 2]).collect();
        for (tail, arc) in graph.arcs.pairs() {
            let (own, other) = if direction == Direction::Forward { (tail, arc.head) } else { (arc.head, tail) };
            if graph.strong_components[own.index()] == graph.strong_components[other.index()] {
                let ([least, greatest], rank) = (spans[own.index()], ranks[other.index()]);
                spans[own.index()] = [least.min(rank), greatest.max(rank)];
            }
        }
        let mut gates = Self { lists: vec![[0; 2]; graph.len()], vertices: Vec::new() };
        blocks.roots().for_each(|(_, root)| gates.gather(blocks, root, &spans));
        gates
    }

    fn gather(&mut self, blocks: &Blocks, block: Block, spans: &[[u32; 2]]) {
        if block.len() == 1 {
            return;
        }
        let halves = blocks.halves(block);
        halves.iter().for_each(|&half| self.gather(blocks, half, spans));
        let leads_out =
            |vertex: &Vertex| spans[vertex.index()][0] < block.start || spans[vertex.index()][1] >= block.end;
        let mut own: Vec<Vertex> =
            halves.iter().flat_map(|&half| self.of(blocks, half)).copied().filter(leads_out).collect();
        // Scattered, so that a pair that fails does so early.
        own.sort_unstable_by_key(|vertex| vertex.0.wrapping_mul(0x9e37_79b1));
        self.lists[block.node as usize] = [self.vertices.len(), self.vertices.len() + own.len()];
        self.vertices.append(&mut own);
    }

    fn of<'a>(&'a self, blocks: &'a Blocks, block: Block) -> &'a [Vertex] {
        if block.len() == 1 {
            return &blocks.vertices()[block.ranks()];
        }
        let [start, end] = self.lists[block.node as usize];
        &self.vertices[start..end]
    }
}

/// A number for each hub, of which few are set at a time.
struct Slacks {
    by_hub: Vec<i64>,
    touched: Vec<usize>,
}

impl Slacks {
    #[inline(always)]
    fn get(&self, hub: Hub) -> i64 {
        self.by_hub.get(hub.0 as usize).copied().unwrap_or(UNSEEN)
    }

    #[inline(always)]
    fn lower(&mut self, hub: Hub, value: i64) {
        if let Some(known) = self.by_hub.get_mut(hub.0 as usize) {
            self.touched.extend((*known == UNSEEN).then_some(hub.0 as usize));
            *known = value.min(*known);
        }
    }

    fn clear(&mut self) {
        self.touched.drain(..).for_each(|hub| self.by_hub[hub] = UNSEEN);
    }
}

/// A vertex on the path between the centres, with its cost from the first.
#[derive(Clone, Copy)]
struct Stop {
    vertex: Vertex,
    cost: u64,
}

/// The gates of one block, seen along the path from that block's own end.
struct Side<'a> {
    direction: Direction,
    gates: &'a [Vertex],
    /// The other centre.
    far: Vertex,
    /// Between the first gates and `far`.
    costs: SmallVec<[u64; 16]>,
    /// So many gates are known to have joined the path before the stretch that is still in question.
    joined: usize,
}

impl Side<'_> {
    fn cost(&self, labels: &mut LabelCache, gate: Vertex, other: Vertex) -> Result<u64> {
        if self.direction == Direction::Forward {
            labels.cost_by_merge(gate, other)
        } else {
            labels.cost_by_merge(other, gate)
        }
    }

    /// The first gate whose way to the far centre misses a vertex that lies at the cost `rest` from that.
    fn straggler(&mut self, labels: &mut LabelCache, vertex: Vertex, rest: u64) -> Result<Option<usize>> {
        for (index, &gate) in self.gates.iter().enumerate().skip(self.joined) {
            if index == self.costs.len() {
                self.costs.push(self.cost(labels, gate, self.far)?);
            }
            if self.cost(labels, gate, vertex)? + rest != self.costs[index] {
                return Ok(Some(index));
            }
        }
        Ok(None)
    }
}

fn misfit() -> Error {
    Error::corrupt("the labels do not fit the hierarchy")
}

impl<'a> Coherence<'a> {
    pub fn new(
        graph: &'a Graph,
        blocks: &Blocks,
        stored: &StoredHierarchy,
        reader: &Reader,
        job: Job<'_>,
    ) -> Result<Self> {
        let directions = &Direction::BOTH[..if graph.facts.is_symmetric { 1 } else { 2 }];
        let gates = directions.iter().map(|&direction| Gates::new(graph, blocks, direction)).collect();
        Ok(Self {
            graph,
            hierarchy: stored.load(graph, reader)?,
            top: stored.top(reader)?,
            gates,
            slacks: job.scratch(),
        })
    }

    /// A passage of two blocks that share no vertex, if one is found.
    pub fn passage(&self, blocks: &Blocks, pair: [Block; 2], labels: &mut LabelCache) -> Result<Option<Passage>> {
        let new = || Slacks { by_hub: vec![UNSEEN; Hub::TOP as usize + self.graph.len()], touched: Vec::new() };
        let (slacks, centres) = (&mut *self.slacks.get_or(new), pair.map(|block| blocks.ball(block).centre));
        let total = labels.cost_by_merge(centres[0], centres[1])?;
        let [mut exits, mut entries] = Direction::BOTH.map(|direction| {
            let (block, far) = (pair[direction as usize], centres[direction.opposite() as usize]);
            let gates = direction.of(&self.gates).of(blocks, block);
            // The path starts at a block of one vertex, so that has joined it.
            Side { direction, gates, far, costs: SmallVec::new(), joined: usize::from(block.len() == 1) }
        });
        let is_inside = |block: Block, vertex| {
            (blocks.vertices()[block.start as usize]..=blocks.vertices()[block.end as usize - 1]).contains(&vertex)
        };
        let (mut low, mut high) = (Stop { vertex: centres[0], cost: 0 }, Stop { vertex: centres[1], cost: total });
        let ends = loop {
            let middle = self.between(low, high, labels, slacks)?;
            let [tail, head] = middle.map_or([low, high], |middle| [middle; 2]);
            let early = exits.straggler(labels, tail.vertex, total - tail.cost)?;
            let late = entries.straggler(labels, head.vertex, head.cost)?;
            match (middle, early, late) {
                (None, None, None) => break [low, high],
                (None, ..) | (_, Some(_), Some(_)) => return Ok(None),
                (Some(middle), Some(joined), None) => (low, exits.joined) = (middle, joined),
                (Some(middle), None, Some(joined)) => (high, entries.joined) = (middle, joined),
                // A look-up that was sent to one of its own ends would never finish.
                (Some(middle), ..) if is_inside(pair[0], middle.vertex) => {
                    (low, exits.joined) = (middle, exits.gates.len())
                }
                (Some(middle), ..) if is_inside(pair[1], middle.vertex) => {
                    (high, entries.joined) = (middle, entries.gates.len())
                }
                (Some(middle), ..) => break [middle; 2],
            }
        };
        if pair.iter().all(|block| block.len() > 1) && !verify([&exits, &entries], ends, labels, slacks)? {
            return Ok(None);
        }
        let [tail, head] = ends.map(|end| end.vertex);
        let arc =
            (tail != head).then(|| self.graph.arcs[tail].iter().position(|arc| arc.head == head).ok_or_else(misfit));
        Ok(Some(Passage { vertex: tail, arc: arc.transpose()?.map(|index| index as u32) }))
    }

    /// A high vertex on a shortest path between two stops, unless that path is one arc.
    fn between(&self, low: Stop, high: Stop, labels: &mut LabelCache, slacks: &mut Slacks) -> Result<Option<Stop>> {
        let (length, mut top) = (high.cost - low.cost, None);
        labels.for_each(low.vertex, Direction::Forward, |hub, cost| slacks.lower(hub, cost as i64))?;
        labels.for_each(high.vertex, Direction::Backward, |hub, cost| {
            if slacks.get(hub) + cost as i64 == length as i64 {
                top = Some((hub, length.wrapping_sub(cost)));
            }
        })?;
        slacks.clear();
        let stop = |vertex: Vertex, cost: u64| {
            let is_between = (1..length).contains(&cost) && vertex.index() < self.graph.len();
            if is_between { Ok(Some(Stop { vertex, cost: low.cost + cost })) } else { Err(misfit()) }
        };
        let (direction, lower, upper) = match top.ok_or_else(misfit)? {
            (_, 0) => (Direction::Backward, high.vertex, low.vertex),
            (_, cost) if cost == length => (Direction::Forward, low.vertex, high.vertex),
            (hub, cost) => return stop(self.top.get(hub.0 as usize).copied().unwrap_or(hub.anchor()), cost),
        };
        // One end is the highest vertex of the path, so the other climbs to it by some link.
        let links = &self.hierarchy.upward(direction)[lower];
        if let Some(link) = links.iter().find(|link| link.other == upper && link.cost == length) {
            return if link.middle == Link::ARC {
                Ok(None)
            } else {
                stop(link.middle, labels.cost_by_merge(low.vertex, link.middle)?)
            };
        }
        let component = |vertex: Vertex| self.graph.strong_components[vertex.index()];
        for link in links.iter().filter(|link| link.cost < length && component(link.other) == component(lower)) {
            let (rest, cost) = match direction {
                Direction::Forward => (labels.cost_by_merge(link.other, upper)?, link.cost),
                Direction::Backward => (labels.cost_by_merge(upper, link.other)?, length - link.cost),
            };
            if link.cost + rest == length {
                return stop(link.other, cost);
            }
        }
        Err(misfit())
    }
}

/// Whether no hub offers any exit and any entry a cheaper way than the one through `ends`.
fn verify(
    [exits, entries]: [&Side<'_>; 2],
    [tail, head]: [Stop; 2],
    labels: &mut LabelCache,
    slacks: &mut Slacks,
) -> Result<bool> {
    for &exit in exits.gates {
        let through = (labels.cost_by_merge(exit, tail.vertex)? + head.cost - tail.cost) as i64;
        labels.for_each(exit, Direction::Forward, |hub, cost| slacks.lower(hub, cost as i64 - through))?;
    }
    let mut holds = true;
    for &entry in entries.gates {
        let through = labels.cost_by_merge(head.vertex, entry)? as i64;
        labels.for_each(entry, Direction::Backward, |hub, cost| holds &= slacks.get(hub) + cost as i64 >= through)?;
        if !holds {
            break;
        }
    }
    slacks.clear();
    Ok(holds)
}
