//! Compiles a loop once for each instruction set, and picks one at run time.

use crate::config::Simd;
#[cfg(target_arch = "x86_64")]
use fearless_simd::Level;

#[derive(Debug, Clone, Copy)]
#[allow(dead_code, reason = "a token is proof by being there")]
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
}

/// Evaluates an expression with the instructions of some `Vectors`. All that it calls must be `#[inline(always)]`.
///
/// Each use has functions of its own, so that a profile names the stage, as in `update::update_band::avx2`.
macro_rules! vectorized {
    ($vectors:expr, $body:expr) => {{
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx512f,avx512bw,avx512cd,avx512dq,avx512vl,avx512vbmi,avx512vbmi2,avx512vpopcntdq")]
        #[target_feature(enable = "bmi1,bmi2,fma,lzcnt,movbe,popcnt")]
        #[inline]
        fn avx512<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        #[cfg(target_arch = "x86_64")]
        #[target_feature(enable = "avx2,bmi1,bmi2,f16c,fma,lzcnt,movbe,popcnt")]
        #[inline]
        fn avx2<R>(body: impl FnOnce() -> R) -> R {
            body()
        }
        let body = $crate::backend::cpu::simd::once(
            #[inline(always)]
            || $body,
        );
        match $vectors {
            // SAFETY: the variant holds a token, which exists only on a processor with these features.
            #[cfg(target_arch = "x86_64")]
            $crate::backend::cpu::simd::Vectors::Avx512(_) => unsafe { avx512(body) },
            // SAFETY: as above.
            #[cfg(target_arch = "x86_64")]
            $crate::backend::cpu::simd::Vectors::Avx2(_) => unsafe { avx2(body) },
            $crate::backend::cpu::simd::Vectors::Baseline => body(),
        }
    }};
}

/// A closure takes an attribute only as an argument.
#[inline(always)]
pub(super) fn once<R, F: FnOnce() -> R>(body: F) -> F {
    body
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

/// The bits from `first` to `last`, both included.
#[inline(always)]
pub(super) fn bit_span(first: u32, last: u32) -> u64 {
    u64::MAX << first & u64::MAX >> (63 - last)
}

/// A bit for each of the first 64 items that passes a test. It is fastest where few do.
#[inline(always)]
pub(super) fn mask<T: Copy>(items: &[T], passes: impl Fn(T) -> bool) -> u64 {
    if !items.iter().fold(false, |any, &item| any | passes(item)) {
        return 0;
    }
    let mut bytes = [0u8; 64];
    bytes.iter_mut().zip(items).for_each(|(byte, &item)| *byte = passes(item).into());
    // The product gathers the low bits of eight bytes in its highest byte.
    let gathered = |eight: [u8; 8]| u64::from_le_bytes(eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
    bytes.as_chunks().0.iter().rev().fold(0, |mask, &eight| mask << 8 | gathered(eight))
}
