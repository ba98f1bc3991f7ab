//! The labels of a set's objects, turned inside out: for each hub, the objects that have it, nearest first.
//!
//! The neighbours of a place are then a merge of the lists of its own hubs. A set has this tree exactly when the
//! network has labels. A list is cut into *chunks*. The first is keyed by the hub alone, and the others by the hub
//! and the member that they started with when they were cut.

mod update;

use std::ops::Range;

use silcdb_engine::btree::Cursor;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{Error, Reader, Result};
pub use update::HubListEditor;

use super::{ObjectId, ObjectSet};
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
    /// A vertex that it is filed under.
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

/// How far one list has been read. It pins no page: its chunk is copied to a buffer that many lists share.
pub struct HubList {
    hub: Hub,
    /// The chunk being read, unless none has been.
    key: Option<ChunkKey>,
    may_go_on: bool,
    previous: Previous,
    /// Its part of the buffer, and what is unread of that.
    room: Range<u32>,
    unread: Range<u32>,
}

impl HubList {
    /// Stands before the first member.
    #[inline]
    pub fn new(hub: Hub) -> Self {
        Self { hub, key: None, may_go_on: true, previous: Previous::start(hub), room: 0..0, unread: 0..0 }
    }
}

/// Reads the hub lists of a set.
pub struct HubListReader(Cursor);

impl ObjectSet {
    /// A reader that has yet to ask for a page.
    pub fn hub_lists(&self, reader: &Reader) -> Result<HubListReader> {
        let tree = self.hub_lists.ok_or_else(|| Error::corrupt("a set lacks the labels of its objects"))?;
        Ok(HubListReader(Cursor::new(reader, tree)))
    }
}

impl HubListReader {
    /// The next member of a list. Every call for that list must pass the same buffer.
    #[inline(always)]
    pub fn next(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<Option<Member>> {
        while list.unread.is_empty() {
            if !list.may_go_on {
                return Ok(None);
            }
            self.next_chunk(list, buffer)?;
        }
        let mut bytes = Decoder::new(&buffer[list.unread.start as usize..list.unread.end as usize]);
        let member = list.previous.decode(&mut bytes)?;
        list.unread.start = list.unread.end - bytes.rest().len() as u32;
        Ok(Some(member))
    }

    fn next_chunk(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<()> {
        let (hub, last) = (list.hub.0, list.key);
        let record = match last {
            // The first chunk's key is the only one of its hub that has four bytes.
            None => self.0.last_by(|key| {
                key.first_chunk()
                    .is_none_or(|bytes| u64::from(u32::from_be_bytes(*bytes)) + u64::from(key.len() > 4) <= hub.into())
            })?,
            Some(last) => self.0.seek_by(|key| decode_key(key) <= last).and_then(|()| self.0.record())?,
        };
        let chunk =
            record.map(|(key, value)| (decode_key(key), value)).filter(|&(key, _)| key.0 == hub && Some(key) > last);
        let Some((key, [may_go_on, members @ ..])) = chunk else {
            list.may_go_on = false;
            return Ok(());
        };
        if members.len() > list.room.len() {
            let (start, length) = (buffer.len(), members.len().max(if last.is_some() { LONGEST_CHUNK } else { 0 }));
            buffer.resize(start + length, 0);
            list.room = start as u32..buffer.len() as u32;
        }
        list.unread = list.room.start..list.room.start + members.len() as u32;
        buffer[list.unread.start as usize..list.unread.end as usize].copy_from_slice(members);
        (list.key, list.may_go_on, list.previous) = (Some(key), *may_go_on != 0, Previous::start(list.hub));
        Ok(())
    }

    /// Calls `visit` with every member of every list.
    pub fn for_each(&mut self, mut visit: impl FnMut(Hub, Member)) -> Result<()> {
        self.0.seek(&[])?;
        while let Some((hub, members)) = self.0.read(|key, value| decode_chunk(Hub(decode_key(key).0), value))? {
            members.into_iter().for_each(|member| visit(hub, member));
            self.0.advance()?;
        }
        Ok(())
    }
}

fn decode_chunk(hub: Hub, value: &[u8]) -> Result<(Hub, Vec<Member>)> {
    let (mut bytes, mut previous, mut members) = (Decoder::new(value), Previous::start(hub), Vec::new());
    bytes.byte()?;
    while !bytes.rest().is_empty() {
        members.push(previous.decode(&mut bytes)?);
    }
    Ok((hub, members))
}
