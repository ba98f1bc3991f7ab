//! Distance joins.

use super::plan::{Plan, Shape};
use super::sides::{Sides, two_sided};
use super::{Bounds, Limits, Rows, Scale, Searcher};
use crate::search::Goal;
use crate::search::join::{self, FoundPair, JoinPlan};
use crate::{Key, Result};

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

/// The order of a join's rows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// The least distance first.
    #[default]
    Nearest,
    /// The greatest distance first.
    Farthest,
    /// Whichever is cheapest. Without a k, such a join streams in bounded memory.
    Unordered,
}

/// How a join opens a pair of blocks. It changes the cost and not the result.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Splitting {
    /// Both blocks at once.
    #[default]
    Simultaneous,
    /// The larger block alone.
    Even,
}

/// Which of two pairs of blocks at the same distance an ordered join opens first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Ties {
    /// The deeper.
    #[default]
    DepthFirst,
    /// The shallower.
    BreadthFirst,
}

/// A search for pairs of objects. See [`Searcher::join`].
#[must_use]
pub struct Join<'a> {
    sides: Sides<'a>,
    k: Option<usize>,
    limits: Limits,
    order: Order,
    is_semi: bool,
    is_exact: bool,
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
            k: None,
            limits: Limits::NONE,
            order: Order::default(),
            is_semi: false,
            is_exact: true,

            splitting: Splitting::default(),
            ties: Ties::default(),
        }
    }
}

impl Join<'_> {
    /// Finds at most so many pairs in all: the farthest in [`Order::Farthest`], and otherwise the nearest.
    pub fn k(mut self, k: usize) -> Self {
        self.k = Some(k);
        self
    }

    /// Leaves out pairs that are nearer than this.
    pub fn min(mut self, distance: f64) -> Self {
        self.limits.min = distance;
        self
    }

    /// Leaves out pairs that are further than this.
    pub fn max(mut self, distance: f64) -> Self {
        self.limits.max = distance;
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

    /// Lets SILC stop refining as soon as a pair's rank is certain, and report bounds.
    pub fn intervals(mut self, intervals: bool) -> Self {
        self.is_exact = !intervals;
        self
    }

    /// Sets how pairs of blocks are opened.
    pub fn splitting(mut self, splitting: Splitting) -> Self {
        self.splitting = splitting;
        self
    }

    /// Sets which of two equally near pairs of blocks is opened first.
    pub fn ties(mut self, ties: Ties) -> Self {
        self.ties = ties;
        self
    }

    fn plan(&self) -> Result<JoinPlan> {
        let [left, right] = self.sides.selections()?;
        Ok(JoinPlan {
            left,
            right,
            goal: Goal {
                k: self.k,
                limits: self.limits.to_interval(self.sides.searcher.units())?,
                is_exact: self.is_exact,
            },
            order: if self.order == Order::Unordered && self.k.is_some() { Order::Nearest } else { self.order },
            is_semi: self.is_semi,
            splitting: self.splitting,
            ties: self.ties,
        })
    }

    /// The method that [`Join::run`] will use, and why.
    pub fn explain(&self) -> Result<Plan> {
        Shape::Join(&self.plan()?).explain(self.sides.searcher.state(), self.sides.method)
    }

    /// Starts the join.
    pub fn run(self) -> Result<Rows<Pair>> {
        let (searcher, plan) = (self.sides.searcher, self.plan()?);
        let method = Shape::Join(&plan).method(searcher.state(), self.sides.method)?;
        let scale = searcher.scale(method);
        Ok(Rows::new(&searcher.context, join::start(&searcher.context, method, plan)?, self.k, move |pair| {
            Pair::new(pair, scale)
        }))
    }
}
