//! Arrays with one value a source, the integers that they hold, and the instructions that work on them.

use std::ops::{Add, BitAnd, BitOr, Shr};

pub(crate) const LANES: usize = 32;

/// The instructions that a builder may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Kernel {
    /// Those that every processor of the target has.
    Portable,
    /// AVX2, if the processor has it.
    Avx2,
    /// AVX-512 or else AVX2, if the processor has it.
    Avx512,
}

impl Kernel {
    /// Runs `work`, which is compiled once for each instruction set as far as it is inlined.
    #[allow(unsafe_code)]
    #[inline]
    pub(crate) fn run<T>(self, work: impl FnOnce() -> T) -> T {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx512f,avx512dq,avx512vl,avx512bw,bmi1,bmi2,popcnt")]
            fn avx512<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            #[target_feature(enable = "avx2,bmi1,bmi2,popcnt")]
            fn avx2<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
            let has_avx2 = is_x86_feature_detected!("avx2")
                && is_x86_feature_detected!("bmi1")
                && is_x86_feature_detected!("bmi2")
                && is_x86_feature_detected!("popcnt");
            let has_avx512 = || {
                is_x86_feature_detected!("avx512f")
                    && is_x86_feature_detected!("avx512dq")
                    && is_x86_feature_detected!("avx512vl")
                    && is_x86_feature_detected!("avx512bw")
            };
            if self >= Self::Avx512 && has_avx2 && has_avx512() {
                // SAFETY: the processor has every feature that the function is compiled for.
                return unsafe { avx512(work) };
            }
            if self >= Self::Avx2 && has_avx2 {
                // SAFETY: the processor has every feature that the function is compiled for.
                return unsafe { avx2(work) };
            }
        }
        work()
    }
}

/// One value for each source of a batch.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Row<T>(pub [T; LANES]);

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
pub(crate) trait Lane:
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
