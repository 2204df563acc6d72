//! Counter-based random numbers: each is a function of the seed, the step and an index, and of nothing else.

/// The keys of one step: the SplitMix64 finaliser over the seed and the step number.
pub(crate) fn step_keys(seed: u64, step: u64) -> [u32; 3] {
    let scramble = |mut z: u64| {
        z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    let base = scramble(scramble(seed).wrapping_add(step));
    [1u64, 2, 3].map(|stream| (scramble(base.wrapping_add(stream.wrapping_mul(0x9e37_79b9_7f4a_7c15))) >> 32) as u32)
}

/// A bijection on 32 bits with full avalanche; the constants are Wellons's "lowbias32".
#[inline(always)]
pub(crate) fn mix(mut x: u32) -> u32 {
    x = (x ^ (x >> 16)).wrapping_mul(0x7feb_352d);
    x = (x ^ (x >> 15)).wrapping_mul(0x846c_a68b);
    x ^ (x >> 16)
}

/// The `n`-th further number from a mixed `base`.
#[inline(always)]
pub(crate) fn draw(base: u32, n: u32) -> u32 {
    mix(base.wrapping_add(n.wrapping_mul(0x9e37_79b9)))
}

/// Uniform in (0, 1), from the low 16 bits.
#[inline(always)]
pub(crate) fn uniform(bits: u32) -> f32 {
    ((bits & 0xffff) as i32 as f32).mul_add(1.0 / 65536.0, 0.5 / 65536.0)
}

/// Uniform in (-1, 1), from the low 16 bits.
#[inline(always)]
pub(crate) fn signed_uniform(bits: u32) -> f32 {
    ((bits & 0xffff) as i32 as f32).mul_add(1.0 / 32768.0, 0.5 / 32768.0 - 1.0)
}

/// Standard normal, from the low 16 bits: the inverse distribution function to 3%, out to 4.3 sigma.
///
/// The bits of a float are its logarithm to within 0.09, and the quantile over t is smooth in log(1 - t²).
#[inline(always)]
pub(crate) fn normal(bits: u32) -> f32 {
    let t = signed_uniform(bits);
    let w = 0x3f80_0000u32.wrapping_sub((-t).mul_add(t, 1.0).to_bits()) as i32 as f32 * (1.0 / 8_388_608.0);
    w.mul_add(-7.10591e-05, -2.37009e-03).mul_add(w, 0.25721).mul_add(w, 1.21817) * t
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_has_the_quantiles_and_moments_of_a_gaussian() {
        for bits in 0..65536 {
            let z = f64::from(normal(bits));
            let cumulative = 0.5 * (1.0 + libm::erf(z / std::f64::consts::SQRT_2));
            assert!((cumulative - f64::from(uniform(bits))).abs() < 0.005, "{bits}");
        }
        let moment = |power| (0..65536).map(|bits| f64::from(normal(bits)).powi(power)).sum::<f64>() / 65536.0;
        assert!(moment(1).abs() < 1e-9 && (moment(2) - 1.0).abs() < 0.002 && (moment(4) - 3.0).abs() < 0.03);
    }

    #[test]
    fn draws_are_uncorrelated_across_lanes_indices_and_steps() {
        let n = 100_000;
        let value = |step, index: u32, lane| f64::from(normal(draw(mix(index ^ step_keys(7, step)[0]), lane)));
        for (step, offset, lane) in [(1, 0, 1), (0, 1, 1), (0, 0, 2)] {
            let correlation =
                (0..n).map(|i| value(0, i, 1) * value(step, i + offset, lane)).sum::<f64>() / f64::from(n);
            assert!(correlation.abs() < 4.0 / f64::from(n).sqrt(), "{correlation}");
        }
    }
}
