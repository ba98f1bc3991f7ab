//! A model of a network, whose answers come from plain Dijkstra in memory, and networks that break textbook code.

mod disk;
pub mod forgery;
pub mod lawful;
mod model;
pub mod town;
mod traps;

pub use disk::{Disk, Fault};
pub use model::{Changes, Model, ModelRoad, Spot};
pub use rand_chacha::ChaCha8Rng as Random;
use silcdb::{Index, Method, Order, Query};
pub use traps::Trap;

/// Every index that is compiled in.
pub const INDEXES: &[Index] = &[
    Index::Hierarchy,
    Index::Silc,
    Index::Labels,
    Index::Landmarks,
    Index::Oracle,
    #[cfg(feature = "pcp")]
    Index::Pcp,
    Index::HashOracle,
    #[cfg(feature = "pcp")]
    Index::HashPcp,
];
const _: () = assert!(
    INDEXES.len() + 2 * cfg!(not(feature = "pcp")) as usize == Index::ALL.len(),
    "add the new index to INDEXES, and to SEARCH_INDEXES if an exact search for objects reads it"
);

/// What the exact methods for neighbours, joins and trips need, for tests whose networks are too large for the rest.
pub const SEARCH_INDEXES: &[Index] = &[Index::Silc, Index::Labels, Index::Landmarks];

/// The exact methods for a query that are compiled in.
pub fn exact_methods(query: Query) -> impl Iterator<Item = Method> {
    query
        .methods()
        .iter()
        .copied()
        .filter(|method| method.is_exact() && method.indexes().iter().all(|index| INDEXES.contains(index)))
}

/// Those of them that must answer. While indexes are out of date, they are the ones that trust none.
pub fn usable_methods(query: Query, is_stale: bool) -> impl Iterator<Item = Method> {
    exact_methods(query)
        .filter(move |&method| !is_stale || method.indexes().is_empty() || method == Method::AstarLabels)
}

/// A generator that gives the same numbers on every run.
pub fn seeded(seed: u64) -> Random {
    rand::SeedableRng::seed_from_u64(seed)
}

/// The first `k` distances in the order of a join. Those of an unordered join are sorted, to be compared as a set.
pub fn ranked(mut distances: Vec<f64>, order: Order, k: Option<usize>) -> Vec<f64> {
    distances.sort_by(f64::total_cmp);
    if order == Order::Farthest {
        distances.reverse();
    }
    distances.truncate(k.unwrap_or(usize::MAX));
    distances
}

/// Asserts that two lists of distances agree, as far as parts of roads are reported.
#[track_caller]
pub fn assert_distances(got: &[f64], want: &[f64], what: &str) {
    let agree = got.len() == want.len() && got.iter().zip(want).all(|(&got, &want)| is_close(got, want));
    assert!(agree, "{what}:\n got {got:?}\nwant {want:?}");
}

/// Whether a reported distance is the true one. The model's weights are whole, so between vertices that is exact.
pub fn is_close(got: f64, want: f64) -> bool {
    (got - want).abs() < 1e-4
}

/// The README's example is compiled and run with the tests.
#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
