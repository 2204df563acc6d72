// The running kernel: shared by the scheduler (block.cpp) and the memory checks (access.cpp).
#pragma once

#include <string>
#include <vector>

#include "call.h"
#include "device/hooks.h"
#include "region.h"

#pragma GCC visibility push(hidden)
namespace standin {

constexpr uint32_t WARP = 32;
constexpr uint32_t MAX_THREADS = 1024;
constexpr size_t MAX_ARGS_SIZE = 4096;

struct Launch {
    std::string name;
    const Entry* entry;
    Context* context;
    // The module's shared variables and constants.
    std::vector<Region>* statics;
    std::vector<char> args;
    uint32_t blocks, threads;
    uint64_t seed;
    uint32_t planted;
};

// Runs a kernel to its end, or throws its fault.
void run(const Launch& launch, KernelCounters& counters);
// Ends the running kernel.
[[noreturn]] __attribute__((format(printf, 1, 2), cold)) void fault(const char* pattern, ...);

// Lets the warp's other lanes run first, or not, as the seed has it.
void maybe_switch_lanes();

// Who is running, and the times of the events that order memory accesses. Each such event advances `time`.
struct Now {
    const Launch* launch;
    uint32_t block, thread;
    // The threads' stacks and the arguments, which need no checks.
    uintptr_t private_start, private_size;
    uint64_t time, launch_time, block_time, barrier_time;
    // In the running warp: the last __syncwarp of all its lanes, and of each pair of lanes.
    uint64_t warp_time, pair_time[WARP][WARP];
};
extern Now now;

// Called by the scheduler, for the counts.
void begin_counting();
// The lanes of the running warp are together again, so their next accesses start new groups.
void lanes_converged();
void block_finished();
void end_counting(KernelCounters& counters);

}  // namespace standin
#pragma GCC visibility pop
