//! Arrays with one value a source, and the integers that they hold.

use std::ops::{Add, BitAnd, BitOr, Shr};

use super::LANES;

/// One value for each source of a batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row<T>(pub [T; LANES]);

impl<T: Copy> Row<T> {
    #[inline(always)]
    pub fn splat(value: T) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn map<U: Copy + Default>(&self, function: impl Fn(T) -> U) -> Row<U> {
        self.zip(self, |value, _| function(value))
    }

    #[inline(always)]
    pub fn zip<S: Copy, U: Copy + Default>(&self, other: &Row<S>, function: impl Fn(T, S) -> U) -> Row<U> {
        let mut result = Row::splat(U::default());
        for lane in 0..LANES {
            result.0[lane] = function(self.0[lane], other.0[lane]);
        }
        result
    }
}

/// A key. Signed, because the vector instructions compare and convert signed integers.
pub(super) trait Lane:
    Copy + Default + Ord + Add<Output = Self> + BitAnd<Output = Self> + BitOr<Output = Self> + Shr<u32, Output = Self>
{
    /// All bits set but the top two, so that the sum of two keys does not overflow.
    const INFINITE: Self;

    /// Saturates at [`Lane::INFINITE`].
    fn from_u64(value: u64) -> Self;
    fn to_u64(self) -> u64;
    fn low_bits(self) -> i32;
    fn to_f32(self) -> f32;
}

macro_rules! lane {
    ($integer:ty) => {
        impl Lane for $integer {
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

lane!(i32);
lane!(i64);
