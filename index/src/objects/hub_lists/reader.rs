//! Reading many hub lists side by side.
//!
//! A query merges one list for each hub of its label, which may be more lists than the pool has pages. So no list pins
//! a page: its current chunk is copied to a buffer that all lists of the query share.

use std::ops::Range;

use silcdb_engine::btree::{Cursor, Node};
use silcdb_engine::codec::Decoder;
use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::chunk::{ChunkKey, MAX_CHUNK_BYTES, Member, MemberCodec, decode_members};
use crate::{Direction, labels::Hub, objects::ObjectSet};

/// How far one list has been read.
pub struct HubList {
    hub: Hub,
    is_open: bool,
    /// Whether another chunk may follow the current one.
    may_go_on: bool,
    /// Whether the current chunk is a later one, and if so what follows the hub in its key. As one `Option` the two
    /// would make every list larger.
    is_past_first: bool,
    chunk_start: [u64; 2],
    codec: MemberCodec,
    /// The part of the buffer that is its own.
    reserved: Range<u32>,
    /// The members in there that are still to come.
    unread: Range<u32>,
}

impl HubList {
    /// A list that has yet to be [opened](HubListReader::open).
    #[inline]
    pub fn new(hub: Hub) -> Self {
        Self {
            hub,
            is_open: false,
            may_go_on: false,
            is_past_first: false,
            chunk_start: [0; 2],
            codec: MemberCodec::new(hub),
            reserved: 0..0,
            unread: 0..0,
        }
    }

    /// Whether its members can be read.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_open
    }
}

/// A number that sorts as keys do, except that it is the same for all later chunks of a hub.
#[inline(always)]
fn rank(key: &[u8]) -> u64 {
    let Some((hub, start)) = key.split_first_chunk() else { return 0 };
    first_rank(Hub(u32::from_be_bytes(*hub))) + u64::from(!start.is_empty())
}

/// That of a hub's first chunk.
#[inline(always)]
fn first_rank(hub: Hub) -> u64 {
    2 * u64::from(hub.0)
}

/// Opens `lists[index]`, which a search has led to `leaf`, and the unopened lists beside it that could start only
/// there.
#[inline(always)]
fn open_in(leaf: Node<'_>, lists: &mut [HubList], index: usize, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
    // A first chunk whose key would lie between the leaf's least and greatest is in this leaf, or does not exist.
    let [least, greatest] = leaf.key_range()?.map(rank);
    let before = lists[..index].iter().rev().take_while(|list| !list.is_open && least <= first_rank(list.hub));
    let after = lists[index + 1..].iter().take_while(|list| !list.is_open && first_rank(list.hub) <= greatest);
    let opened = index - before.count()..index + 1 + after.count();
    let lists = &mut lists[opened.clone()];
    let mut targets: SmallVec<[_; 32]> = lists.iter().map(|list| (first_rank(list.hub), 0)).collect();
    leaf.find_predecessors(&mut targets, rank)?;
    for (list, &(target, position)) in lists.iter_mut().zip(&targets) {
        list.is_open = true;
        // A hub that no object has stays an empty list.
        if let Some((key, [may_go_on, members @ ..])) = leaf.record(position)?
            && rank(key) == target
        {
            list.reserved = buffer.len() as u32..(buffer.len() + members.len()) as u32;
            list.unread = list.reserved.clone();
            list.may_go_on = *may_go_on != 0;
            buffer.extend_from_slice(members);
        }
    }
    Ok(opened)
}

/// Reads the hub lists of a set. Every call for one list must pass the same buffer.
pub struct HubListReader(Cursor);

impl ObjectSet {
    /// A reader of the tree for the queries in one direction, which has yet to ask for a page.
    pub fn hub_lists(&self, direction: Direction, reader: &Reader) -> Result<HubListReader> {
        let tree = self.hub_lists[direction as usize]
            .ok_or_else(|| Error::corrupt("a set lacks the labels of its objects"))?;
        Ok(HubListReader(Cursor::new(reader, tree)))
    }
}

impl HubListReader {
    /// Opens one of some lists that are in the order of their hubs, and with it those that cost no further page.
    /// Returns which it has opened.
    pub fn open(&mut self, lists: &mut [HubList], index: usize, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
        let target = first_rank(lists[index].hub);
        let opened = self.0.read_leaf(|key| rank(key) <= target, |leaf| open_in(leaf, lists, index, buffer))?;
        lists[index].is_open = true;
        Ok(opened.unwrap_or(index..index + 1))
    }

    /// The next member of an open list.
    #[inline(always)]
    pub fn next(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<Option<Member>> {
        while list.unread.is_empty() {
            if !list.may_go_on {
                return Ok(None);
            }
            self.next_chunk(list, buffer)?;
        }
        // Varints are decoded faster with bytes to spare, so the decoder sees the rest of the buffer too.
        let mut bytes = Decoder::new(&buffer[list.unread.start as usize..]);
        let member = list.codec.decode(&mut bytes)?;
        list.unread.start = (buffer.len() - bytes.rest().len()) as u32;
        if list.unread.start > list.unread.end {
            return Err(Error::corrupt("a hub's list runs past its chunk"));
        }
        Ok(Some(member))
    }

    /// Copies the chunk after a list's current one to the buffer, or notes that there is none.
    fn next_chunk(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<()> {
        let current = ChunkKey { hub: list.hub, start: list.is_past_first.then_some(list.chunk_start) };
        self.0.seek_by(|key| ChunkKey::decode(key) <= current)?;
        list.may_go_on = false;
        let Some((key, [may_go_on, members @ ..])) = self.0.record()? else { return Ok(()) };
        let next = ChunkKey::decode(key);
        let Some(chunk_start) = next.start else { return Ok(()) };
        // Keys must rise, or a damaged tree could lead in circles.
        if next.hub != list.hub || next <= current {
            return Ok(());
        }
        // A list that outgrows its part of the buffer moves to one that any chunk fits, and so moves only once.
        if members.len() > list.reserved.len() {
            list.reserved = buffer.len() as u32..(buffer.len() + members.len().max(MAX_CHUNK_BYTES)) as u32;
            buffer.resize(list.reserved.end as usize, 0);
        }
        list.unread = list.reserved.start..list.reserved.start + members.len() as u32;
        buffer[list.unread.start as usize..list.unread.end as usize].copy_from_slice(members);
        list.is_past_first = true;
        list.chunk_start = chunk_start;
        list.may_go_on = *may_go_on != 0;
        list.codec = MemberCodec::new(list.hub);
        Ok(())
    }

    /// Calls `visit` with every member of every list.
    pub fn for_each(&mut self, mut visit: impl FnMut(Hub, Member)) -> Result<()> {
        self.0.seek(&[])?;
        let decode = |key: &[u8], value: &[u8]| {
            let hub = ChunkKey::decode(key).hub;
            Ok((hub, decode_members(hub, value)?))
        };
        while let Some((hub, members)) = self.0.read(decode)? {
            for member in members {
                visit(hub, member);
            }
            self.0.advance()?;
        }
        Ok(())
    }
}
