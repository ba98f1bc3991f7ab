//! Points, boxes and the squares of their distances.
//!
//! Every square is summed in one order, with no fused operation. Rounding is monotonic, so the bounds of a box then
//! hold for the rounded distances of its points too, and every method and kernel gets the same bits.

use std::array::from_fn;

pub type Position = [f64; 3];

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub position: Position,
    /// Its number in the order of the import.
    pub id: u32,
    /// Its number in Morton order.
    pub slot: u32,
}

#[inline(always)]
pub fn sum_of_squares([x, y, z]: Position) -> f64 {
    x * x + y * y + z * z
}

#[inline(always)]
pub fn minus(a: Position, b: Position) -> Position {
    [a[0] - b[0], a[1] - b[1], a[2] - b[2]]
}

#[inline(always)]
pub fn squared_distance(a: Position, b: Position) -> f64 {
    sum_of_squares(minus(a, b))
}

#[inline(always)]
pub fn dot(a: Position, b: Position) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// `from` plus a multiple of `direction`.
#[inline(always)]
pub fn along(from: Position, direction: Position, factor: f64) -> Position {
    from_fn(|axis| from[axis] + factor * direction[axis])
}

/// Unlike `f64::max` and `f64::min`, these are one instruction each. No argument is NaN.
#[inline(always)]
pub fn greater(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub fn lesser(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// How far apart two intervals are.
#[inline(always)]
pub fn gap([low, high]: [f64; 2], [other_low, other_high]: [f64; 2]) -> f64 {
    greater(greater(low - other_high, other_low - high), 0.0)
}

/// The least box around some points.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bounds {
    pub low: Position,
    pub high: Position,
}

impl Bounds {
    #[inline(always)]
    pub fn of(position: Position) -> Self {
        Self { low: position, high: position }
    }

    #[inline(always)]
    pub fn with(self, other: Self) -> Self {
        Self {
            low: from_fn(|axis| lesser(self.low[axis], other.low[axis])),
            high: from_fn(|axis| greater(self.high[axis], other.high[axis])),
        }
    }

    /// Along each axis.
    #[inline(always)]
    pub fn gaps(&self, other: &Self) -> Position {
        let on = |axis: usize| gap([self.low[axis], self.high[axis]], [other.low[axis], other.high[axis]]);
        [on(0), on(1), on(2)]
    }

    /// The square of MINDIST.
    #[inline(always)]
    pub fn least_squared(&self, other: &Self) -> f64 {
        sum_of_squares(self.gaps(other))
    }

    /// The square of MAXDIST.
    pub fn greatest_squared(&self, other: &Self) -> f64 {
        sum_of_squares(from_fn(|axis| greater(self.high[axis] - other.low[axis], other.high[axis] - self.low[axis])))
    }
}
