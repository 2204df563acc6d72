// What one kernel leaves for the next about a cell that has particles or mass: four vectors, used three times over.
#pragma once

#include "evidence.cuh"

namespace dogm {

DOGM_DEVICE uint64_t join(uint32_t low, uint32_t high) { return uint64_t(high) << 32 | low; }

DOGM_DEVICE uint4 vector_of(uint64_t a, uint64_t b) {
    return make_uint4(uint32_t(a), uint32_t(a >> 32), uint32_t(b), uint32_t(b >> 32));
}

// The 64-bit halves of vectors, for atomics, in a kernel that touches them in no other way.
DOGM_DEVICE unsigned long long* atomic_halves(uint4* vectors) {
    return static_cast<unsigned long long*>(static_cast<void*>(vectors));
}

// Vector `i` of neighbouring cells lies side by side, so that they share sectors.
// Floats go in as their bits, because the compiler may reorder accesses that differ in type.
struct Record {
    uint4* first;
    uint32_t stride;

    DOGM_DEVICE uint4& operator[](uint32_t i) const { return first[size_t(i) * stride]; }

    DOGM_DEVICE float4 floats(uint32_t i) const {
        const uint4 bits = (*this)[i];
        return make_float4(__uint_as_float(bits.x), __uint_as_float(bits.y), __uint_as_float(bits.z),
                           __uint_as_float(bits.w));
    }

    DOGM_DEVICE void set_floats(uint32_t i, float x, float y, float z, float w) const {
        (*this)[i] = make_uint4(__float_as_uint(x), __float_as_uint(y), __float_as_uint(z), __float_as_uint(w));
    }
};

DOGM_DEVICE Record record_of(const StepArgs& args, uint32_t cell) {
    return {args.records + cell, args.p.columns * args.p.rows};
}

// First, from dogm_weigh to dogm_update: the sums over the cell's particles in the last block that has any.
DOGM_DEVICE void store_terms(const Record record, const uint64_t (&terms)[SUM_TERMS]) {
#pragma unroll
    for (uint32_t i = 0; i < RECORD_VECTORS; ++i) {
        record[i] = vector_of(terms[2 * i], 2 * i + 1 < SUM_TERMS ? terms[(2 * i + 1) % SUM_TERMS] : 0);
    }
}

DOGM_DEVICE void load_terms(const Record record, uint64_t (&terms)[SUM_TERMS]) {
#pragma unroll
    for (uint32_t i = 0; i < RECORD_VECTORS; ++i) {
        const uint4 words = record[i];
        terms[2 * i] = join(words.x, words.y);
        if (2 * i + 1 < SUM_TERMS) terms[(2 * i + 1) % SUM_TERMS] = join(words.z, words.w);
    }
}

// Second, from dogm_update to dogm_allot: the cell's particles and masses, and on to dogm_resample its renewal.
struct Source {
    uint32_t start, end;
    uint64_t weights;
    uint32_t persistent, born;
    bool has_renewal;
};

DOGM_DEVICE void store_source(const Record record, const Source& source) {
    record[0] = vector_of(join(source.start, source.end), source.weights);
    record[1] = make_uint4(source.persistent, source.born, source.has_renewal, 0);
}

DOGM_DEVICE Source load_source(const Record record) {
    const uint4 particles = record[0], masses = record[1];
    return {particles.x, particles.y, join(particles.z, particles.w), masses.x, masses.y, masses.z != 0};
}

// A negative loss stands for coasting, which has none.
DOGM_DEVICE void store_renewal(const Record record, const Renewal& renewal) {
    record.set_floats(2, renewal.gain, renewal.coasts ? -1.0f : renewal.loss, renewal.mean.x, renewal.mean.y);
}

DOGM_DEVICE Renewal load_renewal(const Record record) {
    const float4 values = record.floats(2);
    return {values.x, max(values.y, 0.0f), values.y < 0.0f, {values.z, values.w}};
}

// The third use, from dogm_allot to dogm_resample, is in resample.cu.

}  // namespace dogm
