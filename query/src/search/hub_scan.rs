//! Neighbours by labels: a merge of the set's lists for the hubs of the query.
//!
//! Each list is in order, and no page is read for it before the search has come as far as its hub. An object comes out
//! first by a hub on its shortest path, so its later appearances are passed over.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::labels::{Hub, LabelReader};
use silcdb_index::objects::{HubList, HubListReader, ObjectId};
use silcdb_index::{Direction, Distance, DistanceInterval, Place, Site, Vertex};

use super::{Context, Found, Selection, SelectionReader, Source, tournament::Tournament};

/// The cursors that any number of scans of one set can share.
pub struct HubReaders {
    pub labels: LabelReader,
    pub lists: HubListReader,
    pub objects: SelectionReader,
}

impl HubReaders {
    pub fn new(context: &Context, selection: &Selection) -> Result<Self> {
        Ok(Self {
            labels: context.state.labels()?.reader(context.network(), &context.reader),
            lists: selection.set.hub_lists(&context.reader)?,
            objects: selection.reader(context),
        })
    }
}

/// A set of ids. Those of a small object set take a bit each.
#[derive(Default)]
struct Seen {
    bits: [u64; 16],
    others: FxHashSet<ObjectId>,
    count: u64,
}

impl Seen {
    #[inline(always)]
    fn contains(&self, id: ObjectId) -> bool {
        self.bits
            .get((id.0 / 64) as usize)
            .map_or_else(|| self.others.contains(&id), |word| word >> (id.0 % 64) & 1 == 1)
    }

    #[inline(always)]
    fn insert(&mut self, id: ObjectId) -> bool {
        let is_new = match self.bits.get_mut((id.0 / 64) as usize) {
            Some(word) => std::mem::replace(word, *word | 1 << (id.0 % 64)) != *word,
            None => self.others.insert(id),
        };
        self.count += u64::from(is_new);
        is_new
    }
}

/// It has a *lane* for each hub, and after those one for each object on the query's own road.
pub struct HubScan {
    /// With the distances to them.
    hubs: Vec<(Hub, Distance)>,
    lists: Vec<HubList>,
    chunks: Vec<u8>,
    /// By lane: the object at which it waits in the queue, unless its list has yet to be opened.
    heads: Vec<(ObjectId, Vertex)>,
    queue: Tournament,
    seen: Seen,
    limits: DistanceInterval,
}

impl HubScan {
    pub fn new(context: &Context, readers: &mut HubReaders, from: &Place, limits: DistanceInterval) -> Result<Self> {
        let mut hubs = readers.labels.of_place(from, Direction::Forward)?;
        hubs.retain(|&(_, distance)| distance <= limits.upper);
        let (lists, direct) =
            (hubs.iter().map(|&(hub, _)| HubList::new(hub)).collect(), readers.objects.on_road_of(from)?);
        let mut heads = vec![(ObjectId(0), Vertex(0)); hubs.len()];
        heads.extend(direct.iter().map(|(_, object)| (object.id, object.entry.vertex)));
        let key = |lane: usize| hubs.get(lane).map_or_else(|| direct[lane - hubs.len()].0, |&(_, distance)| distance);
        let queue = Tournament::new((0..heads.len()).map(key));
        context.work.count_queue(heads.len());
        Ok(Self { hubs, lists, chunks: Vec::with_capacity(2048), heads, queue, seen: Seen::default(), limits })
    }

    /// Leaves out an object.
    pub fn without(mut self, id: ObjectId) -> Self {
        self.seen.insert(id);
        self
    }

    pub fn next(&mut self, context: &Context, readers: &mut HubReaders) -> Result<Option<Found>> {
        context.check_cancelled()?;
        while let Some((distance, lane)) = self.queue.first().filter(|&(distance, _)| distance <= self.limits.upper)
            && self.seen.count < readers.objects.set.facts.count
        {
            let (mut lanes, (id, vertex)) = (lane..lane + 1, self.heads[lane]);
            if self.lists.get(lane).is_some_and(|list| !list.is_open()) {
                lanes = readers.lists.open(&mut self.lists, lane, &mut self.chunks)?;
            } else if self.seen.insert(id) && distance >= self.limits.lower {
                let (key, Site { place, .. }) = readers.objects.places.find(vertex, id)?;
                if readers.objects.admits(&key)? {
                    return Ok(Some(Found { id, key, place, interval: DistanceInterval::exact(distance) }));
                }
                context.check_cancelled()?;
            } else if distance < self.limits.lower {
                context.check_cancelled()?;
            }
            // Each waits again at its next object that has not been seen.
            self.queue.set(lanes, |lane| {
                context.work.queue_operations.add(1);
                let Some(list) = self.lists.get_mut(lane) else { return Ok(None) };
                while let Some(member) = readers.lists.next(list, &mut self.chunks)? {
                    if !self.seen.contains(member.id) {
                        context.work.queue_operations.add(1);
                        self.heads[lane] = (member.id, member.vertex);
                        return Ok(Some(self.hubs[lane].1 + member.distance));
                    }
                }
                Ok(None)
            })?;
        }
        Ok(None)
    }
}

impl Source<Found> for (HubScan, HubReaders) {
    fn next(&mut self, context: &Context) -> Result<Option<Found>> {
        self.0.next(context, &mut self.1)
    }
}
