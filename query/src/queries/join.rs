//! Distance joins.

use super::plan::{Plan, Question};
use super::sides::{Sides, two_sided};
use super::units::{Scale, Wanted, wanted_setters};
use super::{Bounds, Rows, Searcher};
use crate::algorithms::FoundPair;
use crate::algorithms::joins::{self, JoinPlan};
use crate::{Key, Order, Result, Splitting, Ties};

/// Two objects, and the distance from the first to the second.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pair {
    /// The key of the left object.
    pub left: Key,
    /// The key of the right object.
    pub right: Key,
    /// The distance; the upper bound, if only intervals were asked for.
    pub distance: f64,
    /// What is certain of the distance. Both bounds equal it unless the oracle or only intervals were asked for.
    pub bounds: Bounds,
}

impl Pair {
    pub(super) fn new(FoundPair { keys: [left, right], interval, .. }: FoundPair, scale: Scale) -> Self {
        let (distance, bounds) = scale.report(interval);
        Self { left, right, distance, bounds }
    }
}

/// A search for pairs of objects. See [`Searcher::join`].
///
/// ```
/// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
/// use silcdb::{Method, Order, Splitting, Ties};
///
/// // The pairs from 100 to 2,000 apart, farthest first.
/// let pairs = searcher.join("hotels", "cafes").min(100.0).max(2000.0).order(Order::Farthest).run()?;
/// let distances: Vec<f64> = pairs.map(|pair| Ok(pair?.distance)).collect::<silcdb::Result<_>>()?;
/// assert_eq!(distances, [1050.0, 400.0]);
///
/// // For each hotel, the nearest café that has a terrace.
/// let join = searcher.join("hotels", "cafes").semi(true).filter_right(|cafe| cafe.get("terrace") == Some("yes"));
/// assert_eq!(join.run()?.next().unwrap()?.right, "Aurora".into());
///
/// // One variant of the join on SILC, refined only until the rank is certain.
/// let join = searcher.join("hotels", "cafes").method(Method::Silc).splitting(Splitting::Even);
/// let nearest = join.ties(Ties::BreadthFirst).intervals(true).k(1).run()?.next().unwrap()?;
/// assert!(nearest.bounds.lower <= 400.0 && 400.0 <= nearest.bounds.upper);
/// # Ok::<(), silcdb::Error>(())
/// ```
#[must_use]
pub struct Join<'a> {
    sides: Sides<'a>,
    wanted: Wanted,
    order: Order,
    is_semi: bool,
    splitting: Splitting,
    ties: Ties,
}

two_sided!(Join);

impl Searcher {
    /// Starts a search for pairs of an object of `left` and an object of `right`, by the distance from the first to
    /// the second, nearest first. Pairs without a route are left out.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let closest = searcher.join("hotels", "cafes").k(1).run()?.next().unwrap()?;
    /// assert_eq!(closest.distance, 400.0);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    pub fn join<'a>(&'a self, left: &'a str, right: &'a str) -> Join<'a> {
        Join {
            sides: Sides::new(self, left, right),
            wanted: Wanted::EVERYTHING,
            order: Order::default(),
            is_semi: false,
            splitting: Splitting::default(),
            ties: Ties::default(),
        }
    }
}

wanted_setters!(Join);

impl Join<'_> {
    /// Finds at most so many pairs in all: the farthest in [`Order::Farthest`], and otherwise the nearest.
    pub fn k(mut self, k: usize) -> Self {
        self.wanted.k = Some(k);
        self
    }

    /// Sets the order of the rows.
    pub fn order(mut self, order: Order) -> Self {
        self.order = order;
        self
    }

    /// Pairs each left object only with its nearest right object within the limits.
    pub fn semi(mut self, semi: bool) -> Self {
        self.is_semi = semi;
        self
    }

    /// Sets how pairs of blocks are opened.
    pub fn splitting(mut self, splitting: Splitting) -> Self {
        self.splitting = splitting;
        self
    }

    /// Sets which of two equally near pairs of blocks is opened first. To an unordered join all are equally near.
    pub fn ties(mut self, ties: Ties) -> Self {
        self.ties = ties;
        self
    }

    fn plan(&self) -> Result<JoinPlan> {
        let [left, right] = self.sides.selections()?;
        let goal = self.wanted.to_goal(self.sides.searcher.units())?;
        // The k pairs of an unordered join are the nearest, and most methods find those in order.
        let needs_no_order = self.order == Order::Unordered && goal.k.is_some();
        let order = if needs_no_order { Order::Nearest } else { self.order };
        let Self { is_semi, splitting, ties, .. } = *self;
        Ok(JoinPlan { left, right, goal, order, needs_no_order, is_semi, splitting, ties })
    }

    /// The method that [`Join::run`] will use, and why.
    ///
    /// ```
    /// # let searcher = include!(concat!(env!("CARGO_MANIFEST_DIR"), "/doc_database.rs")).searcher();
    /// let plan = searcher.join("hotels", "cafes").intervals(true).explain()?;
    /// assert_eq!(plan.method, silcdb::Method::Silc);
    /// # Ok::<(), silcdb::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`Join::run`], for the sets, the limits and the method.
    pub fn explain(&self) -> Result<Plan> {
        Question::Join(&self.plan()?).explain(self.sides.searcher.state(), self.sides.method)
    }

    /// Starts the join.
    ///
    /// See [`Join`] for examples.
    ///
    /// # Errors
    ///
    /// Those of [any query](Searcher#how-queries-fail). The least distance must be finite and not negative, and the
    /// greatest no less.
    pub fn run(self) -> Result<Rows<Pair>> {
        let searcher = self.sides.searcher;
        let plan = self.plan()?;
        let algorithm = Question::Join(&plan).algorithm(searcher.state(), self.sides.method)?;
        let scale = searcher.scale(algorithm);
        let pairs = joins::start(&searcher.context, algorithm, plan)?;
        Ok(Rows::new(&searcher.context, pairs, self.wanted.k, move |pair| Pair::new(pair, scale)))
    }
}
