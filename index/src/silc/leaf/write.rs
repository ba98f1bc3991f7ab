//! Encoding leaves, and carrying a quadtree from the thread that found it to the one that stores it.
//!
//! Where a quadtree is cut into leaves depends on the room left in a page, which only the assembler knows. So a piece
//! holds each quadtree whole, with no groups.

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode, bit_width, varint_len};
use zerocopy::IntoBytes;

use super::{BLOCKS_PER_GROUP, BlockDelta, Group, Header, MAX_EDGE_BITS, MAX_HOPS, malformed, write_hop};
use crate::silc::{Hop, MortonBlock, ratio::RatioCodes};
use crate::{Vertex, geometry::Point};

/// Encodes the leaves of one source. It holds what they all begin with.
pub(in crate::silc) struct LeafWriter {
    position: Point,
    edge_bits: u8,
    hop_offsets: Vec<u8>,
    hops: Vec<u8>,
}

impl LeafWriter {
    /// `hops` has one for each arc of the source, in order.
    pub fn new(source: Vertex, position: Point, hops: impl ExactSizeIterator<Item = Hop>) -> Self {
        let greatest_edge = hops.len().saturating_sub(1);
        let edge_bits = bit_width(greatest_edge as u64) as u8;
        let mut writer = Self { position, edge_bits, hop_offsets: Vec::new(), hops: Vec::new() };
        for hop in hops.take(MAX_HOPS) {
            writer.hop_offsets.push(writer.hops.len() as u8);
            write_hop(&mut writer.hops, source, &hop);
        }
        writer
    }

    /// Enough bytes for most leaves of so many blocks, or for what [`LeafWriter::save`] makes of them.
    pub fn likely_size(blocks: usize) -> usize {
        const BEFORE_BLOCKS: usize = 128;
        const PER_BLOCK: usize = 5;
        BEFORE_BLOCKS + PER_BLOCK * blocks
    }

    /// Appends itself and the source's blocks to a piece.
    pub fn save(&self, blocks: &[MortonBlock], piece: &mut Vec<u8>) {
        piece.put_varint(self.position.morton());
        piece.push(self.edge_bits);
        piece.put_bytes(&self.hop_offsets);
        piece.put_bytes(&self.hops);
        piece.put_varint(blocks.len() as u64);
        let mut previous = 0;
        for block in blocks {
            let delta = BlockDelta { gap: block.first.0 - previous, edge: block.edge };
            piece.put_varint(delta.pack(self.edge_bits));
            piece.extend_from_slice(&[block.ratios.lower, block.ratios.upper]);
            previous = block.first.0;
        }
    }

    /// Reads back what [`LeafWriter::save`] wrote, and replaces `blocks`. A piece may come from a shard's file, so it
    /// is checked.
    pub fn restore(piece: &mut Decoder<'_>, blocks: &mut Vec<MortonBlock>) -> Result<Self> {
        let position = Point::from_morton(piece.varint()?);
        let edge_bits = piece.byte()?;
        let hop_offsets = piece.bytes()?.to_vec();
        let hops = piece.bytes()?.to_vec();
        if edge_bits > MAX_EDGE_BITS || hop_offsets.len() > MAX_HOPS || hops.len() > u8::MAX.into() {
            return Err(malformed());
        }
        blocks.clear();
        let mut first = 0u32;
        for _ in 0..piece.varint()? {
            let BlockDelta { gap, edge } = BlockDelta::unpack(piece.varint()?, edge_bits);
            first = first.checked_add(gap).ok_or_else(malformed)?;
            let [lower, upper] = piece.array()?;
            blocks.push(MortonBlock { first: Vertex(first), edge, ratios: RatioCodes { lower, upper } });
        }
        Ok(Self { position, edge_bits, hop_offsets, hops })
    }

    /// The varint of the block at `index` in a leaf that starts with `blocks`.
    #[inline]
    fn packed_delta(&self, blocks: &[MortonBlock], index: usize) -> u64 {
        let gap = if starts_group(index) { 0 } else { blocks[index].first.0 - blocks[index - 1].first.0 };
        BlockDelta { gap, edge: blocks[index].edge }.pack(self.edge_bits)
    }

    /// How many of the first blocks fit a leaf of `room` bytes. It counts just what [`LeafWriter::encode`] writes.
    pub fn count_fitting(&self, blocks: &[MortonBlock], room: usize) -> usize {
        let mut size = size_of::<Header>() + self.hop_offsets.len() + self.hops.len();
        for index in 0..blocks.len() {
            size += usize::from(starts_group(index)) * size_of::<Group>();
            size += size_of::<RatioCodes>() + varint_len(self.packed_delta(blocks, index));
            if size > room {
                return index;
            }
        }
        blocks.len()
    }

    /// One leaf. The blocks must fit a page, which keeps their count and the offsets within 16 bits.
    pub fn encode(&self, blocks: &[MortonBlock]) -> Vec<u8> {
        let header = Header {
            block_count: (blocks.len() as u16).into(),
            edge_bits: self.edge_bits,
            hop_count: self.hop_offsets.len() as u8,
            hop_bytes: self.hops.len() as u8,
            source_x: self.position.x.into(),
            source_y: self.position.y.into(),
        };
        let mut leaf = Vec::with_capacity(Self::likely_size(blocks.len()));
        leaf.extend_from_slice(header.as_bytes());
        leaf.extend_from_slice(&self.hop_offsets);
        leaf.extend_from_slice(&self.hops);
        // The deltas come last in the leaf, but the groups need their offsets, so they are gathered on the side.
        let mut deltas = Vec::with_capacity(2 * blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            if starts_group(index) {
                let group = Group { first_vertex: block.first.0.into(), delta_offset: (deltas.len() as u16).into() };
                leaf.extend_from_slice(group.as_bytes());
            }
            deltas.put_varint(self.packed_delta(blocks, index));
        }
        leaf.extend(blocks.iter().flat_map(|block| [block.ratios.lower, block.ratios.upper]));
        leaf.append(&mut deltas);
        leaf
    }
}

#[inline]
fn starts_group(index: usize) -> bool {
    index.is_multiple_of(BLOCKS_PER_GROUP)
}
