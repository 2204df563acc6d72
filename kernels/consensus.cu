// The consensus of neighbouring cells: votes by tile, then groups of tiles and runs of cells by a union-find without
// locks. Each group's root is its lowest tile, and its votes are integers, so the order of the threads does not matter.
#include "record.cuh"

namespace dogm {

constexpr uint32_t NO_GROUP = 0xffffffffu;
constexpr uint32_t EARLIER_NEIGHBOURS = 4;

DOGM_DEVICE uint32_t tile_of(const StepArgs& args, uint32_t cell) {
    const StepParams& p = args.p;
    return cell / p.columns / p.tile_size * args.tile_columns + cell % p.columns / p.tile_size;
}

DOGM_DEVICE Votes load_votes(uint4* tiles, uint32_t tile) {
    Votes votes;
    load_terms({tiles + tile * RECORD_VECTORS, 1}, votes.terms);
    return votes;
}

// Reads the first vector alone, which is all that most tiles need.
DOGM_DEVICE bool tile_counts(const StepArgs& args, uint32_t tile) {
    const uint4 first = args.votes[tile * RECORD_VECTORS];
    return Votes::counts(join(first.x, first.y));
}

DOGM_DEVICE void add_votes(uint4* tiles, uint32_t tile, const Votes& votes) {
    auto* const sums = atomic_halves(tiles + tile * RECORD_VECTORS);
#pragma unroll
    for (uint32_t n = 0; n < SUM_TERMS; ++n) atomicAdd(sums + n, static_cast<unsigned long long>(votes.terms[n]));
}

DOGM_KERNEL(dogm_vote, StepArgs) {
    const StepParams& p = args.p;
    const uint32_t cell = global_index();
    if (cell < args.tile_columns * args.tile_rows) args.parents[cell] = cell;
    const uint4 masks = args.masks[cell / WARP];
    if (!is_set(masks.y)) return;
    Voter voter = load_voter(args, cell);
    if (voter.votes() && p.evidence != 0) {
        const float left =
            left_behind(p, cell / p.columns, cell % p.columns, voter.moments, args.memory, args.measured_free);
        voter.observed = max(voter.observed, left);
        store_observed(record_of(args, cell), voter.observed);
    }
    if (p.consensus == 0) return;
    if (voter.votes()) add_votes(args.votes, tile_of(args, cell), voter.vote(p));
    if (is_set(masks.w)) args.run_parents[cell] = cell;
    args.runs[cell] = make_uint2(0, voter.as_leader(p, tile_of(args, cell)));
}

// Other threads lower parents meanwhile, so each is read through an atomic. Each member on the way skips its parent.
DOGM_DEVICE uint32_t find_root(uint32_t* parents, uint32_t tile) {
    uint32_t parent = atomicMin(parents + tile, NO_GROUP);
    while (parent != tile) {
        const uint32_t grandparent = atomicMin(parents + parent, NO_GROUP);
        atomicMin(parents + tile, grandparent);
        tile = parent;
        parent = grandparent;
    }
    return tile;
}

// It retries only when another thread has made progress, and each retry is with a lower tile.
DOGM_DEVICE void unite(uint32_t* parents, uint32_t a, uint32_t b) {
    for (;;) {
        a = find_root(parents, a);
        b = find_root(parents, b);
        if (a == b) return;
        const uint32_t high = max(a, b), low = min(a, b);
        if (atomicCAS(parents + high, high, low) == high) return;
    }
}

// Number `n` of the 3 x 3 places around one of a grid, in row order, or NO_GROUP beyond its edge.
DOGM_DEVICE uint32_t neighbour_of(uint32_t place, uint32_t n, uint32_t columns, uint32_t rows) {
    const uint32_t row = place / columns + n / 3 - 1, column = place % columns + n % 3 - 1;
    return row < rows && column < columns ? row * columns + column : NO_GROUP;
}

DOGM_DEVICE bool has_bit(uint32_t mask, uint32_t cell) { return (mask >> cell % WARP & 1) != 0; }

DOGM_DEVICE void link_tile(const StepArgs& args, uint32_t tile) {
    const Group own = load_votes(args.votes, tile).estimate();
    for (uint32_t n = 0; n < EARLIER_NEIGHBOURS; ++n) {
        const uint32_t other = neighbour_of(tile, n, args.tile_columns, args.tile_rows);
        if (other == NO_GROUP || !tile_counts(args, other)) continue;
        if (agree(load_votes(args.votes, other).estimate(), own)) unite(args.parents, tile, other);
    }
}

// Each thread links the tile with its index, and the cell with its index.
DOGM_KERNEL(dogm_link, StepArgs) {
    const uint32_t i = global_index();
    if (i < args.tile_columns * args.tile_rows && tile_counts(args, i)) link_tile(args, i);
    if (!is_set(args.masks[i / WARP].w)) return;
    for (uint32_t n = 0; n < EARLIER_NEIGHBOURS; ++n) {
        const uint32_t other = neighbour_of(i, n, args.p.columns, args.p.rows);
        if (other != NO_GROUP && has_bit(args.masks[other / WARP].w, other)) unite(args.run_parents, i, other);
    }
}

// For parents that no longer change.
DOGM_DEVICE uint32_t root_of(const uint32_t* parents, uint32_t member) {
    while (parents[member] != member) member = parents[member];
    return member;
}

// The best leader among the cells that touch a standing one, or 0.
DOGM_DEVICE uint32_t best_leader(const StepArgs& args, uint32_t cell) {
    uint32_t best = 0;
    for (uint32_t n = 0; n < 9; ++n) {
        const uint32_t other = neighbour_of(cell, n, args.p.columns, args.p.rows);
        if (other == NO_GROUP) continue;
        const uint4 masks = args.masks[other / WARP];
        if (has_bit(masks.y & ~masks.w, other)) best = max(best, args.runs[other].y);
    }
    return best;
}

// Each thread adds the tile with its index to its group, and the cell with its index to its run.
DOGM_KERNEL(dogm_pool, StepArgs) {
    const uint32_t i = global_index();
    if (i < args.tile_columns * args.tile_rows) {
        const uint32_t root = tile_counts(args, i) ? root_of(args.parents, i) : NO_GROUP;
        if (root != NO_GROUP) add_votes(args.group_votes, root, load_votes(args.votes, i));
        args.groups[i] = root;
    }
    const uint32_t standing = args.masks[i / WARP].w;
    if (!is_set(standing)) return;
    const uint32_t root = root_of(args.run_parents, i), leader = best_leader(args, i);
    const uint32_t peers = __match_any_sync(standing, root);
    if ((peers & earlier_lanes()) == 0) atomicAdd(&args.runs[root].x, uint32_t(__popc(peers)));
    if (leader != 0) atomicMax(&args.runs[root].y, leader);
}

// The root of a tile's group, or else of the most confirmed one around it, or NO_GROUP.
DOGM_DEVICE uint32_t group_near(const StepArgs& args, uint32_t tile) {
    uint32_t best = args.groups[tile];
    if (best != NO_GROUP) return best;
    float most = -1.0f;
    for (uint32_t n = 0; n < 9; ++n) {
        const uint32_t other = neighbour_of(tile, n, args.tile_columns, args.tile_rows);
        const uint32_t root = other != NO_GROUP ? args.groups[other] : NO_GROUP;
        const float confirmed = root != NO_GROUP ? load_votes(args.group_votes, root).confirmed() : -1.0f;
        if (confirmed > most) {
            most = confirmed;
            best = root;
        }
    }
    return best;
}

// Writes the cell's verdict into the layers.
DOGM_DEVICE Advice take_verdict(const StepArgs& args, uint32_t cell, bool stands) {
    const StepParams& p = args.p;
    const uint32_t root = p.consensus != 0 ? group_near(args, tile_of(args, cell)) : NO_GROUP;
    if (args.measured_occupied[cell] == 0.0f) return load_voter(args, cell).coast(root != NO_GROUP);
    const Group group = root != NO_GROUP ? load_votes(args.group_votes, root).estimate() : Group{};
    Verdict verdict = load_voter(args, cell).verdict(p, root != NO_GROUP, group.moments);
    if (p.consensus != 0 && stands) {
        const uint2 run = args.runs[root_of(args.run_parents, cell)];
        const uint32_t leading = run.y != 0 ? args.groups[leader_tile(run.y)] : NO_GROUP;
        if (leading != NO_GROUP) verdict.carry_along(p, load_votes(args.group_votes, leading).estimate(), run.x);
    }
    args.dynamic[cell] = verdict.dynamic;
    args.vx[cell] = verdict.velocity.x;
    args.vy[cell] = verdict.velocity.y;
    return verdict.advice;
}

}  // namespace dogm
