//! Labels for builders, which measure the same few thousand vertices over and over. No query uses this.

use silcdb_engine::codec::Decoder;
use silcdb_engine::{Error, Result, Snapshot};

use super::{LabelReader, Labels, label::Label};
use crate::network::{COST_LIMIT, Costs};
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
}

impl LabelCache {
    pub fn new(source: LabelSource<'_>, costs: Costs) -> Self {
        let slots = Direction::BOTH.map(|_| vec![(None, Vec::new()); 1 << SLOT_BITS]);
        Self { reader: source.labels.reader_of(costs, &source.snapshot.reader()), slots }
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

    #[inline(always)]
    fn label(&self, slot: usize, direction: Direction) -> Result<Label<'_>> {
        Label::parse(Decoder::new(&self.slots[direction as usize][slot].1))
    }

    /// The cost between two vertices of one strong component.
    pub fn cost(&mut self, from: Vertex, to: Vertex) -> Result<u64> {
        if from == to {
            return Ok(0);
        }
        let (source, target) = (self.load(from, Direction::Forward)?, self.load(to, Direction::Backward)?);
        let cost = Kernel::Avx2.run(
            #[inline(always)]
            || Ok::<_, Error>(self.label(source, Direction::Forward)?.meet(&self.label(target, Direction::Backward)?)),
        )?;
        cost.filter(|cost| (1..COST_LIMIT).contains(cost))
            .ok_or_else(|| Error::corrupt("the labels do not fit the network"))
    }

    /// Calls `visit` with each hub of a vertex, in order, and the cost to it or from it.
    #[cfg(feature = "pcp")]
    #[inline(always)]
    pub fn for_each(&mut self, vertex: Vertex, direction: Direction, visit: impl FnMut(super::Hub, u64)) -> Result<()> {
        let slot = self.load(vertex, direction)?;
        self.label(slot, direction).map(|label| label.for_each(visit))
    }
}
