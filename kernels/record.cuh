// What one kernel leaves for the next about a cell that has particles or mass: four vectors, used three times over.
#pragma once

#include "consensus.cuh"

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
// The votes of a tile are read the same way.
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

// Second, from dogm_update to dogm_allot: the cell's particles and masses, and for a measured cell its voter.
struct Source {
    uint32_t start, end;
    uint64_t weights;
    uint32_t persistent, born;
};

DOGM_DEVICE void store_source(const Record record, const Source& source, const Voter& voter, bool has_ballot) {
    record[0] = vector_of(join(source.start, source.end), source.weights);
    record[1] =
        make_uint4(source.persistent, source.born, __float_as_uint(voter.support), __float_as_uint(voter.share));
    if (!has_ballot) return;
    const Moments& m = voter.moments;
    record.set_floats(2, voter.role == LEADS ? -voter.surprise : voter.surprise, voter.observed, m.vx, m.vy);
    record.set_floats(3, m.covariance.xx, m.covariance.yy, m.covariance.xy, m.evidence);
}

DOGM_DEVICE Source load_source(const Record record) {
    const uint4 particles = record[0], masses = record[1];
    return {particles.x, particles.y, join(particles.z, particles.w), masses.x, masses.y};
}

// The sign of the surprise says whether the cell leads. Whether it stands is in the masks.
DOGM_DEVICE Voter load_voter(const StepArgs& args, uint32_t cell) {
    const Record record = record_of(args, cell);
    const uint4 shares = record[1];
    const float4 a = record.floats(2), b = record.floats(3);
    const Moments moments = {a.z, a.w, {b.x, b.y, b.z}, b.w};
    const float support = __uint_as_float(shares.z), share = __uint_as_float(shares.w);
    const Role role = __float_as_uint(a.x) >> 31 != 0 ? LEADS : NEITHER;
    return {moments, support, share, presence(args.occupied[cell]), a.y, fabsf(a.x), role};
}

DOGM_DEVICE void store_observed(const Record record, float observed) { record[2].y = __float_as_uint(observed); }

// Whether the calling thread's cell is set in a mask that has one word a warp.
DOGM_DEVICE bool is_set(uint32_t mask) { return (mask >> lane_index() & 1) != 0; }

// The third use, from dogm_allot to dogm_resample, is in resample.cu.

}  // namespace dogm
