//! Keeping the hub lists of a set current.
//!
//! Ids are never used again, so adding an object and removing it are the same change: each of its memberships is
//! *toggled*. Toggles are sorted, on disk if need be, and merged into the tree in one pass.

use silcdb_engine::btree::Cursor;
use silcdb_engine::{Error, Result, Sorter, Transaction};

use super::{ChunkKey, LONGEST_CHUNK, Member, Previous, decode_chunk, decode_key, encode_key};
use crate::labels::{Hub, LabelReader};
use crate::objects::{HUB_LISTS, ObjectId, VERSION};
use crate::{Direction, Distance, Place, Vertex};

const SORT_BYTES: usize = 16 << 20;
const TOGGLES_PER_MERGE: usize = 1 << 16;
/// A chunk is cut once it passes this many bytes, which leaves room for the longest member.
const FULL_CHUNK: usize = LONGEST_CHUNK - 32;

/// Changes the hub lists of one set.
pub struct HubListEditor {
    tree: String,
    toggles: Sorter<4>,
}

impl HubListEditor {
    /// An editor of lists that exist.
    pub fn open(set: &str) -> Self {
        Self { tree: format!("{HUB_LISTS}{set}"), toggles: Sorter::new(SORT_BYTES) }
    }

    /// Adds empty lists, in place of any that the set has.
    pub fn create(transaction: &mut Transaction<'_>, set: &str) -> Result<Self> {
        let editor = Self::open(set);
        transaction.create_tree(&editor.tree, VERSION, Vec::new())?;
        Ok(editor)
    }

    /// Removes the lists.
    pub fn remove(&self, transaction: &mut Transaction<'_>) -> Result<()> {
        transaction.remove(&self.tree).map(drop)
    }

    /// Notes that an object has come or gone.
    pub fn toggle(&mut self, labels: &mut LabelReader, id: ObjectId, place: &Place) -> Result<()> {
        let (vertex, hubs) = (place.first_entry().vertex, labels.of_place(place, Direction::Backward)?);
        hubs.into_iter()
            .try_for_each(|(hub, distance)| self.toggles.push([hub.0.into(), distance.to_bits(), id.0, vertex.row()]))
    }

    /// Writes what has been noted.
    pub fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        let mut toggles = Vec::new();
        self.toggles.drain(|[hub, distance, id, vertex]| {
            let member =
                Member { distance: Distance::from_bits(distance), id: ObjectId(id), vertex: Vertex(vertex as u32) };
            toggles.push((Hub(hub as u32), member));
            if toggles.len() == TOGGLES_PER_MERGE {
                merge(transaction, &self.tree, &std::mem::take(&mut toggles))?;
            }
            Ok(())
        })?;
        merge(transaction, &self.tree, &toggles)
    }
}

fn key_of(hub: Hub, member: &Member) -> ChunkKey {
    (hub.0, Some([member.distance.to_bits(), member.id.0]))
}

fn merge(transaction: &mut Transaction<'_>, name: &str, mut toggles: &[(Hub, Member)]) -> Result<()> {
    let snapshot = transaction.snapshot()?;
    let tree = snapshot.entry(name).ok_or_else(|| Error::corrupt(format!("{name} is missing")))?.tree()?;
    let (mut cursor, mut changes) = (Cursor::new(&snapshot.reader(), tree), Vec::new());
    while let Some(&(hub, ref first)) = toggles.first() {
        let found =
            cursor.last_by(|key| decode_key(key) <= key_of(hub, first))?.filter(|(key, _)| decode_key(key).0 == hub.0);
        let (key, mut members, next) = match found {
            Some((key, value)) => {
                let (key, (_, members)) = (decode_key(key), decode_chunk(hub, value)?);
                cursor.advance()?;
                (key, members, cursor.record()?.map(|(key, _)| decode_key(key)).filter(|next| next.0 == hub.0))
            }
            None => ((hub.0, None), Vec::new(), None),
        };
        let belongs =
            |(other, member): &(Hub, Member)| *other == hub && next.is_none_or(|next| key_of(hub, member) < next);
        let own;
        (own, toggles) = toggles.split_at(toggles.partition_point(belongs).max(1));
        members.extend(own.iter().map(|&(_, member)| member));
        members.sort();
        let kept: Vec<Member> =
            members.chunk_by(|a, b| a == b).filter(|same| same.len() % 2 == 1).map(|same| same[0]).collect();
        // A list is found by its first chunk, which therefore stays while others follow.
        if kept.is_empty() && (key.1.is_some() || next.is_none()) {
            changes.push((key, None));
        } else {
            cut(key, &kept, next.is_some(), &mut changes);
        }
    }
    drop((cursor, snapshot));
    changes.into_iter().try_for_each(|(key, value)| match value {
        Some(value) => transaction.insert(name, encode_key(key), value),
        None => transaction.delete(name, encode_key(key)),
    })
}

/// Encodes members as evenly filled chunks, the first under `key`.
fn cut(mut key: ChunkKey, members: &[Member], goes_on: bool, changes: &mut Vec<(ChunkKey, Option<Vec<u8>>)>) {
    let hub = Hub(key.0);
    let (mut previous, mut chunk) = (Previous::start(hub), vec![0]);
    members.iter().for_each(|member| previous.encode(member, &mut chunk));
    if chunk.len() > FULL_CHUNK {
        let share = chunk.len().div_ceil(chunk.len().div_ceil(FULL_CHUNK));
        (previous, chunk) = (Previous::start(hub), vec![1]);
        for member in members {
            if chunk.len() > share {
                changes.push((key, Some(std::mem::replace(&mut chunk, vec![1]))));
                (key, previous) = (key_of(hub, member), Previous::start(hub));
            }
            previous.encode(member, &mut chunk);
        }
    }
    chunk[0] = goes_on.into();
    changes.push((key, Some(chunk)));
}
