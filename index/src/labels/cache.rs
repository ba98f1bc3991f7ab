//! Labels for builders, which measure the same few thousand vertices over and over. No query uses this.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Error, Result, Snapshot};

use super::{Hub, LabelReader, Labels, label::Label};
use crate::network::{COST_LIMIT, Facts};
use crate::{Direction, Kernel, Vertex};

const SLOT_BITS: u32 = 13;

/// Stored labels, from which each thread of a builder reads through the pool.
#[derive(Clone, Copy)]
pub struct LabelSource<'a> {
    /// Their layout.
    pub labels: &'a Labels,
    /// The commit that holds them.
    pub snapshot: &'a Snapshot,
}

/// The labels that one thread has read last, in slots by a hash of the vertex.
pub(crate) struct LabelCache {
    reader: LabelReader,
    /// By direction.
    slots: [Vec<(Option<Vertex>, Vec<u8>)>; 2],
    /// One label spread out by hub, with each cost inverted so that zero stands for none. Calls in a row mostly share
    /// an end, and a look-up for each hub of the other end is much faster than a merge.
    spread: Vec<u64>,
    spread_hubs: Vec<u32>,
    spread_of: Option<(Vertex, Direction)>,
    last_target: Vertex,
}

fn checked(cost: u64) -> Result<u64> {
    if (1..COST_LIMIT).contains(&cost) { Ok(cost) } else { Err(Error::corrupt("the labels do not fit the network")) }
}

impl LabelCache {
    pub fn new(source: LabelSource<'_>, facts: &Facts) -> Self {
        let slots = Direction::BOTH.map(|_| vec![(None, Vec::new()); 1 << SLOT_BITS]);
        let (reader, spread) = (
            source.labels.reader_of(facts.costs, &source.snapshot.reader()),
            vec![0; (Hub::TOP + facts.vertices) as usize],
        );
        Self { reader, slots, spread, spread_hubs: Vec::new(), spread_of: None, last_target: Vertex(0) }
    }

    #[inline(always)]
    fn load(&mut self, vertex: Vertex, direction: Direction) -> Result<usize> {
        let slot = (vertex.0.wrapping_mul(0x9e37_79b1) >> (u32::BITS - SLOT_BITS)) as usize;
        let (held, bytes) = &mut self.slots[direction as usize][slot];
        if *held != Some(vertex) {
            self.reader.copy(vertex, direction, bytes)?;
            *held = Some(vertex);
        }
        Ok(slot)
    }

    /// The cost between two vertices of one strong component.
    pub fn cost(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let last_target = std::mem::replace(&mut self.last_target, to);
        let ends = [(from, Direction::Forward), (to, Direction::Backward)];
        let keeps_target = self.spread_of == Some(ends[1]) || (self.spread_of != Some(ends[0]) && last_target == to);
        let [kept, (other, direction)] = if keeps_target { [ends[1], ends[0]] } else { ends };
        if self.spread_of != Some(kept) {
            self.spread_out(kept)?;
        }
        let (slot, mut best) = (self.load(other, direction)?, u64::MAX);
        let (bytes, spread) = (&self.slots[direction as usize][slot].1, &self.spread[..]);
        Kernel::Avx2.run(
            #[inline(always)]
            || {
                Label::parse(Decoder::new(bytes)).map(|label| {
                    label.for_each(|hub, cost| {
                        best = best.min(cost.saturating_add(!spread.get(hub.0 as usize).unwrap_or(&0)))
                    })
                })
            },
        )?;
        checked(best)
    }

    /// As [`LabelCache::cost`], for a caller whose ends change from call to call.
    #[cfg(feature = "pcp")]
    pub fn cost_by_merge(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let slots = [self.load(from, Direction::Forward)?, self.load(to, Direction::Backward)?];
        let [source, target] = [0, 1].map(|side| Decoder::new(&self.slots[side][slots[side]].1));
        Kernel::Avx2.run(
            #[inline(always)]
            || checked(Label::parse(source)?.meet(&Label::parse(target)?).unwrap_or(0)),
        )
    }

    fn spread_out(&mut self, (vertex, direction): (Vertex, Direction)) -> Result<()> {
        let slot = self.load(vertex, direction)?;
        let (bytes, spread, hubs) =
            (&self.slots[direction as usize][slot].1, &mut self.spread[..], &mut self.spread_hubs);
        hubs.drain(..).for_each(|hub| spread[hub as usize] = 0);
        self.spread_of = Some((vertex, direction));
        let put = |hub: Hub, cost: u64| {
            if let Some(cell) = spread.get_mut(hub.0 as usize) {
                *cell = !cost;
                hubs.push(hub.0);
            }
        };
        Kernel::Avx2.run(
            #[inline(always)]
            || Label::parse(Decoder::new(bytes)).map(|label| label.for_each(put)),
        )
    }

    /// Calls `visit` with each hub of a vertex, in order, and the cost to it or from it.
    #[cfg(feature = "pcp")]
    #[inline(always)]
    pub fn for_each(&mut self, vertex: Vertex, direction: Direction, visit: impl FnMut(Hub, u64)) -> Result<()> {
        let slot = self.load(vertex, direction)?;
        Label::parse(Decoder::new(&self.slots[direction as usize][slot].1)).map(|label| label.for_each(visit))
    }
}
