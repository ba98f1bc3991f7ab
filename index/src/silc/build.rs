//! Building SILC, a batch of neighbouring sources at a time.
//!
//! A piece holds, for each source, what its leaves begin with and a list of its blocks.

use silcdb_engine::btree::{Root, TreeLoader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter, Table};

use super::bounded::BoundedSearch;
use super::hop::DeadEnds;
use super::leaf::LeafWriter;
use super::ratio::{self, RatioCoder};
use super::sweep::Sweep;
use super::{MortonBlock, NAME, VERSION};
use crate::lanes::LANES;
use crate::pieces::{restore_ascending, save_ascending};
use crate::{Assembler, Job, Producer, Vertex, hierarchy::Hierarchy, network::Graph};

/// How far each quadtree reaches.
pub enum Reach {
    /// Over the whole network, by sweeps of its hierarchy.
    Everywhere(Hierarchy),
    /// To this weight.
    Within(u64),
}

enum Colouring<'a> {
    Sweep(Box<Sweep<'a>>),
    Bounded(BoundedSearch<'a>),
}

/// Works out shortest-path quadtrees.
pub struct SilcProducer<'a> {
    graph: &'a Graph,
    floor: u16,
    colouring: Colouring<'a>,
    dead_ends: DeadEnds,
}

impl<'a> SilcProducer<'a> {
    /// Prepares all that the batches share.
    pub fn new(graph: &'a Graph, reach: Reach, job: Job<'_>) -> Result<Self> {
        let floor = ratio::floor(graph);
        let colouring = match (reach, RatioCoder::new(floor)) {
            (Reach::Everywhere(hierarchy), coder) => {
                Colouring::Sweep(Box::new(Sweep::new(graph, hierarchy, coder, job.kernel)?))
            }
            (Reach::Within(radius), coder) => Colouring::Bounded(BoundedSearch::new(graph, radius, coder, job)),
        };
        Ok(Self { graph, floor, colouring, dead_ends: DeadEnds::find(graph) })
    }
}

impl Producer for SilcProducer<'_> {
    fn tasks(&self) -> usize {
        self.graph.len().div_ceil(LANES)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let (graph, mut piece) = (self.graph, Vec::new());
        let sources = (task * LANES) as u32..graph.len().min((task + 1) * LANES) as u32;
        let quadtrees = match &self.colouring {
            Colouring::Sweep(sweep) => sweep.quadtrees(sources.clone()),
            Colouring::Bounded(search) => search.quadtrees(sources.clone()),
        };
        piece.reserve(quadtrees.iter().map(|blocks| 64 + 5 * blocks.len()).sum());
        piece.put_varint(self.floor.into());
        for (source, blocks) in sources.map(Vertex).zip(quadtrees) {
            let hops = graph.arcs[source].iter().map(|&arc| self.dead_ends.hop(graph, source, arc));
            LeafWriter::new(source, graph.positions[source.index()], hops).save(&blocks, &mut piece);
        }
        Ok(piece)
    }
}

/// Stores shortest-path quadtrees.
pub struct SilcAssembler {
    radius: Option<u64>,
    floor: u64,
    blocks: u64,
    /// By source: the address of its root, above a byte for the number of levels.
    roots: Vec<u64>,
}

impl SilcAssembler {
    /// An assembler that has had no piece.
    pub fn new(radius: Option<u64>) -> Self {
        Self { radius, floor: 0, blocks: 0, roots: Vec::new() }
    }
}

impl Assembler for SilcAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        self.floor = piece.varint()?;
        let mut blocks = Vec::new();
        while !piece.rest().is_empty() {
            let root = write_tree(segment, &LeafWriter::restore(&mut piece, &mut blocks)?, &blocks)?;
            self.roots.push(root.map_or(0, |root| root.address << 8 | (u64::from(root.height) + 1)));
            self.blocks = self.blocks.wrapping_add(blocks.len() as u64);
        }
        Ok(())
    }

    fn save(&self, out: &mut Vec<u8>) {
        out.put_varint(self.floor);
        out.put_varint(self.blocks);
        save_ascending(&self.roots, out);
    }

    fn restore(&mut self, mut state: Decoder<'_>) -> Result<()> {
        (self.floor, self.blocks, self.roots) = (state.varint()?, state.varint()?, restore_ascending(&mut state)?);
        Ok(())
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        let mut meta = Vec::new();
        for value in [self.blocks, self.floor, self.radius.map_or(0, |radius| radius + 1)] {
            meta.put_varint(value);
        }
        Table::write(&mut segment, &mut meta, self.roots.iter().map(|root| [root >> 8, root & 0xff]))?;
        segment.finish(NAME, VERSION, meta)
    }
}

/// A tree is split across pages only if it must be, or if moving it to the next would waste much of this one.
fn write_tree(
    segment: &mut SegmentWriter<'_, '_>,
    writer: &LeafWriter,
    mut blocks: &[MortonBlock],
) -> Result<Option<Root>> {
    let mut loader = TreeLoader::default();
    while let Some(first) = blocks.first() {
        let mut count = writer.fitting(blocks, segment.room());
        if count < blocks.len() && (count == 0 || segment.room() < segment.page_capacity() / 8) {
            count = writer.fitting(blocks, segment.page_capacity());
        }
        loader.push_leaf(segment, &first.first.0.to_be_bytes(), &writer.encode(&blocks[..count]))?;
        blocks = &blocks[count..];
    }
    loader.finish(segment)
}
