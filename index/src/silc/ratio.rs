//! The ratios λ⁻ and λ⁺ in a byte each, rounded outward.
//!
//! Builders work with squared ratios as `f32`, which saves a square root a pair. The top bits of such a number are
//! a logarithm with 64 *steps* to each doubling of the ratio. The codes take every step from the network's *floor*,
//! the ratio of its fastest roads, to eight times that, and ever wider strides beyond.

use crate::network::Graph;

/// Added to every squared straight line, so that two vertices at one position still have a ratio.
pub(super) const SOFTENING: f32 = 0.25;

const STEP_SHIFT: u32 = 18;
const INFINITE_STEP: i32 = (f32::INFINITY.to_bits() >> STEP_SHIFT) as i32;
const FIRST_FINE_CODE: i32 = 17;
const LAST_FINE_CODE: i32 = FIRST_FINE_CODE + 3 * 64;
/// The two codes above this are not ratios when they stand for λ⁻: see [`Colour`](super::Colour).
pub(super) const GREATEST_LOWER_CODE: u8 = 253;
/// Far more than the rounding of the builders' `f32` arithmetic.
const MARGIN: f64 = 1e-5;

fn step_of(squared: f32) -> usize {
    (squared.to_bits() >> STEP_SHIFT).min(INFINITE_STEP as u32) as usize
}

/// The step that a code stands for.
fn step(floor: u16, code: u8) -> usize {
    let (below, above) = (FIRST_FINE_CODE - i32::from(code), i32::from(code) - LAST_FINE_CODE);
    let step = i32::from(floor) - below - 4 * below.max(0).pow(2) + above.max(0).pow(2);
    match code {
        0 => 0,
        u8::MAX => INFINITE_STEP as usize,
        _ => step.clamp(0, INFINITE_STEP - 1) as usize,
    }
}

/// The step below which lie one in fifty of the network's arcs.
pub(super) fn floor(graph: &Graph) -> u16 {
    let mut counts = vec![0usize; INFINITE_STEP as usize + 1];
    for (tail, arc) in graph.arcs.pairs().filter(|(_, arc)| arc.weight > 0) {
        let line = graph.facts.grid.metric.squared(graph.positions[tail.index()], graph.positions[arc.head.index()]);
        counts[step_of((arc.weight as f32).powi(2) / (line as f32 + SOFTENING))] += 1;
    }
    let (share, mut seen) = (counts.iter().sum::<usize>() / 50, 0);
    let is_past_share = |&count: &usize| {
        seen += count;
        seen > share
    };
    counts.iter().position(is_past_share).unwrap_or(step_of(1.0)) as u16
}

/// From squared ratios to codes.
pub(super) struct RatioCoder {
    /// By step: the greatest code at or below it, and the least code above it.
    codes: Vec<[u8; 2]>,
}

impl RatioCoder {
    pub fn new(floor: u16) -> Self {
        let steps: Vec<usize> = (0..=u8::MAX).map(|code| step(floor, code)).collect();
        let codes = (0..=INFINITE_STEP as usize).map(|step| {
            let above = steps.partition_point(|&other| other <= step);
            [(above - 1).min(GREATEST_LOWER_CODE.into()) as u8, above.min(u8::MAX.into()) as u8]
        });
        Self { codes: codes.collect() }
    }

    #[inline]
    pub fn encode(&self, least: f32, greatest: f32) -> [u8; 2] {
        [self.codes[step_of(least)][0], self.codes[step_of(greatest)][1]]
    }
}

/// From codes to ratios.
#[derive(Debug)]
pub(super) struct RatioTable([f64; 256]);

impl RatioTable {
    pub fn new(floor: u16) -> Self {
        Self(std::array::from_fn(|code| {
            f64::from(f32::from_bits((step(floor, code as u8) as u32) << STEP_SHIFT)).sqrt()
        }))
    }

    /// A ratio that is zero or strictly below all that were encoded.
    #[inline]
    pub fn lower(&self, code: u8) -> f64 {
        self.0[usize::from(code)] * (1.0 - MARGIN)
    }

    /// A ratio, perhaps infinite, above all that were encoded.
    #[inline]
    pub fn upper(&self, code: u8) -> f64 {
        self.0[usize::from(code)] * (1.0 + MARGIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_round_outward_and_are_fine_above_the_floor() {
        for floor in [0, 10, step_of(1.0) as u16, 8150] {
            let (coder, table) = (RatioCoder::new(floor), RatioTable::new(floor));
            for ratio in (-4000..4000).map(|power| 1.01f32.powi(power)).chain([0.0]) {
                let [lower, upper] = coder.encode(ratio * ratio, ratio * ratio);
                let (lower, upper) = (table.lower(lower), table.upper(upper));
                assert!(lower <= ratio.into() && f64::from(ratio) <= upper, "{lower} {ratio} {upper}");
                assert!(usize::from(floor) != step_of(1.0) || !(1.0..8.0).contains(&ratio) || upper / lower < 1.016);
            }
        }
    }
}
