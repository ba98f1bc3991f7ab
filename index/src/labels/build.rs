//! Building labels from the hierarchy, and streaming them out in Morton order.

use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Reader, Result, SegmentWriter, Table};

use super::search_space::SearchSpace;
use super::summit::Summit;
use super::{NAME, VERSION, label};
use crate::hierarchy::{Hierarchy, StoredHierarchy};
use crate::lanes::{LANES, LaneInteger};
use crate::network::{Facts, Graph};
use crate::pieces::{restore_ascending, save_ascending, vertices_of_task};
use crate::{Assembler, Direction, Job, Kernel, Memory, Producer, Vertex, adjacency::Adjacency};

/// So many vertices share the work of finding their search space.
const VERTICES_PER_TASK: usize = 8 * LANES;

/// Works out labels. A piece holds, by vertex and then direction, a number of hubs and a label.
pub struct LabelProducer {
    hierarchy: Hierarchy,
    /// The vertices of the top tier, in Morton order.
    top: Vec<Vertex>,
    summit: Summit,
    /// Whether every cost fits 32 bits, which takes half the instructions.
    has_narrow_costs: bool,
    directions: &'static [Direction],
    kernel: Kernel,
    memory: Memory,
}

impl LabelProducer {
    /// Reads the hierarchy into memory.
    pub fn new(graph: &Graph, stored: &StoredHierarchy, reader: &Reader, job: Job<'_>) -> Result<Self> {
        let hierarchy = stored.load(graph, reader, job.memory)?;
        let top = stored.top(reader)?;
        let directions = graph.facts.distinct_directions();
        let summit = Summit::new(&hierarchy, directions, job.memory)?;
        let has_narrow_costs = hierarchy.cost_bound(&summit.by_rank) < i32::INFINITE.to_u64();
        Ok(Self {
            hierarchy,
            top,
            summit,
            has_narrow_costs,
            directions,
            kernel: job.kernel,
            memory: job.memory.clone(),
        })
    }
}

impl Producer for LabelProducer {
    fn tasks(&self) -> usize {
        self.summit.ranks.len().div_ceil(VERTICES_PER_TASK)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let sources = vertices_of_task(task, VERTICES_PER_TASK, self.summit.ranks.len());
        // By direction and then source.
        let mut labels = Adjacency::default();
        let mut claim = self.memory.claim(0)?;
        let mut encoded = Vec::new();
        let mut framed = Vec::new();
        for &direction in self.directions {
            let space =
                SearchSpace::new(&self.hierarchy, &self.summit, &self.top, direction, sources.clone(), &self.memory)?;
            let append = |hubs: &[_]| {
                encoded.clear();
                label::encode(hubs, &mut encoded);
                framed.clear();
                framed.put_varint(hubs.len() as u64);
                framed.put_bytes(&encoded);
                labels.push_slice(&framed);
                // The piece is a second copy.
                claim.cover(2 * labels.bytes())
            };
            self.kernel.run(
                #[inline(always)]
                || {
                    if self.has_narrow_costs {
                        space.for_each_label::<i32>(append)
                    } else {
                        space.for_each_label::<i64>(append)
                    }
                },
            )?;
        }
        let mut piece = Vec::with_capacity(labels.items().len());
        for source in 0..sources.len() {
            labels.vertices().skip(source).step_by(sources.len()).for_each(|list| piece.extend(&labels[list]));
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
