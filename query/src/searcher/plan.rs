//! How `auto` chooses a method.

use crate::search::{Goal, Selection};
use crate::{Index, Method, snapshot::State};

/// Expansion is chosen if it is expected to settle fewer vertices than this.
const CHEAP_EXPANSION: f64 = 1000.0;

/// The first method whose index is there.
fn first_possible(state: &State, methods: &[Method]) -> Method {
    let is_possible = |method: &Method| method.index().is_none_or(|index| state.has(index));
    methods.iter().copied().find(is_possible).unwrap_or(Method::Dijkstra)
}

pub(super) fn route(state: &State) -> Method {
    first_possible(state, &[Method::Hierarchy, Method::Silc])
}

pub(super) fn neighbours(state: &State, selection: &Selection, goal: Goal) -> Method {
    let vertices_an_object = f64::from(state.network.facts.vertices) / selection.set.facts.count.max(1) as f64;
    let settled = vertices_an_object * goal.k.unwrap_or(1) as f64;
    if state.has(Index::Silc) && (settled > CHEAP_EXPANSION || !goal.is_exact) { Method::Knn } else { Method::Ine }
}

pub(super) fn join(state: &State) -> Method {
    first_possible(state, &[Method::Silc, Method::Ine])
}
