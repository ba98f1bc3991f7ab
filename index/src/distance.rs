//! Network distances, and intervals that bound them.

use std::{cmp::Ordering, ops::Add};

use crate::Kernel;

/// A distance in weight units: never negative, and whole unless it includes part of a road.
///
/// Whole distances stay below 2^52 and parts of roads are multiples of 2^-20. So sums of whole weights are exact, as
/// are sums with parts up to 2^33, and every method finds the same number whatever the order of its additions. Past
/// that, the order may change the last bit of a part.
#[derive(Clone, Copy, Debug, Default)]
pub struct Distance(f64);

/// A distance along part of a road is rounded to a whole number of these.
pub(crate) const PARTS_PER_UNIT: f64 = (1 << 20) as f64;

impl Distance {
    /// No distance at all.
    pub const ZERO: Self = Self(0.0);
    /// Greater than every distance. It serves as a bound only: "unreachable" is `None`.
    pub const INFINITE: Self = Self(f64::INFINITY);

    /// A whole number of weight units.
    #[inline]
    pub fn whole(weight: u64) -> Self {
        // The signed conversion is one instruction, and a sound file has no weight that needs the top bit.
        Self((weight & i64::MAX as u64) as i64 as f64)
    }

    /// A computed bound. What is negative or not a number counts as zero.
    #[inline]
    pub fn new(value: f64) -> Self {
        Self(if value > 0.0 { value } else { 0.0 })
    }

    /// The share `fraction` of a road's weight.
    pub fn part(weight: u64, fraction: f64) -> Self {
        Self::new((weight as f64 * fraction * PARTS_PER_UNIT).round() / PARTS_PER_UNIT)
    }

    /// The number of weight units.
    #[inline]
    pub fn get(self) -> f64 {
        self.0
    }

    /// The whole units, and the rest in units of 2^-20.
    pub(crate) fn split(self) -> (u64, u64) {
        (self.0 as u64, (self.0.fract() * PARTS_PER_UNIT) as u64)
    }

    /// The reverse of [`Distance::split`].
    #[inline]
    pub(crate) fn join(whole: u64, parts: u64) -> Self {
        Self(Self::whole(whole).0 + Self::whole(parts).0 / PARTS_PER_UNIT)
    }

    /// An integer that sorts as the distance does.
    #[inline]
    pub fn to_bits(self) -> u64 {
        self.0.to_bits()
    }

    /// The reverse of [`Distance::to_bits`].
    #[inline]
    pub fn from_bits(bits: u64) -> Self {
        Self::new(f64::from_bits(bits))
    }

    /// Lowers each of `row` to this plus its like in `others`.
    pub fn lower_by_way_of(self, others: &[Self], row: &mut [Self]) {
        Kernel::Avx512.run(
            #[inline(always)]
            || {
                for (cell, other) in row.iter_mut().zip(others) {
                    let sum = self.0 + other.0;
                    cell.0 = if sum < cell.0 { sum } else { cell.0 };
                }
            },
        );
    }

    /// The difference, or zero if `other` is greater.
    #[inline]
    pub fn saturating_sub(self, other: Self) -> Self {
        Self::new(self.0 - other.0)
    }
}

impl Add for Distance {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Ord for Distance {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        // Numbers that are neither negative nor NaN order as their bits do.
        self.to_bits().cmp(&other.to_bits())
    }
}

impl PartialOrd for Distance {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Distance {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.to_bits() == other.to_bits()
    }
}

impl Eq for Distance {}

/// Inclusive bounds on a distance, if there is a route. A finite upper bound on one route proves that there is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DistanceInterval {
    /// δ⁻ of the papers.
    pub lower: Distance,
    /// δ⁺ of the papers.
    pub upper: Distance,
}

impl DistanceInterval {
    /// Holds every distance.
    pub const UNBOUNDED: Self = Self { lower: Distance::ZERO, upper: Distance::INFINITE };

    /// Holds one distance.
    #[inline]
    pub fn exact(distance: Distance) -> Self {
        Self { lower: distance, upper: distance }
    }

    /// Whether it holds one distance only.
    #[inline]
    pub fn is_exact(self) -> bool {
        self.lower >= self.upper
    }

    /// What both intervals allow.
    #[inline]
    pub fn intersection(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// The smallest interval that holds both.
    #[inline]
    pub fn hull(self, other: Self) -> Self {
        Self { lower: self.lower.min(other.lower), upper: self.upper.max(other.upper) }
    }

    /// Whether some distance lies in both.
    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        self.lower <= other.upper && other.lower <= self.upper
    }

    /// Whether all of `other` lies in this one.
    #[inline]
    pub fn covers(self, other: Self) -> bool {
        self.lower <= other.lower && other.upper <= self.upper
    }
}

impl Add<Distance> for DistanceInterval {
    type Output = Self;

    #[inline]
    fn add(self, distance: Distance) -> Self {
        Self { lower: self.lower + distance, upper: self.upper + distance }
    }
}
