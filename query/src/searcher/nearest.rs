//! Nearest neighbours and ranges.

use std::{fmt, sync::Arc};

use super::plan::{Plan, Shape};
use super::{Bounds, Limits, Rows, Searcher};
use crate::search::{self, Filter, Found, Goal, Selection};
use crate::{Attributes, Key, Location, Method, Result};

/// An object, and how far it is from the query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its key.
    pub object: Key,
    /// The distance from the query to the object; the upper bound, if only intervals were asked for.
    pub distance: f64,
    /// What is certain of the distance. Both bounds equal it unless the oracle or only intervals were asked for.
    pub bounds: Bounds,
}

/// A search for the objects around a location. See [`Searcher::nearest`].
#[must_use]
pub struct Nearest<'a> {
    searcher: &'a Searcher,
    set: &'a str,
    from: Location,
    k: Option<usize>,
    limits: Limits,
    method: Method,
    is_exact: bool,
    filter: Option<Filter>,
}

impl Searcher {
    /// Starts a search for the objects of a set, nearest first. Those that cannot be reached are left out.
    ///
    /// Without a k or a greatest distance it goes on through the whole set, for as long as its rows are read.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// for neighbour in searcher.nearest("cafes", 1).k(2).run()? {
    ///     let neighbour = neighbour?;
    ///     println!("{} is {} away", neighbour.object, neighbour.distance);
    /// }
    /// assert_eq!(searcher.nearest("cafes", 1).max(500.0).run()?.count(), 1);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn nearest<'a>(&'a self, set: &'a str, from: impl Into<Location>) -> Nearest<'a> {
        let (from, limits) = (from.into(), Limits::NONE);
        Nearest { searcher: self, set, from, k: None, limits, method: Method::Auto, is_exact: true, filter: None }
    }
}

impl Nearest<'_> {
    /// Finds at most so many. Which of several objects at the k-th distance are among them is not defined.
    pub fn k(mut self, k: usize) -> Self {
        self.k = Some(k);
        self
    }

    /// Leaves out objects that are nearer than this.
    pub fn min(mut self, distance: f64) -> Self {
        self.limits.min = distance;
        self
    }

    /// Leaves out objects that are further than this.
    pub fn max(mut self, distance: f64) -> Self {
        self.limits.max = distance;
        self
    }

    /// Runs just this algorithm. [`Method::KnnM`] returns its rows in no order.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Lets a SILC method stop refining as soon as an object's rank is certain, and report bounds.
    pub fn intervals(mut self, intervals: bool) -> Self {
        self.is_exact = !intervals;
        self
    }

    /// Considers only the objects whose attributes pass.
    pub fn filter(mut self, filter: impl Fn(&Attributes) -> bool + Send + Sync + 'static) -> Self {
        self.filter = Some(Arc::new(filter));
        self
    }

    fn subject(&self) -> Result<(Selection, Goal)> {
        let selection = Selection::new(self.searcher.set(self.set)?, self.filter.clone());
        Ok((
            selection,
            Goal { k: self.k, limits: self.limits.to_interval(self.searcher.units())?, is_exact: self.is_exact },
        ))
    }

    /// The method that [`Nearest::run`] will use, and why.
    pub fn explain(&self) -> Result<Plan> {
        let (selection, goal) = self.subject()?;
        Shape::Neighbours(&selection, goal).explain(self.searcher.state(), self.method)
    }

    /// Starts the search.
    pub fn run(self) -> Result<Rows<Neighbour>> {
        let (context, (selection, goal)) = (&self.searcher.context, self.subject()?);
        let method = Shape::Neighbours(&selection, goal).method(self.searcher.state(), self.method)?;
        let source = search::nearest(context, method, selection, self.searcher.place(&self.from)?, goal)?;
        let scale = self.searcher.scale(method);
        Ok(Rows::new(context, source, self.k, move |found: Found| {
            let (distance, bounds) = scale.report(found.interval);
            Neighbour { object: found.key, distance, bounds }
        }))
    }
}

impl fmt::Debug for Nearest<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Nearest")
            .field("set", &self.set)
            .field("from", &self.from)
            .field("k", &self.k)
            .finish_non_exhaustive()
    }
}
