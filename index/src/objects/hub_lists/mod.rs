//! The labels of a set's objects, turned inside out: for each hub, the objects that have it, nearest first.
//!
//! The neighbours of a place are then a merge of the lists of its own hubs. A set has this tree exactly when the
//! network has labels. A list is cut into *chunks*. The first is keyed by the hub alone, and the others by the hub
//! and the member that they started with when they were cut.

mod reader;
mod update;

pub use reader::{HubList, HubListReader};
use silcdb_engine::Result;
use silcdb_engine::codec::{Decoder, Encode};
pub use update::HubListEditor;

use super::ObjectId;
use crate::{Distance, Vertex, labels::Hub};

/// No chunk is longer, so that a record fits the smallest page.
const LONGEST_CHUNK: usize = 256;

/// An object in the list of one hub.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Member {
    /// From the hub.
    pub distance: Distance,
    /// Its number.
    pub id: ObjectId,
    /// A vertex that it is indexed under.
    pub vertex: Vertex,
}

/// What the next member of a chunk is stored as a difference from.
#[derive(Clone, Copy)]
struct Previous {
    whole: u64,
    vertex: Vertex,
}

impl Previous {
    fn start(hub: Hub) -> Self {
        Self { whole: 0, vertex: hub.anchor() }
    }

    fn encode(&mut self, member: &Member, out: &mut Vec<u8>) {
        let (whole, parts) = member.distance.split();
        out.put_varint(whole.wrapping_sub(self.whole));
        out.put_varint(member.id.0 << 1 | u64::from(parts > 0));
        if parts > 0 {
            out.put_varint(parts);
        }
        out.put_signed(i64::from(member.vertex.0) - i64::from(self.vertex.0));
        *self = Self { whole, vertex: member.vertex };
    }

    #[inline(always)]
    fn decode(&mut self, bytes: &mut Decoder<'_>) -> Result<Member> {
        self.whole = self.whole.wrapping_add(bytes.varint()?);
        let code = bytes.varint()?;
        let parts = if code & 1 == 1 { bytes.varint()? } else { 0 };
        self.vertex.0 = self.vertex.0.wrapping_add(bytes.signed()? as u32);
        Ok(Member { distance: Distance::join(self.whole, parts), id: ObjectId(code >> 1), vertex: self.vertex })
    }
}

/// A hub, and unless the chunk is its first, the bits of a distance and an id.
type ChunkKey = (u32, Option<[u64; 2]>);

#[inline(always)]
fn decode_key(key: &[u8]) -> ChunkKey {
    let Some((hub, rest)) = key.split_first_chunk() else { return (0, None) };
    let start = <[u8; 16]>::try_from(rest).ok().map(u128::from_be_bytes);
    (u32::from_be_bytes(*hub), start.map(|start| [(start >> 64) as u64, start as u64]))
}

fn encode_key((hub, start): ChunkKey) -> Vec<u8> {
    hub.to_be_bytes().into_iter().chain(start.into_iter().flatten().flat_map(u64::to_be_bytes)).collect()
}

fn decode_chunk(hub: Hub, value: &[u8]) -> Result<(Hub, Vec<Member>)> {
    let (mut bytes, mut previous, mut members) = (Decoder::new(value), Previous::start(hub), Vec::new());
    bytes.byte()?;
    while !bytes.rest().is_empty() {
        members.push(previous.decode(&mut bytes)?);
    }
    Ok((hub, members))
}
