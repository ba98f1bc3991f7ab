//! Building SILC, a batch of neighbouring sources at a time.
//!
//! A task is one batch. Its piece holds the floor of the ratio codes and then, for each source, what its leaves begin
//! with and a list of its blocks.

use silcdb_engine::btree::{Root, TreeLoader};
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Result, SegmentWriter, Table};

use super::bounded::BoundedSearch;
use super::hop::DeadEnds;
use super::leaf::LeafWriter;
use super::ratio::{self, RatioCoder};
use super::sweep::Sweep;
use super::{MortonBlock, NAME, VERSION, encode_spread};
use crate::lanes::LANES;
use crate::pieces::{restore_ascending, save_ascending, vertices_of_task};
use crate::{Assembler, Job, Producer, Vertex, hierarchy::Hierarchy, network::Graph};

/// The low bits of a packed root, which count the levels of its tree.
const LEVEL_BITS: u32 = 8;
/// To keep a tree in one piece, up to one part in so many of a page may be left empty.
const WASTED_PAGE_SHARE: usize = 8;

/// How far each quadtree reaches.
pub enum Coverage {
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
    pub fn new(graph: &'a Graph, coverage: Coverage, spread: f64, job: Job<'_>) -> Result<Self> {
        let floor = ratio::floor(graph);
        let coder = RatioCoder::new(floor, spread);
        let colouring = match coverage {
            Coverage::Everywhere(hierarchy) => Colouring::Sweep(Box::new(Sweep::new(graph, hierarchy, coder, job)?)),
            Coverage::Within(radius) => Colouring::Bounded(BoundedSearch::new(graph, radius, coder, job)),
        };
        Ok(Self { graph, floor, colouring, dead_ends: DeadEnds::find(graph) })
    }
}

impl Producer for SilcProducer<'_> {
    fn tasks(&self) -> usize {
        self.graph.len().div_ceil(LANES)
    }

    fn produce(&self, task: usize) -> Result<Vec<u8>> {
        let graph = self.graph;
        let sources = vertices_of_task(task, LANES, graph.len());
        let (quadtrees, mut claim) = match &self.colouring {
            Colouring::Sweep(sweep) => sweep.quadtrees(sources.clone())?,
            Colouring::Bounded(search) => search.quadtrees(sources.clone())?,
        };
        let piece_bytes = quadtrees.iter().map(|blocks| LeafWriter::likely_size(blocks.len())).sum();
        claim.cover(piece_bytes + quadtrees.iter().map(|blocks| size_of_val(&blocks[..])).sum::<usize>())?;
        let mut piece = Vec::with_capacity(piece_bytes);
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
    spread: f64,
    floor: u64,
    blocks: u64,
    /// By source: what [`pack_root`] makes of its root.
    roots: Vec<u64>,
}

impl SilcAssembler {
    /// An assembler that has had no piece.
    pub fn new(radius: Option<u64>, spread: f64) -> Self {
        Self { radius, spread, floor: 0, blocks: 0, roots: Vec::new() }
    }
}

impl Assembler for SilcAssembler {
    fn add(&mut self, segment: &mut SegmentWriter<'_, '_>, mut piece: Decoder<'_>) -> Result<()> {
        self.floor = piece.varint()?;
        let mut blocks = Vec::new();
        while !piece.rest().is_empty() {
            let writer = LeafWriter::restore(&mut piece, &mut blocks)?;
            self.roots.push(pack_root(write_tree(segment, &writer, &blocks)?));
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
        self.floor = state.varint()?;
        self.blocks = state.varint()?;
        self.roots = restore_ascending(&mut state)?;
        Ok(())
    }

    fn finish(&mut self, mut segment: SegmentWriter<'_, '_>) -> Result<()> {
        let mut meta = Vec::new();
        meta.put_varint(self.blocks);
        meta.put_varint(self.floor);
        meta.put_varint(self.radius.map_or(0, |radius| radius + 1));
        Table::write(&mut segment, &mut meta, self.roots.iter().map(|&root| directory_row(root)))?;
        encode_spread(self.spread, &mut meta);
        segment.finish(NAME, VERSION, meta)
    }
}

/// The address of a root above the number of levels of its tree, or zero for a source that has no block.
fn pack_root(root: Option<Root>) -> u64 {
    root.map_or(0, |root| root.address << LEVEL_BITS | (u64::from(root.height) + 1))
}

/// The address and the number of levels.
fn directory_row(packed_root: u64) -> [u64; 2] {
    [packed_root >> LEVEL_BITS, packed_root & ((1 << LEVEL_BITS) - 1)]
}

/// A tree is split across pages only if it must be, or if moving it to the next would waste much of this one.
fn write_tree(
    segment: &mut SegmentWriter<'_, '_>,
    writer: &LeafWriter,
    mut blocks: &[MortonBlock],
) -> Result<Option<Root>> {
    let mut loader = TreeLoader::default();
    while let Some(first_block) = blocks.first() {
        let mut count = writer.count_fitting(blocks, segment.room());
        let is_page_nearly_full = count == 0 || segment.room() < segment.page_capacity() / WASTED_PAGE_SHARE;
        if count < blocks.len() && is_page_nearly_full {
            // A leaf that is too large for the room left starts the next page.
            count = writer.count_fitting(blocks, segment.page_capacity());
        }
        loader.push_leaf(segment, &first_block.first.0.to_be_bytes(), &writer.encode(&blocks[..count]))?;
        blocks = &blocks[count..];
    }
    loader.finish(segment)
}
