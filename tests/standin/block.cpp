// Runs a grid with one fiber a thread. Blocks run one after another. Between two barriers the warps of a block do so
// too, and so do the lanes of a warp between two warp operations or atomics. All orders follow the seed.
#include <sys/mman.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstring>
#include <numeric>

#include "fiber.h"
#include "launch.h"

namespace standin {

Now now;

namespace {

// Not a multiple of the page size, so that the stacks' tops do not compete for cache sets.
constexpr size_t STACK_SIZE = 64 * 1024 + 320;

struct Lane {
    WarpOp op;
    uint32_t mask, source;
    int line;
    uint64_t value, result;
};

Fiber host, fibers[MAX_THREADS];
char fault_text[512];
uint64_t random_state;

// The running block.
uint32_t warp_order[MAX_THREADS / WARP], warp_count, warps_started;
uint32_t at_barrier, exited, votes, barrier_result;
int barrier_line;

// The running warp. The masks hold the lanes that have not exited, that can run, and that are in a warp operation.
uint32_t first_thread, alive, ready, waiting, lane_rotation;
bool lanes_descend;
Lane lanes[WARP];

// SplitMix64, reduced to [0, bound).
uint32_t random_below(uint32_t bound) {
    uint64_t z = random_state += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
    z = (z ^ z >> 27) * 0x94d049bb133111eb;
    return (z >> 32) * bound >> 32;
}

void shuffled_indices(uint32_t* order, uint32_t count) {
    std::iota(order, order + count, 0);
    for (; count > 1; --count) std::swap(order[count - 1], order[random_below(count)]);
}

template <class Visit>
void for_lanes(uint32_t mask, Visit visit) {
    for (; mask; mask &= mask - 1) visit(uint32_t(__builtin_ctz(mask)));
}

void release_barrier() {
    now.barrier_time = ++now.time;
    barrier_result = votes;
    at_barrier = votes = warps_started = 0;
    shuffled_indices(warp_order, warp_count);
}

// Moves on from a warp that can go no further. Returns false at the end of the block.
bool start_next_warp() {
    if (waiting) {
        const Lane& lane = lanes[__builtin_ctz(waiting)];
        fault("bad mask: not every lane of %#010x joins the warp operation at line %d", lane.mask, lane.line);
    }
    lanes_converged();
    if (warps_started == warp_count) {
        if (at_barrier == 0) return false;
        if (exited) fault("divergent barrier: %u threads exited without reaching line %d", exited, barrier_line);
        release_barrier();
    }
    first_thread = warp_order[warps_started++] * WARP;
    alive = ready = ~0u >> (WARP - std::min(WARP, now.launch->threads - first_thread));
    lane_rotation = random_below(WARP);
    lanes_descend = random_below(2);
    return true;
}

Fiber& next_fiber() {
    if (!ready && !start_next_warp()) return host;
    const uint32_t rotated = ready >> lane_rotation | ready << (-lane_rotation % WARP);
    const uint32_t lane =
        ((lanes_descend ? 31 - __builtin_clz(rotated) : __builtin_ctz(rotated)) + lane_rotation) % WARP;
    ready &= ~(1u << lane);
    now.thread = first_thread + lane;
    return fibers[now.thread];
}

void yield() {
    Fiber& self = fibers[now.thread];
    Fiber& next = next_fiber();
    if (&next != &self) self.switch_to(next);
}

// Of the warp operations, only __syncwarp orders memory accesses.
void order_memory(uint32_t group) {
    ++now.time;
    if (group == ~0u) {
        now.warp_time = now.time;
    } else {
        for_lanes(group, [&](uint32_t a) { for_lanes(group, [&](uint32_t b) { now.pair_time[a][b] = now.time; }); });
    }
}

// Completes the operation that `arrived` is in, once every lane of its mask that has not exited is in it too.
void try_to_complete(const Lane& arrived) {
    const uint32_t group = arrived.mask & alive;
    if (group & ~waiting) return;
    bool same = true;
    uint32_t ballot = 0;
    for_lanes(group, [&](uint32_t i) {
        same &= lanes[i].mask == arrived.mask && lanes[i].op == arrived.op;
        ballot |= uint32_t(lanes[i].value & 1) << i;
    });
    if (!same) return;

    if (arrived.op == WarpOp::sync) {
        order_memory(group);
    } else if (arrived.op == WarpOp::ballot) {
        for_lanes(group, [&](uint32_t i) { lanes[i].result = ballot; });
    } else if (arrived.op == WarpOp::shuffle) {
        for_lanes(group, [&](uint32_t i) {
            const uint32_t source = lanes[i].source;
            if (source >= WARP || !(group >> source & 1)) {
                fault("bad mask: lane %u reads the absent lane %u at line %d", i, source, lanes[i].line);
            }
            lanes[i].result = lanes[source].value;
        });
    } else {
        for (uint32_t left = group, peers = 0; left; left &= ~peers, peers = 0) {
            const uint64_t value = lanes[__builtin_ctz(left)].value;
            for_lanes(left, [&](uint32_t i) { peers |= uint32_t(lanes[i].value == value) << i; });
            for_lanes(peers, [&](uint32_t i) { lanes[i].result = peers; });
        }
    }
    waiting &= ~group;
    ready |= group;
    if (group == alive) lanes_converged();
}

// A fiber is the same thread of one block after another.
void thread_main() {
    for (;;) {
        now.launch->entry->run(reinterpret_cast<void*>(now.private_start));
        ++exited;
        alive &= ~(1u << now.thread % WARP);
        for_lanes(waiting, [](uint32_t i) { try_to_complete(lanes[i]); });
        yield();
    }
}

void prepare(const Launch& launch) {
    constexpr size_t SIZE = MAX_ARGS_SIZE + MAX_THREADS * STACK_SIZE;
    static void* const memory = mmap(nullptr, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(memory != MAP_FAILED, OUT_OF_MEMORY, "out of memory for the threads' stacks");
    memcpy(memory, launch.args.data(), launch.args.size());
    for (uint32_t i = 0; i < launch.threads; ++i) {
        fibers[i].reset(static_cast<char*>(memory) + MAX_ARGS_SIZE + i * STACK_SIZE, STACK_SIZE, thread_main);
    }
    for (const Region& region : *launch.statics) {
        if (region.space == Space::shared) memset(reinterpret_cast<void*>(region.start), POISON, region.size);
    }
    now.launch = &launch;
    now.private_start = uintptr_t(memory);
    now.private_size = SIZE;
    now.launch_time = ++now.time;
    random_state = launch.seed;
    warp_count = (launch.threads + WARP - 1) / WARP;
    ready = waiting = fault_text[0] = 0;
}

}  // namespace

void run(const Launch& launch, KernelCounters& counters) {
    prepare(launch);
    std::vector<uint32_t> block_order(launch.blocks);
    shuffled_indices(block_order.data(), launch.blocks);
    begin_counting();
    for (size_t i = 0; i < launch.blocks && !fault_text[0]; ++i) {
        now.block = block_order[i];
        now.block_time = ++now.time;
        exited = 0;
        release_barrier();
        host.switch_to(next_fiber());
        block_finished();
    }
    end_counting(counters);
    if (fault_text[0]) {
        throw Failure{LAUNCH_FAILED, format("%s: %s (block %u, thread %u, seed %llu)", launch.name.c_str(), fault_text,
                                            now.block, now.thread, static_cast<unsigned long long>(launch.seed))};
    }
}

void fault(const char* pattern, ...) {
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(fault_text, sizeof fault_text, pattern, arguments);
    va_end(arguments);
    fibers[now.thread].switch_to(host);
    __builtin_unreachable();
}

void maybe_switch_lanes() {
    if (!ready || random_below(2)) return;
    ready |= 1u << now.thread % WARP;
    lane_rotation = random_below(WARP);
    yield();
}

uint32_t planted() { return now.launch->planted; }
uint32_t thread_index() { return now.thread; }
uint32_t block_index() { return now.block; }
uint32_t block_size() { return now.launch->threads; }
uint32_t grid_size() { return now.launch->blocks; }

uint32_t barrier(bool vote, int line) {
    if (at_barrier++ && line != barrier_line) fault("divergent barrier: lines %d and %d", barrier_line, line);
    barrier_line = line;
    votes += vote;
    yield();
    return barrier_result;
}

uint64_t warp_op(WarpOp op, uint32_t mask, uint64_t value, uint32_t source_lane, int line) {
    const uint32_t index = now.thread % WARP;
    if (!(mask >> index & 1)) fault("bad mask: %#010x lacks the calling lane at line %d", mask, line);
    Lane& lane = lanes[index] = {op, mask, source_lane, line, value, 0};
    waiting |= 1u << index;
    try_to_complete(lane);
    yield();
    return lane.result;
}

}  // namespace standin
