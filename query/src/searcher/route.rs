//! Distances and paths between two locations.

use std::collections::BTreeMap;

use silcdb_index::{Distance, DistanceInterval, Place, Vertex};

use super::plan::{Plan, Shape};
use super::{Bounds, Searcher, geometry};
use crate::{
    Error, Index, Key, Location, Method, Query, Result,
    search::{route, sorted},
};

/// A shortest path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Path {
    /// Its length.
    pub distance: f64,
    /// The vertices that it passes, in order, with its ends if they are vertices.
    pub vertices: Vec<Key>,
}

/// A question about the way from one location to another. See [`Searcher::route`].
#[derive(Debug)]
#[must_use]
pub struct Route<'a> {
    searcher: &'a Searcher,
    ends: [Location; 2],
    method: Method,
}

impl Searcher {
    /// The length of the shortest path, or `None` if there is none.
    pub fn distance(&self, from: impl Into<Location>, to: impl Into<Location>) -> Result<Option<f64>> {
        self.route(from, to).distance()
    }

    /// The distances of many pairs, each with its own refusal if a location is unknown.
    ///
    /// The oracle answers them in the order of its keys, so it reads each page once, however small the pool is.
    pub fn distances(&self, pairs: &[[Location; 2]], method: Method) -> Result<Vec<Result<Option<f64>>>> {
        let (context, method) = (&self.context, Shape::Route(Query::Distance).method(self.state(), method)?);
        let locations = pairs.as_flattened();
        let mut order: Vec<(Option<i64>, usize)> = locations
            .iter()
            .zip(0..)
            .map(|(location, index)| match location {
                Location::Vertex(key) => (key.as_integer(), index),
                _ => (None, index),
            })
            .collect();
        order.sort_unstable();
        let (mut places, mut refusals) = (vec![Place::Vertex(Vertex(0)); locations.len()], BTreeMap::new());
        for (_, index) in order {
            match self.place(&locations[index]) {
                Ok(place) => places[index] = place,
                Err(error @ Error::Storage(_)) => return Err(error),
                Err(error) => {
                    refusals.entry(index / 2).or_insert(error);
                }
            }
        }
        let pairs = places.as_chunks().0.iter().copied();
        let found = match method {
            Method::Oracle => sorted::distances(context, pairs)?,
            _ => pairs
                .map(|[from, to]| Ok(route::distance(context, method, &from, &to)?.unwrap_or(Distance::INFINITE)))
                .collect::<Result<_>>()?,
        };
        let report = |distance: Distance| (distance < Distance::INFINITE).then(|| self.units().to_user(distance));
        Ok(found
            .into_iter()
            .zip(0..)
            .map(|(distance, pair)| refusals.remove(&pair).map_or(Ok(report(distance)), Err))
            .collect())
    }

    /// The shortest path, or `None` if there is none.
    pub fn path(&self, from: impl Into<Location>, to: impl Into<Location>) -> Result<Option<Path>> {
        self.route(from, to).path()
    }

    /// Starts a question about the way between two locations, for which a method can be named.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// use silcdb::Method;
    ///
    /// assert_eq!(searcher.route(1, 3).method(Method::Dijkstra).distance()?, Some(1050.0));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn route(&self, from: impl Into<Location>, to: impl Into<Location>) -> Route<'_> {
        Route { searcher: self, ends: [from.into(), to.into()], method: Method::Auto }
    }
}

impl Route<'_> {
    /// Runs just this algorithm.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    #[inline]
    fn prepare(&self, query: Query) -> Result<(Method, Place, Place)> {
        let method = Shape::Route(query).method(self.searcher.state(), self.method)?;
        Ok((method, self.searcher.place(&self.ends[0])?, self.searcher.place(&self.ends[1])?))
    }

    /// The method that will answer for [`Query::Distance`] or [`Query::Path`], and why.
    pub fn explain(&self, query: Query) -> Result<Plan> {
        Shape::Route(query).explain(self.searcher.state(), self.method)
    }

    /// The length of the shortest path, or `None` if there is none.
    pub fn distance(self) -> Result<Option<f64>> {
        let (method, from, to) = self.prepare(Query::Distance)?;
        let distance = route::distance(&self.searcher.context, method, &from, &to)?;
        Ok(distance.map(|distance| self.searcher.units().to_user(distance)))
    }

    /// Bounds on the length of the shortest path, or `None` if there is none. SILC gives its first finite
    /// interval, which mostly takes one look-up; the oracle gives its bounds, and other methods the distance twice.
    pub fn bounds(mut self) -> Result<Option<Bounds>> {
        if self.method == Method::Auto && self.searcher.state().has(Index::Silc) {
            self.method = Method::Silc;
        }
        let (context, (method, from, to)) = (&self.searcher.context, self.prepare(Query::Distance)?);
        let interval = match method {
            Method::Silc => {
                route::by_silc(context, method, &from, &to, |interval| interval.upper < Distance::INFINITE)?
            }
            _ => route::distance(context, method, &from, &to)?.map(DistanceInterval::exact),
        };
        Ok(interval.map(|interval| self.searcher.scale(method).report(interval).1))
    }

    /// The shortest path, or `None` if there is none.
    pub fn path(self) -> Result<Option<Path>> {
        let (context, (method, from, to)) = (&self.searcher.context, self.prepare(Query::Path)?);
        let Some((distance, vertices)) = route::path(context, method, &from, &to)? else { return Ok(None) };
        let mut keys = context.network().keys(&context.reader);
        let vertices = vertices.iter().map(|&vertex| keys.key(vertex)).collect::<Result<_, _>>()?;
        Ok(Some(Path { distance: self.searcher.units().to_user(distance), vertices }))
    }

    /// Every point along the shortest path, with the bends of its roads, or `None` if there is no path.
    pub fn geometry(self) -> Result<Option<Vec<[f64; 2]>>> {
        let (context, (method, from, to)) = (&self.searcher.context, self.prepare(Query::Path)?);
        self.searcher.coordinates()?;
        let path = route::path(context, method, &from, &to)?;
        Ok(path.map(|(_, vertices)| geometry::trace(context, &from, &vertices, &to)).transpose()?)
    }
}
