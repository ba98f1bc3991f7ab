//! The test of the distance oracle: whether one stored weight is within ε of all distances between two blocks.

use super::blocks::Ball;

/// Far more than the rounding of the arithmetic here and in reports.
const MARGIN: f64 = 1e-7;

/// What is known of the distances between two blocks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Spread {
    pub least: u64,
    pub greatest: u64,
    /// A guess at their mean, and their number.
    typical: f64,
    pairs: f64,
}

impl Spread {
    /// From the weight between the centres of two balls.
    #[inline]
    pub fn new(from: Ball, between: u64, to: Ball, pairs: usize) -> Self {
        let [[from_out, from_in], [to_out, to_in]] = [from, to].map(|ball| ball.radii.map(|radius| radius as u64));
        Self {
            least: between.saturating_sub(from_out + to_in),
            greatest: from_in + between + to_out,
            typical: between as f64,
            pairs: pairs as f64,
        }
    }

    #[inline]
    pub fn join(self, other: Self) -> Self {
        let pairs = self.pairs + other.pairs;
        let typical = (self.typical * self.pairs + other.typical * other.pairs) / pairs.max(1.0);
        Self { least: self.least.min(other.least), greatest: self.greatest.max(other.greatest), typical, pairs }
    }
}

/// An error, and the floating-point code of weights that goes with it. Small weights are their own codes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Tolerance {
    epsilon: f64,
    /// The bits of a code below its exponent: enough for steps of an eighth of ε.
    precision: u32,
}

impl Tolerance {
    pub fn new(epsilon: f64) -> Self {
        Self { epsilon, precision: ((8.0 / epsilon).ceil() as u32).next_power_of_two().ilog2() }
    }

    /// The same codes under a share of the error.
    pub fn share(self, share: f64) -> Self {
        Self { epsilon: self.epsilon * share, ..self }
    }

    /// The code of the greatest weight that has one and is no greater.
    #[inline]
    fn encode(self, weight: u64) -> u64 {
        let exponent = (weight | 1).ilog2().saturating_sub(self.precision);
        (u64::from(exponent) << self.precision) + (weight >> exponent)
    }

    #[inline]
    pub fn decode(self, code: u64) -> u64 {
        let exponent = (code >> self.precision).saturating_sub(1);
        (code - (exponent << self.precision)).wrapping_shl(exponent as u32)
    }

    /// The code of a weight near the typical one that may stand for all, if there is one.
    #[inline]
    pub fn accept(self, Spread { least, greatest, typical, .. }: Spread) -> Option<u64> {
        let epsilon = self.epsilon - MARGIN;
        let (low, high) = (greatest as f64 / (1.0 + epsilon), least as f64 / (1.0 - epsilon));
        let below = self.encode(typical.max(low).min(high) as u64);
        let fitting = [below, below + 1].into_iter().filter(|&code| (low..=high).contains(&(self.decode(code) as f64)));
        fitting.min_by_key(|&code| self.decode(code).abs_diff(typical as u64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_single_weight_always_has_a_code_within_a_fraction_of_the_error() {
        let exactly = |weight| Spread::new(Ball::default(), weight, Ball::default(), 1);
        for epsilon in [0.001, 0.1, 0.25, 0.99] {
            let tolerance = Tolerance::new(epsilon);
            for weight in (0..3000).chain((0..3400).map(|power| 1.01f64.powi(power) as u64)) {
                let stored = tolerance.decode(tolerance.accept(exactly(weight)).unwrap());
                assert!(
                    stored.abs_diff(weight) as f64 <= epsilon / 16.0 * weight as f64,
                    "{epsilon} {weight} {stored}"
                );
            }
            assert_eq!(tolerance.accept(exactly(0).join(exactly(1))), None);
        }
    }
}
