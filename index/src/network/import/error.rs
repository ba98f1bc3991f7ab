//! The ways in which input is refused. Each message says what to do about it.

use super::MAX_WEIGHT;
use super::details::{MAX_ATTRIBUTE_BYTES, MAX_ATTRIBUTE_NAMES};
use super::rules::{MAX_ADDED_ARCS, MAX_RULE_IDS, MAX_RULE_ROADS, MAX_SEQUENCE_ROADS};
use crate::network::copies::MAX_COPIES;
use crate::network::{MAX_DEGREE, MAX_ROADS, MAX_VERTICES};
use crate::{Key, MAX_KEY_BYTES};

/// Why some input cannot be part of a network. The builder is as it was before the call.
///
/// ```
/// # use silcdb_index::network::{NetworkBuilder, NetworkError, NewRoad};
/// let mut network = NetworkBuilder::new();
/// network.add_vertex(1, [0.0, 0.0])?;
/// let refused = network.add_road(NewRoad::two_way(1, 2, 400.0));
/// assert_eq!(refused, Err(NetworkError::UnknownVertex(2.into())));
/// assert_eq!(network.road_count(), 0);
/// # Ok::<(), silcdb_index::network::NetworkError>(())
/// ```
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum NetworkError {
    /// A key is empty, too long or holds a NUL.
    #[error("the key {:?} is not allowed; use 1 to {MAX_KEY_BYTES} bytes without NUL", abridged(.0))]
    InvalidKey(Key),
    /// A road names a vertex that has not been added.
    #[error("vertex {0} is unknown; add it to the vertices or remove the road")]
    UnknownVertex(Key),
    /// A vertex was added twice, with different positions.
    #[error("vertex {0} is given two different positions; keep one of them")]
    TwoPositions(Key),
    /// Some vertices have a position and some have none.
    #[error("vertex {0} differs from the others in having a position or not; give one to every vertex or to none")]
    MixedPositions(Key),
    /// A position is not finite, or not a longitude and a latitude where those were promised.
    #[error("the position {x},{y} is out of range; put longitude first, or declare the coordinates planar")]
    InvalidPosition {
        /// The first coordinate.
        x: f64,
        /// The second coordinate.
        y: f64,
    },
    /// The expansion of the cells of the quadtree of roads is out of range.
    #[error("the cell expansion {0} is not allowed; use 0, or a number from 0.01 to 8")]
    InvalidExpansion(f64),
    /// A weight is negative, not finite or above 10^15.
    #[error("the weight {} is not allowed; use a number from 0 to {MAX_WEIGHT:e}", compact(*.0))]
    InvalidWeight(f64),
    /// A road is to be weighed by its length, or has a shape, but the vertices have no positions.
    #[error("a road's length or shape needs the positions of its ends; give positions, or a weight and no shape")]
    NoPositions,
    /// The weights along one path could add up to more than can be stored exactly.
    #[error("the weights are too large to add up exactly; divide them all by a power of ten")]
    WeightsTooLarge,
    /// One weight needs more decimal places for its six significant digits than the large ones leave room for.
    ///
    /// Roads are counted from 0 in the order in which [`NetworkBuilder::add_road`](super::NetworkBuilder::add_road)
    /// accepted them.
    #[error(
        "the weight {small_weight:e} of road {small_road} cannot keep six significant digits in sums with weights up \
         to the {large_weight:e} of road {large_road}; correct one of them, or round all to {decimals} decimal places"
    )]
    #[non_exhaustive]
    WeightsTooFarApart {
        /// The road whose weight needs the most places.
        small_road: usize,
        /// That weight.
        small_weight: f64,
        /// The heaviest road.
        large_road: usize,
        /// Its weight.
        large_weight: f64,
        /// The most places that there is room for. [`NetworkBuilder::decimals`](super::NetworkBuilder::decimals) rounds
        /// to them.
        decimals: u8,
    },
    /// A vertex has arcs to more than 4,096 others.
    #[error("vertex {0} has arcs to more than {MAX_DEGREE} others; split it into several vertices")]
    DegreeTooHigh(Key),
    /// There are more than 500 million vertices or 1,000 million roads.
    #[error("the network is over the limit of {MAX_VERTICES} vertices or {MAX_ROADS} roads; import a part of it")]
    TooLarge,
    /// The network would not fit the memory that [`NetworkBuilder::memory`](super::NetworkBuilder::memory) allows.
    /// See [`NetworkBuilder::memory_for`](super::NetworkBuilder::memory_for).
    #[error("the network needs more than the {} MiB of memory that it may have; allow more", budget >> 20)]
    #[non_exhaustive]
    TooLittleMemory {
        /// The bytes that were allowed.
        budget: u64,
    },
    /// No vertex was added.
    #[error("the network has no vertices; check that the input holds any")]
    Empty,
    /// The attributes of a road come to over 64 KiB, or those of all roads have over 256 names.
    #[error(
        "roads may have at most {MAX_ATTRIBUTE_NAMES} attributes, with {MAX_ATTRIBUTE_BYTES} bytes of values on one \
         road; keep fewer of them"
    )]
    TooManyAttributes,
    /// A turn rule has fewer than two roads, or not one junction between each two.
    #[error("a turn rule needs two or more roads, and any junctions one between each two; list them in driving order")]
    InvalidTurnRule,
    /// A turn rule names a road that has not been added.
    #[error("no road has the id {}; name roads by their ids, or by their numbers from 1 if they have none", abridged(.0))]
    UnknownRoad(Key),
    /// Two roads that follow each other in a turn rule share no vertex.
    #[error("roads {0} and {1} do not meet; list the roads of a turn rule in driving order, and leave none out")]
    RoadsDoNotMeet(Key, Key),
    /// A road was added after a turn rule, which would not have covered it.
    #[error("a road comes after a turn rule; add all roads first")]
    RoadAfterTurnRule,
    /// A turn rule has over 64 ids, or runs along over 1,024 roads that share them.
    #[error("the turn rule is over the limit of {MAX_RULE_IDS} ids or {MAX_SEQUENCE_ROADS} roads; shorten it")]
    TurnRuleTooLong,
    /// The turn rules hold over 10 million roads together, would add over 40 million arcs, or name ids that so many
    /// roads share that they cannot be matched.
    #[error(
        "the turn rules are over the limit of {MAX_RULE_ROADS} roads in all, or of {MAX_ADDED_ARCS} added arcs; use \
         fewer or shorter rules, and ids that fewer roads share"
    )]
    TooManyTurnRules,
    /// The rules tell over 256 ways of coming to this vertex apart.
    #[error("the rules tell more than the limit of {MAX_COPIES} ways of coming to vertex {0} apart; use fewer there")]
    TooManyRulesAt(Key),
    /// This cost of a turn rule is too large or too fine to be added to the weights exactly.
    #[error("the turn cost {0:e} is out of scale with the weights; correct it, or forbid the turn instead")]
    TurnCostOutOfScale(f64),
}

/// A number, with an exponent if it would otherwise have hundreds of digits.
fn compact(number: f64) -> String {
    if number.abs() > MAX_WEIGHT { format!("{number:e}") } else { number.to_string() }
}

/// The start of a key that may be far too long to show.
fn abridged(key: &Key) -> String {
    const SHOWN_CHARACTERS: usize = 40;
    key.to_string().chars().take(SHOWN_CHARACTERS).collect()
}
