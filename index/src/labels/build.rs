//! Building labels from the hierarchy, and streaming them out in Morton order.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Reader, Result, SegmentWriter, Table};

use super::search_space::SearchSpace;
use super::{NAME, VERSION};
use crate::hierarchy::{Hierarchy, StoredHierarchy, indexes_in};
use crate::lanes::LANES;
use crate::network::{Facts, Graph};
use crate::pieces::{restore_ascending, save_ascending, vertices_of_task};
use crate::{Assembler, Direction, Kernel, Producer, Vertex};

/// So many vertices share the work of finding their search space.
const VERTICES_PER_TASK: usize = 4 * LANES;

/// Works out labels. A piece holds, by vertex and then direction, a number of hubs and a label.
pub struct LabelProducer {
    hierarchy: Hierarchy,
    /// The vertices of the top tier, in Morton order.
    top: Vec<Vertex>,
    /// By vertex: its index in [`Hierarchy::top_down`].
    turns: Vec<u32>,
    directions: &'static [Direction],
    kernel: Kernel,
}

impl LabelProducer {
    /// Reads the hierarchy into memory.
    pub fn new(graph: &Graph, stored: &StoredHierarchy, reader: &Reader, kernel: Kernel) -> Result<Self> {
        let hierarchy = stored.load(graph, reader)?;
        let top = stored.top(reader)?;
        let turns = indexes_in(&hierarchy.top_down()?);
        Ok(Self { hierarchy, top, turns, directions: graph.facts.distinct_directions(), kernel })
    }
}

impl Producer for LabelProducer {
    fn tasks(&self) -> usize {
        self.turns.len().div_ceil(VERTICES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let sources = vertices_of_task(task, VERTICES_PER_TASK, self.turns.len());
        let space = SearchSpace::new(&self.hierarchy, self.directions, &self.turns, &self.top, sources.clone());
        let labels = self.kernel.run(
            #[inline(always)]
            || space.labels(self.directions, sources),
        );
        let mut piece = Vec::new();
        for label in labels {
            piece.put_varint(label.hub_count as u64);
            piece.put_bytes(&label.bytes);
        }
        Ok(piece)
    }
}

/// Stores labels.
pub struct LabelAssembler {
    directions: usize,
    hubs: u64,
    /// By vertex and then direction.
    addresses: Vec<u64>,
}

impl LabelAssembler {
    /// An assembler that has had no piece.
    pub fn new(facts: &Facts) -> Self {
        Self { directions: facts.distinct_directions().len(), hubs: 0, addresses: Vec::new() }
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
        self.hubs = state.varint()?;
        self.addresses = restore_ascending(&mut state)?;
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
