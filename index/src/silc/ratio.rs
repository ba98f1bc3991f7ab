//! The ratios λ⁻ and λ⁺ in a byte each.
//!
//! Every rounding is outward: a decoded λ⁻ is zero or strictly below the ratio of each vertex in its block, and a
//! decoded λ⁺ is above them all. So Lemma 2.2 of the dissertation, that the interval holds the distance, survives the
//! compression. A coarse code costs refinements, and never a wrong answer.
//!
//! Builders work with squared ratios as `f32`, which saves a square root for each pair of vertices. The top bits of
//! such a number are nearly a logarithm, and name its *bucket*:
//!
//! ```text
//! | sign: 0 | exponent: 8 bits | mantissa: 5 bits | mantissa: 18 bits |
//!           |<------------- bucket -------------->|
//! ```
//!
//! That makes 32 buckets to each doubling of the square, and so 64 to each doubling of the ratio. A *code* stands for
//! the least number of one bucket. There are far more buckets than codes, so the codes are dense only where most ratios
//! lie: just above the network's *floor*, which is the bucket of its fastest roads.
//!
//! | Code | Stands for |
//! |---|---|
//! | 0 | Zero |
//! | 1 to 16 | Buckets below the floor, ever further apart |
//! | 17 to 209 | Every bucket from the floor to eight times its ratio |
//! | 210 to 254 | Buckets above that, ever further apart |
//! | 255 | Infinity |

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::{Vertex, network::Graph};

/// Added to every squared straight line, in builders and readers alike, so that two vertices at one position still
/// have a ratio.
pub(super) const SQUARED_LINE_PADDING: f32 = 0.25;

const BITS_BELOW_BUCKET: u32 = 18;
const BUCKETS_PER_DOUBLING: i32 = 64;
const INFINITE_BUCKET: usize = (f32::INFINITY.to_bits() >> BITS_BELOW_BUCKET) as usize;

const FLOOR_CODE: i32 = 17;
const LAST_DENSE_CODE: i32 = FLOOR_CODE + 3 * BUCKETS_PER_DOUBLING;
/// How many times faster the gaps between codes grow below the dense ones than above them.
const GAP_GROWTH_BELOW: i32 = 4;
/// As λ⁻, the two codes above this mark blocks that have no ratios.
const GREATEST_LOWER_CODE: u8 = 253;

/// At most one arc in so many lies below the floor. A few odd arcs then cannot draw the dense codes away from the rest.
const ARCS_PER_OUTLIER: usize = 50;
/// The share by which decoding widens a ratio. A builder's ratio is off by a few roundings of 2^-24 each: far less.
const MARGIN: f64 = 1e-5;

/// The codes of a block's λ⁻ and λ⁺, as they are stored. Codes order as their ratios do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, KnownLayout, Immutable)]
#[repr(C)]
pub(super) struct RatioCodes {
    pub lower: u8,
    pub upper: u8,
}

impl RatioCodes {
    /// Marks a block that no path reaches. Like [`Self::BEYOND`], it vanishes in a hull with real ratios.
    pub const UNREACHABLE: Self = Self { lower: GREATEST_LOWER_CODE + 2, upper: 0 };
    /// Marks a block beyond the radius of the index.
    pub const BEYOND: Self = Self { lower: GREATEST_LOWER_CODE + 1, upper: 0 };

    /// Whether these are neither of the two marks.
    #[inline(always)]
    pub fn are_ratios(self) -> bool {
        self.lower <= GREATEST_LOWER_CODE
    }

    #[inline(always)]
    pub fn mark_beyond(self) -> bool {
        self.lower == Self::BEYOND.lower
    }

    /// The codes for the vertices of two blocks together.
    #[inline(always)]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }
}

/// The square of the ratio of a path's weight to the straight line between its ends.
#[inline]
pub(super) fn squared_ratio(graph: &Graph, from: Vertex, to: Vertex, weight: u64) -> f32 {
    let squared_line = graph.facts.grid.metric.squared(graph.positions[from.index()], graph.positions[to.index()]);
    (weight as f32).powi(2) / (squared_line as f32 + SQUARED_LINE_PADDING)
}

fn bucket_of(squared_ratio: f32) -> usize {
    ((squared_ratio.to_bits() >> BITS_BELOW_BUCKET) as usize).min(INFINITE_BUCKET)
}

/// The bucket that a code stands for. It never falls as the code grows.
fn bucket_of_code(floor: u16, code: u8) -> usize {
    match code {
        0 => 0,
        u8::MAX => INFINITE_BUCKET,
        _ => {
            let code = i32::from(code);
            let if_dense = i32::from(floor) + (code - FLOOR_CODE);
            let codes_below = (FLOOR_CODE - code).max(0);
            let codes_above = (code - LAST_DENSE_CODE).max(0);
            let bucket = if_dense - GAP_GROWTH_BELOW * codes_below.pow(2) + codes_above.pow(2);
            bucket.clamp(0, INFINITE_BUCKET as i32 - 1) as usize
        }
    }
}

/// The floor of a network. Few paths have a lesser ratio, since a path is no shorter than its straight line.
pub(super) fn floor(graph: &Graph) -> u16 {
    let mut arcs_by_bucket = vec![0usize; INFINITE_BUCKET + 1];
    for (tail, arc) in graph.arcs.pairs().filter(|(_, arc)| arc.weight > 0) {
        arcs_by_bucket[bucket_of(squared_ratio(graph, tail, arc.head, arc.weight))] += 1;
    }
    let outliers = arcs_by_bucket.iter().sum::<usize>() / ARCS_PER_OUTLIER;
    let mut arcs_so_far = 0;
    for (bucket, arcs) in arcs_by_bucket.into_iter().enumerate() {
        arcs_so_far += arcs;
        if arcs_so_far > outliers {
            return bucket as u16;
        }
    }
    // No arc has a weight, so any floor will do.
    bucket_of(1.0) as u16
}

/// From squared ratios to codes.
pub(super) struct RatioCoder {
    /// The tightest codes around all the numbers of each bucket.
    by_bucket: Vec<RatioCodes>,
    squared_spread: f32,
}

impl RatioCoder {
    pub fn new(floor: u16, spread: f64) -> Self {
        let buckets: Vec<usize> = (0..=u8::MAX).map(|code| bucket_of_code(floor, code)).collect();
        let codes_around = |bucket: usize| {
            // A code stands for the least number of its bucket. So a code of this bucket is a lower bound for all of
            // it, but an upper bound needs a later bucket. Code 0 is never later, so `first_later` is at least 1.
            let first_later = buckets.partition_point(|&other| other <= bucket);
            RatioCodes {
                lower: (first_later - 1).min(GREATEST_LOWER_CODE.into()) as u8,
                upper: first_later.min(u8::MAX.into()) as u8,
            }
        };
        Self { by_bucket: (0..=INFINITE_BUCKET).map(codes_around).collect(), squared_spread: (spread * spread) as f32 }
    }

    /// Whether these extremes of squared ratio are too far apart for one block. They never are if either is no number.
    #[inline(always)]
    pub fn exceed_spread(&self, least: f32, greatest: f32) -> bool {
        greatest > least * self.squared_spread
    }

    /// The codes of a block with these extremes of squared ratio.
    #[inline]
    pub fn encode(&self, least: f32, greatest: f32) -> RatioCodes {
        RatioCodes { lower: self.by_bucket[bucket_of(least)].lower, upper: self.by_bucket[bucket_of(greatest)].upper }
    }
}

/// From codes to ratios, which are no longer squared.
#[derive(Debug)]
pub(super) struct RatioTable([f64; 256]);

impl RatioTable {
    pub fn new(floor: u16) -> Self {
        Self(std::array::from_fn(|code| {
            let bucket = bucket_of_code(floor, code as u8) as u32;
            let squared_ratio = f32::from_bits(bucket << BITS_BELOW_BUCKET);
            f64::from(squared_ratio).sqrt()
        }))
    }

    /// λ⁻: a ratio that is zero or strictly below all that were encoded.
    #[inline]
    pub fn lower(&self, codes: RatioCodes) -> f64 {
        self.0[usize::from(codes.lower)] * (1.0 - MARGIN)
    }

    /// λ⁺: a ratio, perhaps infinite, above all that were encoded.
    #[inline]
    pub fn upper(&self, codes: RatioCodes) -> f64 {
        self.0[usize::from(codes.upper)] * (1.0 + MARGIN)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_round_outward_and_are_dense_above_the_floor() {
        let floor_at_one = bucket_of(1.0) as u16;
        for floor in [0, 10, floor_at_one, 8150] {
            let coder = RatioCoder::new(floor, f64::INFINITY);
            let table = RatioTable::new(floor);
            for ratio in (-4000..4000).map(|power| 1.01f32.powi(power)).chain([0.0]) {
                let codes = coder.encode(ratio * ratio, ratio * ratio);
                assert!(codes.are_ratios());
                let lower = table.lower(codes);
                let upper = table.upper(codes);
                assert!(lower <= ratio.into() && f64::from(ratio) <= upper, "{lower} {ratio} {upper}");
                if floor == floor_at_one && (1.0..8.0).contains(&ratio) {
                    assert!(upper / lower < 1.016);
                }
            }
        }
    }
}
