//! A few neighbours by labels, found all at once.
//!
//! The [merge](super::merge) keeps every list open, so that it can stop after any result. With a small k it is cheaper
//! to read each list in place, once, as far as the k-th distance so far. The nearest hub that is left says which page
//! comes next. Once that hub is beyond the true k-th distance, all results are known. So this reads the first chunks of
//! just the lists that the merge would.

use silcdb_engine::Result;
use silcdb_index::labels::Hub;
use silcdb_index::objects::{ListedObject, Member, Members, ObjectId, RecentChanges};
use silcdb_index::{Distance, Place};

use super::HubReaders;
use super::merge::by_straight_line;
use crate::algorithms::objects::Selection;
use crate::algorithms::{Context, Goal};

/// Beyond this, keeping the results in order costs more than the merge does.
const GREATEST_K: usize = 32;
const REMEMBERED_ROUTES: usize = 64;

/// The k nearest objects so far.
struct NearestSoFar {
    /// Each with its distance from the query, nearest first.
    found: Vec<Member>,
    k: usize,
    /// Only a route that is shorter than this can be a result, as the bits of a distance.
    limit: u64,
    /// By the low bits of an id: the last such object that was offered, and the bits of its least distance. Most routes
    /// lead to an object that has a shorter one, and this finds that out with no search.
    routes: [(ObjectId, u64); REMEMBERED_ROUTES],
    /// The routes that were offered within the limit.
    offers: u64,
}

impl NearestSoFar {
    #[inline(always)]
    fn new(k: usize, upper: Distance) -> Self {
        let routes = [(ObjectId(0), u64::MAX); REMEMBERED_ROUTES];
        // The next float up has the next bits.
        let limit = (upper.to_bits() + 1).min(Distance::INFINITE.to_bits());
        Self { found: Vec::with_capacity(k), k, limit, routes, offers: 0 }
    }

    #[inline(always)]
    fn is_within_limit(&self, distance: Distance) -> bool {
        distance.to_bits() < self.limit
    }

    /// Offers the routes by a hub to a chunk of its list. Returns whether all of them were within the limit.
    #[inline(always)]
    fn offer_chunk(&mut self, to_hub: Distance, members: Members<'_>, recent: &RecentChanges) -> bool {
        for member in members {
            let distance = to_hub + member.distance;
            if !self.is_within_limit(distance) {
                return false;
            }
            self.offers += 1;
            let (id, least) = &mut self.routes[member.id.0 as usize % REMEMBERED_ROUTES];
            if (*id != member.id) | (distance.to_bits() < *least) {
                *id = member.id;
                *least = distance.to_bits();
                if !recent.has_gone(member.id) {
                    self.insert(Member { distance, ..member });
                }
            }
        }
        true
    }

    fn offer(&mut self, route: Member) {
        if self.is_within_limit(route.distance) {
            self.offers += 1;
            self.insert(route);
        }
    }

    /// Takes a route that is within the limit, unless its object has one as short.
    #[inline(always)]
    fn insert(&mut self, route: Member) {
        let mut gap = match self.found.iter().position(|known| known.id == route.id) {
            Some(index) if self.found[index].distance <= route.distance => return,
            Some(index) => index,
            None if self.found.len() == self.k => self.k - 1,
            None => {
                self.found.push(route);
                self.found.len() - 1
            }
        };
        while gap > 0 && self.found[gap - 1].distance > route.distance {
            self.found[gap] = self.found[gap - 1];
            gap -= 1;
        }
        self.found[gap] = route;
        if let Some(kth) = self.found.get(self.k - 1) {
            self.limit = kth.distance.to_bits();
        }
    }

    /// Drops the hubs that are beyond the limit, and returns the index of the nearest that is left.
    #[inline(always)]
    fn nearest_within_limit(&self, hubs: &mut Vec<(Hub, Distance)>) -> Option<usize> {
        // No branch here depends on a distance.
        let mut kept = 0;
        let mut nearest = (u64::MAX, 0);
        for index in 0..hubs.len() {
            let (_, distance) = hubs[index];
            hubs[kept] = hubs[index];
            nearest =
                std::hint::select_unpredictable(distance.to_bits() < nearest.0, (distance.to_bits(), kept), nearest);
            kept += usize::from(self.is_within_limit(distance));
        }
        hubs.truncate(kept);
        (kept > 0).then_some(nearest.1)
    }
}

/// The k of a query that [`nearest_few`] can answer.
#[inline]
pub fn few_wanted(selection: &Selection, goal: Goal) -> Option<usize> {
    let is_plain = selection.filter.is_none() && goal.limits.lower == Distance::ZERO;
    goal.k.filter(|k| is_plain && (1..=GREATEST_K).contains(k))
}

/// The results of a query that [wants few](few_wanted), nearest first.
pub fn nearest_few(
    context: &Context,
    selection: &Selection,
    from: &Place,
    goal: Goal,
    k: usize,
) -> Result<Vec<ListedObject>> {
    context.check_cancelled()?;
    let mut readers = HubReaders::new(context, selection, goal.direction)?;
    let mut nearest = NearestSoFar::new(k, goal.limits.upper);
    for (distance, object) in readers.objects.on_road_of(from, goal.direction)? {
        nearest.offer(Member { distance, id: object.id, vertex: object.entry.vertex });
    }
    let mut hubs = readers.labels.of_place(from, goal.direction)?;
    context.work.count_queue(hubs.len());
    let label = if readers.recent.arrivals.is_empty() { Vec::new() } else { hubs.clone() };

    let HubReaders { lists, recent, .. } = &mut readers;
    while let Some(index) = nearest.nearest_within_limit(&mut hubs) {
        let scanned = lists.scan(
            &hubs,
            index,
            #[inline(always)]
            |to_hub, members| nearest.offer_chunk(to_hub, members, recent),
        )?;
        hubs.drain(scanned);
    }

    let mut arrivals = by_straight_line(context, from, &readers.recent.arrivals, Distance::from_bits(nearest.limit))?;
    while let Some((_, index)) = arrivals.pop().filter(|&((bound, _), _)| nearest.is_within_limit(bound)) {
        context.check_cancelled()?;
        let arrival = readers.recent.arrivals[index as usize];
        nearest.offer(Member { distance: readers.measure(&label, arrival)?, id: arrival.id, vertex: arrival.vertex });
    }
    context.work.queue_operations.add(nearest.offers);
    readers.objects.places.with_keys(&nearest.found)
}
