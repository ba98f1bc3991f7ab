//! The cursors on the labels and on the hub lists of one set.

use silcdb_engine::Result;
use silcdb_index::labels::{Hub, LabelReader};
use silcdb_index::objects::{Arrival, HubList, HubListReader, ObjectId, RecentChanges};
use silcdb_index::{Direction, Distance, Place};

use crate::algorithms::Context;
use crate::algorithms::objects::{Selection, SelectionReader};

/// Any number of searches of one set can share these, so that a join does not pin pages for each left object.
pub struct HubReaders {
    pub(super) labels: LabelReader,
    pub(super) lists: HubListReader,
    pub(super) objects: SelectionReader,
    /// What the lists lack.
    pub(super) recent: RecentChanges,
    /// That of the queries.
    pub(super) direction: Direction,
}

impl HubReaders {
    pub fn new(context: &Context, selection: &Selection, direction: Direction) -> Result<Self> {
        let lists = context.state.hub_lists_for(&selection.set, direction).unwrap_or(direction);
        Ok(Self {
            labels: context.state.labels()?.reader(context.network(), &context.reader),
            lists: selection.set.hub_lists(lists, &context.reader)?,
            objects: selection.reader(context),
            recent: selection.set.recent_changes(&context.reader)?,
            direction,
        })
    }

    /// The distance to an object that the lists lack, from a place that has these hubs. It is infinite without a route.
    pub(super) fn measure(&mut self, hubs: &[(Hub, Distance)], arrival: Arrival) -> Result<Distance> {
        let (_, site) = self.objects.places.find(arrival.vertex, arrival.id)?;
        let by_hub = |(hub, from_hub): (Hub, Distance)| {
            let index = hubs.binary_search_by_key(&hub, |&(hub, _)| hub).ok()?;
            Some(hubs[index].1 + from_hub)
        };
        let routes = self.labels.of_place(&site.place, self.direction.opposite())?.into_iter().filter_map(by_hub);
        Ok(routes.min().unwrap_or(Distance::INFINITE))
    }

    /// Calls `visit` with routes from a place to objects, in no order and whatever the filter says. The shortest route
    /// to each object that can be reached is among them.
    #[inline]
    pub fn for_each_route(&mut self, from: &Place, mut visit: impl FnMut(ObjectId, Distance)) -> Result<()> {
        for (distance, object) in self.objects.on_road_of(from, self.direction)? {
            visit(object.id, distance);
        }
        let hubs = self.labels.of_place(from, self.direction)?;
        let mut lists: Vec<_> = hubs.iter().map(|&(hub, _)| HubList::new(hub)).collect();
        let mut chunks = Vec::new();
        for (index, &(_, to_hub)) in hubs.iter().enumerate() {
            // Opening one list opens the others that start on its page.
            if !lists[index].is_open() {
                self.lists.open(&mut lists, index, &mut chunks)?;
            }
            while let Some(member) = self.lists.next(&mut lists[index], &mut chunks)? {
                if !self.recent.has_gone(member.id) {
                    visit(member.id, to_hub + member.distance);
                }
            }
        }
        for arrival in self.recent.arrivals.clone() {
            visit(arrival.id, self.measure(&hubs, arrival)?);
        }
        Ok(())
    }
}
