//! Distance joins.

use std::{fmt, sync::Arc};

use super::{Bounds, Limits, Rows, Searcher, plan};
use crate::search::join::{ByLeft, FoundPair, JoinPlan, PairSearch, Ranked};
use crate::search::{Filter, Goal, Selection, Source, gauge::Gauge};
use crate::{Attributes, Key, Method, Query, Result};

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
    /// What is certain of the distance. Both bounds equal it unless only intervals were asked for.
    pub bounds: Bounds,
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
    searcher: &'a Searcher,
    sets: [&'a str; 2],
    filters: [Option<Filter>; 2],
    k: Option<usize>,
    limits: Limits,
    order: Order,
    is_semi: bool,
    is_exact: bool,
    method: Method,
    splitting: Splitting,
    ties: Ties,
}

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
            searcher: self,
            sets: [left, right],
            filters: [None, None],
            k: None,
            limits: Limits::NONE,
            order: Order::default(),
            is_semi: false,
            is_exact: true,
            method: Method::Auto,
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

    /// Runs just this algorithm.
    pub fn method(mut self, method: Method) -> Self {
        self.method = method;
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

    /// Considers only the left objects whose attributes pass.
    pub fn filter_left(mut self, filter: impl Fn(&Attributes) -> bool + Send + Sync + 'static) -> Self {
        self.filters[0] = Some(Arc::new(filter));
        self
    }

    /// Considers only the right objects whose attributes pass.
    pub fn filter_right(mut self, filter: impl Fn(&Attributes) -> bool + Send + Sync + 'static) -> Self {
        self.filters[1] = Some(Arc::new(filter));
        self
    }

    fn plan(&self) -> Result<JoinPlan> {
        let state = self.searcher.state();
        let side = |side: usize| {
            state.set(self.sets[side]).map(|set| Selection { set: set.clone(), filter: self.filters[side].clone() })
        };
        Ok(JoinPlan {
            left: side(0)?,
            right: side(1)?,
            goal: Goal { k: self.k, limits: self.limits.to_interval(self.searcher.units())?, is_exact: self.is_exact },
            order: if self.order == Order::Unordered && self.k.is_some() { Order::Nearest } else { self.order },
            is_semi: self.is_semi,
            splitting: self.splitting,
            ties: self.ties,
        })
    }

    /// Starts the join.
    pub fn run(self) -> Result<Rows<Pair>> {
        let (state, context, plan) = (self.searcher.state(), &self.searcher.context, self.plan()?);
        state.check(Query::Join, self.method)?;
        let method = if self.method == Method::Auto { plan::join(state) } else { self.method };
        // Only a search that goes nearest first knows that the first partner it meets is the nearest.
        let goes_by_pairs = method == Method::Silc && (!plan.is_semi || plan.order == Order::Nearest);
        let source: Box<dyn Source<FoundPair>> = match plan.order {
            _ if goes_by_pairs => Box::new(PairSearch::new(context, Gauge::new(context)?, plan)?),
            Order::Unordered => Box::new(ByLeft::new(context, plan, method)?),
            Order::Nearest | Order::Farthest => Box::new(Ranked::new(plan, method)),
        };
        let units = self.searcher.units();
        Ok(Rows::new(context, source, self.k, move |FoundPair { keys: [left, right], interval, .. }| {
            let bounds = Bounds::new(interval, units);
            Pair { left, right, distance: bounds.upper, bounds }
        }))
    }
}

impl fmt::Debug for Join<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Join")
            .field("sets", &self.sets)
            .field("k", &self.k)
            .field("order", &self.order)
            .finish_non_exhaustive()
    }
}
