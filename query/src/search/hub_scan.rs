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

pub struct HubScan {
    lanes: Vec<Lane>,
    queue: MinHeap<Distance, u32>,
    chunks: Vec<u8>,
    seen: FxHashSet<ObjectId>,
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
        let seen = FxHashSet::with_capacity_and_hasher(14, Default::default());
        Ok(Self { lanes, queue, chunks: Vec::with_capacity(2048), seen, limits })
    }

    /// Leaves out an object.
    pub fn without(mut self, id: ObjectId) -> Self {
        self.seen.insert(id);
        self
    }

    pub fn next(&mut self, context: &Context, readers: &mut HubReaders) -> Result<Option<Found>> {
        context.check_cancelled()?;
        while let Some((distance, &number)) = self.queue.peek().filter(|&(distance, _)| distance <= self.limits.upper)
            && (self.seen.len() as u64) < readers.objects.set.facts.count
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
                    if !self.seen.contains(&member.id) {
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
