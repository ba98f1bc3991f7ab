//! Searching a leaf where it lies in its page.
//!
//! [`Leaf::parse`] checks only the sizes of the parts, which takes constant time. The varints are checked as they are
//! read. So damaged bytes give an error or a wrong block, but no panic.

use std::ops::Range;

use silcdb_engine::Result;
use silcdb_engine::codec::Decoder;
use zerocopy::FromBytes;

use super::{BLOCKS_PER_GROUP, BlockDelta, Group, Header, MAX_EDGE_BITS, malformed, read_hop};
use crate::silc::{Hop, MortonBlock, ratio::RatioCodes};
use crate::{Vertex, geometry::Point};

/// The parts of a leaf. It has at least one block, and just the groups that its blocks need.
pub(in crate::silc) struct Leaf<'a> {
    header: &'a Header,
    hop_offsets: &'a [u8],
    hops: &'a [u8],
    groups: &'a [Group],
    /// By block.
    pub ratios: &'a [RatioCodes],
    deltas: &'a [u8],
}

impl<'a> Leaf<'a> {
    #[inline(always)]
    pub fn parse(bytes: &'a [u8]) -> Result<Self> {
        Self::split_into_parts(bytes).ok_or_else(malformed)
    }

    #[inline(always)]
    fn split_into_parts(bytes: &'a [u8]) -> Option<Self> {
        let (header, rest) = Header::ref_from_prefix(bytes).ok()?;
        let block_count = usize::from(header.block_count.get());
        let (hop_offsets, rest) = rest.split_at_checked(header.hop_count.into())?;
        let (hops, rest) = rest.split_at_checked(header.hop_bytes.into())?;
        let (groups, rest) =
            <[Group]>::ref_from_prefix_with_elems(rest, block_count.div_ceil(BLOCKS_PER_GROUP)).ok()?;
        let (ratios, deltas) = <[RatioCodes]>::ref_from_prefix_with_elems(rest, block_count).ok()?;
        let is_sound = block_count > 0 && header.edge_bits <= MAX_EDGE_BITS;
        is_sound.then_some(Self { header, hop_offsets, hops, groups, ratios, deltas })
    }

    #[inline]
    pub fn source_position(&self) -> Point {
        Point { x: self.header.source_x.get(), y: self.header.source_y.get() }
    }

    /// The hop of the source's arc at `edge`, if it is stored.
    #[inline]
    pub fn hop(&self, source: Vertex, edge: u16) -> Result<Option<Hop>> {
        let Some(&offset) = self.hop_offsets.get(usize::from(edge)) else { return Ok(None) };
        let bytes = self.hops.get(offset.into()..).ok_or_else(malformed)?;
        read_hop(Decoder::new(bytes), source).map(Some)
    }

    /// Calls `visit` with the index, first vertex and edge of each block of a group, while it returns true.
    #[inline(always)]
    fn scan_group(&self, group: usize, mut visit: impl FnMut(usize, Vertex, u16) -> bool) -> Result<()> {
        let Group { first_vertex, delta_offset } = self.groups[group];
        let mut deltas = Decoder::new(self.deltas.get(delta_offset.get().into()..).ok_or_else(malformed)?);
        let edge_bits = self.header.edge_bits;
        let start = group * BLOCKS_PER_GROUP;
        let end = self.ratios.len().min(start + BLOCKS_PER_GROUP);
        let mut first = first_vertex.get();
        for index in start..end {
            let BlockDelta { gap, edge } = BlockDelta::unpack(deltas.varint()?, edge_bits);
            first = first.wrapping_add(gap);
            if !visit(index, Vertex(first), edge) {
                break;
            }
        }
        Ok(())
    }

    /// The last block that starts at or before `target`, or else the first, with its index.
    ///
    /// Every coloured vertex lies in a block, and blocks do not overlap. So if `target` has a colour, this is its
    /// block.
    #[inline(always)]
    pub fn find(&self, target: Vertex) -> Result<(usize, MortonBlock)> {
        let group = self.groups.partition_point(|group| group.first_vertex.get() <= target.0).saturating_sub(1);
        // The group's first block always replaces this: it starts at or before `target`, or is the first of the leaf.
        let mut found = (0, Vertex(0), 0);
        self.scan_group(group, |index, first, edge| {
            let is_candidate = first.0 <= target.0 || index == 0;
            found = if is_candidate { (index, first, edge) } else { found };
            is_candidate
        })?;
        let (index, first, edge) = found;
        Ok((index, MortonBlock { first, edge, ratios: self.ratios[index] }))
    }

    /// The indexes of the blocks that may hold vertices from `first` to `last`. There is at least one.
    pub fn overlapping(&self, first: Vertex, last: Vertex) -> Result<Range<usize>> {
        let (first_index, _) = self.find(first)?;
        let last_index = if first == last { first_index } else { self.find(last)?.0 };
        // Only in a damaged leaf can the last come before the first.
        Ok(first_index..last_index.max(first_index) + 1)
    }

    pub fn append_blocks_to(&self, out: &mut Vec<MortonBlock>) -> Result<()> {
        for group in 0..self.groups.len() {
            self.scan_group(group, |index, first, edge| {
                out.push(MortonBlock { first, edge, ratios: self.ratios[index] });
                true
            })?;
        }
        Ok(())
    }
}
