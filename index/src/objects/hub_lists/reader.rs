//! Reading many hub lists side by side.

use std::ops::Range;

use silcdb_engine::btree::{Cursor, Node};
use silcdb_engine::codec::Decoder;
use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::{LONGEST_CHUNK, Member, Previous, decode_chunk, decode_key};
use crate::{labels::Hub, objects::ObjectSet};

/// How far one list has been read. It pins no page: its chunk is copied to a buffer that many lists share.
pub struct HubList {
    hub: Hub,
    is_open: bool,
    may_go_on: bool,
    /// Whether it is past its first chunk, and if so what follows the hub in the key of the one being read.
    is_past_first: bool,
    start: [u64; 2],
    previous: Previous,
    /// Its part of the buffer, and what is unread of that.
    room: Range<u32>,
    unread: Range<u32>,
}

impl HubList {
    /// A list that has yet to be [opened](HubListReader::open).
    #[inline]
    pub fn new(hub: Hub) -> Self {
        let previous = Previous::start(hub);
        Self {
            hub,
            is_open: false,
            may_go_on: false,
            is_past_first: false,
            start: [0; 2],
            previous,
            room: 0..0,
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
    key.first_chunk().map_or(0, |bytes| first_rank(Hub(u32::from_be_bytes(*bytes))) + u64::from(key.len() > 4))
}

/// That of a hub's first chunk.
#[inline(always)]
fn first_rank(hub: Hub) -> u64 {
    2 * u64::from(hub.0)
}

/// Opens `lists[index]`, which a search has led to `leaf`, and the unopened lists beside it that could start only there.
#[inline(always)]
fn open_in(leaf: Node<'_>, lists: &mut [HubList], index: usize, buffer: &mut Vec<u8>) -> Result<Range<usize>> {
    let [least, greatest] = leaf.key_range()?.map(rank);
    let before = lists[..index].iter().rev().take_while(|list| !list.is_open && least <= first_rank(list.hub));
    let after = lists[index + 1..].iter().take_while(|list| !list.is_open && first_rank(list.hub) <= greatest);
    let opened = index - before.count()..index + 1 + after.count();
    let lists = &mut lists[opened.clone()];
    let mut targets: SmallVec<[_; 32]> = lists.iter().map(|list| (first_rank(list.hub), 0)).collect();
    leaf.find_predecessors(&mut targets, rank)?;
    for (list, &(target, position)) in lists.iter_mut().zip(&targets) {
        list.is_open = true;
        if let Some((_, [may_go_on, members @ ..])) = leaf.record(position)?.filter(|(key, _)| rank(key) == target) {
            list.room = buffer.len() as u32..(buffer.len() + members.len()) as u32;
            (list.unread, list.may_go_on) = (list.room.clone(), *may_go_on != 0);
            buffer.extend_from_slice(members);
        }
    }
    Ok(opened)
}

/// Reads the hub lists of a set. Every call for one list must pass the same buffer.
pub struct HubListReader(Cursor);

impl ObjectSet {
    /// A reader that has yet to ask for a page.
    pub fn hub_lists(&self, reader: &Reader) -> Result<HubListReader> {
        let tree = self.hub_lists.ok_or_else(|| Error::corrupt("a set lacks the labels of its objects"))?;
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
        let mut bytes = Decoder::new(&buffer[list.unread.start as usize..list.unread.end as usize]);
        let member = list.previous.decode(&mut bytes)?;
        list.unread.start = list.unread.end - bytes.rest().len() as u32;
        Ok(Some(member))
    }

    fn next_chunk(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<()> {
        let last = (list.hub.0, list.is_past_first.then_some(list.start));
        self.0.seek_by(|key| decode_key(key) <= last)?;
        let record = self.0.record()?.map(|(key, value)| (decode_key(key), value));
        let Some(((_, Some(start)), [may_go_on, members @ ..])) =
            record.filter(|&(key, _)| key.0 == last.0 && key > last)
        else {
            list.may_go_on = false;
            return Ok(());
        };
        if members.len() > list.room.len() {
            list.room = buffer.len() as u32..(buffer.len() + members.len().max(LONGEST_CHUNK)) as u32;
            buffer.resize(list.room.end as usize, 0);
        }
        list.unread = list.room.start..list.room.start + members.len() as u32;
        buffer[list.unread.start as usize..list.unread.end as usize].copy_from_slice(members);
        (list.is_past_first, list.start) = (true, start);
        (list.may_go_on, list.previous) = (*may_go_on != 0, Previous::start(list.hub));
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
