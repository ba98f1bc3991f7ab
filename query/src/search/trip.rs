//! The shortest round trips through one object of each of two sets: the "dinner and a movie" query.
//!
//! Left objects are taken nearest first, and for each its right neighbours. No trip through a left object is
//! shorter than going there and straight back, so both searches stop at the k-th best trip so far.

use std::collections::BTreeMap;

use rustc_hash::{FxHashMap, FxHashSet};
use silcdb_engine::Result;
use silcdb_index::objects::ObjectId;
use silcdb_index::{Direction, Distance, DistanceInterval, Place, Vertex};

use super::join::FoundPair;
use super::piles::{PlaceKey, Unpiled};
use super::{Context, Goal, Selection, Source, neighbours, route, wavefront::Wavefront, weightless};
use crate::Method;

/// Measures the ways back to the start.
struct Homeward {
    home: Place,
    method: Method,
    /// Serves where there is no index.
    wavefront: Option<Wavefront>,
}

impl Homeward {
    /// The distance, or perhaps infinity if it is more than `limit`.
    fn from(&mut self, context: &Context, place: &Place, limit: Distance) -> Result<Distance> {
        let Some(wavefront) = &mut self.wavefront else {
            return Ok(route::distance(context, self.method, place, &self.home)?.unwrap_or(Distance::INFINITE));
        };
        loop {
            context.check_cancelled()?;
            let ways =
                place.exits().map(|exit| exit.offset + wavefront.known(exit.vertex)).chain(place.direct(&self.home));
            match (ways.min().unwrap_or(Distance::INFINITE), wavefront.radius()) {
                (best, radius) if best <= radius => return Ok(best),
                (_, radius) if radius > limit => return Ok(Distance::INFINITE),
                _ => wavefront.settle(&context.work)?,
            };
        }
    }
}

/// The places of the left objects through which no trip was short enough. The limit only falls, so another object at
/// such a place, or a weightless way from it, needs no search.
#[derive(Default)]
struct Fruitless {
    places: FxHashSet<PlaceKey>,
    clustered: FxHashSet<Vertex>,
}

impl Fruitless {
    fn contains(&self, place: Place) -> bool {
        self.places.contains(&place.into())
            || weightless::anchor(&place).is_some_and(|vertex| self.clustered.contains(&vertex))
    }

    fn insert(&mut self, context: &Context, method: Method, place: Place) -> Result<()> {
        self.places.insert(place.into());
        if let Some(vertex) = weightless::anchor(&place).filter(|_| weightless::has_clusters(context, method)) {
            self.clustered.extend(weightless::cluster(&mut context.network().arcs(&context.reader), vertex)?);
        }
        Ok(())
    }
}

/// A search that runs whole when its first trip is asked for.
struct Trips {
    method: Method,
    sides: [Selection; 2],
    home: Place,
    k: usize,
    found: Option<std::vec::IntoIter<FoundPair>>,
}

impl Source<FoundPair> for Trips {
    fn next(&mut self, context: &Context) -> Result<Option<FoundPair>> {
        if self.found.is_none() {
            self.found = Some(shortest(context, self.method, &self.sides, self.home, self.k)?.into_iter());
        }
        Ok(self.found.as_mut().and_then(Iterator::next))
    }
}

/// Starts a search for the `k` shortest trips, in order, by a method other than `auto`. It may run on past `k`.
pub fn start(method: Method, sides: [Selection; 2], home: Place, k: usize) -> Box<dyn Source<FoundPair>> {
    let sides = sides.map(|side| side.piled_as_targets(method));
    let heads = Trips { method, sides: sides.clone(), home, k, found: None };
    Box::new(Unpiled::new(Box::new(heads), sides))
}

/// The `k` shortest trips among those through the heads of piles and through loose objects.
fn shortest(
    context: &Context,
    method: Method,
    [lefts, rights]: &[Selection; 2],
    home: Place,
    k: usize,
) -> Result<Vec<FoundPair>> {
    let wavefront = (method == Method::Ine).then(|| Wavefront::towards(context, &home, Direction::Backward));
    let (mut homeward, mut ways_back) =
        (Homeward { home, method, wavefront }, FxHashMap::<ObjectId, Distance>::default());
    let (mut best, mut limit) = (BTreeMap::new(), Distance::INFINITE);
    let goal = |upper| Goal { k: None, limits: DistanceInterval { lower: Distance::ZERO, upper }, is_exact: true };
    let is_symmetric = context.facts().is_symmetric
        && matches!(home, Place::Vertex(_))
        && lefts.set.facts.greatest_offset == Distance::ZERO;
    // Approximate distances keep the triangle inequality only up to this factor.
    let epsilon = context.state.epsilon(method);
    let at_least = |back: Distance| Distance::new(back.get() * ((1.0 - epsilon) / (1.0 + epsilon)));
    let mut fruitless = Fruitless::default();
    let mut firsts = neighbours(context, method, lefts, home, goal(limit))?;
    while let Some(left) = firsts.next(context)? {
        let out = left.interval.upper;
        if (if is_symmetric { out + at_least(out) } else { out }) >= limit {
            break;
        }
        if fruitless.contains(left.place) {
            continue;
        }
        let shortest = out + at_least(homeward.from(context, &left.place, limit)?);
        if shortest >= limit {
            continue;
        }
        let mut has_borne_fruit = false;
        let mut seconds = neighbours(context, method, rights, left.place, goal(limit.saturating_sub(out)))?;
        while let Some(right) = seconds.next(context)?.filter(|right| shortest.max(out + right.interval.upper) < limit)
        {
            let back = match ways_back.get(&right.id) {
                Some(&back) => back,
                None => *ways_back.entry(right.id).or_insert(homeward.from(context, &right.place, limit)?),
            };
            let (length, ids) = (out + right.interval.upper + back, [left.id, right.id]);
            if length < limit {
                has_borne_fruit = true;
                best.insert(
                    (length, ids),
                    FoundPair { ids, keys: [left.key.clone(), right.key], interval: DistanceInterval::exact(length) },
                );
                if best.len() > k {
                    best.pop_last();
                }
                limit = best.last_key_value().filter(|_| best.len() == k).map_or(limit, |(&(length, _), _)| length);
            }
        }
        if !has_borne_fruit {
            fruitless.insert(context, method, left.place)?;
        }
    }
    Ok(best.into_values().collect())
}
