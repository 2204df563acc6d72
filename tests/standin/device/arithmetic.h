// CUDA's arithmetic functions, where the host has none or differs.
#pragma once

#include <math.h>
#include <stdint.h>

#include <limits>

namespace standin {

template <class T>
uint64_t to_bits(T value) {
    static_assert(sizeof(T) == 4 || sizeof(T) == 8);
    if constexpr (sizeof(T) == 4)
        return __builtin_bit_cast(uint32_t, value);
    else
        return __builtin_bit_cast(uint64_t, value);
}

template <class T>
T from_bits(uint64_t bits) {
    if constexpr (sizeof(T) == 4)
        return __builtin_bit_cast(T, uint32_t(bits));
    else
        return __builtin_bit_cast(T, bits);
}

// As PTX's cvt: a whole number saturates, and NaN gives 0, or the top bit alone in 64 bits.
template <class T, class Float>
T saturate(Float whole) {
    using Limits = std::numeric_limits<T>;
    if (whole != whole) return sizeof(T) == 8 ? T(1ull << 63) : 0;
    return whole <= Float(Limits::min()) ? Limits::min() : whole >= Float(Limits::max()) ? Limits::max() : T(whole);
}

}  // namespace standin

// The device's arithmetic gives one NaN, which is not the host's. A result that rests on its bits then differs here
// too.
inline unsigned __float_as_uint(float x) { return x != x ? 0x7fffffff : standin::to_bits(x); }
inline int __float_as_int(float x) { return __float_as_uint(x); }
inline float __uint_as_float(unsigned x) { return standin::from_bits<float>(x); }
inline float __int_as_float(int x) { return standin::from_bits<float>(x); }

#define STANDIN_CONVERSIONS(name, T)                                                  \
    inline T __float2##name##_rn(float x) { return standin::saturate<T>(rintf(x)); }  \
    inline T __float2##name##_rz(float x) { return standin::saturate<T>(truncf(x)); } \
    inline T __float2##name##_rd(float x) { return standin::saturate<T>(floorf(x)); } \
    inline T __float2##name##_ru(float x) { return standin::saturate<T>(ceilf(x)); }  \
    inline float __##name##2float_rn(T x) { return float(x); }
STANDIN_CONVERSIONS(int, int)
STANDIN_CONVERSIONS(uint, unsigned)
STANDIN_CONVERSIONS(ll, long long)
STANDIN_CONVERSIONS(ull, unsigned long long)

inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __popcll(unsigned long long x) { return __builtin_popcountll(x); }
inline int __clz(int x) { return x ? __builtin_clz(x) : 32; }
inline int __clzll(long long x) { return x ? __builtin_clzll(x) : 64; }
inline int __ffs(int x) { return __builtin_ffs(x); }
inline int __ffsll(long long x) { return __builtin_ffsll(x); }
inline int __mulhi(int a, int b) { return int64_t(a) * b >> 32; }
inline unsigned __umulhi(unsigned a, unsigned b) { return uint64_t(a) * b >> 32; }
inline long long __mul64hi(long long a, long long b) { return __int128_t(a) * b >> 64; }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) { return __uint128_t(a) * b >> 64; }
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
    return (uint64_t(high) << 32 | low) << (shift & 31) >> 32;
}
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned shift) {
    return (uint64_t(high) << 32 | low) >> (shift & 31);
}

// On the device -0 is below +0, which C leaves open.
inline float min(float a, float b) { return b != b || a < b || (a == b && signbit(a)) ? a : b; }
inline float max(float a, float b) { return b != b || a > b || (a == b && signbit(b)) ? a : b; }
#define fminf(a, b) ::min(float(a), float(b))
#define fmaxf(a, b) ::max(float(a), float(b))

#define STANDIN_ORDER(T)                             \
    inline T min(T a, T b) { return a < b ? a : b; } \
    inline T max(T a, T b) { return a > b ? a : b; }
STANDIN_ORDER(int)
STANDIN_ORDER(unsigned)
STANDIN_ORDER(long)
STANDIN_ORDER(unsigned long)
STANDIN_ORDER(long long)
STANDIN_ORDER(unsigned long long)

inline float __saturatef(float x) { return min(max(x, 0.0f), 1.0f); }
inline float __fadd_rn(float a, float b) { return a + b; }
inline float __fsub_rn(float a, float b) { return a - b; }
inline float __fmul_rn(float a, float b) { return a * b; }
inline float __fdiv_rn(float a, float b) { return a / b; }
inline float __fmaf_rn(float a, float b, float c) { return fmaf(a, b, c); }
inline float __frcp_rn(float x) { return 1.0f / x; }
inline float __fsqrt_rn(float x) { return sqrtf(x); }
