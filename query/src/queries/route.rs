//! Distances and paths between two locations.

use silcdb_index::{Distance, DistanceInterval, Place};

use super::plan::{Plan, Question};
use super::{Bounds, Itinerary, Searcher, itinerary};
use crate::algorithms::via::{self, Leg};
use crate::algorithms::{route, silc::Refiner};
use crate::method::Algorithm;
use crate::{Error, Key, Location, Method, Query, Result};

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
    vias: Vec<Location>,
    method: Method,
}

impl Searcher {
    /// The length of the shortest path, or `None` if there is none.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.distance(1, 3)?, Some(1050.0));
    /// // The road to 3 is one-way.
    /// assert_eq!(searcher.distance(3, 1)?, None);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
    pub fn distance(&self, from: impl Into<Location>, to: impl Into<Location>) -> Result<Option<f64>> {
        self.route(from, to).distance()
    }

    /// The shortest path, or `None` if there is none.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let path = searcher.path(1, 3)?.unwrap();
    /// assert_eq!((path.distance, path.vertices.len()), (1050.0, 3));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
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
        Route { searcher: self, ends: [from.into(), to.into()], vias: Vec::new(), method: Method::Auto }
    }
}

impl Route<'_> {
    /// Runs just this algorithm.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Goes by way of a stop, after those that have been added.
    ///
    /// At a stop the route may turn round, and may use the destination-only roads around it. If it drives on, turn
    /// rules bind it as if it had not stopped.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let path = searcher.route(2, 3).via(1).path()?.unwrap();
    /// assert_eq!(path.distance, 1450.0);
    /// assert_eq!(path.vertices, [2, 1, 2, 3].map(silcdb::Key::from));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn via(mut self, stop: impl Into<Location>) -> Self {
        self.vias.push(stop.into());
        self
    }

    /// The length and the legs of the route through all its stops. Only a path's legs have their vertices.
    fn legs(&self, query: Query) -> Result<Option<(Distance, Vec<Leg>)>> {
        let context = &self.searcher.context;
        let (algorithm, from, to) = self.prepare(query)?;
        let mut stops = vec![from];
        for via in &self.vias {
            stops.push(self.searcher.place(via)?);
        }
        stops.push(to);
        let shortest = |from: &Place, to: &Place| {
            if query == Query::Path {
                return route::path(context, algorithm, from, to);
            }
            Ok(route::distance(context, algorithm, from, to)?.map(|distance| (distance, Vec::new())))
        };
        Ok(via::route(context, &stops, shortest)?)
    }

    /// The keys of the vertices that the legs pass.
    fn keys_along(&self, legs: &[Leg]) -> Result<Vec<Key>> {
        let context = &self.searcher.context;
        let mut key_reader = context.network().keys(&context.reader);
        // Collecting into a `Result` would lose the length, and grow the vector again and again.
        let mut keys = Vec::with_capacity(legs.iter().map(|leg| leg.vertices.len()).sum());
        for (number, leg) in legs.iter().enumerate() {
            // A stop on a vertex ends one leg and starts the next.
            let repeated = usize::from(number > 0 && !leg.from.is_on_road());
            for &vertex in leg.vertices.iter().skip(repeated) {
                keys.push(key_reader.key(vertex)?);
            }
        }
        Ok(keys)
    }

    #[inline]
    fn prepare(&self, query: Query) -> Result<(Algorithm, Place, Place)> {
        let algorithm = Question::Route(query).algorithm(self.searcher.state(), self.method)?;
        let [from, to] = &self.ends;
        Ok((algorithm, self.searcher.place(from)?, self.searcher.place(to)?))
    }

    /// The method that will answer for [`Query::Distance`] or [`Query::Path`], and why.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// use silcdb::{Method, Query};
    ///
    /// let plan = searcher.route(1, 3).method(Method::Silc).explain(Query::Path)?;
    /// assert_eq!(plan.method, Method::Silc);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::UnsupportedMethod`], [`Error::MissingIndex`] or [`Error::StaleIndex`] if a named method cannot answer.
    pub fn explain(&self, query: Query) -> Result<Plan> {
        Question::Route(query).explain(self.searcher.state(), self.method)
    }

    /// The length of the shortest path, or `None` if there is none.
    ///
    /// See [`Searcher::route`] for an example.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
    pub fn distance(self) -> Result<Option<f64>> {
        let distance = if self.vias.is_empty() {
            let (algorithm, from, to) = self.prepare(Query::Distance)?;
            route::distance(&self.searcher.context, algorithm, &from, &to)?
        } else {
            self.legs(Query::Distance)?.map(|(distance, _)| distance)
        };
        Ok(distance.map(|distance| self.searcher.units().to_user(distance)))
    }

    /// Bounds on the length of the shortest path, or `None` if there is none. SILC gives its first finite
    /// interval, which mostly takes one look-up; the oracle gives its bounds, and other methods the distance twice.
    /// So does SILC on a route with stops.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let bounds = searcher.route(1, 3).bounds()?.unwrap();
    /// assert!(bounds.lower <= 1050.0 && 1050.0 <= bounds.upper);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
    pub fn bounds(mut self) -> Result<Option<Bounds>> {
        if self.method == Method::Auto && self.searcher.state().can_run(Method::Silc) {
            self.method = Method::Silc;
        }
        let context = &self.searcher.context;
        let (algorithm, from, to) = self.prepare(Query::Distance)?;
        let interval = if !self.vias.is_empty() {
            self.legs(Query::Distance)?.map(|(distance, _)| DistanceInterval::exact(distance))
        } else if let Algorithm::Silc { step, .. } = algorithm {
            Refiner::new(context, step)?.interval(context, &from, &to, proves_a_route)?
        } else {
            route::distance(context, algorithm, &from, &to)?.map(DistanceInterval::exact)
        };
        let Some(interval) = interval else { return Ok(None) };
        let (_, bounds) = self.searcher.scale(algorithm).report(interval);
        Ok(Some(bounds))
    }

    /// The shortest path, or `None` if there is none.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let path = searcher.route(1, 3).method(silcdb::Method::Silc).path()?.unwrap();
    /// assert_eq!(path.vertices, [1.into(), 2.into(), 3.into()]);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail).
    pub fn path(self) -> Result<Option<Path>> {
        let Some((distance, legs)) = self.legs(Query::Path)? else { return Ok(None) };
        Ok(Some(Path { distance: self.searcher.units().to_user(distance), vertices: self.keys_along(&legs)? }))
    }

    /// The shortest path with the roads that it takes, its length and its time, or `None` if there is none.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let itinerary = searcher.route([100.0, 0.0], 3).itinerary()?.unwrap();
    /// let roads: Vec<_> = itinerary.roads.iter().map(|road| (road.id.to_string(), road.weight)).collect();
    /// assert_eq!(roads, [("1".to_owned(), 300.0), ("2".to_owned(), 650.0)]);
    /// // The second road weighs more than it is long, and no road was given a time.
    /// assert_eq!((itinerary.distance, itinerary.length, itinerary.time), (950.0, Some(900.0), None));
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). [`Error::NoRoadIds`] if the first release imported the network.
    pub fn itinerary(self) -> Result<Option<Itinerary>> {
        let details = self.searcher.state().details()?.ok_or(Error::NoRoadIds)?;
        let Some((distance, legs)) = self.legs(Query::Path)? else { return Ok(None) };
        let distance = self.searcher.units().to_user(distance);
        Ok(Some(itinerary::describe(&self.searcher.context, details, &legs, distance, self.keys_along(&legs)?)?))
    }

    /// Every point along the shortest path, with the bends of its roads, or `None` if there is no path.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let line = searcher.route([100.0, 0.0], 3).geometry()?.unwrap();
    /// assert_eq!(line, [[100.0, 0.0], [400.0, 0.0], [1000.0, 0.0]]);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). [`Error::NoPositions`] if the network has none.
    pub fn geometry(self) -> Result<Option<Vec<[f64; 2]>>> {
        let legs = self.legs(Query::Path)?;
        // A network without positions is refused even where there is no path.
        self.searcher.coordinates()?;
        Ok(legs.map(|(_, legs)| itinerary::line(&self.searcher.context, &legs)).transpose()?)
    }
}

/// Only a finite upper bound proves that there is a route.
pub(super) fn proves_a_route(interval: DistanceInterval) -> bool {
    interval.upper < Distance::INFINITE
}
