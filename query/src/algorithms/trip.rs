//! The shortest round trips through one object of each of two sets: the "dinner and a movie" query.
//!
//! Left objects are taken nearest first, and for each its right neighbours. By the triangle inequality, no trip through
//! a left object is shorter than going there and straight back. So both searches stop at the k-th best trip so far.
//!
//! A trip stops at its objects, and each leg starts afresh. A stop may therefore get round a turn rule, and on a
//! network that has any, the inequality does not hold. The searches then stop by the way so far alone.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;
use silcdb_index::{Direction, Distance, DistanceInterval, Place, Vertex};

use super::expansion::dijkstra::OneToMany;
use super::label_guided::LabelGuided;
use super::objects::{PlaceKey, Selection, Unpiled, weightless};
use super::{Context, FoundObject, FoundPair, Goal, Search, neighbours, route};
use crate::method::Algorithm;

/// Starts a search for the `k` shortest trips, in order. It may run on past `k`.
pub fn start(algorithm: Algorithm, sides: [Selection; 2], home: Place, k: usize) -> Box<dyn Search<FoundPair>> {
    let sides = sides.map(|side| side.piled_as_targets(algorithm));
    let heads = TripSearch { algorithm, sides: sides.clone(), home, k, found: None };
    Box::new(Unpiled::new(Box::new(heads), sides))
}

/// A search that runs whole when its first trip is asked for.
struct TripSearch {
    algorithm: Algorithm,
    sides: [Selection; 2],
    home: Place,
    k: usize,
    found: Option<std::vec::IntoIter<FoundPair>>,
}

impl Search<FoundPair> for TripSearch {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if self.found.is_none() {
            self.found = Some(self.shortest(context)?.into_iter());
        }
        Ok(self.found.as_mut().and_then(Iterator::next))
    }
}

impl TripSearch {
    /// The `k` shortest trips among those through the heads of piles and through loose objects.
    fn shortest(&self, context: &Context) -> Result<Vec<FoundPair>> {
        let Self { algorithm, home, sides: [lefts, rights], .. } = self;
        let mut ways_home = WaysHome::new(context, *algorithm, home.clone());
        let mut best = BestTrips { k: self.k, trips: BTreeMap::new(), limit: Distance::INFINITE };
        let mut ruled_out = RuledOut::default();

        // Approximate distances keep the triangle inequality only up to this factor.
        let epsilon = context.state.epsilon(*algorithm);
        let at_least = |back: Distance| Distance::new(back.get() * ((1.0 - epsilon) / (1.0 + epsilon)));
        // A symmetric network may still have one-way roads beside each other, so only between vertices is the way back
        // known to be as long as the way out.
        let has_triangle_inequality = !context.network().has_copies();
        let is_way_back_as_long = has_triangle_inequality
            && context.facts().is_symmetric
            && !home.is_on_road()
            && lefts.set.facts.greatest_offset == Distance::ZERO;

        let mut firsts = neighbours::search_heads(context, *algorithm, lefts, home, Goal::all_within(best.limit))?;
        while let Some(left) = firsts.next(context)? {
            let out = left.interval.upper;
            // Left objects come nearest first, so this bounds the trips through all the later ones too.
            let least_from_here_on = if is_way_back_as_long { out + at_least(out) } else { out };
            if least_from_here_on >= best.limit {
                break;
            }
            if ruled_out.contains(&left.place) {
                continue;
            }
            let mut there_and_back = out;
            if has_triangle_inequality {
                there_and_back = out + at_least(ways_home.distance_from(context, &left.place, best.limit)?);
            }
            if there_and_back >= best.limit {
                continue;
            }
            let mut has_given_a_trip = false;
            let goal = Goal::all_within(best.limit.saturating_sub(out));
            let mut seconds = neighbours::search_heads(context, *algorithm, rights, &left.place, goal)?;
            while let Some(right) = seconds.next(context)? {
                let to_right = out + right.interval.upper;
                if there_and_back.max(to_right) >= best.limit {
                    break;
                }
                let length = to_right + ways_home.distance_from_object(context, &right, best.limit)?;
                if length < best.limit {
                    has_given_a_trip = true;
                    best.insert(&left, right, length);
                }
            }
            if !has_given_a_trip {
                ruled_out.insert(context, *algorithm, &left.place)?;
            }
        }
        Ok(best.trips.into_values().collect())
    }
}

/// The k shortest trips so far.
struct BestTrips {
    k: usize,
    trips: BTreeMap<(Distance, [ObjectId; 2]), FoundPair>,
    /// The length that a trip must beat: that of the k-th, once there are k. It never rises.
    limit: Distance,
}

impl BestTrips {
    fn insert(&mut self, left: &FoundObject, right: FoundObject, length: Distance) {
        let ids = [left.id, right.id];
        let trip = FoundPair { ids, keys: [left.key.clone(), right.key], interval: DistanceInterval::exact(length) };
        self.trips.insert((length, ids), trip);
        if self.trips.len() > self.k {
            self.trips.pop_last();
        }
        if self.trips.len() == self.k
            && let Some((&(longest, _), _)) = self.trips.last_key_value()
        {
            self.limit = longest;
        }
    }
}

/// Measures the ways back to the start.
struct WaysHome {
    home: Place,
    algorithm: Algorithm,
    /// Without an index, one search against the arcs from the start serves every way back.
    search: Option<OneToMany>,
    /// So does one that old labels guide, which is started when it is first needed.
    guided: Option<LabelGuided>,
    /// A right object is met again from each left one.
    of_right_objects: FxHashMap<ObjectId, Distance>,
}

impl WaysHome {
    fn new(context: &Context, algorithm: Algorithm, home: Place) -> Self {
        let has_no_index = algorithm == Algorithm::Expansion;
        let search = has_no_index.then(|| OneToMany::new(context, &home, Direction::Backward));
        Self { home, algorithm, search, guided: None, of_right_objects: FxHashMap::default() }
    }

    /// The distance, or perhaps infinity if it is more than `limit`.
    fn distance_from(&mut self, context: &Context, place: &Place, limit: Distance) -> Result<Distance> {
        let distance = match &mut self.search {
            Some(search) => search.distance(context, place, limit)?,
            None if self.algorithm == Algorithm::LabelGuided => {
                let start = || LabelGuided::new(context, &self.home, Direction::Backward);
                let search = self.guided.take().map_or_else(start, Ok)?;
                self.guided.insert(search).distance(context, place)?
            }
            None => route::distance(context, self.algorithm, place, &self.home)?,
        };
        Ok(distance.unwrap_or(Distance::INFINITE))
    }

    /// The same for a right object. The limit only falls, so what was too far once stays too far.
    fn distance_from_object(&mut self, context: &Context, right: &FoundObject, limit: Distance) -> Result<Distance> {
        if let Some(&known) = self.of_right_objects.get(&right.id) {
            return Ok(known);
        }
        let distance = self.distance_from(context, &right.place, limit)?;
        self.of_right_objects.insert(right.id, distance);
        Ok(distance)
    }
}

/// The places of the left objects through which no trip was short enough. The limit only falls, so another object at
/// such a place, or a weightless way from it, needs no search.
#[derive(Default)]
struct RuledOut {
    places: FxHashSet<PlaceKey>,
    clustered: FxHashSet<Vertex>,
}

impl RuledOut {
    fn contains(&self, place: &Place) -> bool {
        self.places.contains(&place.into())
            || weightless::anchor(place).is_some_and(|vertex| self.clustered.contains(&vertex))
    }

    fn insert(&mut self, context: &Context, algorithm: Algorithm, place: &Place) -> Result<()> {
        self.places.insert(place.into());
        if weightless::has_clusters(context, algorithm)
            && let Some(vertex) = weightless::anchor(place)
        {
            let mut arcs = context.network().arcs(&context.reader);
            self.clustered.extend(weightless::cluster(&mut arcs, vertex)?);
        }
        Ok(())
    }
}
