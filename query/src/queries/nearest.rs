//! Nearest neighbours and ranges.

use std::{fmt, sync::Arc};

use super::plan::{Plan, Question};
use super::units::{Wanted, wanted_setters};
use super::{Bounds, Rows, Searcher};
use crate::algorithms::objects::{Filter, Selection};
use crate::algorithms::{FoundObject, neighbours};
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
///
/// ```
/// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
/// use silcdb::Method;
///
/// // The nearest café that has a terrace.
/// let search = searcher.nearest("cafes", 1).k(1).filter(|cafe| cafe.get("terrace") == Some("yes"));
/// assert_eq!(search.run()?.next().unwrap()?.object, "Aurora".into());
///
/// // The cafés from 500 to 2,000 away, by network expansion.
/// assert_eq!(searcher.nearest("cafes", 1).min(500.0).max(2000.0).method(Method::Ine).run()?.count(), 1);
///
/// // The nearest café, measured only as closely as its rank needs.
/// let nearest = searcher.nearest("cafes", 1).k(1).intervals(true).run()?.next().unwrap()?;
/// assert!(nearest.bounds.lower <= 400.0 && 400.0 <= nearest.bounds.upper);
/// # Ok::<(), silcdb::Error>(())
/// ```
#[must_use]
pub struct Nearest<'a> {
    searcher: &'a Searcher,
    set: &'a str,
    from: Location,
    wanted: Wanted,
    method: Method,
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
        let wanted = Wanted::EVERYTHING;
        Nearest { searcher: self, set, from: from.into(), wanted, method: Method::Auto, filter: None }
    }
}

wanted_setters!(Nearest);

impl Nearest<'_> {
    /// Finds at most so many. Which of several objects at the k-th distance are among them is not defined.
    pub fn k(mut self, k: usize) -> Self {
        self.wanted.k = Some(k);
        self
    }

    /// Runs just this algorithm. [`Method::KnnM`] returns its rows in no order.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
        self
    }

    /// Considers only the objects whose attributes pass.
    pub fn filter(mut self, filter: impl Fn(&Attributes) -> bool + Send + Sync + 'static) -> Self {
        self.filter = Some(Arc::new(filter));
        self
    }

    fn selection(&self) -> Result<Selection> {
        Ok(Selection::new(self.searcher.set(self.set)?, self.filter.clone()))
    }

    /// The method that [`Nearest::run`] will use, and why.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let plan = searcher.nearest("cafes", 1).k(1).intervals(true).explain()?;
    /// assert_eq!(plan.to_string(), "knn: intervals were asked for");
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Nearest::run`], for the set, the limits and the method.
    pub fn explain(&self) -> Result<Plan> {
        let selection = self.selection()?;
        let goal = self.wanted.to_goal(self.searcher.units())?;
        Question::Neighbours(&selection, goal).explain(self.searcher.state(), self.method)
    }

    /// Starts the search.
    ///
    /// See [`Nearest`] for examples.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). The least distance must be finite and not negative, and the
    /// greatest no less. [`Method::Knn`] and its variants need a k.
    pub fn run(self) -> Result<Rows<Neighbour>> {
        let searcher = self.searcher;
        let selection = self.selection()?;
        let goal = self.wanted.to_goal(searcher.units())?;
        let algorithm = Question::Neighbours(&selection, goal).algorithm(searcher.state(), self.method)?;
        let from = searcher.place(&self.from)?;
        let search = neighbours::start(&searcher.context, algorithm, selection, from, goal)?;
        let scale = searcher.scale(algorithm);
        Ok(Rows::new(&searcher.context, search, goal.k, move |found: FoundObject| {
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
            .field("k", &self.wanted.k)
            .finish_non_exhaustive()
    }
}
