//! The leaves of the B+-tree that holds one source's shortest-path quadtree.
//!
//! A leaf has a run of blocks in Morton order. It also repeats the source's position and hops, so that a refinement
//! mostly needs nothing but the leaf.
//!
//! | Part | Bytes | Holds |
//! |---|---|---|
//! | [`Header`] | 13 | The sizes of the other parts, and the source's position |
//! | Hop offsets | 1 a hop | Where each hop starts within the next part |
//! | Hops | Varies | For each of the source's first arcs, what [`write_hop`] writes |
//! | [`Group`]s | 6 for 16 blocks | The first vertex of the group, and where its deltas start within the last part |
//! | Ratios | 2 a block | The codes of λ⁻ and λ⁺ |
//! | Deltas | A varint a block | A [`BlockDelta`]: where the block starts, and its first edge |
//!
//! A look-up is a binary search of the groups and a scan of at most sixteen varints. The ratios have a fixed size and
//! lie apart, so those of a range of blocks are one slice.

mod read;
mod write;

pub(super) use read::Leaf;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Result};
pub(super) use write::LeafWriter;
use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Hop;
use crate::Vertex;

const BLOCKS_PER_GROUP: usize = 16;
/// Arcs after so many have no stored hop, so the hops' offsets and their total size fit a byte each.
const MAX_HOPS: usize = 8;
/// A first edge is a `u16`.
const MAX_EDGE_BITS: u8 = 16;

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Header {
    block_count: U16,
    /// The width of the greatest index among the source's arcs. It is zero if there is only one.
    edge_bits: u8,
    hop_count: u8,
    hop_bytes: u8,
    source_x: U32,
    source_y: U32,
}

/// A point at which a scan of the deltas can start.
#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Group {
    first_vertex: U32,
    delta_offset: U16,
}

/// A block's first vertex and first edge, which share a varint: `gap << edge_bits | edge`.
#[derive(Clone, Copy)]
struct BlockDelta {
    /// Its first vertex less that of the block before. In a leaf, it is zero for the first block of each group.
    gap: u32,
    edge: u16,
}

impl BlockDelta {
    #[inline(always)]
    fn pack(self, edge_bits: u8) -> u64 {
        u64::from(self.gap) << edge_bits | u64::from(self.edge)
    }

    #[inline(always)]
    fn unpack(packed: u64, edge_bits: u8) -> Self {
        Self { gap: (packed >> edge_bits) as u32, edge: (packed & ((1 << edge_bits) - 1)) as u16 }
    }
}

/// Appends a hop's end, its weight, its number of arcs, the length of the range that it passes and, unless that is
/// empty, the range's start. Vertices are stored less the source, as near ones mostly have near numbers.
fn write_hop(out: &mut Vec<u8>, source: Vertex, hop: &Hop) {
    let from_source = |vertex: u32| i64::from(vertex) - i64::from(source.0);
    out.put_signed(from_source(hop.end.0));
    out.put_varint(hop.weight);
    out.push(hop.arcs);
    out.put_varint(hop.passed.len() as u64);
    if !hop.passed.is_empty() {
        out.put_signed(from_source(hop.passed.start));
    }
}

/// Reads back what [`write_hop`] wrote. Sums wrap, so that damaged bytes cannot cause a panic.
#[inline(always)]
fn read_hop(mut bytes: Decoder<'_>, source: Vertex) -> Result<Hop> {
    let end = Vertex(source.0.wrapping_add(bytes.signed()? as u32));
    let weight = bytes.varint()?;
    let arcs = bytes.byte()?;
    let length = bytes.varint()? as u32;
    let start = if length == 0 { 0 } else { source.0.wrapping_add(bytes.signed()? as u32) };
    Ok(Hop { end, weight, arcs, passed: start..start.wrapping_add(length) })
}

#[cold]
fn malformed() -> Error {
    Error::corrupt("a shortest-path quadtree is malformed")
}
