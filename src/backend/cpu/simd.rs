//! Compiles a loop once for each instruction set, and picks one at run time.

use crate::config::Simd;
#[cfg(target_arch = "x86_64")]
use fearless_simd::{Level, Simd as _};

#[derive(Debug, Clone, Copy)]
pub(super) enum Vectors {
    #[cfg(target_arch = "x86_64")]
    Avx512(fearless_simd::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(fearless_simd::Avx2),
    /// NEON is part of every AArch64 target, so the compiler vectorises for it without a dispatch.
    Baseline,
}

impl Vectors {
    #[cfg(target_arch = "x86_64")]
    pub fn detect(limit: Simd) -> Self {
        let level = Level::new();
        let avx512 = level.as_avx512().filter(|_| limit == Simd::Auto).map(Self::Avx512);
        avx512.or(level.as_avx2().filter(|_| limit != Simd::Baseline).map(Self::Avx2)).unwrap_or(Self::Baseline)
    }

    #[cfg(not(target_arch = "x86_64"))]
    pub fn detect(_limit: Simd) -> Self {
        Self::Baseline
    }

    pub fn name(self) -> &'static str {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(_) => "AVX-512",
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(_) => "AVX2",
            Self::Baseline if cfg!(target_arch = "x86_64") => "SSE2",
            Self::Baseline if cfg!(target_arch = "aarch64") => "NEON",
            Self::Baseline => "scalar",
        }
    }

    /// Runs `body`, which like all that it calls must be `#[inline(always)]`.
    #[inline(always)]
    pub fn run<R>(self, body: impl FnOnce() -> R) -> R {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(token) => token.vectorize(body),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(token) => token.vectorize(body),
            Self::Baseline => body(),
        }
    }
}

/// `Vectors::run` on an expression.
macro_rules! vectorized {
    ($vectors:expr, $body:expr) => {
        $vectors.run(
            #[inline(always)]
            || $body,
        )
    };
}

pub(super) use vectorized;

/// 32-bit words in a cache line.
pub(super) const LINE: usize = 16;

/// Starts loading the cache line of `items[index]`. An index out of bounds is harmless.
#[inline(always)]
pub(super) fn prefetch<T>(items: &[T], index: usize) {
    let address = items.as_ptr().wrapping_add(index);
    // SAFETY: a prefetch never faults and has no effect on the program, whatever the address.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch(address.cast(), std::arch::x86_64::_MM_HINT_T0);
    }
    // SAFETY: as above.
    #[cfg(target_arch = "aarch64")]
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}

/// The places of the bits that are set. Unlike a test of each, it leaves no branch to mispredict.
#[inline(always)]
pub(super) fn bits(mut mask: u64) -> impl Iterator<Item = usize> {
    (0..mask.count_ones()).map(move |_| {
        let lowest = mask.trailing_zeros() as usize % 64;
        mask &= mask.wrapping_sub(1);
        lowest
    })
}
