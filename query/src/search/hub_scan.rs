//! Neighbours by labels: a merge of the set's lists for the hubs of the query.
//!
//! Each list is in order and is not opened before the search has come as far as its hub. An object comes out first
//! by a hub on its shortest path, so its later appearances are passed over.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::labels::LabelReader;
use silcdb_index::objects::{HubList, HubListReader, ObjectId};
use silcdb_index::{Direction, Distance, Interval, MinHeap, Place, Vertex};

use super::{Context, Found, Selection, SelectionReader, Source};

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

struct Lane {
    /// The object at which it waits in the queue.
    head: Option<(ObjectId, Vertex)>,
    /// The distance to its hub, and that hub's list. An object on the query's own road has a lane without one.
    list: Option<(Distance, HubList)>,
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

pub struct HubScan {
    lanes: Vec<Lane>,
    queue: MinHeap<Distance, u32>,
    chunks: Vec<u8>,
    seen: Seen,
    limits: Interval,
}

impl HubScan {
    pub fn new(context: &Context, readers: &mut HubReaders, from: &Place, limits: Interval) -> Result<Self> {
        let mut hubs = readers.labels.of_place(from, Direction::Forward)?;
        hubs.retain(|&(_, distance)| distance <= limits.upper);
        let lane = |&(hub, distance)| Lane { head: None, list: Some((distance, HubList::new(hub))) };
        let mut lanes: Vec<Lane> = hubs.iter().map(lane).collect();
        let mut queue: MinHeap<_, _> = hubs.iter().map(|&(_, distance)| distance).zip(0..).collect();
        context.work.count_queue(hubs.len());
        for (distance, object) in readers.objects.on_road_of(from)? {
            queue.push_counted(distance, lanes.len() as u32, &context.work);
            lanes.push(Lane { head: Some((object.id, object.entry.vertex)), list: None });
        }

        Ok(Self { lanes, queue, chunks: Vec::with_capacity(2048), seen: Seen::default(), limits })
    }

    /// Leaves out an object.
    pub fn without(mut self, id: ObjectId) -> Self {
        self.seen.insert(id);
        self
    }

    pub fn next(&mut self, context: &Context, readers: &mut HubReaders) -> Result<Option<Found>> {
        context.check_cancelled()?;
        while let Some((distance, &number)) = self.queue.peek().filter(|&(distance, _)| distance <= self.limits.upper)
            && self.seen.count < readers.objects.set.facts.count
        {
            let lane = &mut self.lanes[number as usize];
            if let Some((id, vertex)) =
                lane.head.take().filter(|&(id, _)| self.seen.insert(id) && distance >= self.limits.lower)
            {
                let object = readers.objects.places.find(vertex, id)?;
                if readers.objects.admits(&object)? {
                    return Ok(Some(Found::exact(object, distance)));
                }
                context.check_cancelled()?;
            }
            if let Some((to_hub, list)) = &mut lane.list {
                while let Some(member) = readers.lists.next(list, &mut self.chunks)? {
                    if !self.seen.contains(member.id) {
                        lane.head = Some((member.id, member.vertex));
                        self.queue.rekey_first(*to_hub + member.distance, &context.work);
                        break;
                    }
                }
            }
            if lane.head.is_none() {
                self.queue.pop_counted(&context.work);
            }
        }
        Ok(None)
    }
}

impl Source<Found> for (HubScan, HubReaders) {
    fn next(&mut self, context: &Context) -> Result<Option<Found>> {
        self.0.next(context, &mut self.1)
    }
}
