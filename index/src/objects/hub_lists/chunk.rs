//! The keys and values of the tree of hub lists. A list is cut into *chunks*, each of which is one record.
//!
//! ```text
//! key     hub (4 bytes), and for any chunk but the first:  bits of a distance (8 bytes) | object id (8 bytes)
//! value   whether a chunk may follow (1 byte) | members
//! member  whole distance less the one before (varint) | id times 2, plus 1 if there is a fraction (varint)
//!         | the fraction, if any (varint) | vertex less the one before (signed varint)
//! ```
//!
//! Keys are big-endian. A later chunk is keyed by the member that it started with when it was cut, even after that has
//! been removed. The invariant: a chunk holds the members of its hub from its own key up to the next chunk's, and a
//! list that has any chunk has its first.

use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode};

use crate::{Distance, Vertex, labels::Hub, objects::ObjectId};

/// No chunk is longer, so that a record fits the smallest page.
pub(super) const MAX_CHUNK_BYTES: usize = 256;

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

/// Writes or reads the members of one chunk in turn, each as its difference from the one before.
#[derive(Clone, Copy)]
pub(super) struct MemberCodec {
    whole_distance: u64,
    vertex: Vertex,
}

impl MemberCodec {
    /// The state at the start of a chunk. Most hubs have only objects near their own vertex, whose numbers are near
    /// too.
    pub fn new(hub: Hub) -> Self {
        Self { whole_distance: 0, vertex: hub.anchor() }
    }

    pub fn encode(&mut self, member: &Member, out: &mut Vec<u8>) {
        let (whole_distance, fraction) = member.distance.split();
        let has_fraction = fraction > 0;
        out.put_varint(whole_distance.wrapping_sub(self.whole_distance));
        out.put_varint(member.id.0 << 1 | u64::from(has_fraction));
        if has_fraction {
            out.put_varint(fraction);
        }
        out.put_signed(i64::from(member.vertex.0) - i64::from(self.vertex.0));
        *self = Self { whole_distance, vertex: member.vertex };
    }

    #[inline(always)]
    pub fn decode(&mut self, bytes: &mut Decoder<'_>) -> Result<Member> {
        self.whole_distance = self.whole_distance.wrapping_add(bytes.varint()?);
        let id_and_flag = bytes.varint()?;
        let fraction = if id_and_flag & 1 == 1 { bytes.varint()? } else { 0 };
        self.vertex.0 = self.vertex.0.wrapping_add(bytes.signed()? as u32);
        let distance = Distance::join(self.whole_distance, fraction);
        Ok(Member { distance, id: ObjectId(id_and_flag >> 1), vertex: self.vertex })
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
    let mut bytes = Decoder::new(value);
    let _may_go_on = bytes.byte()?;
    let mut codec = MemberCodec::new(hub);
    let mut members = Vec::new();
    while !bytes.rest().is_empty() {
        members.push(codec.decode(&mut bytes)?);
    }
    Ok(members)
}
