//! Choosing vector instructions at run time.

/// Runs `work` with the widest instructions that the processor has; not part of the API.
///
/// That reaches only what is inlined into it, so mark the closure `#[inline(always)]`. It is compiled
/// three times, unless the build names a processor with AVX2.
#[doc(hidden)]
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(run_time_lanes)]
    #[multiversion::multiversion(targets(
        "x86_64+avx512f+avx512dq+avx512vl+avx512bw+fma",
        "x86_64+avx2+fma"
    ))]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    #[cfg(not(run_time_lanes))]
    #[inline(always)]
    fn run<R>(work: impl FnOnce() -> R) -> R {
        work()
    }
    run(work)
}

/// [`vectorised`] in lanes. One chain gains too little to be compiled three times.
#[doc(hidden)]
#[inline(always)]
pub fn vectorised_in<T: super::Real, R>(work: impl FnOnce() -> R) -> R {
    if const { T::WIDTH > 1 } { vectorised(work) } else { work() }
}
