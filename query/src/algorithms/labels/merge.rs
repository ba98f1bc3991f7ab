//! Neighbours by labels: a merge of the set's lists for the hubs of the query.
//!
//! Each list is in order, so the merge gives routes to objects shortest first. An object therefore comes out first by
//! a hub on its shortest path, and its later appearances are passed over. No page is read for a list before the merge
//! has come as far as its hub.

use rustc_hash::FxHashSet;
use silcdb_engine::Result;
use silcdb_index::geometry::Rectangle;
use silcdb_index::labels::Hub;
use silcdb_index::objects::{Arrival, HubList, ObjectId};
use silcdb_index::{Distance, DistanceInterval, MinHeap, Place, Site, Vertex};

use super::HubReaders;
use crate::algorithms::containers::Tournament;
use crate::algorithms::objects::Selection;
use crate::algorithms::{Context, FoundObject, Goal, Search};

/// Room for the first chunks of a typical query's lists.
const CHUNK_BUFFER_BYTES: usize = 2048;

/// A set of ids. Those of a small object set take a bit each.
#[derive(Default)]
struct SeenObjects {
    /// The ids below 1,024.
    bits: [u64; 16],
    others: FxHashSet<ObjectId>,
    count: u64,
}

impl SeenObjects {
    #[inline(always)]
    fn contains(&self, id: ObjectId) -> bool {
        match self.bits.get((id.0 / 64) as usize) {
            Some(word) => word >> (id.0 % 64) & 1 == 1,
            None => self.others.contains(&id),
        }
    }

    /// False if it was there already.
    #[inline(always)]
    fn insert(&mut self, id: ObjectId) -> bool {
        let is_new = match self.bits.get_mut((id.0 / 64) as usize) {
            Some(word) => {
                let before = *word;
                *word |= 1 << (id.0 % 64);
                *word != before
            }
            None => self.others.insert(id),
        };
        self.count += u64::from(is_new);
        is_new
    }
}

/// The merge for one source. Its tournament has a player for each hub, and after those one for each object on the
/// source's own road, since the way to such an object passes no hub. One more stands for all recent arrivals.
pub struct HubMerge {
    /// With the distances to them.
    hubs: Vec<(Hub, Distance)>,
    lists: Vec<HubList>,
    /// What the lists have copied from their pages.
    chunks: Vec<u8>,
    /// The object at which each player waits, and a vertex that it is indexed under. A list that has yet to be opened
    /// has none, and waits at the distance of its hub, which bounds all its objects from below.
    waiting: Vec<(ObjectId, Vertex)>,
    /// By their distances, or by lower bounds if those come with `true`. They go by their indexes in the readers.
    arrivals: MinHeap<(Distance, bool), u32>,
    tournament: Tournament,
    seen: SeenObjects,
    limits: DistanceInterval,
}

impl HubMerge {
    pub fn new(context: &Context, readers: &mut HubReaders, from: &Place, limits: DistanceInterval) -> Result<Self> {
        let hubs = readers.labels.of_place(from, readers.direction)?;
        Self::of_hubs(context, readers, from, hubs, limits)
    }

    /// The merge for a source that has these hubs, which are in order, at these distances.
    #[inline]
    pub fn of_hubs(
        context: &Context,
        readers: &mut HubReaders,
        from: &Place,
        mut hubs: Vec<(Hub, Distance)>,
        limits: DistanceInterval,
    ) -> Result<Self> {
        hubs.retain(|&(_, distance)| distance <= limits.upper);
        let lists = hubs.iter().map(|&(hub, _)| HubList::new(hub)).collect();
        let on_road = readers.objects.on_road_of(from, readers.direction)?;

        let mut waiting = vec![(ObjectId(0), Vertex(0)); hubs.len()];
        waiting.extend(on_road.iter().map(|(_, object)| (object.id, object.entry.vertex)));
        let arrivals = by_straight_line(context, from, &readers.recent.arrivals, limits.upper)?;
        let first_key = |player: usize| match hubs.get(player) {
            Some(&(_, to_hub)) => to_hub,
            None => on_road.get(player - hubs.len()).map_or(Distance::ZERO, |&(distance, _)| distance),
        };
        let players = waiting.len() + usize::from(arrivals.size() > 0);
        let tournament = Tournament::new((0..players).map(first_key));
        context.work.count_queue(waiting.len());
        let chunks = Vec::with_capacity(CHUNK_BUFFER_BYTES);
        Ok(Self { hubs, lists, chunks, waiting, arrivals, tournament, seen: SeenObjects::default(), limits })
    }

    /// Leaves out an object.
    pub fn without(mut self, id: ObjectId) -> Self {
        self.seen.insert(id);
        self
    }

    pub fn next(&mut self, context: &Context, readers: &mut HubReaders) -> Result<Option<FoundObject>> {
        context.check_cancelled()?;
        // Once every object has been seen, the rest of the lists holds only longer routes to them.
        while let Some((distance, winner)) = self.tournament.first()
            && distance <= self.limits.upper
            && self.seen.count < readers.objects.set.facts.count
        {
            let waiting = self.waiting.get(winner).copied();
            let Some((id, vertex)) =
                waiting.map_or_else(|| self.take_arrival(context, readers, distance), |waiting| Ok(Some(waiting)))?
            else {
                continue;
            };
            let mut to_advance = winner..winner + 1;
            if self.lists.get(winner).is_some_and(|list| !list.is_open()) {
                // This opens all the lists that start on the same page, which saves asking for it again.
                to_advance = readers.lists.open(&mut self.lists, winner, &mut self.chunks)?;
            } else if self.seen.insert(id) && distance >= self.limits.lower {
                let (key, Site { place, .. }) = readers.objects.places.find(vertex, id)?;
                if readers.objects.admits(&key)? {
                    // The winner is advanced by the next call, which finds its object seen. That call may never come.
                    return Ok(Some(FoundObject { id, key, place, interval: DistanceInterval::exact(distance) }));
                }
                context.check_cancelled()?;
            } else if distance < self.limits.lower {
                context.check_cancelled()?;
            }
            if waiting.is_none() {
                continue;
            }
            // Each waits again at its next object that has not been seen.
            self.tournament.set(to_advance, |player| {
                context.work.queue_operations.add(1);
                let Some(list) = self.lists.get_mut(player) else { return Ok(None) };
                while let Some(member) = readers.lists.next(list, &mut self.chunks)? {
                    if !self.seen.contains(member.id) && !readers.recent.has_gone(member.id) {
                        context.work.queue_operations.add(1);
                        self.waiting[player] = (member.id, member.vertex);
                        let (_, to_hub) = self.hubs[player];
                        return Ok(Some(to_hub + member.distance));
                    }
                }
                Ok(None)
            })?;
        }
        Ok(None)
    }

    /// Moves the last player on, which has won at `distance`. Returns an arrival if it is that far.
    #[cold]
    fn take_arrival(
        &mut self,
        context: &Context,
        readers: &mut HubReaders,
        distance: Distance,
    ) -> Result<Option<(ObjectId, Vertex)>> {
        context.check_cancelled()?;
        let mut found = None;
        if self.arrivals.least().is_some_and(|(least, _)| least <= distance)
            && let Some(((_, is_bound), index)) = self.arrivals.pop_counted(&context.work)
        {
            let arrival = readers.recent.arrivals[index as usize];
            if !is_bound {
                found = Some((arrival.id, arrival.vertex));
            } else if !self.seen.contains(arrival.id) {
                self.arrivals.push_counted((readers.measure(&self.hubs, arrival)?, false), index, &context.work);
            }
        }
        let next = self.arrivals.least().map(|(least, _)| least).filter(|&least| least < Distance::INFINITE);
        self.tournament.set(self.waiting.len()..self.waiting.len() + 1, |_| Ok(next))?;
        Ok(found)
    }
}

/// The arrivals that may be within a limit, each under a lower bound on any route to it that passes a vertex.
pub(super) fn by_straight_line(
    context: &Context,
    from: &Place,
    arrivals: &[Arrival],
    limit: Distance,
) -> Result<MinHeap<(Distance, bool), u32>> {
    if arrivals.is_empty() {
        return Ok(MinHeap::default());
    }
    let source = Rectangle::around(context.site(from)?.positions);
    let bounds =
        arrivals.iter().map(|arrival| context.facts().straight_line(source, Rectangle::around(arrival.positions)));
    Ok(bounds.zip(0..).filter(|&(bound, _)| bound <= limit).map(|(bound, index)| ((bound, true), index)).collect())
}

/// A merge with cursors of its own.
pub struct HubSearch {
    merge: HubMerge,
    readers: HubReaders,
}

impl HubSearch {
    #[inline]
    pub fn new(context: &Context, selection: &Selection, from: &Place, goal: Goal) -> Result<Self> {
        let mut readers = HubReaders::new(context, selection, goal.direction)?;
        Ok(Self { merge: HubMerge::new(context, &mut readers, from, goal.limits)?, readers })
    }
}

impl Search<FoundObject> for HubSearch {
    fn next(&mut self, context: &Context) -> Result<Option<FoundObject>> {
        self.merge.next(context, &mut self.readers)
    }
}
