//! Between the caller's units and the distances that the algorithms work in.

use silcdb_index::{Direction, DistanceInterval, Units};

use crate::algorithms::Goal;
use crate::{Error, Result};

/// Inclusive bounds on a distance.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    /// The distance is at least this.
    pub lower: f64,
    /// The distance is at most this, which may be infinite.
    pub upper: f64,
}

impl Bounds {
    #[inline]
    pub(super) fn new(interval: DistanceInterval, units: Units) -> Self {
        Self { lower: units.to_user(interval.lower), upper: units.to_user(interval.upper) }
    }
}

/// Turns what one method finds into the caller's units.
#[derive(Clone, Copy)]
pub(super) struct Scale {
    pub units: Units,
    /// The relative error of the method.
    pub epsilon: f64,
}

impl Scale {
    /// The distance to report, and what is certain of it.
    #[inline]
    pub fn report(self, interval: DistanceInterval) -> (f64, Bounds) {
        let Bounds { lower, upper } = Bounds::new(interval, self.units);
        (upper, Bounds { lower: lower * (1.0 - self.epsilon), upper: upper * (1.0 + self.epsilon) })
    }
}

/// What the caller wants of a search for neighbours or of a join, in the caller's units.
#[derive(Clone, Copy, Debug)]
pub(super) struct Wanted {
    pub k: Option<usize>,
    pub min: f64,
    pub max: f64,
    pub intervals: bool,
    pub direction: Direction,
}

impl Wanted {
    pub const EVERYTHING: Self =
        Self { k: None, min: 0.0, max: f64::INFINITY, intervals: false, direction: Direction::Forward };

    pub fn to_goal(self, units: Units) -> Result<Goal> {
        // No range contains NaN, so these refuse that too.
        if !(0.0..f64::INFINITY).contains(&self.min) {
            return Err(Error::invalid("the least distance", self.min, "a finite number, zero or more"));
        }
        if !(self.min..=f64::INFINITY).contains(&self.max) {
            return Err(Error::invalid("the greatest distance", self.max, format!("at least {}", self.min)));
        }
        Ok(Goal {
            k: self.k,
            limits: units.limits(self.min, self.max),
            is_exact: !self.intervals,
            direction: self.direction,
        })
    }
}

/// Gives a builder that has the field `wanted` the setters that mean the same for neighbours and for pairs.
macro_rules! wanted_setters {
    ($builder:ident) => {
        impl $builder<'_> {
            /// Leaves out the results that are nearer than this.
            pub fn min(mut self, distance: f64) -> Self {
                self.wanted.min = distance;
                self
            }

            /// Leaves out the results that are further than this.
            pub fn max(mut self, distance: f64) -> Self {
                self.wanted.max = distance;
                self
            }

            /// Lets a SILC method stop refining as soon as a result's rank is certain, and report bounds.
            pub fn intervals(mut self, intervals: bool) -> Self {
                self.wanted.intervals = intervals;
                self
            }
        }
    };
}
pub(super) use wanted_setters;
