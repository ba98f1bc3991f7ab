//! The choice of decimal places, which makes every weight a whole number.
//!
//! Unless the user names the places, each weight keeps six significant digits or the import is refused. Every place
//! more adds over three bits to each distance that an index stores, so the fewest that will do are taken.

use silcdb_engine::codec::bit_width;

use super::NetworkError;
use super::median::medians;
use super::pending_road::{CLOSED, PendingRoad};
use crate::Units;
use crate::network::{MAX_DEGREE, costs::path_weight_limit};

/// The most places that the user may ask for.
pub(super) const MAX_DECIMALS: u8 = 15;
const SIGNIFICANT_DIGITS: i32 = 6;
/// Weights are kept exactly if the typical one then stays below this: nine digits.
const LARGEST_EXACT_TYPICAL: f64 = 1e9;
/// A relative error that arithmetic leaves in a decimal number, as in 0.30000000000000004.
const ARITHMETIC_ERROR: f64 = 1e-13;
/// A given weight is a residue if it is below this, and below that share of the typical weight.
const CERTAIN_RESIDUE: f64 = 1e-12;
const CERTAIN_RESIDUE_SHARE: f64 = 1e-6;
/// Below these it may be one, as the rounding error of metres on the globe is. It then takes a further sign.
const POSSIBLE_RESIDUE: f64 = 1e-7;
const POSSIBLE_RESIDUE_SHARE: f64 = 1e-10;
/// A number with more significant digits than this was written by a machine.
const DIGITS_BY_HAND: usize = 12;
/// Anything less is zero in any company, which keeps the number of places within a byte.
const LEAST_WEIGHT: f64 = 1e-200;
/// Positions in floating point leave a length uncertain by this share of their distance from the origin.
const POSITION_ERROR: f64 = 1e-14;
/// Metres are kept at least to the centimetre.
const LEAST_DECIMALS_OF_METRES: u8 = 2;
/// A generous bound on the relative error of a sum of weights over all vertices.
const SUM_ERROR: f64 = 1e-6;
/// No single road may weigh as much, even one that no shortest path takes: a part of it would not be exact.
const ROAD_LIMIT: f64 = (1u64 << 52) as f64;

/// What is known of the lengths that import has measured.
#[derive(Clone, Copy)]
pub(super) struct Lengths {
    /// Whether every weight is a length in metres.
    pub are_all_metres: bool,
    /// How far positions lie from their origin, in the unit of lengths.
    pub magnitude: f64,
}

/// One open direction of a road.
#[derive(Clone, Copy)]
struct OpenDirection {
    /// The road's index in the input.
    road: usize,
    tail: u32,
    is_loop: bool,
    weight: f64,
    is_measured: bool,
}

fn open_directions(roads: &[PendingRoad]) -> impl Iterator<Item = OpenDirection> + Clone {
    let all = roads.iter().enumerate().flat_map(|(index, road)| {
        [0, 1].map(|end| OpenDirection {
            road: index,
            tail: road.ends[end],
            is_loop: road.ends[0] == road.ends[1],
            weight: road.weights[end],
            is_measured: road.is_measured[end],
        })
    });
    all.filter(|direction| direction.weight != CLOSED)
}

/// The stored units in one of the user's.
fn scale(decimals: u8) -> f64 {
    10f64.powi(decimals.into())
}

fn rounding_error(weight: f64, decimals: u8) -> f64 {
    let scale = scale(decimals);
    ((weight * scale).round() / scale - weight).abs()
}

/// Half a unit of the last significant digit that a weight must keep.
fn allowed_error(weight: f64) -> f64 {
    let leading_digit = weight.log10().floor() as i32;
    0.5 * 10f64.powi(leading_digit + 1 - SIGNIFICANT_DIGITS) + weight * ARITHMETIC_ERROR
}

/// The fewest places that keep each of these weights to its significant digits or to within `noise`, and the first
/// weight that needs so many.
fn places_needed(directions: impl Iterator<Item = OpenDirection>, noise: f64) -> (u8, Option<OpenDirection>) {
    let mut decimals = 0;
    let mut neediest = None;
    // One pass will do, since a further place never makes a rounding worse.
    for direction in directions.filter(|direction| direction.weight > 0.0) {
        let is_lost = |decimals: u8| {
            let error = rounding_error(direction.weight, decimals);
            error > noise && error > allowed_error(direction.weight)
        };
        while decimals < u8::MAX && is_lost(decimals) {
            decimals += 1;
            neediest = Some(direction);
        }
    }
    (decimals, neediest)
}

/// The most places at which the weights along any path add up exactly, or 0 if there are none.
///
/// It errs on the safe side of `Graph::has_room_for_costs`, by counting parallel roads that no arc stands for.
fn places_possible(directions: impl Iterator<Item = OpenDirection>, vertices: usize) -> u8 {
    #[derive(Clone, Copy, Default)]
    struct Outgoing {
        heaviest: f64,
        count: u32,
        has_weightless: bool,
    }

    let mut outgoing = vec![Outgoing::default(); vertices];
    let mut heaviest = 0f64;
    for direction in directions {
        heaviest = heaviest.max(direction.weight);
        if !direction.is_loop {
            let outgoing = &mut outgoing[direction.tail as usize];
            outgoing.heaviest = outgoing.heaviest.max(direction.weight);
            outgoing.count += 1;
            outgoing.has_weightless |= direction.weight == 0.0;
        }
    }
    let longest_path: f64 = outgoing.iter().map(|outgoing| outgoing.heaviest).sum();
    let degree = outgoing.iter().map(|outgoing| outgoing.count as usize).max().unwrap_or(0).min(MAX_DEGREE);
    let zero_bits = bit_width(outgoing.iter().filter(|outgoing| outgoing.has_weightless).count() as u64);
    // Rounding may add a unit at each vertex, and the sum above has an error of its own.
    let limit = path_weight_limit(zero_bits, degree) as f64 * (1.0 - SUM_ERROR) - vertices as f64;
    let fits = |&decimals: &u8| longest_path * scale(decimals) < limit && heaviest * scale(decimals) < ROAD_LIMIT;
    (1..=u8::MAX).take_while(fits).last().unwrap_or(0)
}

/// Whether a given weight is a residue: what the errors of floating point have left of zero. Tools that cut roads
/// leave such weights where a cut falls on a vertex. `is_point` says whether the road's ends lie at one position.
fn is_residue(weight: f64, typical: f64, is_point: impl FnOnce() -> bool) -> bool {
    let is_certain = weight < CERTAIN_RESIDUE.min(typical * CERTAIN_RESIDUE_SHARE);
    let is_possible = weight < POSSIBLE_RESIDUE.min(typical * POSSIBLE_RESIDUE_SHARE);
    let is_by_machine = || format!("{weight:.*e}", DIGITS_BY_HAND - 1).parse() != Ok(weight);
    is_certain || (is_possible && (is_by_machine() || is_point()))
}

/// Sets to zero the weights that are nothing but errors of floating point. No length below `length_noise` is real.
fn zero_residues(roads: &mut [PendingRoad], typical: f64, length_noise: f64, span: impl Fn([u32; 2]) -> Option<f64>) {
    for PendingRoad { ends, weights, is_measured, .. } in roads.iter_mut() {
        let is_point = || span(*ends).is_some_and(|span| span <= length_noise);
        for (weight, &is_measured) in weights.iter_mut().zip(&*is_measured).filter(|(weight, _)| **weight > 0.0) {
            let is_noise = if is_measured { *weight < length_noise } else { is_residue(*weight, typical, is_point) };
            if is_noise || *weight < LEAST_WEIGHT {
                *weight = 0.0;
            }
        }
    }
}

/// Chooses the places for roads that are still in the order of the input, and sets their residues to zero. `span`
/// gives the distance between two vertices, if they have positions.
pub(super) fn choose(
    roads: &mut [PendingRoad],
    vertices: usize,
    lengths: Lengths,
    span: impl Fn([u32; 2]) -> Option<f64>,
) -> Result<Units, NetworkError> {
    // The lower median, so that a penalty on every other direction is not taken for typical.
    let positive = open_directions(roads).map(|direction| direction.weight).filter(|&weight| weight > 0.0);
    let typical = medians(positive).map_or(1.0, |[lower, _]| lower);
    let length_noise = lengths.magnitude * POSITION_ERROR;
    zero_residues(roads, typical, length_noise, span);

    let measured = open_directions(roads).filter(|direction| direction.is_measured);
    let (mut for_lengths, shortest) = places_needed(measured.clone(), length_noise);
    if for_lengths > 0 {
        // The user wrote no digit of a length, so a continent's roads are not refused for the sake of a sliver among
        // them. Only the size of the network may cost a length digits; a penalty may not.
        for_lengths = for_lengths.min(places_possible(measured, vertices));
    }
    let (for_given, lightest) = places_needed(open_directions(roads).filter(|direction| !direction.is_measured), 0.0);
    let needed = for_given.max(for_lengths);
    let neediest = if for_given >= for_lengths { lightest } else { shortest };

    let possible = places_possible(open_directions(roads), vertices);
    if needed > possible
        && let Some(small) = neediest
    {
        let large = open_directions(roads)
            .fold(small, |large, direction| if direction.weight > large.weight { direction } else { large });
        return Err(NetworkError::WeightsTooFarApart {
            small_road: small.road,
            small_weight: small.weight,
            large_road: large.road,
            large_weight: large.weight,
            decimals: possible.min(MAX_DECIMALS),
        });
    }
    if lengths.are_all_metres {
        return Ok(Units { decimals: needed.max(LEAST_DECIMALS_OF_METRES.min(possible)) });
    }
    // A few places more are taken if they keep every weight exactly.
    let is_exact = |&decimals: &u8| {
        open_directions(roads)
            .all(|direction| rounding_error(direction.weight, decimals) <= direction.weight * ARITHMETIC_ERROR)
    };
    let mut affordable = (needed..=possible).take_while(|&decimals| typical * scale(decimals) < LARGEST_EXACT_TYPICAL);
    Ok(Units { decimals: affordable.find(is_exact).unwrap_or(needed) })
}

/// The same, where turn rules have these costs. They are added to weights, so they must keep their digits too.
pub(super) fn choose_with_costs(
    roads: &mut Vec<PendingRoad>,
    mut costs: Vec<f64>,
    choose: impl FnOnce(&mut [PendingRoad]) -> Result<Units, NetworkError>,
) -> Result<Units, NetworkError> {
    costs.sort_unstable_by(f64::total_cmp);
    costs.dedup();
    // For the choice, each cost is a loop of that weight. A rule has roads, so there is one to model the loops on.
    let road_count = roads.len();
    for cost in costs {
        let ends = [roads[0].ends[0]; 2];
        roads.push(PendingRoad { ends, weights: [cost, CLOSED], is_measured: [false; 2], ..roads[0] });
    }
    let chosen = choose(roads);
    roads.truncate(road_count);
    chosen.map_err(|error| match error {
        NetworkError::WeightsTooFarApart { large_road, large_weight, .. } if large_road >= road_count => {
            NetworkError::TurnCostOutOfScale(large_weight)
        }
        NetworkError::WeightsTooFarApart { small_road, small_weight, .. } if small_road >= road_count => {
            NetworkError::TurnCostOutOfScale(small_weight)
        }
        other => other,
    })
}

/// The places for the positive values of a measure that routes only report: the fewest that keep them all exactly, but
/// no more than give the typical one nine digits.
pub(super) fn for_measures(values: impl Iterator<Item = f64> + Clone) -> Units {
    let typical = medians(values.clone()).map_or(1.0, |[lower, _]| lower);
    let greatest = values.clone().fold(0.0, f64::max);
    let has_room_for_more = |decimals: u8| {
        typical * scale(decimals + 1) < LARGEST_EXACT_TYPICAL && greatest * scale(decimals + 1) < ROAD_LIMIT
    };
    let is_exact = |decimals| values.clone().all(|value| rounding_error(value, decimals) <= value * ARITHMETIC_ERROR);
    let decimals = (0..MAX_DECIMALS).find(|&decimals| !has_room_for_more(decimals) || is_exact(decimals));
    Units { decimals: decimals.unwrap_or(MAX_DECIMALS) }
}

/// A weight as a whole number of units. One that is not zero stays so, however small.
pub(super) fn whole(weight: f64, units: Units) -> f64 {
    if weight > 0.0 { (weight * scale(units.decimals)).round().max(1.0) } else { weight }
}

/// The same, unless it is too large.
pub(super) fn checked(weight: f64, units: Units) -> Result<f64, NetworkError> {
    Some(whole(weight, units)).filter(|&whole| whole < ROAD_LIMIT).ok_or(NetworkError::WeightsTooLarge)
}

/// Makes the weights whole.
pub(super) fn apply(roads: &mut [PendingRoad], units: Units) -> Result<(), NetworkError> {
    for weight in roads.iter_mut().flat_map(|road| &mut road.weights) {
        *weight = checked(*weight, units)?;
    }
    Ok(())
}
