//! Vector arithmetic for the builders that search from many sources at once, one source to a lane.
//!
//! There are no intrinsics here. Each operation is a loop of fixed length over an array, which the compiler turns into
//! vector instructions. `Kernel::run` has the same source compiled for each instruction set, so all of them give
//! the same result.

use std::ops::{Add, BitAnd, BitOr, Shr};

/// The number of sources in a batch. A [`LaneSet`] has one bit for each.
pub(crate) const LANES: usize = 32;

/// One value in each lane. It is aligned for the widest vector loads.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Lanes<T>(pub [T; LANES]);

impl<T: Copy> Lanes<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map<U: Copy + Default>(&self, function: impl Fn(T) -> U) -> Lanes<U> {
        self.zip(self, |value, _| function(value))
    }

    #[inline(always)]
    pub fn zip<S: Copy, U: Copy + Default>(&self, other: &Lanes<S>, function: impl Fn(T, S) -> U) -> Lanes<U> {
        let mut result = Lanes::splat(U::default());
        for lane in 0..LANES {
            result.0[lane] = function(self.0[lane], other.0[lane]);
        }
        result
    }
}

/// Some of the lanes, which it yields in ascending order.
#[derive(Clone, Copy)]
pub(crate) struct LaneSet(u32);

impl LaneSet {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u32::MAX);

    /// The lanes that pass `test`.
    #[inline(always)]
    pub fn matching(test: impl Fn(usize) -> bool) -> Self {
        Self((0..LANES).fold(0, |bits, lane| bits | u32::from(test(lane)) << lane))
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline(always)]
    pub fn intersection(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    #[inline(always)]
    pub fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl Iterator for LaneSet {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        if self.is_empty() {
            return None;
        }
        let lane = self.0.trailing_zeros() as usize;
        self.0 &= self.0 - 1;
        Some(lane)
    }
}

/// An integer from zero to [`LaneInteger::INFINITE`] that a lane holds. Its type is signed only because the vector
/// instructions compare and convert signed integers.
pub(crate) trait LaneInteger:
    Copy + Default + Ord + Add<Output = Self> + BitAnd<Output = Self> + BitOr<Output = Self> + Shr<u32, Output = Self>
{
    /// All bits set but the top two, so that the sum of two values does not overflow.
    const INFINITE: Self;

    /// Saturates at [`LaneInteger::INFINITE`].
    fn from_u64(value: u64) -> Self;
    fn to_u64(self) -> u64;
    /// The low 32 bits.
    fn low_bits(self) -> i32;
    fn to_f32(self) -> f32;
}

macro_rules! lane_integer {
    ($integer:ty) => {
        impl LaneInteger for $integer {
            const INFINITE: Self = Self::MAX / 2;

            #[inline(always)]
            fn from_u64(value: u64) -> Self {
                value.min(Self::INFINITE as u64) as Self
            }

            #[inline(always)]
            fn to_u64(self) -> u64 {
                self as u64
            }

            #[inline(always)]
            fn low_bits(self) -> i32 {
                self as i32
            }

            #[inline(always)]
            fn to_f32(self) -> f32 {
                self as f32
            }
        }
    };
}

lane_integer!(i32);
lane_integer!(i64);
