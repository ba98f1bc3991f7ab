//! Nearest neighbours and ranges.

use std::{fmt, sync::Arc};

use silcdb_index::{Direction, DistanceInterval};

use super::plan::{Plan, Question};
use super::units::{Wanted, wanted_setters};
use super::{Bounds, Rows, Searcher};
use crate::algorithms::objects::{Filter, Selection};
use crate::algorithms::{FoundObject, Goal, labels, lists, neighbours};
use crate::method::Algorithm;
use crate::{Attributes, Error, Key, Location, Method, Result};

/// An object, and how far it is from the query.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its key.
    pub object: Key,
    /// The distance from the query to the object, or [towards](Nearest::towards) the query; the upper bound, if only
    /// intervals were asked for.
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

    /// Measures from the objects to the location, as when a van is to be sent to a customer. On one-way streets that
    /// gives other neighbours. The methods of SILC can do it only where every road is the same both ways.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// // No road leaves vertex 3, but the hotel's guests can get there.
    /// assert_eq!(searcher.nearest("hotels", 3).count()?, 0);
    /// assert_eq!(searcher.nearest("hotels", 3).towards(true).run()?.next().unwrap()?.distance, 1050.0);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn towards(mut self, towards: bool) -> Self {
        self.wanted.direction = if towards { Direction::Backward } else { Direction::Forward };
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

    #[inline]
    fn goal(&self) -> Result<Goal> {
        let mut goal = self.wanted.to_goal(self.searcher.units())?;
        // Where the direction makes no difference, every method can serve.
        if goal.direction == Direction::Backward && self.searcher.state().is_reversible()? {
            goal.direction = Direction::Forward;
        }
        Ok(goal)
    }

    /// The algorithm to run, unless the method is refused.
    #[inline]
    fn algorithm(&self, selection: &Selection, goal: Goal) -> Result<Algorithm> {
        let state = self.searcher.state();
        let algorithm = Question::Neighbours(selection, goal).algorithm(state, self.method)?;
        if algorithm.reads_hub_lists() && state.hub_lists_for(&selection.set, goal.direction).is_none() {
            return Err(Error::NoLabelsTowards(self.set.to_owned()));
        }
        Ok(algorithm)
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
        let goal = self.goal()?;
        self.algorithm(&selection, goal)?;
        Question::Neighbours(&selection, goal).explain(self.searcher.state(), self.method)
    }

    /// Starts the search.
    ///
    /// See [`Nearest`] for examples.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). The least distance must be finite and not negative, and the
    /// greatest no less. [`Method::Knn`] and its variants need a k. [`Error::NotTowards`] or [`Error::NoLabelsTowards`]
    /// if a named method cannot measure [towards](Nearest::towards) the location.
    pub fn run(self) -> Result<Rows<Neighbour>> {
        let searcher = self.searcher;
        let selection = self.selection()?;
        let goal = self.goal()?;
        let algorithm = self.algorithm(&selection, goal)?;
        let from = searcher.place(&self.from)?;
        let scale = searcher.scale(algorithm);
        let found_at_once = if algorithm == Algorithm::Lists {
            Some(lists::neighbours(&searcher.context, &selection, &from, goal)?)
        } else {
            let few = labels::few_wanted(&selection, goal).filter(|_| algorithm == Algorithm::Labels);
            few.map(|k| labels::nearest_few(&searcher.context, &selection, &from, goal, k)).transpose()?
        };
        if let Some(mut found) = found_at_once.map(Vec::into_iter) {
            return Ok(Rows::from_fn(None, move || {
                Ok(found.next().map(|found| {
                    let (distance, bounds) = scale.report(DistanceInterval::exact(found.distance));
                    Neighbour { object: found.key, distance, bounds }
                }))
            }));
        }
        let search = neighbours::start(&searcher.context, algorithm, selection, &from, goal)?;
        Ok(Rows::new(&searcher.context, search, goal.k, move |found: FoundObject| {
            let (distance, bounds) = scale.report(found.interval);
            Neighbour { object: found.key, distance, bounds }
        }))
    }

    /// The number of objects that [`Nearest::run`] would list. It spares SILC the exact distances.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// assert_eq!(searcher.nearest("cafes", 1).max(2000.0).count()?, 2);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Nearest::run`].
    pub fn count(mut self) -> Result<u64> {
        // Asking `auto` for intervals would make it choose SILC, so the method is settled first.
        let goal = self.goal()?;
        self.method = Question::Neighbours(&self.selection()?, goal).method(self.searcher.state(), self.method)?;
        self.intervals(true).run()?.try_fold(0, |count, found| found.map(|_| count + 1))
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
