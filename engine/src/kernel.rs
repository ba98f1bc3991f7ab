//! Choosing vector instructions at run time.

/// The instructions that a builder or a search may use.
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
    /// Runs `work` with the widest instructions that this kernel allows and the processor has.
    ///
    /// Only code that is inlined into `work` is compiled for those instructions. That is why the closure, and every
    /// function in its hot loops, is marked `#[inline(always)]`.
    #[allow(unsafe_code)]
    #[doc(hidden)]
    #[inline]
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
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
