//! The keys and values of the tree of hub lists. A list is cut into *chunks*, each of which is one record.
//!
//! ```text
//! key     hub (4 bytes), and for any chunk but the first:  bits of a distance (8 bytes) | object id (8 bytes)
//! value   flags (1 byte) | the bytes of each field of a member (4 × 4 bits) | least vertex (4 bytes) | members
//! member  whole distance | its parts of 2^-20 | id | vertex less the least
//! ```
//!
//! The members of a chunk are all of one size, so that reading one need not wait for the one before. A chunk that the
//! first release wrote has another form, in `version_1`.
//!
//! Keys are big-endian. A later chunk is keyed by the member that it started with when it was cut, even after that has
//! been removed. The invariant: a chunk holds the members of its hub from its own key up to the next chunk's, and a
//! list that has any chunk has its first.

use silcdb_engine::codec::bit_width;
use silcdb_engine::{Error, Result};

use super::version_1;
use crate::{Distance, Vertex, labels::Hub, objects::ObjectId};

/// No chunk is longer, so that a record fits the smallest page.
pub(super) const MAX_CHUNK_BYTES: usize = 256;
/// A field is read by loading the word that ends with it. The header is long enough to stand before the first.
pub(super) const HEADER_BYTES: usize = WORD_BYTES - 1;
const WORD_BYTES: usize = size_of::<u64>();
/// The flags. Version 1 has only the first.
const MAY_GO_ON: u8 = 1;
const HAS_FIXED_WIDTHS: u8 = 2;

/// An object in the list of one hub.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    /// From the hub.
    pub distance: Distance,
    /// Its number.
    pub id: ObjectId,
    /// A vertex from which it is entered, by which the tree of places finds it.
    pub vertex: Vertex,
}

impl Member {
    fn fields(&self, least_vertex: u32) -> [u64; 4] {
        let (whole, parts) = self.distance.split();
        [whole, parts, self.id.0, (self.vertex.0 - least_vertex).into()]
    }
}

/// How the members of one chunk are stored.
#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// The bytes of each field. The first has at least one.
    widths: [u8; 4],
    least_vertex: u32,
}

impl Layout {
    /// The narrowest that holds these members.
    pub fn of(members: &[Member]) -> Self {
        let least_vertex = members.iter().map(|member| member.vertex.0).min().unwrap_or(0);
        let mut unions = [1, 0, 0, 0];
        for member in members {
            unions.iter_mut().zip(member.fields(least_vertex)).for_each(|(union, field)| *union |= field);
        }
        Self { widths: unions.map(|union| bit_width(union).div_ceil(u8::BITS) as u8), least_vertex }
    }

    #[inline(always)]
    pub fn member_bytes(self) -> usize {
        self.widths.iter().map(|&width| usize::from(width)).sum()
    }

    /// The member that follows the first [`HEADER_BYTES`] of `bytes`, whatever those are, unless `bytes` end sooner.
    #[inline(always)]
    pub fn member(self, bytes: &[u8]) -> Option<Member> {
        let mut end = HEADER_BYTES;
        let mut fields = [0; 4];
        for (field, width) in fields.iter_mut().zip(self.widths) {
            end += usize::from(width);
            let word = u64::from_le_bytes(*bytes.get(..end)?.last_chunk()?);
            *field = word.unbounded_shr(u64::BITS - u8::BITS * u32::from(width));
        }
        let [whole, parts, id, vertex] = fields;
        let vertex = Vertex(self.least_vertex.wrapping_add(vertex as u32));
        Some(Member { distance: Distance::join(whole, parts), id: ObjectId(id), vertex })
    }
}

/// The value of a chunk.
pub(super) fn encode(members: &[Member], may_go_on: bool) -> Vec<u8> {
    let Layout { widths, least_vertex } = Layout::of(members);
    let flags = HAS_FIXED_WIDTHS | if may_go_on { MAY_GO_ON } else { 0 };
    let mut value = vec![flags, widths[0] | widths[1] << 4, widths[2] | widths[3] << 4];
    value.extend(least_vertex.to_le_bytes());
    for member in members {
        for (field, width) in member.fields(least_vertex).into_iter().zip(widths) {
            value.extend_from_slice(&field.to_le_bytes()[..width.into()]);
        }
    }
    value
}

/// A chunk read in place. It gives its members, nearest first.
#[derive(Clone)]
pub struct Members<'a> {
    pub(super) layout: Layout,
    /// Those still to come, with [`HEADER_BYTES`] before them.
    pub(super) bytes: &'a [u8],
    /// Whether another chunk may follow.
    pub(super) may_go_on: bool,
}

impl<'a> Members<'a> {
    /// A value of version 1 is first rewritten into `spare`.
    #[inline(always)]
    pub(super) fn parse(hub: Hub, mut value: &'a [u8], spare: &'a mut Vec<u8>) -> Result<Self> {
        if let [flags, members @ ..] = value
            && flags & HAS_FIXED_WIDTHS == 0
        {
            *spare = encode(&version_1::decode(hub, members)?, flags & MAY_GO_ON != 0);
            value = spare;
        }
        let malformed = || Error::corrupt("a hub's list is malformed");
        let &[flags, first, second, least_vertex @ ..] = value.first_chunk::<HEADER_BYTES>().ok_or_else(malformed)?;
        let widths = [first & 0xf, first >> 4, second & 0xf, second >> 4];
        if widths[0] == 0 || widths.iter().any(|&width| usize::from(width) > WORD_BYTES) {
            return Err(malformed());
        }
        let layout = Layout { widths, least_vertex: u32::from_le_bytes(least_vertex) };
        Ok(Self { layout, bytes: value, may_go_on: flags & MAY_GO_ON != 0 })
    }
}

impl Iterator for Members<'_> {
    type Item = Member;

    #[inline(always)]
    fn next(&mut self) -> Option<Member> {
        let member = self.layout.member(self.bytes)?;
        self.bytes = &self.bytes[self.layout.member_bytes()..];
        Some(member)
    }
}

/// The key of a chunk. It sorts as its bytes do.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChunkKey {
    pub hub: Hub,
    /// The bits of a distance and an id, unless the chunk is the hub's first.
    pub start: Option<[u64; 2]>,
}

impl ChunkKey {
    pub fn first(hub: Hub) -> Self {
        Self { hub, start: None }
    }

    /// The key of a later chunk that starts with a member.
    pub fn starting_at(hub: Hub, member: &Member) -> Self {
        Self { hub, start: Some([member.distance.to_bits(), member.id.0]) }
    }

    pub fn encode(self) -> Vec<u8> {
        let mut bytes = self.hub.0.to_be_bytes().to_vec();
        if let Some([distance, id]) = self.start {
            bytes.extend(distance.to_be_bytes());
            bytes.extend(id.to_be_bytes());
        }
        bytes
    }

    /// A key of the wrong length counts as that of a first chunk.
    #[inline(always)]
    pub fn decode(key: &[u8]) -> Self {
        let Some((hub, rest)) = key.split_first_chunk() else { return Self::first(Hub(0)) };
        let start = rest.try_into().ok().map(u128::from_be_bytes);
        let start = start.map(|start| [(start >> u64::BITS) as u64, start as u64]);
        Self { hub: Hub(u32::from_be_bytes(*hub)), start }
    }
}

/// All members of a chunk.
pub(super) fn decode_members(hub: Hub, value: &[u8]) -> Result<Vec<Member>> {
    Ok(Members::parse(hub, value, &mut Vec::new())?.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_of_any_size_come_back_as_they_were() {
        let member = |distance, id, vertex| Member {
            distance: Distance::new(distance),
            id: ObjectId(id),
            vertex: Vertex(vertex),
        };
        let members =
            [member(0.0, 0, 7), member(0.25, 300, 7), member(70_000.5, 1, 0), member(4e15, u64::MAX, u32::MAX)];
        for count in 0..=members.len() {
            assert_eq!(decode_members(Hub(3), &encode(&members[..count], false)).unwrap(), members[..count]);
        }
        assert_eq!(encode(&members[..1], true), [3, 1, 0, 7, 0, 0, 0, 0]);
    }
}
