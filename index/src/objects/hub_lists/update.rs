//! Keeping the hub lists of a set current.
//!
//! Ids are never used again, so adding an object and removing it are the same change: each of its memberships is
//! *toggled*. Toggles are sorted, on disk if need be, and merged into the tree in one pass.

use silcdb_engine::btree::Cursor;
use silcdb_engine::{Error, Result, Sorter, Transaction};

use super::VERSION;
use super::chunk::{self, ChunkKey, HEADER_BYTES, Layout, MAX_CHUNK_BYTES, Member, decode_members};
use crate::labels::{Hub, LabelReader};
use crate::objects::{HUB_LISTS, ObjectId, RECENT, mark_version};
use crate::{Direction, Distance, Place, Vertex};

const SORT_BYTES: usize = 16 << 20;
const TOGGLES_PER_MERGE: usize = 1 << 16;

/// The new value of a chunk, or `None` to delete it.
type ChunkChange = (ChunkKey, Option<Vec<u8>>);

/// Changes the hub lists of one set.
pub struct HubListEditor {
    trees: Vec<TreeEditor>,
    labels: LabelReader,
}

/// Changes the lists for the queries in one direction.
struct TreeEditor {
    direction: Direction,
    tree_name: String,
    /// Each is a hub, the bits of a distance, an id and a vertex, and so sorts as the tree does.
    toggles: Sorter<4>,
}

fn tree_name(set: &str, direction: Direction) -> String {
    format!("{}{set}", HUB_LISTS[direction as usize])
}

impl HubListEditor {
    /// An editor of the lists that a set has.
    pub fn open(transaction: &Transaction<'_>, set: &str, labels: LabelReader) -> Self {
        // A set that the first release made has no lists towards a place, and gets them only with new labels.
        let has_tree = |&direction: &Direction| transaction.entry(&tree_name(set, direction)).is_some();
        let directions: Vec<_> = Direction::BOTH.into_iter().filter(has_tree).collect();
        let editor = |&direction: &Direction| TreeEditor {
            direction,
            tree_name: tree_name(set, direction),
            toggles: Sorter::new(SORT_BYTES / directions.len()),
        };
        Self { trees: directions.iter().map(editor).collect(), labels }
    }

    /// Adds empty lists, in place of any that the set has. Where every distance `is_reversible`, one tree serves both
    /// directions.
    pub fn create(
        transaction: &mut Transaction<'_>,
        set: &str,
        labels: LabelReader,
        is_reversible: bool,
    ) -> Result<Self> {
        Self::remove(transaction, set)?;
        transaction.create_tree(&tree_name(set, Direction::Forward), VERSION, Vec::new())?;
        if !is_reversible {
            transaction.create_tree(&tree_name(set, Direction::Backward), VERSION, Vec::new())?;
        }
        mark_version(transaction, set)?;
        Ok(Self::open(transaction, set, labels))
    }

    /// Removes the lists of a set, if it has any, and the changes that wait for them.
    pub fn remove(transaction: &mut Transaction<'_>, set: &str) -> Result<()> {
        for name in Direction::BOTH.map(|direction| tree_name(set, direction)) {
            transaction.remove(&name)?;
        }
        transaction.remove(&format!("{RECENT}{set}"))?;
        mark_version(transaction, set)
    }

    /// Notes that an object has come or gone.
    pub fn toggle(&mut self, id: ObjectId, place: &Place) -> Result<()> {
        let vertex = place.first_entry().vertex;
        for tree in &mut self.trees {
            // A query meets an object from the other side.
            for (hub, distance) in self.labels.of_place(place, tree.direction.opposite())? {
                tree.toggles.push([hub.0.into(), distance.to_bits(), id.0, vertex.row()])?;
            }
        }
        Ok(())
    }

    /// Writes what has been noted.
    pub fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        self.trees.iter_mut().try_for_each(|tree| tree.save(transaction))
    }
}

impl TreeEditor {
    fn save(&mut self, transaction: &mut Transaction<'_>) -> Result<()> {
        let mut toggles = Vec::new();
        self.toggles.drain(|[hub, distance, id, vertex]| {
            let member =
                Member { distance: Distance::from_bits(distance), id: ObjectId(id), vertex: Vertex(vertex as u32) };
            toggles.push((Hub(hub as u32), member));
            if toggles.len() == TOGGLES_PER_MERGE {
                merge(transaction, &self.tree_name, &std::mem::take(&mut toggles))?;
            }
            Ok(())
        })?;
        merge(transaction, &self.tree_name, &toggles)
    }
}

/// A chunk as it is stored, or a first chunk that has yet to be.
struct Chunk {
    key: ChunkKey,
    members: Vec<Member>,
    /// The key of the next chunk of the same hub.
    next: Option<ChunkKey>,
}

impl Chunk {
    /// The chunk that a member of a hub's list belongs in.
    fn find(cursor: &mut Cursor, hub: Hub, member: &Member) -> Result<Self> {
        let wanted = ChunkKey::starting_at(hub, member);
        if let Some((key, value)) = cursor.last_by(|key| ChunkKey::decode(key) <= wanted)?
            && ChunkKey::decode(key).hub == hub
        {
            let key = ChunkKey::decode(key);
            let members = decode_members(hub, value)?;
            cursor.advance()?;
            let next = cursor.record()?.map(|(key, _)| ChunkKey::decode(key));
            return Ok(Self { key, members, next: next.filter(|next| next.hub == hub) });
        }
        Ok(Self { key: ChunkKey::first(hub), members: Vec::new(), next: None })
    }

    /// Whether a toggle that does not come before this chunk belongs in it.
    fn takes(&self, (hub, member): &(Hub, Member)) -> bool {
        *hub == self.key.hub && self.next.is_none_or(|next| ChunkKey::starting_at(*hub, member) < next)
    }

    /// Adds the members that it lacks and removes those that it has.
    fn toggle(&mut self, toggles: &[(Hub, Member)]) {
        self.members.extend(toggles.iter().map(|&(_, member)| member));
        self.members.sort();
        // A member stays if it was there or was toggled an odd number of times in all.
        let repeats = self.members.chunk_by(|a, b| a == b);
        self.members = repeats.filter(|same| same.len() % 2 == 1).map(|same| same[0]).collect();
    }

    /// Appends the changes that store it: as nothing, as one chunk, or as several that are evenly filled.
    fn store(&self, changes: &mut Vec<ChunkChange>) {
        let hub = self.key.hub;
        // A list is found by its first chunk, which therefore stays while others follow.
        let must_stay = self.key == ChunkKey::first(hub) && self.next.is_some();
        if self.members.is_empty() && !must_stay {
            changes.push((self.key, None));
            return;
        }

        // No part of the members needs wider fields than all of them do.
        let most_members = (MAX_CHUNK_BYTES - HEADER_BYTES) / Layout::of(&self.members).member_bytes();
        let chunk_count = self.members.len().div_ceil(most_members).max(1);
        let start_of = |number: usize| number * self.members.len() / chunk_count;
        for number in 0..chunk_count {
            let members = &self.members[start_of(number)..start_of(number + 1)];
            let key = if number == 0 { self.key } else { ChunkKey::starting_at(hub, &members[0]) };
            let may_go_on = number + 1 < chunk_count || self.next.is_some();
            changes.push((key, Some(chunk::encode(members, may_go_on))));
        }
    }
}

/// Applies sorted toggles to a tree. It reads every chunk that they touch from a snapshot, and only then writes.
fn merge(transaction: &mut Transaction<'_>, name: &str, mut toggles: &[(Hub, Member)]) -> Result<()> {
    let snapshot = transaction.snapshot()?;
    let tree = snapshot.entry(name).ok_or_else(|| Error::corrupt(format!("{name} is missing")))?.tree()?;
    let mut cursor = Cursor::new(&snapshot.reader(), tree);
    let mut changes = Vec::new();
    while let Some((hub, member)) = toggles.first() {
        let mut chunk = Chunk::find(&mut cursor, *hub, member)?;
        // At least one is taken, so that the loop ends even on a damaged tree.
        let count = toggles.partition_point(|toggle| chunk.takes(toggle)).max(1);
        chunk.toggle(&toggles[..count]);
        chunk.store(&mut changes);
        toggles = &toggles[count..];
    }
    drop(cursor);
    drop(snapshot);
    if !changes.is_empty() {
        transaction.set_version(name, VERSION)?;
    }
    for (key, value) in changes {
        match value {
            Some(value) => transaction.insert(name, key.encode(), value)?,
            None => transaction.delete(name, key.encode())?,
        }
    }
    Ok(())
}
