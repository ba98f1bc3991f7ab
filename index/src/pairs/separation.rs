//! The test of the distance oracle: whether two blocks are so *well separated* that one weight can stand for all
//! distances between them.
//!
//! A stored weight S must satisfy (1 − ε)·S ≤ d ≤ (1 + ε)·S for each such distance d. Line 13 of Algorithm 1 in
//! "Distance Oracles for Spatial Networks" ensures that by asking that the representatives be 2/ε radii apart, and its
//! Lemma 4.3 is the proof. The test here uses the two triangle inequalities of that proof directly. It counts each
//! block's own radius instead of twice the larger, and may store any weight that fits, so it passes larger blocks.

use super::block::Ball;
use super::weight_codec::WeightCodec;

/// This is taken off ε. It is far more than the rounding of the arithmetic here and in reports.
const ROUNDING_MARGIN: f64 = 1e-7;

/// What is known of the weights of all shortest paths from one block to another.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct WeightBounds {
    pub least: u64,
    pub greatest: u64,
    /// A guess at their mean.
    typical: f64,
    /// Their number.
    vertex_pairs: f64,
}

impl WeightBounds {
    /// From two balls, and the weight `between` their representatives.
    #[inline]
    pub fn new(sources: Ball, between: u64, targets: Ball, vertex_pairs: usize) -> Self {
        let [source_outward, source_inward] = sources.radii.map(|radius| radius as u64);
        let [target_outward, target_inward] = targets.radii.map(|radius| radius as u64);
        // Take any source s and target t, and call the representatives p and q.
        Self {
            // The way p → s → t → q is no shorter than the shortest from p to q.
            least: between.saturating_sub(source_outward + target_inward),
            // The shortest way from s to t is no longer than s → p → q → t.
            greatest: source_inward + between + target_outward,
            typical: between as f64,
            vertex_pairs: vertex_pairs as f64,
        }
    }

    /// The bounds of two pairs of blocks together.
    #[inline]
    pub fn union(self, other: Self) -> Self {
        let vertex_pairs = self.vertex_pairs + other.vertex_pairs;
        let sum = self.typical * self.vertex_pairs + other.typical * other.vertex_pairs;
        Self {
            least: self.least.min(other.least),
            greatest: self.greatest.max(other.greatest),
            typical: sum / vertex_pairs.max(1.0),
            vertex_pairs,
        }
    }
}

/// The test for one value of ε.
#[derive(Clone, Copy, Debug)]
pub(super) struct SeparationTest {
    epsilon: f64,
    codec: WeightCodec,
}

impl SeparationTest {
    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, codec: WeightCodec::new(epsilon) }
    }

    /// A test that allows only a share of the error, and gives the same codes.
    pub fn tightened(self, share: f64) -> Self {
        Self { epsilon: self.epsilon * share, ..self }
    }

    /// The code of a weight that is within ε of all weights inside the bounds, if there is one.
    #[inline]
    pub fn weight_code(self, bounds: WeightBounds) -> Option<u64> {
        let epsilon = self.epsilon - ROUNDING_MARGIN;
        // The promise holds for all weights if it holds for the two extremes. Solved for S, those give these limits.
        let lowest = bounds.greatest as f64 / (1.0 + epsilon);
        let highest = bounds.least as f64 / (1.0 - epsilon);
        // The mean error is least near the typical weight. If any code lies within the limits, so does one of the two
        // around the ideal. It is the decoded weight that is tested, so its rounding is inside the promise.
        let ideal = bounds.typical.max(lowest).min(highest);
        let below = self.codec.encode(ideal as u64);
        let fits = |&code: &u64| (lowest..=highest).contains(&(self.codec.decode(code) as f64));
        let error = |&code: &u64| self.codec.decode(code).abs_diff(bounds.typical as u64);
        [below, below + 1].into_iter().filter(fits).min_by_key(error)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_weight_always_has_a_code_within_a_fraction_of_the_error() {
        let exactly = |weight| WeightBounds::new(Ball::default(), weight, Ball::default(), 1);
        for epsilon in [0.001, 0.1, 0.25, 0.99] {
            let test = SeparationTest::new(epsilon);
            for weight in (0..3000).chain((0..3400).map(|power| 1.01f64.powi(power) as u64)) {
                let stored = test.codec.decode(test.weight_code(exactly(weight)).unwrap());
                assert!(
                    stored.abs_diff(weight) as f64 <= epsilon / 16.0 * weight as f64,
                    "{epsilon} {weight} {stored}"
                );
            }
            assert_eq!(test.weight_code(exactly(0).union(exactly(1))), None);
        }
    }
}
