// The instructions of PTX that take more than an operator, for the C++ that ptx.py writes.
#pragma once

#include <algorithm>
#include <type_traits>

// PTX declares more registers and labels than it uses, sets some on one path only, and gives bits no type.
#pragma GCC diagnostic ignored "-Wunused-variable"
#pragma GCC diagnostic ignored "-Wunused-but-set-variable"
#pragma GCC diagnostic ignored "-Wunused-label"
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"
#pragma GCC diagnostic ignored "-Woverflow"

namespace standin::ptx {

using pred = bool;
using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = unsigned long long;
using u128 = __uint128_t;
using b16 = u16;
using b32 = u32;
using b64 = u64;
using s8 = int8_t;
using s16 = int16_t;
using s32 = int32_t;
using s64 = int64_t;
using f32 = float;
using f64 = double;

template <size_t SIZE>
struct alignas(8) Parameters {
    char bytes[SIZE];
};

template <class T>
__forceinline__ T as(u64 bits) {
    if constexpr (std::is_floating_point_v<T>)
        return from_bits<T>(bits);
    else
        return T(bits);
}

__forceinline__ u32 bits(float value) { return __float_as_uint(value); }
__forceinline__ u64 bits(double value) { return to_bits(value); }

template <class T>
__forceinline__ T* at(u64 address) {
    return reinterpret_cast<T*>(address);
}

// An address in shared memory has 32 bits. Here it counts from a variable of the same library.
inline const char SHARED_ORIGIN = 0;
__forceinline__ u32 shared_address(const void* variable) { return u32(u64(variable) - u64(&SHARED_ORIGIN)); }
template <class T>
__forceinline__ T* in_shared(u64 address) {
    return at<T>(u64(&SHARED_ORIGIN) + u64(s32(address)));
}

// All are false for NaN.
#define STANDIN_COMPARISON(name, result)  \
    template <class T>                    \
    __forceinline__ bool name(T a, T b) { \
        return result;                    \
    }
STANDIN_COMPARISON(eq, a == b)
STANDIN_COMPARISON(ne, a<b || a> b)
STANDIN_COMPARISON(lt, a < b)
STANDIN_COMPARISON(le, a <= b)
STANDIN_COMPARISON(gt, a > b)
STANDIN_COMPARISON(ge, a >= b)

template <class T>
constexpr u32 WIDTH = 8 * sizeof(T);

// A shift by the width or more leaves only what is shifted in.
template <class T>
__forceinline__ T shl(T value, u32 count) {
    return count < WIDTH<T> ? T(u64(value) << count) : 0;
}
template <class T>
__forceinline__ T shr(T value, u32 count) {
    return count < WIDTH<T> ? value >> count : value >> (WIDTH<T> - 1) >> 1;
}

template <class T>
__forceinline__ T high_product(T a, T b) {
    return T(u128(a) * u128(b) >> WIDTH<T>);
}

template <class T>
__forceinline__ T insert_bits(T field, T into, u8 position, u8 length) {
    const T mask = shl(T(shl(T(1), length) - 1), position);
    return (into & ~mask) | (shl(field, position) & mask);
}

template <class T>
__forceinline__ T extract_bits(T value, u8 position, u8 length) {
    return shr(value, position) & (shl(T(1), length) - 1);
}

inline u32 reverse_bits(u32 value) {
    u32 reversed = 0;
    for (u32 bit = 0; bit < 32; ++bit, value >>= 1) reversed = reversed << 1 | (value & 1);
    return reversed;
}

// Each digit of `choice` names one of eight bytes, or with its top bit that byte's sign.
inline u32 permute_bytes(u32 low, u32 high, u32 choice) {
    u32 result = 0;
    for (u32 place = 0; place < 4; ++place) {
        const u32 digit = choice >> 4 * place, byte = ((digit & 4 ? high : low) >> 8 * (digit & 3)) & 0xff;
        result |= (digit & 8 ? (byte >> 7) * 0xff : byte) << 8 * place;
    }
    return result;
}

template <class T, class Float>
__forceinline__ T truncated(Float value) {
    return saturate<T>(trunc(value));
}

enum class Shuffle { up, down, bfly, idx };

// `limits` holds the mask of a lane's section above the number of the lane at which the section ends.
inline u32 shuffle(Shuffle mode, u32 value, u32 operand, u32 limits, u32 mask, bool* is_in_range, int line) {
    const int own = lane(), offset = operand & 31, section = limits >> 8 & 31;
    const int first = own & section, limit = first | (limits & 31 & ~section);
    const int source = mode == Shuffle::up     ? own - offset
                       : mode == Shuffle::down ? own + offset
                       : mode == Shuffle::bfly ? own ^ offset
                                               : first | (offset & ~section);
    const bool in_range = mode == Shuffle::up ? source >= limit : source <= limit;
    if (is_in_range) *is_in_range = in_range;
    return standin::shuffle(mask, value, in_range ? source : own, line);
}

}  // namespace standin::ptx
