// Births and systematic resampling (Nuss et al., algorithms 5 and 7): the twin of src/filter/resample.rs.
// One kernel gives each cell its slots. In the other, each slot searches for its cell and then for its particle.
#include "birth.cuh"
#include "motion.cuh"
#include "record.cuh"
#include "scan.cuh"

namespace dogm {

struct Slots {
    uint32_t first, first_born, end;
    uint64_t scale, phase;

    DOGM_DEVICE uint32_t end_of(uint64_t cumulative) const {
        return min(first + uint32_t((cumulative * scale + phase) >> COMB_BITS), first_born);
    }

    DOGM_DEVICE float birth_stride(uint32_t births) const { return float(births) / float(max(end - first_born, 1u)); }
};

DOGM_DEVICE double at_least_one(uint64_t value) { return double(value > 1 ? value : 1); }

struct Comb {
    double slots_per_mass, births_per_mass, phase;

    DOGM_DEVICE double position(uint64_t mass) const { return double(mass) * slots_per_mass + phase; }

    DOGM_DEVICE Slots slots(uint64_t before, const Source& source) const {
        constexpr double ONE = double(uint64_t(1) << COMB_BITS);
        const uint64_t middle = before + source.persistent;
        const double from = position(before), to = position(middle);
        // A cell whose particles have no weight has no persistent mass, so the scale cannot overflow.
        const uint64_t scale =
            uint64_t((to - from) * ONE / at_least_one(source.weights) * (1.0 + double(ROUNDING_SLACK))) + 1;
        const uint32_t first = uint32_t(from);
        return {first, uint32_t(to), uint32_t(position(middle + source.born)), scale,
                uint64_t((from - double(first)) * ONE) + 1};
    }

    DOGM_DEVICE uint32_t births(uint64_t before, uint32_t born) const {
        return max(uint32_t(double(before + born) * births_per_mass) - uint32_t(double(before) * births_per_mass), 1u);
    }
};

DOGM_KERNEL(dogm_allot, StepArgs) {
    const StepParams& p = args.p;
    const uint32_t cell = global_index();
    // The same in every thread, so a block without sources leaves as one.
    const uint64_t sources_before = args.source_sums[blockIdx.x];
    const uint64_t sources_after = blockIdx.x + 1 < gridDim.x ? args.source_sums[blockIdx.x + 1] : args.totals[0];
    if (cell == 0) *args.particle_mass = float(double(args.totals[1]) / (double(MASS_STEPS) * double(p.particles)));
    if (sources_before == sources_after) return;

    const uint4 masks = args.masks[cell / WARP];
    const bool is_source = is_set(masks.x);
    const Record record = record_of(args, cell);
    const Source source = is_source ? load_source(record) : Source{};
    uint64_t total;
    const uint64_t index = sources_before + block_exclusive_scan<uint64_t>(is_source, total);
    const uint64_t all = block_exclusive_scan<uint64_t>(uint64_t(source.persistent) + source.born, total);
    const uint64_t born = block_exclusive_scan<uint64_t>(source.born, total);
    if (!is_source) return;

    const Comb comb = {double(p.particles) / at_least_one(args.totals[1]),
                       double(p.births) / at_least_one(args.totals[2]), double(p.comb_phase)};
    const Slots slots = comb.slots(args.source_sums[gridDim.x + blockIdx.x] + all, source);
    args.sources[index] = make_uint2(slots.end, cell);
    if (slots.end == slots.first) return;
    const float stride =
        slots.birth_stride(comb.births(args.source_sums[2 * gridDim.x + blockIdx.x] + born, source.born));
    // The top bit of the end says whether there is a renewal.
    record[0] = make_uint4(source.start, source.end | uint32_t(is_set(masks.y)) << 31, slots.first, slots.first_born);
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

// The sorted particle that `slot` copies: first its block, from the blocks' sums, and then its place there.
DOGM_DEVICE uint32_t particle_of(const StepArgs& args, uint32_t slot, uint32_t start, uint32_t end,
                                 const Slots& slots) {
    const uint32_t first = start / BLOCK, last = (end - 1) / BLOCK;
    const uint64_t base = first != last ? args.block_sums[first] : 0;
    const uint32_t block =
        first_where(first, last, [&](uint32_t b) { return slots.end_of(args.block_sums[b + 1] - base) > slot; });
    const uint64_t before = block != first ? args.block_sums[block] - base : 0;
    return first_where(max(start, block * BLOCK), min(end, (block + 1) * BLOCK) - 1,
                       [&](uint32_t i) { return slots.end_of(before + args.cumulative[i]) > slot; });
}

DOGM_KERNEL(dogm_resample, StepArgs) {
    const StepParams& p = args.p;
    // The sources of the block's first and last slot bound the search of all others.
    __shared__ uint32_t bounds[2];
    if (threadIdx.x < 2) {
        const uint32_t sources = uint32_t(args.totals[0]);
        const uint32_t slot = min(blockIdx.x * BLOCK + threadIdx.x * (BLOCK - 1), p.particles - 1);
        bounds[threadIdx.x] = sources != 0 ? source_of(args, slot, 0, sources - 1) : OUTSIDE;
    }
    __syncthreads();
    const uint32_t slot = global_index();
    if (slot >= p.particles) return;
    if (bounds[0] == OUTSIDE) return store(args.particles + slot, {OUTSIDE, 0, 0, 0});

    const uint32_t cell = args.sources[source_of(args, slot, bounds[0], bounds[1])].y;
    const Record record = record_of(args, cell);
    const uint4 range = record[0];
    const bool has_renewal = range.y >> 31 != 0, is_copy = slot < range.w;
    const Renewal renewal = has_renewal ? load_renewal(record) : Renewal{};
    Packed particle;
    if (is_copy) {
        const uint4 comb = record[1];
        const Slots slots = {range.z, range.w, 0, join(comb.x, comb.y), join(comb.z, comb.w)};
        particle = predicted(args, args.sorted[particle_of(args, slot, range.x, range.y & 0x7fffffffu, slots)].y);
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
