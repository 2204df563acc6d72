// A sweep's segments and runs, by a union-find without locks, and what each of their cells is then observed to do.
// A root is the lowest node of its set, and samples are chosen by maxima, so the order of the threads does not matter.
#include "linking.cuh"
#include "returns.cuh"

namespace dogm {

// A bit for each of the calling warp's cells that has returns.
DOGM_DEVICE uint32_t with_returns(const SweepArgs& args) { return args.returns.has_returns[global_index() / WARP]; }

DOGM_DEVICE uint32_t node_of(const SweepArgs& args, uint32_t cell, const Change& change) {
    return 2 * tile_of(args, cell) + uint32_t(change.rests);
}

DOGM_DEVICE void compare(const SweepArgs& args, uint32_t cell) {
    if (!is_set(args.returns.has_returns[cell / WARP])) return;
    const Change change = change_of(args, surface_of(args, cell), __uint_as_float(args.heights[cell]));
    args.changes[cell] = change.packed();
    const uint32_t node = node_of(args, cell, change);
    atomicMin(args.parents + node, node);
}

DOGM_KERNEL(dogm_compare, SweepArgs) { compare(args, global_index()); }

// Other threads lower parents meanwhile, so each is read through an atomic.
DOGM_DEVICE uint32_t parent_of(uint32_t* parents, uint32_t node) { return atomicMin(parents + node, NONE); }

// Each member on the way skips its parent.
DOGM_DEVICE uint32_t find_root(uint32_t* parents, uint32_t node) {
    uint32_t parent = parent_of(parents, node);
    while (parent != node) {
        const uint32_t grandparent = parent_of(parents, parent);
        atomicMin(parents + node, grandparent);
        node = parent;
        parent = grandparent;
    }
    return node;
}

// It retries only when another thread has made progress, and each retry is with a lower node.
DOGM_DEVICE void unite(uint32_t* parents, uint32_t a, uint32_t b) {
    for (;;) {
        a = find_root(parents, a);
        b = find_root(parents, b);
        if (a == b) return;
        const uint32_t high = max(a, b), low = min(a, b);
        if (atomicCAS(parents + high, high, low) == high) return;
    }
}

// One thread a node. It also empties the lists.
DOGM_KERNEL(dogm_link, SweepArgs) {
    const uint32_t node = global_index(), tile = node / 2, rests = node % 2;
    if (node < 3) args.lengths[node] = 0;
    if (tile >= args.sweep.tile_columns * args.sweep.tile_rows || parent_of(args.parents, node) == NONE) return;
    for_tiles_around(args, tile, rests != 0 ? 1 : link_reach(args, tile), [&](uint32_t other) {
        if (other >= tile || !are_linked(args, tile, other) || parent_of(args.parents, 2 * other + rests) == NONE)
            return;
        unite(args.parents, node, 2 * other + rests);
    });
}

DOGM_DEVICE void enlist(const SweepArgs& args, uint32_t part) {
    args.parts[atomicAdd(args.lengths + 1, 1u)] = part;
    if (part >= args.places) return;
    const uint32_t item = atomicAdd(args.lengths, 1u);
    args.segments[item] = part;
    args.bests[item] = 0;
}

// Counts each cell in its segment or run, and lets it claim samples: the twin of `claims`.
DOGM_KERNEL(dogm_claim, SweepArgs) {
    const uint32_t cell = global_index(), mask = with_returns(args), row = cell / args.rays.columns;
    if (!is_set(mask)) return;
    const uint32_t part = part_of(args, root_of(args, node_of(args, cell, Change::of(args.changes[cell]))));
    const uint32_t by_row = pack_cell(row + 1, cell % args.rays.columns + 1);
    uint32_t* const keys = args.keys + part * SAMPLES;
    atomicMax(keys + END_SAMPLES + mix(cell) % (SAMPLES - END_SAMPLES), by_row * SHUFFLE_0);
    // Of those in one row, only the first and the last can be outermost.
    const uint32_t peers = __match_any_sync(mask, part) & __match_any_sync(mask, row);
    if ((peers & earlier_lanes()) == 0) {
        if (atomicAdd(args.counts + part, uint32_t(__popc(peers))) == 0) enlist(args, part);
        atomicMax(keys + 1, ~by_row);
        atomicMax(keys + 3, ~swap_halves(by_row));
    }
    if (peers >> lane_index() == 1) {
        atomicMax(keys, by_row);
        atomicMax(keys + 2, swap_halves(by_row));
    }
}

DOGM_DEVICE Vector at_step(const SweepParams& s, Vector position, Observation observation) {
    const Vector v = unpack_velocity(uint32_t(observation.word));
    return {fmaf(v.x, s.cells_per_speed, position.x), fmaf(v.y, s.cells_per_speed, position.y)};
}

// Marks the cells that the sweep's returns occupy, with what it says of their motion, and forgets the returns.
// One more block enters them into the lidar's record.
DOGM_KERNEL(dogm_observe, SweepArgs) {
    if (blockIdx.x + 1 == gridDim.x) return renew_record(args.body, args.returns);
    const uint32_t cell = global_index();
    const uint32_t mask = __shfl_sync(ALL_LANES, lane_index() == 0 ? with_returns(args) : 0, 0);
    if (mask != 0 && lane_index() == 0) {
        args.returns.has_returns[cell / WARP] = 0;
        atomicOr(mark_word(args.marks, cell, TOUCHED), mask);
    }
    if (!is_set(mask)) return;
    const Vector position = surface_of(args, cell).position;
    args.returns.extremes[2 * cell] = args.returns.extremes[2 * cell + 1] = 0;
    Observation observation = {0};
    if (args.sweep.references != 0) {
        const Change change = Change::of(args.changes[cell]);
        const uint32_t leader = args.leaders[part_of(args, root_of(args, node_of(args, cell, change)))];
        observation = observe(args, position, change, leader != NONE ? motion_of(args, leader) : Motion{});
    }
    auto* const observations = static_cast<unsigned long long*>(static_cast<void*>(args.observations));
    splat(args.rays, at_step(args.sweep, position, observation), [&](uint32_t other, float mass) {
        if (args.own_occupied == nullptr) mark(args.hits, other, mass);
        set_mark(args.marks, other, TOUCHED);
        if (observation.has_velocity()) set_mark(args.marks, other, CUED);
        if (observation.word != 0) atomicMax(observations + other, static_cast<unsigned long long>(observation.word));
    });
    if (args.sweep.enabled != 0) stamp(args.rays, args.sweep.radius, position, observation, args.nearness, args.marks);
}

}  // namespace dogm
