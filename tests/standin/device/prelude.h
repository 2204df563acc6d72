// CUDA C++ for g++: included ahead of the kernels.
#pragma once

#include "arithmetic.h"
#include "hooks.h"

#define __device__
#define __host__
#define __constant__ const
#define __forceinline__ inline __attribute__((always_inline))
#define __align__(bytes) __attribute__((aligned(bytes)))
#define __shared__ static __attribute__((used, aligned(standin::SHARED_SPACING)))

// Flattened, because the sanitizer does not see a struct that is loaded as the argument of a call.
#define DOGM_KERNEL(name, Args)                                                                                   \
    static void name##_body(const Args args);                                                                     \
    __attribute__((flatten)) static void name##_run(const void* args) {                                           \
        name##_body(*static_cast<const Args*>(args));                                                             \
    }                                                                                                             \
    extern "C" __attribute__((visibility("default"))) const standin::Entry name{name##_run, sizeof(Args), BLOCK}; \
    static void name##_body([[maybe_unused]] const Args args)

#define STANDIN_VECTORS(name, T)                                       \
    struct alignas(2 * sizeof(T)) name##2 {                            \
        T x, y;                                                        \
    };                                                                 \
    struct name##3 {                                                   \
        T x, y, z;                                                     \
    };                                                                 \
    struct alignas(sizeof(T) > 4 ? 16 : 4 * sizeof(T)) name##4 {       \
        T x, y, z, w;                                                  \
    };                                                                 \
    inline name##2 make_##name##2(T x, T y) { return {x, y}; }         \
    inline name##3 make_##name##3(T x, T y, T z) { return {x, y, z}; } \
    inline name##4 make_##name##4(T x, T y, T z, T w) { return {x, y, z, w}; }
STANDIN_VECTORS(uchar, unsigned char)
STANDIN_VECTORS(short, short)
STANDIN_VECTORS(ushort, unsigned short)
STANDIN_VECTORS(int, int)
STANDIN_VECTORS(uint, unsigned)
STANDIN_VECTORS(longlong, long long)
STANDIN_VECTORS(ulonglong, unsigned long long)
STANDIN_VECTORS(float, float)

#define threadIdx (uint3{standin::thread_index(), 0, 0})
#define blockIdx (uint3{standin::block_index(), 0, 0})
#define blockDim (uint3{standin::block_size(), 1, 1})
#define gridDim (uint3{standin::grid_size(), 1, 1})
constexpr int warpSize = 32;

template <class T>
T __ldg(const T* address) {
    return *address;
}

#define STANDIN_LINE int line = __builtin_LINE()

inline void __syncthreads(STANDIN_LINE) { standin::barrier(false, line); }
inline int __syncthreads_count(int vote, STANDIN_LINE) { return standin::barrier(vote, line); }
inline int __syncthreads_or(int vote, STANDIN_LINE) { return standin::barrier(vote, line) != 0; }
inline int __syncthreads_and(int vote, STANDIN_LINE) { return standin::barrier(!vote, line) == 0; }

inline void __syncwarp(unsigned mask = ~0u, STANDIN_LINE) { standin::warp_op(standin::WarpOp::sync, mask, 0, 0, line); }
inline unsigned __ballot_sync(unsigned mask, int vote, STANDIN_LINE) {
    return standin::warp_op(standin::WarpOp::ballot, mask, vote != 0, 0, line);
}
inline int __any_sync(unsigned mask, int vote, STANDIN_LINE) { return __ballot_sync(mask, vote, line) != 0; }
inline int __all_sync(unsigned mask, int vote, STANDIN_LINE) { return __ballot_sync(mask, !vote, line) == 0; }
template <class T>
unsigned __match_any_sync(unsigned mask, T value, STANDIN_LINE) {
    return standin::warp_op(standin::WarpOp::match, mask, standin::to_bits(value), 0, line);
}

namespace standin {

inline unsigned lane() { return thread_index() % warpSize; }

template <class T>
T shuffle(unsigned mask, T value, unsigned source, int line) {
    return from_bits<T>(warp_op(WarpOp::shuffle, mask, to_bits(value), source, line));
}

template <class T, class Change>
T atomic(T* address, Change change) {
    const T old = from_bits<T>(atomic_load(address, sizeof(T)));
    atomic_store(address, sizeof(T), to_bits(T(change(old))));
    return old;
}

}  // namespace standin

// A source beyond the lane's own section of `width` lanes gives the lane its own value.
template <class T>
T __shfl_sync(unsigned mask, T value, int source, int width = warpSize, STANDIN_LINE) {
    return standin::shuffle(mask, value, (standin::lane() & -width) | (source & (width - 1)), line);
}
template <class T>
T __shfl_up_sync(unsigned mask, T value, unsigned delta, int width = warpSize, STANDIN_LINE) {
    const unsigned lane = standin::lane();
    return standin::shuffle(mask, value, lane % width >= delta ? lane - delta : lane, line);
}
template <class T>
T __shfl_down_sync(unsigned mask, T value, unsigned delta, int width = warpSize, STANDIN_LINE) {
    const unsigned lane = standin::lane();
    return standin::shuffle(mask, value, lane % width + delta < unsigned(width) ? lane + delta : lane, line);
}
template <class T>
T __shfl_xor_sync(unsigned mask, T value, int flip, int width = warpSize, STANDIN_LINE) {
    const unsigned lane = standin::lane();
    return standin::shuffle(mask, value, (lane ^ flip) <= (lane | (width - 1)) ? lane ^ flip : lane, line);
}

// The overloads are CUDA's own: 64-bit atomics take unsigned long long, which uint64_t is not on Linux.
#define STANDIN_ATOMIC(name, T, result)                                                  \
    inline T name(T* address, T value) {                                                 \
        return standin::atomic(address, [=]([[maybe_unused]] T old) { return result; }); \
    }
#define STANDIN_INTEGER_ATOMICS(T)                                                             \
    STANDIN_ATOMIC(atomicAdd, T, 0ull + old + value)                                           \
    STANDIN_ATOMIC(atomicMin, T, min(old, value))                                              \
    STANDIN_ATOMIC(atomicMax, T, max(old, value))                                              \
    STANDIN_ATOMIC(atomicOr, T, old | value)                                                   \
    STANDIN_ATOMIC(atomicAnd, T, (old & value))                                                \
    STANDIN_ATOMIC(atomicXor, T, old ^ value)                                                  \
    STANDIN_ATOMIC(atomicExch, T, value)                                                       \
    inline T atomicCAS(T* address, T expected, T value) {                                      \
        return standin::atomic(address, [=](T old) { return old == expected ? value : old; }); \
    }
STANDIN_INTEGER_ATOMICS(int)
STANDIN_INTEGER_ATOMICS(unsigned)
STANDIN_INTEGER_ATOMICS(unsigned long long)
STANDIN_ATOMIC(atomicSub, int, 0u + old - value)
STANDIN_ATOMIC(atomicSub, unsigned, old - value)
STANDIN_ATOMIC(atomicMin, long long, min(old, value))
STANDIN_ATOMIC(atomicMax, long long, max(old, value))
STANDIN_ATOMIC(atomicAdd, float, old + value)
STANDIN_ATOMIC(atomicExch, float, value)
