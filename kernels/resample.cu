// Births and systematic resampling (Nuss et al., algorithms 5 and 7).
// One kernel gives each cell its slots. In the other, each slot searches for its cell and then for its particle.
#include "birth.cuh"
#include "comb.cuh"
#include "motion.cuh"
#include "scan.cuh"

namespace dogm {

// What follows from the total masses, in three threads of one block.
DOGM_KERNEL(dogm_comb, StepArgs) {
    const StepParams& p = args.p;
    const uint32_t n = threadIdx.x, particles = particles_for(p, args.totals[1]);
    if (n < 2) args.ratios[n] = ratio_of((n == 0 ? particles : p.births) * Comb::ONE, args.totals[1 + n]);
    if (n == 2) *args.particle_mass = float(double(args.totals[1]) / (double(MASS_STEPS) * double(particles)));
}

DOGM_KERNEL(dogm_allot, StepArgs) {
    const uint32_t cell = global_index();
    const bool is_source = is_set(args.masks[cell / WARP].x);
    if (!__syncthreads_or(is_source)) return;

    const Record record = record_of(args, cell);
    const Source source = is_source ? load_source(record) : Source{};
    uint64_t total;
    uint32_t count;
    const uint32_t index = block_exclusive_scan<uint32_t>(is_source, count);
    const uint64_t all = block_exclusive_scan<uint64_t>(uint64_t(source.persistent) + source.born, total);
    const uint64_t born = block_exclusive_scan<uint64_t>(source.born, total);
    if (!is_source) return;

    const Comb comb = {args.ratios[0], args.ratios[1], uint64_t(args.p.comb_phase * float(Comb::ONE))};
    const Slots slots = comb.slots(args.source_sums[gridDim.x + blockIdx.x] + all, source);
    args.sources[args.source_sums[blockIdx.x] + index] = make_uint2(slots.end, cell);
    if (slots.end == slots.first) return;
    const float stride =
        slots.birth_stride(comb.births(args.source_sums[2 * gridDim.x + blockIdx.x] + born, source.born));
    // The top bit of the end says whether there is a renewal.
    record[0] =
        make_uint4(source.start, source.end | uint32_t(source.has_renewal) << 31, slots.first, slots.first_born);
    record[1] = vector_of(slots.scale, slots.phase);
    record[3].x = __float_as_uint(stride);
}

// The first index from `low` to `high` at which `is_past` holds; `high` if none before it does.
template <class Predicate>
DOGM_DEVICE uint32_t first_where(uint32_t low, uint32_t high, Predicate is_past) {
    while (low < high) {
        const uint32_t middle = low + (high - low) / 2;
        if (is_past(middle)) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    return low;
}

DOGM_DEVICE uint32_t source_of(const StepArgs& args, uint32_t slot, uint32_t low, uint32_t high) {
    return first_where(low, high, [&](uint32_t source) { return args.sources[source].x > slot; });
}

// The sorted particles of one cell and one block, among which a slot's is, and the cell's weight in earlier blocks.
struct Span {
    uint32_t first, last;
    uint64_t before;
};

DOGM_DEVICE Span span_of(const StepArgs& args, uint32_t slot, uint32_t start, uint32_t end, const Slots& slots) {
    const uint32_t first = start / BLOCK, last = (end - 1) / BLOCK;
    const uint64_t base = first != last ? args.block_sums[first] : 0;
    uint64_t before = 0;
    const uint32_t block = first_where(first, last, [&](uint32_t b) {
        const uint64_t weight = args.block_sums[b + 1] - base;
        if (slots.end_of(weight) > slot) return true;
        before = weight;
        return false;
    });
    return {max(start, block * BLOCK), min(end, (block + 1) * BLOCK) - 1, before};
}

// The sorted particle that `slot` copies: first its group, and then its place there. The block's slots search the same
// few groups, so it reads their sums once. The whole block must call it, once.
DOGM_DEVICE uint32_t particle_of(const StepArgs& args, uint32_t slot, bool is_copy, const Span& span,
                                 const Slots& slots) {
    __shared__ uint32_t lowest, highest, staged[BLOCK];
    const uint32_t first = is_copy ? span.first / WEIGHT_GROUP : 0, last = is_copy ? span.last / WEIGHT_GROUP : 0;
    if (threadIdx.x == 0) lowest = OUTSIDE, highest = 0;
    __syncthreads();
    if (__shfl_up_sync(ALL_LANES, last, 1) != last || lane_index() == 0) {
        if (first != last) atomicMin(&lowest, first), atomicMax(&highest, last);
    }
    __syncthreads();
    const uint32_t origin = lowest, count = origin < highest ? min(highest - origin, BLOCK) : 0;
    if (threadIdx.x < count) staged[threadIdx.x] = args.cumulative[origin + threadIdx.x];
    __syncthreads();
    if (!is_copy) return 0;

    uint64_t weight = span.before;
    const uint32_t group = first_where(first, last, [&](uint32_t g) {
        const uint64_t up_to = span.before + (g - origin < count ? staged[g - origin] : args.cumulative[g]);
        if (slots.end_of(up_to) > slot) return true;
        weight = up_to;
        return false;
    });
    const uint4 vector = args.weights[group];
    const uint32_t words[4] = {vector.x, vector.y, vector.z, vector.w};
    uint32_t particle = max(group * WEIGHT_GROUP, span.first);
#pragma unroll
    for (uint32_t n = 0; n + 1 < WEIGHT_GROUP; ++n) {
        if (group * WEIGHT_GROUP + n != particle) continue;
        weight += words[n / 2] >> 16 * (n % 2) & 0xffff;
        particle += slots.end_of(weight) <= slot;
    }
    return min(particle, span.last);
}

DOGM_KERNEL(dogm_resample, StepArgs) {
    const StepParams& p = args.p;
    const uint32_t particles = args.totals[0] != 0 ? particles_for(p, args.totals[1]) : 0;
    if (global_index() >= particles && global_index() < p.particles)
        store(args.particles + global_index(), {OUTSIDE, 0, 0, 0});
    if (blockIdx.x * BLOCK >= particles) return;
    // The sources of the block's first and last slot bound the search of all others.
    __shared__ uint32_t bounds[2];
    if (threadIdx.x < 2) {
        const uint32_t slot = min(blockIdx.x * BLOCK + threadIdx.x * (BLOCK - 1), particles - 1);
        bounds[threadIdx.x] = source_of(args, slot, 0, uint32_t(args.totals[0]) - 1);
    }
    __syncthreads();
    // Threads beyond the last slot repeat it, so that they can join the barriers.
    const uint32_t slot = min(global_index(), particles - 1);
    const uint32_t cell = args.sources[source_of(args, slot, bounds[0], bounds[1])].y;
    const Record record = record_of(args, cell);
    const uint4 range = record[0];
    const bool has_renewal = range.y >> 31 != 0, is_copy = slot < range.w;
    Slots slots = {};
    Span span = {};
    if (is_copy) {
        const uint4 comb = record[1];
        slots = {range.z, range.w, 0, join(comb.x, comb.y), join(comb.z, comb.w)};
        span = span_of(args, slot, range.x, range.y & 0x7fffffffu, slots);
    }
    const uint32_t copied = particle_of(args, slot, is_copy, span, slots);
    if (slot != global_index()) return;
    const Renewal renewal = has_renewal ? load_renewal(record) : Renewal{};
    Packed particle;
    if (is_copy) {
        particle = predicted(args, args.sorted[copied]);
        if (has_renewal) renewal.apply(p, particle);
    } else {
        const Measured measured = Measured::at(args, cell);
        const uint32_t birth_of = uint32_t(truncate(float(slot - range.w) * __uint_as_float(record[3].x)));
        particle = new_particle(p, pack_cell(cell / p.columns, cell % p.columns), birth_of,
                                {measured.cue(args), measured.association(), renewal.gain});
    }
    store(args.particles + slot, particle);
}

}  // namespace dogm
