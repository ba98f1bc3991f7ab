//! The distances of many pairs at once, which labels and the oracle find in the order of their pages.

use std::collections::BTreeMap;

use silcdb_index::{Distance, Place, Spot, Vertex};

use super::Searcher;
use super::plan::Question;
use crate::algorithms::{oracles, route};
use crate::method::Algorithm;
use crate::{Error, Location, Method, Query, Result};

/// Labels take so many pairs at a time, for which they need about 32 MiB.
const PAIRS_BY_LABELS: usize = 1 << 18;
/// While the pool holds all labels, so many pairs for each of their pages are enough.
const PAIRS_PER_PAGE: usize = 16;

impl Searcher {
    /// The distances of many pairs, each with its own refusal if a location is unknown.
    ///
    /// The oracle answers them in the order of its keys, so it reads each page once, however small the pool is. Labels
    /// too answer a large batch several times as fast as they do single pairs.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let pairs = [[1.into(), 3.into()], [1.into(), 99.into()]];
    /// let answers = searcher.distances(&pairs, silcdb::Method::Auto)?;
    /// assert!(matches!(answers[..], [Ok(Some(1050.0)), Err(silcdb::Error::UnknownVertex(_))]));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). One that concerns a location fails only its own pair.
    pub fn distances(&self, pairs: &[[Location; 2]], method: Method) -> Result<Vec<Result<Option<f64>>>> {
        let algorithm = Question::Route(Query::Distance).algorithm(self.state(), method)?;
        if algorithm == Algorithm::Labels {
            let mut found = Vec::with_capacity(pairs.len());
            pairs.chunks(self.pairs_by_labels()?).try_for_each(|pairs| self.append_by_labels(pairs, &mut found))?;
            return Ok(found);
        }
        let (places, mut refusals) = self.place_pairs(pairs)?;
        let pairs = places.as_chunks().0.iter().map(<[Place; 2]>::each_ref);
        let found = if let Algorithm::Oracle(filing) = algorithm {
            oracles::distances_in_key_order(&self.context, filing, pairs)?
        } else {
            let measure = |[from, to]: [&Place; 2]| {
                Ok(route::distance(&self.context, algorithm, from, to)?.unwrap_or(Distance::INFINITE))
            };
            pairs.map(measure).collect::<Result<_>>()?
        };
        let report = |(pair, distance): (usize, Distance)| match refusals.remove(&pair) {
            Some(refusal) => Err(refusal),
            None => Ok(self.units().to_user_if_finite(distance)),
        };
        Ok(found.into_iter().enumerate().map(report).collect())
    }

    /// How many pairs are sorted together. More of them share more pages, but fewer keep to the processor's caches.
    fn pairs_by_labels(&self) -> Result<usize> {
        let pages = self.state().labels()?.pages as usize;
        let pool_holds_labels = 2 * pages <= self.state().store.pool_capacity();
        Ok(if pool_holds_labels { (PAIRS_PER_PAGE * pages).clamp(1, PAIRS_BY_LABELS) } else { PAIRS_BY_LABELS })
    }

    fn append_by_labels(&self, pairs: &[[Location; 2]], found: &mut Vec<Result<Option<f64>>>) -> Result<()> {
        let context = &self.context;
        context.check_cancelled()?;
        let vertices = self.plain_vertices(pairs.as_flattened())?;
        let both = |&[from, to]: &[Option<Vertex>; 2]| Some([from?, to?]);
        let (vertices, _) = vertices.as_chunks();
        let plain_pairs: Vec<_> = vertices.iter().filter_map(both).collect();
        let mut distances =
            self.state().labels()?.distances(context.network(), &context.reader, &plain_pairs)?.into_iter();
        let units = self.units();
        for ([from, to], vertices) in pairs.iter().zip(vertices) {
            match both(vertices).and_then(|_| distances.next()) {
                Some(distance) => found.push(Ok(units.to_user_if_finite(distance))),
                None => match self.route(from, to).method(Method::Labels).distance() {
                    Err(error @ (Error::Storage(_) | Error::Cancelled)) => return Err(error),
                    outcome => found.push(outcome),
                },
            }
        }
        Ok(())
    }

    /// The vertex of each location that is the key of one without copies.
    fn plain_vertices(&self, locations: &[Location]) -> Result<Vec<Option<Vertex>>> {
        let network = self.context.network();
        let keys = locations.iter().map(|location| match location {
            Location::Vertex(key) => Some(key),
            Location::Point(_) | Location::Object { .. } => None,
        });
        let mut vertices = network.find_all(&self.context.reader, &Vec::from_iter(keys))?;
        if network.has_copies() {
            let mut portals = network.portals(&self.context.reader);
            for found in &mut vertices {
                let Some(vertex) = *found else { continue };
                *found = portals.place(Spot::Vertex(vertex))?.as_vertex();
            }
        }
        Ok(vertices)
    }

    /// The places of both ends of each pair, and by the number of the pair, why some have none.
    fn place_pairs(&self, pairs: &[[Location; 2]]) -> Result<(Vec<Place>, BTreeMap<usize, Error>)> {
        let locations = pairs.as_flattened();
        let integer_key = |location: &Location| match location {
            Location::Vertex(key) => key.as_integer(),
            Location::Point(_) | Location::Object { .. } => None,
        };
        // Keys are looked up in their stored order, so that each of their pages is read once.
        let mut order: Vec<(Option<i64>, usize)> = locations.iter().map(integer_key).zip(0..).collect();
        order.sort_unstable();
        // A location that is refused keeps this stand-in, whose distance is never reported.
        let mut places = vec![Place::stored_vertex(Vertex(0)); locations.len()];
        let mut refusals = BTreeMap::new();
        for (_, index) in order {
            match self.place(&locations[index]) {
                Ok(place) => places[index] = place,
                Err(error @ Error::Storage(_)) => return Err(error),
                Err(error) => {
                    refusals.entry(index / 2).or_insert(error);
                }
            }
        }
        Ok((places, refusals))
    }
}
