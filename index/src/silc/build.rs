//! Building SILC: batches of sources on all threads, streamed into the file in order.
//!
//! Besides the network and its hierarchy, memory holds about 100 bytes a vertex, whatever the number of threads.

use silcdb_engine::btree::{Root, TreeLoader};
use silcdb_engine::codec::Encode;
use silcdb_engine::{Result, SegmentWriter, Table, Transaction};

use super::hop::DeadEnds;
use super::leaf::LeafWriter;
use super::ratio::{self, RatioCoder};
use super::sweep::Sweep;
use super::{MortonBlock, NAME, VERSION};
use crate::lanes::LANES;
use crate::{Job, Vertex, hierarchy::Hierarchy, network::Graph};

const BATCHES_PER_THREAD: usize = 16;

/// Builds the quadtree of every vertex and adds the index to a transaction.
pub fn build(graph: &Graph, hierarchy: &Hierarchy, transaction: &mut Transaction<'_>, job: Job<'_>) -> Result<()> {
    let floor = ratio::floor(graph);
    let sweep = Sweep::new(graph, hierarchy, RatioCoder::new(floor), job.kernel)?;
    let dead_ends = DeadEnds::find(graph);
    let (mut segment, mut roots, mut block_count) = (transaction.segment_writer(), Vec::new(), 0);
    let count = graph.facts.vertices;
    job.in_order(
        (0..count).step_by(LANES).map(|first| first..count.min(first + LANES as u32)),
        BATCHES_PER_THREAD,
        |sources| Ok(sweep.quadtrees(sources)),
        |quadtrees| {
            for blocks in quadtrees {
                let source = Vertex(roots.len() as u32);
                let hops = graph.arcs[source].iter().map(|&arc| dead_ends.hop(graph, source, arc));
                let writer = LeafWriter::new(source, graph.positions[source.index()], hops);
                roots.push(write_tree(&mut segment, &writer, &blocks)?);
                block_count += blocks.len() as u64;
            }
            job.report("silc", roots.len(), graph.len())
        },
    )?;
    let mut meta = Vec::new();
    meta.put_varint(block_count);
    meta.put_varint(floor.into());
    let rows = roots.iter().map(|root| root.map_or([0, 0], |root| [root.address, u64::from(root.height) + 1]));
    Table::write(&mut segment, &mut meta, rows)?;
    segment.finish(NAME, VERSION, meta)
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
