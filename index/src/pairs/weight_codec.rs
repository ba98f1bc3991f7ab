//! The weights of a distance oracle as short floating-point numbers, with no more digits than ε calls for.
//!
//! With a precision of p bits, a weight keeps its highest p + 1 bits as its mantissa, and the number of bits that it
//! drops is its exponent. Its code is the exponent times 2^p, plus the mantissa. With p = 2:
//!
//! ```text
//! weight   0 1 2 3 4 5 6 7   8 10 12 14   16 20 24 28   32 ...
//! code     0 1 2 3 4 5 6 7   8  9 10 11   12 13 14 15   16 ...
//! ```
//!
//! So small weights are exact, codes sort as weights do, and the next code is always that of the next weight.

/// Successive weights that are not exact differ by a share of at most ε divided by this.
const STEPS_PER_EPSILON: f64 = 8.0;

#[derive(Clone, Copy, Debug)]
pub(super) struct WeightCodec {
    precision: u32,
}

impl WeightCodec {
    pub fn new(epsilon: f64) -> Self {
        let steps_per_doubling = (STEPS_PER_EPSILON / epsilon).ceil() as u32;
        Self { precision: steps_per_doubling.next_power_of_two().ilog2() }
    }

    /// The code of a weight, which is rounded down if it has none of its own.
    #[inline]
    pub fn encode(self, weight: u64) -> u64 {
        let exponent = (weight | 1).ilog2().saturating_sub(self.precision);
        let mantissa = weight >> exponent;
        (u64::from(exponent) << self.precision) + mantissa
    }

    #[inline]
    pub fn decode(self, code: u64) -> u64 {
        // The mantissa's leading bit has added one to the exponent, unless the weight is too small to have that bit.
        let exponent = (code >> self.precision).saturating_sub(1);
        let mantissa = code - (exponent << self.precision);
        mantissa.wrapping_shl(exponent as u32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn codes_count_the_weights_that_have_one() {
        let codec = WeightCodec { precision: 2 };
        let weights = [0, 1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20, 24, 28, 32];
        for (code, weight) in (0..).zip(weights) {
            assert_eq!(codec.encode(weight), code);
            assert_eq!(codec.decode(code), weight);
        }
        assert_eq!(codec.encode(23), codec.encode(20));
    }
}
