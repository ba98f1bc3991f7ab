//! Reading many hub lists side by side.
//!
//! A query merges one list for each hub of its label, which may be more lists than the pool has pages. So no list pins
//! a page: its current chunk is copied to a buffer that all lists of the query share. A query that takes each list in
//! turn reads the chunks in place instead.

use std::ops::Range;

use silcdb_engine::btree::{Cursor, Node};
use silcdb_engine::{Error, Reader, Result};
use smallvec::SmallVec;

use super::chunk::{ChunkKey, Layout, MAX_CHUNK_BYTES, Member, Members, decode_members};
use crate::{Direction, Distance, Kernel, labels::Hub, objects::ObjectSet};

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
    layout: Layout,
    /// The part of the buffer that is its own.
    reserved: Range<u32>,
    /// The [`Members::bytes`] in there that are still to come.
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
            layout: Layout::default(),
            reserved: 0..0,
            unread: 0..0,
        }
    }

    /// Whether its members can be read.
    #[inline]
    pub fn is_open(&self) -> bool {
        self.is_open
    }

    /// Copies a chunk into its part of the buffer, or else into a new part of at least `least_bytes`.
    #[inline(always)]
    fn take_chunk(&mut self, members: &Members<'_>, buffer: &mut Vec<u8>, least_bytes: usize) {
        let length = members.bytes.len();
        if length > self.reserved.len() {
            let start = buffer.len();
            buffer.extend_from_slice(members.bytes);
            buffer.resize(start + length.max(least_bytes), 0);
            self.reserved = start as u32..buffer.len() as u32;
        } else {
            buffer[self.reserved.start as usize..][..length].copy_from_slice(members.bytes);
        }
        self.unread = self.reserved.start..self.reserved.start + length as u32;
        self.layout = members.layout;
        self.may_go_on = members.may_go_on;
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

/// Hubs, each with the position in a leaf at which its first chunk would be.
type Positions = SmallVec<[(u32, usize); 64]>;

/// Where in a leaf some lists start, which are in the order of their hubs. A search for `lists[index]` has led to the
/// leaf. The others are those beside it that could start only there, as far as they are `is_wanted`.
#[inline(always)]
fn locate<T>(
    leaf: Node<'_>,
    lists: &[T],
    index: usize,
    hub: impl Fn(&T) -> Hub,
    is_wanted: impl Fn(&T) -> bool,
    positions: &mut Positions,
) -> Result<Range<usize>> {
    // A first chunk whose key would lie between the leaf's least and greatest is in this leaf, or does not exist.
    let [least, greatest] = leaf.key_range()?.map(rank);
    let before = lists[..index].iter().rev().take_while(|list| is_wanted(list) && least <= first_rank(hub(list)));
    let after = lists[index + 1..].iter().take_while(|list| is_wanted(list) && first_rank(hub(list)) <= greatest);
    let located = index - before.count()..index + 1 + after.count();
    positions.extend(lists[located.clone()].iter().map(|list| (hub(list).0, 0)));
    leaf.find_prefixes(positions)?;
    Ok(located)
}

/// The first chunk of a hub, which is at `position` of the leaf unless no object has that hub.
#[inline(always)]
fn first_chunk<'a>(leaf: Node<'a>, hub: Hub, position: usize, spare: &'a mut Vec<u8>) -> Result<Option<Members<'a>>> {
    match leaf.record(position)? {
        Some((key, value)) if rank(key) == first_rank(hub) => Members::parse(hub, value, spare).map(Some),
        Some(_) | None => Ok(None),
    }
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
        let open_in = |leaf: Node<'_>| {
            let mut positions = Positions::new();
            let opened = locate(leaf, lists, index, |list| list.hub, |list| !list.is_open, &mut positions)?;
            let mut spare = Vec::new();
            for (list, &(_, position)) in lists[opened.clone()].iter_mut().zip(&positions) {
                list.is_open = true;
                if let Some(members) = first_chunk(leaf, list.hub, position, &mut spare)? {
                    list.take_chunk(&members, buffer, 0);
                }
            }
            Ok(opened)
        };
        let opened = self.0.read_leaf(|key| rank(key) <= target, open_in)?;
        lists[index].is_open = true;
        Ok(opened.unwrap_or(index..index + 1))
    }

    /// The next member of an open list.
    #[inline(always)]
    pub fn next(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<Option<Member>> {
        loop {
            if let Some(member) = list.layout.member(&buffer[list.unread.start as usize..list.unread.end as usize]) {
                list.unread.start += list.layout.member_bytes() as u32;
                return Ok(Some(member));
            }
            if !list.may_go_on {
                return Ok(None);
            }
            self.next_chunk(list, buffer)?;
        }
    }

    /// Copies the chunk after a list's current one to the buffer, or notes that there is none.
    fn next_chunk(&mut self, list: &mut HubList, buffer: &mut Vec<u8>) -> Result<()> {
        list.may_go_on = false;
        let current = ChunkKey { hub: list.hub, start: list.is_past_first.then_some(list.chunk_start) };
        let mut spare = Vec::new();
        if let Some((ChunkKey { start: Some(start), .. }, members)) = self.chunk_after(current, &mut spare)? {
            // A list that outgrows its part of the buffer moves to one that any chunk fits, and so moves only once.
            list.take_chunk(&members, buffer, MAX_CHUNK_BYTES);
            list.is_past_first = true;
            list.chunk_start = start;
        }
        Ok(())
    }

    /// The next chunk of the same hub, if there is one.
    fn chunk_after<'a>(
        &'a mut self,
        current: ChunkKey,
        spare: &'a mut Vec<u8>,
    ) -> Result<Option<(ChunkKey, Members<'a>)>> {
        self.0.seek_by(|key| ChunkKey::decode(key) <= current)?;
        let Some((key, value)) = self.0.record()? else { return Ok(None) };
        let next = ChunkKey::decode(key);
        // Keys must rise, or a damaged tree could lead in circles.
        if next.hub != current.hub || next <= current {
            return Ok(None);
        }
        Ok(Some((next, Members::parse(next.hub, value, spare)?)))
    }

    /// Reads in place the list of `hubs[index]`, and after it those that start on the same page. The hubs are in order.
    /// Returns which it has read.
    ///
    /// `visit` gets each chunk with the distance beside its hub, and says whether it wants the next of that list.
    #[inline(always)]
    pub fn scan(
        &mut self,
        hubs: &[(Hub, Distance)],
        index: usize,
        mut visit: impl FnMut(Distance, Members<'_>) -> bool,
    ) -> Result<Range<usize>> {
        let target = first_rank(hubs[index].0);
        let mut spare = Vec::new();
        let mut unfinished = Vec::new();
        // This kernel is chosen for its shifts.
        let scan_in = |leaf: Node<'_>| {
            Kernel::Avx2.run(
                #[inline(always)]
                || {
                    let mut positions = Positions::new();
                    let scanned = locate(leaf, hubs, index, |&(hub, _)| hub, |_| true, &mut positions)?;
                    // Neighbouring hubs lie near each other on the map, so the nearer ones are likely to come first.
                    for other in (index..scanned.end).chain((scanned.start..index).rev()) {
                        let (hub, to_hub) = hubs[other];
                        let (_, position) = positions[other - scanned.start];
                        let Some(members) = first_chunk(leaf, hub, position, &mut spare)? else { continue };
                        let may_go_on = members.may_go_on;
                        if visit(to_hub, members) && may_go_on {
                            unfinished.push((hub, to_hub));
                        }
                    }
                    Ok(scanned)
                },
            )
        };
        let scanned = self.0.read_leaf(|key| rank(key) <= target, scan_in)?;
        for (hub, to_hub) in unfinished {
            self.scan_later_chunks(hub, &mut |members| visit(to_hub, members))?;
        }
        Ok(scanned.unwrap_or(index..index + 1))
    }

    fn scan_later_chunks(&mut self, hub: Hub, visit: &mut dyn FnMut(Members<'_>) -> bool) -> Result<()> {
        let mut spare = Vec::new();
        let mut current = ChunkKey::first(hub);
        while let Some((next, members)) = self.chunk_after(current, &mut spare)? {
            let may_go_on = members.may_go_on;
            if !(visit(members) && may_go_on) {
                break;
            }
            current = next;
        }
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
