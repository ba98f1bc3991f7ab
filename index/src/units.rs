//! The conversion of distances to and from the user's units.
//!
//! A distance that is reported and then given back as a limit must select the same distance again.

use crate::distance::PARTS_PER_UNIT;
use crate::{Distance, DistanceInterval};

/// The decimal scale between the user's units and whole weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Units {
    /// A weight unit is 10 to the minus this, in the user's units.
    pub decimals: u8,
}

impl Units {
    /// Parts of a weight unit are reported to five places, which hides their binary rounding.
    const REPORTED_PARTS: f64 = 1e5;
    /// From here on, a sum has too few bits for the parts of its roads.
    const EXACT_PARTS_END: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64 / PARTS_PER_UNIT;
    /// Less than half a weight unit, so that a limit at one whole distance never takes in the next.
    const MAX_SLACK: f64 = 0.49;

    /// Whether a distance is reported in whole units. Many decimal places take ordinary routes past the end of exact
    /// parts, where those are below the tenth digit and would show which method added them up.
    #[inline]
    fn hides_parts(self, value: f64) -> bool {
        self.decimals > 0 && value >= Self::EXACT_PARTS_END
    }

    #[inline]
    fn scale(self) -> f64 {
        // `powi` takes a call, which would show beside a distance by labels.
        (0..self.decimals).fold(1.0, |scale, _| 10.0 * scale)
    }

    /// A distance in the user's units.
    #[inline]
    pub fn to_user(self, distance: Distance) -> f64 {
        let value = distance.get();
        let is_whole = value == value as i64 as f64;
        if is_whole {
            return value / self.scale();
        }
        if self.hides_parts(value) {
            return value.round() / self.scale();
        }
        (value * Self::REPORTED_PARTS).round() / (Self::REPORTED_PARTS * self.scale())
    }

    /// The same for one that is infinite where there is no route.
    #[inline]
    pub fn to_user_if_finite(self, distance: Distance) -> Option<f64> {
        (distance < Distance::INFINITE).then(|| self.to_user(distance))
    }

    /// A distance in weight units, without rounding.
    pub fn to_stored(self, distance: f64) -> Distance {
        Distance::new(distance * self.scale())
    }

    /// The distances that [`Units::to_user`] reports as `least` to `most`.
    pub fn limits(self, least: f64, most: f64) -> DistanceInterval {
        let slack = |value: f64| {
            let of_reporting = 0.5 / Self::REPORTED_PARTS;
            // The value has been divided by the scale and multiplied by it again.
            let of_scaling = value * 2.0 * f64::EPSILON;
            of_reporting.max(of_scaling).min(Self::MAX_SLACK)
        };
        let [least, most] = [least, most].map(|limit| limit * self.scale());
        let mut lower = least - slack(least);
        let mut upper = most + slack(most);
        // Where distances are reported in whole units, take in all that round to a whole number within the limits.
        if self.hides_parts(lower) {
            lower = lower.ceil() - 0.5;
        }
        if self.hides_parts(upper) && upper.is_finite() {
            upper = (upper.floor() + 0.5).next_down();
        }
        DistanceInterval { lower: Distance::new(lower), upper: Distance::new(upper) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reported_distances_lie_within_limits_set_to_them() {
        let units = Units { decimals: 2 };
        for (distance, reported) in [(Distance::whole(7), 0.07), (Distance::part(1, 0.3), 0.003), (Distance::ZERO, 0.0)]
        {
            assert_eq!(units.to_user(distance), reported);
            assert!(units.limits(reported, reported).covers(DistanceInterval::exact(distance)));
            assert!(
                !units.limits(reported, reported).covers(DistanceInterval::exact(distance + Distance::part(1, 0.001)))
            );
        }
    }
}
