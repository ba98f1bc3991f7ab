//! Distances and paths between two locations.

use silcdb_index::{Distance, Interval, Place};

use super::plan::{Plan, Shape};
use super::{Bounds, Searcher, geometry};
use crate::{Index, Key, Location, Method, Query, Result, search::route};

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
    /// interval, which mostly takes one look-up; other methods give the distance twice.
    pub fn bounds(mut self) -> Result<Option<Bounds>> {
        if self.method == Method::Auto && self.searcher.state().has(Index::Silc) {
            self.method = Method::Silc;
        }
        let (context, (method, from, to)) = (&self.searcher.context, self.prepare(Query::Distance)?);
        let interval = match method {
            Method::Silc => {
                route::by_silc(context, method, &from, &to, |interval| interval.upper < Distance::INFINITE)?
            }
            _ => route::distance(context, method, &from, &to)?.map(Interval::exact),
        };
        Ok(interval.map(|interval| Bounds::new(interval, self.searcher.units())))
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
