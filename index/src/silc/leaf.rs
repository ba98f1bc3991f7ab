//! The leaves of a shortest-path quadtree.
//!
//! A leaf is a header, the hops of the source's first arcs, a directory of groups of sixteen blocks, two ratio codes
//! a block, and one varint a block: its distance in vertex numbers from the block before, above its first edge.

use std::ops::Range;

use silcdb_engine::codec::{Decoder, Encode, bit_width, varint_len};
use silcdb_engine::{Error, Result};
use zerocopy::little_endian::{U16, U32};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::Hop;
use crate::{Vertex, geometry::Point};

const GROUP: usize = 16;
/// Arcs after so many have no stored hop, so the hops' offsets fit a byte each.
const MOST_HOPS: usize = 8;

/// What the vertices of a block have in common.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Colour {
    /// Their shortest paths start with the arc at this index among the source's.
    FirstEdge(u32),
    /// No path leads to them.
    Unreachable,
    /// They lie beyond the radius of the index, if a path leads to them at all.
    Beyond,
}

/// One block of a shortest-path quadtree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MortonBlock {
    /// Its first vertex.
    pub first: Vertex,
    pub(super) edge: u16,
    /// The codes of λ⁻ and λ⁺, or [`UNREACHABLE`] or [`BEYOND`].
    pub(super) ratios: [u8; 2],
}

/// Changes neither a minimum of λ⁻ nor a maximum of λ⁺.
pub(super) const UNREACHABLE: [u8; 2] = [u8::MAX, 0];
pub(super) const BEYOND: [u8; 2] = [u8::MAX - 1, 0];

impl MortonBlock {
    /// What its vertices have in common.
    #[inline]
    pub fn colour(&self) -> Colour {
        match self.ratios[0] {
            code if code == UNREACHABLE[0] => Colour::Unreachable,
            code if code == BEYOND[0] => Colour::Beyond,
            _ => Colour::FirstEdge(self.edge.into()),
        }
    }
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Header {
    blocks: U16,
    edge_bits: u8,
    hops: u8,
    hop_bytes: u8,
    x: U32,
    y: U32,
}

#[derive(FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
struct Group {
    first: U32,
    /// Where its varints start.
    offset: U16,
}

/// Encodes the leaves of one source.
pub(super) struct LeafWriter {
    position: Point,
    edge_bits: u32,
    hop_offsets: Vec<u8>,
    hops: Vec<u8>,
}

impl LeafWriter {
    pub fn new(source: Vertex, position: Point, hops: impl ExactSizeIterator<Item = Hop>) -> Self {
        let edge_bits = bit_width(hops.len().saturating_sub(1) as u64);
        let mut writer = Self { position, edge_bits, hop_offsets: Vec::new(), hops: Vec::new() };
        for hop in hops.take(MOST_HOPS) {
            writer.hop_offsets.push(writer.hops.len() as u8);
            writer.hops.put_signed(i64::from(hop.end.0) - i64::from(source.0));
            writer.hops.put_varint(hop.weight);
            writer.hops.put_varint(hop.passed.len() as u64);
            if !hop.passed.is_empty() {
                writer.hops.put_signed(i64::from(hop.passed.start) - i64::from(source.0));
            }
        }
        writer
    }

    /// Appends itself and the source's blocks to a piece.
    pub fn save(&self, blocks: &[MortonBlock], out: &mut Vec<u8>) {
        out.put_varint(self.position.morton());
        out.push(self.edge_bits as u8);
        out.put_bytes(&self.hop_offsets);
        out.put_bytes(&self.hops);
        out.put_varint(blocks.len() as u64);
        let mut last = 0;
        for block in blocks {
            let gap = block.first.0 - std::mem::replace(&mut last, block.first.0);
            out.put_varint(u64::from(gap) << self.edge_bits | u64::from(block.edge));
            out.extend_from_slice(&block.ratios);
        }
    }

    /// Reads back what [`LeafWriter::save`] wrote, and replaces `blocks`.
    pub fn restore(piece: &mut Decoder<'_>, blocks: &mut Vec<MortonBlock>) -> Result<Self> {
        let (position, edge_bits) = (Point::from_morton(piece.varint()?), u32::from(piece.byte()?));
        let writer = Self { position, edge_bits, hop_offsets: piece.bytes()?.to_vec(), hops: piece.bytes()?.to_vec() };
        if edge_bits > 16 || writer.hop_offsets.len() > MOST_HOPS || writer.hops.len() > u8::MAX.into() {
            return Err(malformed());
        }
        blocks.clear();
        let mut first = 0u32;
        for _ in 0..piece.varint()? {
            let code = piece.varint()?;
            first = first.checked_add((code >> edge_bits) as u32).ok_or_else(malformed)?;
            blocks.push(MortonBlock {
                first: Vertex(first),
                edge: (code & ((1 << edge_bits) - 1)) as u16,
                ratios: piece.array()?,
            });
        }
        Ok(writer)
    }

    #[inline]
    fn code(&self, blocks: &[MortonBlock], index: usize) -> u64 {
        let gap = if index.is_multiple_of(GROUP) { 0 } else { blocks[index].first.0 - blocks[index - 1].first.0 };
        u64::from(gap) << self.edge_bits | u64::from(blocks[index].edge)
    }

    /// How many of the first blocks fit a leaf of `room` bytes.
    pub fn fitting(&self, blocks: &[MortonBlock], room: usize) -> usize {
        let mut size = size_of::<Header>() + self.hop_offsets.len() + self.hops.len();
        let fits = |&index: &usize| {
            size += 2
                + varint_len(self.code(blocks, index))
                + usize::from(index.is_multiple_of(GROUP)) * size_of::<Group>();
            size <= room
        };
        (0..blocks.len()).take_while(fits).count()
    }

    pub fn encode(&self, blocks: &[MortonBlock]) -> Vec<u8> {
        let header = Header {
            blocks: (blocks.len() as u16).into(),
            edge_bits: self.edge_bits as u8,
            hops: self.hop_offsets.len() as u8,
            hop_bytes: self.hops.len() as u8,
            x: self.position.x.into(),
            y: self.position.y.into(),
        };
        let mut leaf = Vec::with_capacity(256 + 5 * blocks.len());
        [header.as_bytes(), &self.hop_offsets, &self.hops].iter().for_each(|part| leaf.extend_from_slice(part));
        let mut codes = Vec::with_capacity(2 * blocks.len());
        for (index, block) in blocks.iter().enumerate() {
            if index.is_multiple_of(GROUP) {
                leaf.extend_from_slice(
                    Group { first: block.first.0.into(), offset: (codes.len() as u16).into() }.as_bytes(),
                );
            }
            codes.put_varint(self.code(blocks, index));
        }
        leaf.extend(blocks.iter().flat_map(|block| block.ratios));
        leaf.append(&mut codes);
        leaf
    }
}

#[cold]
fn malformed() -> Error {
    Error::corrupt("a shortest-path quadtree is malformed")
}

/// A leaf read in place. It has at least one block.
pub(super) struct Leaf<'a> {
    header: &'a Header,
    hop_offsets: &'a [u8],
    hops: &'a [u8],
    groups: &'a [Group],
    pub ratios: &'a [[u8; 2]],
    codes: &'a [u8],
}

impl<'a> Leaf<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        let parse = || {
            let (header, rest) = Header::ref_from_prefix(bytes).ok()?;
            let blocks = usize::from(header.blocks.get());
            let (hop_offsets, rest) = rest.split_at_checked(header.hops.into())?;
            let (hops, rest) = rest.split_at_checked(header.hop_bytes.into())?;
            let (groups, rest) = <[Group]>::ref_from_prefix_with_elems(rest, blocks.div_ceil(GROUP)).ok()?;
            let (ratios, codes) = <[[u8; 2]]>::ref_from_prefix_with_elems(rest, blocks).ok()?;
            (blocks > 0 && header.edge_bits <= 16).then_some(Self { header, hop_offsets, hops, groups, ratios, codes })
        };
        parse().ok_or_else(malformed)
    }

    /// Where the source is.
    #[inline]
    pub fn position(&self) -> Point {
        Point { x: self.header.x.get(), y: self.header.y.get() }
    }

    /// The hop of the source's arc at `edge`, if it is stored.
    #[inline]
    pub fn hop(&self, source: Vertex, edge: u16) -> Result<Option<Hop>> {
        let Some(&offset) = self.hop_offsets.get(usize::from(edge)) else { return Ok(None) };
        let mut bytes = Decoder::new(self.hops.get(offset.into()..).ok_or_else(malformed)?);
        let end = Vertex(source.0.wrapping_add(bytes.signed()? as u32));
        let (weight, count) = (bytes.varint()?, bytes.varint()? as u32);
        let start = if count == 0 { 0 } else { source.0.wrapping_add(bytes.signed()? as u32) };
        Ok(Some(Hop { end, weight, passed: start..start.wrapping_add(count) }))
    }

    /// Calls `visit` with the index, first vertex and edge of each block of a group, while it returns true.
    #[inline(always)]
    fn scan(&self, group: usize, mut visit: impl FnMut(usize, u32, u16) -> bool) -> Result<()> {
        let Group { first, offset } = self.groups[group];
        let mut codes = Decoder::new(self.codes.get(offset.get().into()..).ok_or_else(malformed)?);
        let (mut first, bits) = (first.get(), self.header.edge_bits);
        for index in group * GROUP..self.ratios.len().min((group + 1) * GROUP) {
            let code = codes.varint()?;
            first = first.wrapping_add((code >> bits) as u32);
            if !visit(index, first, (code & ((1 << bits) - 1)) as u16) {
                break;
            }
        }
        Ok(())
    }

    /// The last block that starts at or before `target`, or else the first, with its index.
    #[inline(always)]
    pub fn find(&self, target: Vertex) -> Result<(usize, MortonBlock)> {
        let group = self.groups.partition_point(|group| group.first.get() <= target.0).saturating_sub(1);
        let mut found = (0, 0, 0);
        self.scan(group, |index, first, edge| {
            let is_before = first <= target.0 || index == 0;
            found = if is_before { (index, first, edge) } else { found };
            is_before
        })?;
        let (index, first, edge) = found;
        Ok((index, MortonBlock { first: Vertex(first), edge, ratios: self.ratios[index] }))
    }

    /// The indexes of the blocks that may hold vertices from `first` to `last`.
    pub fn overlapping(&self, first: Vertex, last: Vertex) -> Result<Range<usize>> {
        let start = self.find(first)?.0;
        Ok(start..if first == last { start } else { self.find(last)?.0.max(start) } + 1)
    }

    /// Appends all blocks.
    pub fn blocks(&self, out: &mut Vec<MortonBlock>) -> Result<()> {
        (0..self.groups.len()).try_for_each(|group| {
            self.scan(group, |index, first, edge| {
                out.push(MortonBlock { first: Vertex(first), edge, ratios: self.ratios[index] });
                true
            })
        })
    }
}
