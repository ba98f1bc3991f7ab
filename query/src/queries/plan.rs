//! How `auto` chooses a method: by the least estimated time among those whose indexes are there.
//!
//! This file reduces a query to its workload. What each method costs for that is in [`crate::method::cost`].

use std::fmt;

use silcdb_index::{Direction, Distance};

use crate::algorithms::{
    Goal,
    joins::{JoinPlan, is_nearest_from_zero},
    lists,
    objects::Selection,
};
use crate::method::cost::{Changes, Searches, Task, Workload};
use crate::method::faults::Storage;
use crate::method::{Algorithm, LISTED};
use crate::{Error, Index, Method, Order, Query, Result, error::listing, snapshot::State};

/// The number of results that a search without a k is taken to have.
const TYPICAL_RESULTS: usize = 10;
/// How many times over an expansion does the work of an ordered join, which it ranks in rounds.
const ROUNDS_WITH_K: f64 = 2.0;
const ROUNDS_WITHOUT_K: f64 = 4.0;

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

/// What `auto` needs to know of a query. A trip gives its right set.
#[derive(Clone, Copy)]
pub(super) enum Question<'a> {
    Route(Query),
    Neighbours(&'a Selection, Goal),
    Join(&'a JoinPlan),
    Matrix { columns: u64 },
    Trip(&'a Selection),
}

fn vertices_per_object(state: &State, selection: &Selection) -> f64 {
    f64::from(state.network.vertex_counts().vertices) / selection.set.facts.count.max(1) as f64
}

fn storage(state: &State, selection: &Selection) -> Storage {
    let store = &state.store;
    let labels = state.has(Index::Labels).then(|| state.labels().ok()).flatten();
    Storage {
        page_size: store.page_size() as f64,
        pool_pages: store.pool_capacity() as f64,
        is_pool_cleared: store.is_pool_cleared(),
        vertices: f64::from(state.network.facts.vertices),
        label_pages: labels.map_or(0, |labels| labels.pages) as f64,
        place_pages: selection.set.place_pages as f64,
        hub_list_pages: selection.set.hub_list_pages as f64,
    }
}

/// About how many vertices lie within a distance, unless it is infinite or the network gives no clue.
fn vertices_within(state: &State, distance: Distance) -> Option<f64> {
    let roads = distance.get() / state.network.typical_weight().get();
    // As in a grid of streets.
    roads.is_finite().then(|| (1.0 + 2.0 * roads * roads).min(state.network.facts.vertices.into()))
}

/// One search for `k` objects within a limit. With neither, it is for a typical number.
fn one_search(state: &State, selection: &Selection, k: Option<usize>, limit: Distance) -> Searches {
    // The objects are taken to be spread evenly over the vertices.
    let sparseness = vertices_per_object(state, selection);
    let within = vertices_within(state, limit);
    let wanted = k.map_or(if within.is_some() { f64::INFINITY } else { TYPICAL_RESULTS as f64 }, |k| k as f64);
    let results = wanted.min(selection.set.facts.count as f64).max(1.0);
    let nearer_vertices = (results * sparseness).min(within.unwrap_or(f64::INFINITY));
    let storage = storage(state, selection);
    let results = nearer_vertices / sparseness;
    Searches {
        count: 1.0,
        rounds: 1.0,
        results,
        nearer_vertices,
        is_knn: false,
        wants_intervals: false,
        is_one_wavefront: false,
        storage,
    }
}

/// A join as one search from each left object.
fn searches_of_join(state: &State, plan: &JoinPlan) -> Searches {
    let lefts = plan.left.set.facts.count.max(1) as usize;
    let has_max = plan.goal.limits.upper.get().is_finite();
    let results_each = match plan.order {
        _ if plan.is_semi => Some(1),
        Order::Nearest => plan.goal.k.map(|k| k.div_ceil(lefts)),
        Order::Farthest | Order::Unordered if has_max => None,
        Order::Farthest | Order::Unordered => Some(usize::MAX),
    };
    let rounds = match plan.goal.k {
        _ if plan.order != Order::Nearest || plan.is_semi => 1.0,
        Some(_) => ROUNDS_WITH_K,
        None if has_max => ROUNDS_WITH_K,
        None => ROUNDS_WITHOUT_K,
    };
    let is_one_wavefront = plan.is_semi && is_nearest_from_zero(plan);
    let wants_intervals = !plan.goal.is_exact;
    Searches {
        count: lefts as f64,
        rounds,
        wants_intervals,
        is_one_wavefront,
        ..one_search(state, &plan.right, results_each, plan.goal.limits.upper)
    }
}

impl Question<'_> {
    #[inline]
    fn query(self) -> Query {
        match self {
            Self::Route(query) => query,
            Self::Neighbours(_, goal) if goal.k.is_some() => Query::Knn,
            Self::Neighbours(..) => Query::Range,
            Self::Join(_) => Query::Join,
            Self::Matrix { .. } => Query::Matrix,
            Self::Trip(_) => Query::Trip,
        }
    }

    #[inline]
    fn workload(self, state: &State) -> Workload {
        let task = match self {
            Self::Route(Query::Path) => Task::Path,
            Self::Route(_) => Task::Distance,
            Self::Neighbours(selection, goal) => Task::Searches(Searches {
                is_knn: goal.k.is_some(),
                wants_intervals: !goal.is_exact,
                ..one_search(state, selection, goal.k, goal.limits.upper)
            }),
            Self::Join(plan) => Task::Searches(searches_of_join(state, plan)),
            Self::Matrix { columns } => Task::MatrixRow { columns: columns as f64 },
            Self::Trip(rights) => Task::Searches(one_search(state, rights, None, Distance::INFINITE)),
        };
        let has_silc_radius = state.has(Index::Silc) && state.silc().is_ok_and(|silc| silc.radius.is_some());
        let facts = &state.network.facts;
        let changes = state.network.changes.map(|changes| Changes {
            share: changes.facts.directions as f64 / f64::from(facts.directions),
            lowered: changes.facts.lowered as f64,
        });
        Workload { task, vertices: f64::from(facts.vertices), has_silc_radius, changes }
    }

    /// The algorithm to run: that of the method named, if it can run, or else that of the best.
    #[inline]
    pub fn algorithm(self, state: &State, named: Method) -> Result<Algorithm> {
        self.method(state, named).map(Method::algorithm)
    }

    #[inline]
    pub fn method(self, state: &State, named: Method) -> Result<Method> {
        if named != Method::Auto {
            self.check(state, named)?;
            return Ok(named);
        }
        // Labels win at every size, and are so fast that working out the estimates would show.
        if matches!(self, Self::Route(Query::Distance)) && state.has(Index::Labels) && !state.is_stale() {
            return Ok(Method::Labels);
        }
        if matches!(self, Self::Neighbours(_, goal) if goal.is_exact) && self.obstacle_to_lists(state).is_none() {
            return Ok(Method::Lists);
        }
        Ok(self.fastest(state))
    }

    #[inline]
    fn obstacle_to_lists(self, state: &State) -> Option<&'static str> {
        let Self::Neighbours(selection, goal) = self else { return Some("they hold only neighbours; use method auto") };
        let staleness = "roads have changed; refresh them (`build --refresh`), or use method auto";
        lists::obstacle(selection, goal).or(state.is_stale().then_some(staleness))
    }

    #[inline]
    fn check(self, state: &State, named: Method) -> Result<()> {
        // A search without k runs as a range, but whoever set no limit either did not think of it as one.
        if let Self::Neighbours(_, Goal { k: None, limits, .. }) = self
            && limits.upper.get().is_infinite()
            && named.serves(Query::Knn)
            && !named.serves(Query::Range)
        {
            return Err(Error::invalid("k", "missing", format!("given for method {named}")));
        }
        if self.is_towards() && named.serves(self.query()) && !named.algorithm().can_search_backward() {
            return Err(Error::NotTowards(named));
        }
        if named == Method::Lists && named.serves(self.query()) {
            return self.obstacle_to_lists(state).map_or(Ok(()), |obstacle| Err(Error::ListsDoNotServe(obstacle)));
        }
        state.check(self.query(), named)
    }

    #[inline]
    fn is_towards(self) -> bool {
        matches!(self, Self::Neighbours(_, Goal { direction: Direction::Backward, .. }))
    }

    /// Those of some methods that `auto` may choose, with their times.
    #[inline]
    fn estimates(self, state: &State, methods: &[Method]) -> impl Iterator<Item = (Method, f64)> {
        let query = self.query();
        let workload = self.workload(state);
        let suits_direction = move |algorithm: Algorithm| match self {
            Self::Neighbours(selection, goal) if self.is_towards() => {
                let lacks_lists =
                    || state.has(Index::Labels) && state.hub_lists_for(&selection.set, goal.direction).is_none();
                algorithm.can_search_backward() && !(algorithm.reads_hub_lists() && lacks_lists())
            }
            Self::Route(_) | Self::Neighbours(..) | Self::Join(_) | Self::Matrix { .. } | Self::Trip(_) => true,
        };
        let serving = methods.iter().filter(move |method| method.serves(query) && suits_direction(method.algorithm()));
        serving.filter_map(move |&method| Some((method, method.estimate(&workload)?)))
    }

    fn fastest(self, state: &State) -> Method {
        let runnable = self.estimates(state, state.candidates());
        // Every workload has a method that needs no index, so there always is one.
        runnable.min_by(|(_, a), (_, b)| a.total_cmp(b)).map_or(Method::Dijkstra, |(method, _)| method)
    }

    pub fn explain(self, state: &State, named: Method) -> Result<Plan> {
        let method = self.method(state, named)?;
        let mut reason =
            if named == Method::Auto { self.reason_for(state, method) } else { "it was asked for".to_owned() };
        let mut built: Vec<_> =
            Index::ALL.iter().filter(|&&index| state.has(index)).map(|index| index.name()).collect();
        if matches!(self, Self::Neighbours(selection, _) if selection.set.nearest.is_some()) {
            built.push("the nearest lists");
        }
        if let Some(changes) = state.network.changes.filter(|_| !built.is_empty()) {
            let arcs = changes.facts.directions;
            reason += &format!("; out of date until `build --refresh`: {} (changed arcs: {arcs})", listing(built));
        }
        Ok(Plan { method, reason })
    }

    /// Why `auto` has chosen a method, and how the others compare.
    fn reason_for(self, state: &State, chosen: Method) -> String {
        if chosen == Method::Lists {
            return "the set's nearest lists hold the answer".to_owned();
        }
        let workload = self.workload(state);
        let best = chosen.estimate(&workload).unwrap_or(0.0);
        if best == 0.0 {
            return "intervals were asked for".to_owned();
        }
        let mut reason = match self {
            Self::Route(_) => {
                format!("it should be the fastest on {} vertices", state.network.vertex_counts().vertices)
            }
            Self::Matrix { columns } => format!("it should be the fastest for {columns} columns"),
            Self::Neighbours(set, _) | Self::Trip(set) | Self::Join(JoinPlan { right: set, .. }) => {
                format!("it should be the fastest with one object in {:.0} vertices", vertices_per_object(state, set))
            }
        };
        if let Self::Neighbours(_, Goal { k: Some(k), .. }) = self {
            reason += &format!(" and k = {k}");
        }
        let mut others: Vec<_> = self.estimates(state, &LISTED).filter(|&(method, _)| method != chosen).collect();
        others.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        // What an index would gain is of no use to say while it would be out of date.
        others.retain(|&(other, _)| state.allows(other));
        for (other, time) in others {
            match other.indexes().iter().find(|&&index| !state.has(index)) {
                None => reason += &format!("; {other} would take about {:.1} times as long", time / best),
                Some(missing) if time < best => {
                    reason += &format!("; the {missing} index would make it about {:.1} times as fast", best / time);
                }
                Some(_) => {}
            }
        }
        reason
    }
}
