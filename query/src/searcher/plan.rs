//! How `auto` chooses a method: by the least estimated time among those whose indexes are there.
//!
//! The constants are microseconds from a warm pool on a state-sized network. Only their ratios matter.

use std::fmt;

use crate::search::{Goal, Selection, join::JoinPlan};
use crate::{Error, Index, Method, Order, Query, Result, snapshot::State};

const SETTLE_VERTEX: f64 = 0.15;
const START_EXPANSION: f64 = 1.5;
const START_LABELS: f64 = 3.0;
const OBJECT_BY_LABELS: f64 = 0.6;
const OBJECT_BY_EXPANSION: f64 = 0.7;
const PAIR_BY_HIERARCHY: f64 = 25.0;
/// A step of refinement. A path past n settled vertices takes about the square root of n of them.
const REFINE: f64 = 0.35;
/// Objects that a search by bounds examines for each that it reports.
const FALSE_HITS: f64 = 1.6;

/// The method that a query will run, and why. See [`Nearest::explain`](crate::Nearest::explain).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// The method, which is never [`Method::Auto`].
    pub method: Method,
    /// The reason, for people to read.
    pub reason: String,
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.method, self.reason)
    }
}

/// What `auto` needs to know of a query.
#[derive(Clone, Copy)]
pub(super) enum Shape<'a> {
    Route(Query),
    Neighbours(&'a Selection, Goal),
    Join(&'a JoinPlan),
    Matrix(&'a Selection),
    Trip(&'a Selection),
}

/// The estimated time of each method, with infinity for padding.
type Estimates = [(Method, f64); 4];

fn spacing(state: &State, selection: &Selection) -> f64 {
    f64::from(state.network.facts.vertices) / selection.set.facts.count.max(1) as f64
}

/// Finding `k` neighbours, or if there is no k a typical number.
fn neighbours(state: &State, selection: &Selection, k: Option<usize>) -> Estimates {
    let found = (k.unwrap_or(10) as f64).min(selection.set.facts.count as f64).max(1.0);
    let settled = found * spacing(state, selection);
    [
        (Method::Labels, START_LABELS + found * OBJECT_BY_LABELS),
        (Method::Knn, 5.0 + found * (FALSE_HITS + REFINE * settled.sqrt())),
        (Method::Hierarchy, (1.0 + found) * FALSE_HITS * PAIR_BY_HIERARCHY),
        (Method::Ine, START_EXPANSION + found * OBJECT_BY_EXPANSION + settled * SETTLE_VERTEX),
    ]
}

impl Shape<'_> {
    #[inline]
    fn query(self) -> Query {
        match self {
            Self::Route(query) => query,
            Self::Neighbours(_, goal) if goal.k.is_some() => Query::Knn,
            Self::Neighbours(..) => Query::Range,
            Self::Join(_) => Query::Join,
            Self::Matrix(_) => Query::Matrix,
            Self::Trip(_) => Query::Trip,
        }
    }

    #[inline]
    fn estimates(self, state: &State) -> Estimates {
        let everything = f64::from(state.network.facts.vertices) * SETTLE_VERTEX;
        let walk = || REFINE * f64::from(state.network.facts.vertices).sqrt();
        let mut estimates = match self {
            Self::Route(Query::Path) => [
                (Method::Labels, f64::INFINITY),
                (Method::Silc, 2.0 * walk()),
                (Method::Hierarchy, PAIR_BY_HIERARCHY + walk()),
                (Method::Dijkstra, everything / 2.0),
            ],
            Self::Route(_) => [
                (Method::Labels, 0.5),
                (Method::Silc, walk()),
                (Method::Hierarchy, PAIR_BY_HIERARCHY),
                (Method::Dijkstra, everything / 2.0),
            ],
            Self::Neighbours(selection, goal) => neighbours(state, selection, goal.k),
            Self::Trip(rights) => neighbours(state, rights, None),
            Self::Matrix(rights) => {
                let columns = rights.set.facts.count as f64;
                [
                    (Method::Labels, START_LABELS + columns / 16.0),
                    (Method::Silc, columns * walk()),
                    (Method::Hierarchy, columns * PAIR_BY_HIERARCHY),
                    (Method::Ine, everything + columns * OBJECT_BY_EXPANSION),
                ]
            }
            Self::Join(plan) => {
                let lefts = plan.left.set.facts.count.max(1) as f64;
                let is_bounded = plan.goal.limits.upper.get().is_finite();
                let each = match (plan.order, plan.goal.k) {
                    _ if plan.is_semi => Some(1),
                    (Order::Nearest, Some(k)) => Some(k.div_ceil(lefts as usize)),
                    (Order::Nearest, None) => None,
                    _ => (!is_bounded).then_some(usize::MAX),
                };
                let mut estimates = neighbours(state, &plan.right, each).map(|(method, time)| (method, time * lefts));
                if plan.order == Order::Nearest && !plan.is_semi {
                    // Expansion ranks its pairs in rounds, each of which goes through all left objects.
                    estimates[3].1 *= if plan.goal.k.is_some() { 2.0 } else { 4.0 };
                }
                estimates
            }
        };
        if !matches!(self, Self::Neighbours(_, Goal { k: Some(_), .. })) {
            estimates[1].0 = Method::Silc;
        }
        // Beyond its radius, SILC is the hierarchy with a detour.
        if matches!(self, Self::Route(_) | Self::Matrix(_))
            && state.has(Index::Silc)
            && state.silc().is_ok_and(|silc| silc.radius.is_some())
        {
            estimates[1].1 = f64::INFINITY;
        }
        // Only SILC has intervals to show.
        if matches!(
            self,
            Self::Neighbours(_, Goal { is_exact: false, .. })
                | Self::Join(JoinPlan { goal: Goal { is_exact: false, .. }, .. })
        ) {
            estimates[1].1 = 0.0;
        }
        estimates
    }

    /// The method to run: the one named, if it can be, or else the best.
    #[inline]
    pub fn method(self, state: &State, named: Method) -> Result<Method> {
        if named != Method::Auto {
            // A search without k runs as a range, but whoever set no limit either did not think of it as one.
            if matches!(self, Self::Neighbours(_, Goal { k: None, limits, .. }) if limits.upper.get().is_infinite())
                && matches!(named, Method::Knn | Method::KnnI | Method::KnnM)
            {
                return Err(Error::invalid("k", "missing", format!("given for method {named}")));
            }
            return state.check(self.query(), named).map(|()| named);
        }
        // Labels win at every size, and are so fast that working out the estimates would show.
        if matches!(self, Self::Route(Query::Distance)) && state.has(Index::Labels) {
            return Ok(Method::Labels);
        }
        let possible = self.estimates(state).into_iter().filter(|&(method, _)| state.can_run(method));
        Ok(possible.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(Method::Dijkstra, |(method, _)| method))
    }

    pub fn explain(self, state: &State, named: Method) -> Result<Plan> {
        let method = self.method(state, named)?;
        if named != Method::Auto {
            return Ok(Plan { method, reason: "it was asked for".to_owned() });
        }
        let mut estimates = self.estimates(state);
        estimates.sort_by(|a, b| a.1.total_cmp(&b.1));
        let best = estimates.iter().find(|estimate| estimate.0 == method).map_or(0.0, |estimate| estimate.1);
        let mut reason = match self {
            _ if best == 0.0 => return Ok(Plan { method, reason: "intervals were asked for".to_owned() }),
            Self::Route(_) => format!("it should be the fastest on {} vertices", state.network.facts.vertices),
            Self::Neighbours(set, _)
            | Self::Matrix(set)
            | Self::Trip(set)
            | Self::Join(JoinPlan { right: set, .. }) => {
                format!("it should be the fastest with one object in {:.0} vertices", spacing(state, set))
            }
        };
        if let Self::Neighbours(_, Goal { k: Some(k), .. }) = self {
            reason += &format!(" and k = {k}");
        }
        for (other, time) in estimates.into_iter().filter(|&(other, time)| other != method && time.is_finite()) {
            match other.indexes().iter().find(|&&index| !state.has(index)) {
                None => reason += &format!("; {other} would take about {:.1} times as long", time / best),
                Some(index) if time < best => {
                    reason += &format!("; the {index} index would make it about {:.1} times as fast", best / time)
                }
                Some(_) => {}
            }
        }
        Ok(Plan { method, reason })
    }
}
