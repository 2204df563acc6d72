// Checks and counts every load, store and atomic operation of a kernel.
#include <dlfcn.h>

#include <algorithm>

#include "launch.h"

namespace standin {
namespace {

enum class Access { read, write, atomic };

// A stamp is the time, two flags and the thread.
constexpr Stamp THREAD = MAX_THREADS - 1;
// Other lanes of the thread's warp have made the same access, in no order.
constexpr Stamp SEVERAL_LANES = MAX_THREADS;
constexpr Stamp ATOMIC = 2 * MAX_THREADS;
constexpr unsigned TIME_SHIFT = 12;

constexpr uint64_t SECTOR = 32;
// A thread that gets this far is taken to be waiting for another block.
constexpr uint32_t ENDLESS = 1u << 24;

// The sectors of one instruction of a warp.
struct Group {
    uint32_t count;
    uintptr_t sectors[WARP];
};

// A load or store in the code. The nth visit of each lane since the lanes converged is one instruction of the warp.
struct Site {
    const void* code = nullptr;
    Region* region = nullptr;
    uint64_t convergence = 0;
    uint32_t visits[WARP];
    uint32_t group_count = 0;
    std::vector<Group> groups;
};

constexpr size_t MAX_SITES = 8192;
Site* const sites = new Site[MAX_SITES];
auto& used_sites = *new std::vector<Site*>;
auto& regions_with_atomics = *new std::vector<Region*>;
uint64_t convergence;
uint32_t accesses[MAX_THREADS];
KernelCounters counted;

[[noreturn]] void fault_at(const void* code, const char* problem, Access access, uintptr_t address, size_t size) {
    Dl_info library;
    dladdr(code, &library);
    const char* kind = access == Access::read ? "read" : access == Access::write ? "write" : "atomic";
    fault("%s %s of %zu bytes at %#zx; addr2line -ie %s %#zx", problem, kind, size, address, library.dli_fname,
          uintptr_t(code) - uintptr_t(library.dli_fbase) - 1);
}

Site& site_of(const void* code) {
    for (size_t slot = uintptr_t(code) / 4;; ++slot) {
        Site& site = sites[slot % MAX_SITES];
        if (site.code == code) return site;
        if (site.code) continue;
        if (used_sites.size() == MAX_SITES - 1) fault("more loads and stores than the stand-in can follow");
        used_sites.push_back(&site);
        site.code = code;
        return site;
    }
}

Region* find_region(uintptr_t address, size_t size) {
    for (Region& region : *now.launch->statics) {
        if (region.holds(address, size)) return &region;
    }
    return find_allocation(now.launch->context, address, size);
}

bool in_this_warp(Stamp stamp) {
    return stamp >> TIME_SHIFT >= now.barrier_time && ((stamp & THREAD) ^ now.thread) < WARP;
}

// Whether an earlier access is sure to be over before the running thread's next one.
inline bool ordered(Stamp stamp, Space space) {
    const uint64_t time = stamp >> TIME_SHIFT;
    if (time < now.block_time) return time < now.launch_time || space == Space::shared;
    if (time < now.barrier_time || (stamp & (THREAD | SEVERAL_LANES)) == now.thread) return true;
    return in_this_warp(stamp) && (time < now.warp_time || time < now.pair_time[now.thread % WARP][stamp % WARP]);
}

// One stamp for two accesses that may overlap in time. A block or warp that has had its turn gets no other before the
// next barrier, so whatever would race with the new access also races with such an old one.
inline Stamp merged(Stamp old, Stamp fresh, Space space) {
    return ordered(old, space) ? fresh : in_this_warp(old) ? fresh | SEVERAL_LANES : old;
}

// Records the access, or says what is wrong with it.
inline const char* record(Shadow& shadow, Access access, Space space) {
    const Stamp stamp = now.time << TIME_SHIFT | now.thread;
    const bool initialised = space == Space::shared ? shadow.write >> TIME_SHIFT >= now.block_time : shadow.write != 0;
    if (access != Access::write && !initialised)
        return space == Space::shared ? "uninitialised shared" : "uninitialised global";

    const bool both_atomic = access == Access::atomic && (shadow.write & ATOMIC);
    if (!(both_atomic || ordered(shadow.write, space)) || !(access == Access::read || ordered(shadow.read, space))) {
        return space == Space::shared ? "race: shared" : "race: global";
    }
    if (access == Access::read) shadow.read = merged(shadow.read, stamp, space);
    if (access == Access::write) shadow.write = stamp;
    if (access == Access::atomic) shadow.write = merged(shadow.write, stamp | ATOMIC, space);
    return nullptr;
}

inline void count_sector(Site& site, uintptr_t sector) {
    if (site.convergence != convergence) {
        site.convergence = convergence;
        site.group_count = 0;
        std::fill_n(site.visits, WARP, 0);
    }
    const uint32_t visit = site.visits[now.thread % WARP]++;
    if (visit == site.group_count) {
        if (site.group_count++ == site.groups.size()) site.groups.emplace_back();
        site.groups[visit].count = 0;
    }
    Group& group = site.groups[visit];
    for (uint32_t i = group.count; i-- > 0;) {
        if (group.sectors[i] == sector) return;
    }
    group.sectors[group.count++] = sector;
    counted.sector_bytes += SECTOR;
}

void count_atomic(Region& region, uintptr_t address) {
    if (region.atomics.empty()) {
        region.atomics.resize(region.size / 4);
        regions_with_atomics.push_back(&region);
    }
    const uint64_t count = ++region.atomics[(address - region.start) / 4];
    counted.most_atomics_on_address = std::max(counted.most_atomics_on_address, count);
}

__attribute__((always_inline)) inline void check(const void* code, Access access, uintptr_t address, size_t size) {
    if (address - now.private_start < now.private_size) return;
    if (address % size) fault_at(code, "misaligned", access, address, size);
    Site& site = site_of(code);
    if (!site.region || !site.region->holds(address, size)) site.region = find_region(address, size);
    if (!site.region) fault_at(code, "out-of-bounds", access, address, size);
    Region& region = *site.region;
    if (region.space == Space::constant) {
        if (access != Access::read) fault_at(code, "read-only:", access, address, size);
        return;
    }

    Shadow* shadows = region.shadow(address, size);
    for (size_t i = 0; i < size >> region.shift; ++i) {
        if (const char* problem = record(shadows[i], access, region.space))
            fault_at(code, problem, access, address, size);
    }
    if (region.space == Space::global) {
        if (++accesses[now.thread] == ENDLESS) fault("endless loop: %u global accesses by one thread", ENDLESS);
        if (access == Access::atomic) count_atomic(region, address);
        // A lane that polls would otherwise fill the memory with groups.
        if (accesses[now.thread] % 65536 == 0) lanes_converged();
        count_sector(site, address / SECTOR);
    }
}

// A struct that is no aligned vector moves word by word, or byte by byte.
void check_range(const void* code, Access access, uintptr_t address, size_t size) {
    if (address - now.private_start < now.private_size) return;
    const size_t step = (address | size) % 4 ? 1 : 4;
    for (size_t offset = 0; offset < size; offset += step) check(code, access, address + offset, step);
}

}  // namespace

void begin_counting() { counted = {}; }

void lanes_converged() { ++convergence; }

void block_finished() {
    const uint64_t most = *std::max_element(accesses, accesses + now.launch->threads);
    counted.most_accesses_by_thread = std::max(counted.most_accesses_by_thread, most);
    std::fill_n(accesses, now.launch->threads, 0);
}

void end_counting(KernelCounters& counters) {
    for (Site* site : used_sites) *site = {};
    for (Region* region : regions_with_atomics) region->atomics.clear();
    used_sites.clear();
    regions_with_atomics.clear();
    ++counters.runs;
    counters.blocks += now.launch->blocks;
    counters.instructions += counted.instructions;
    counters.most_instructions_by_thread =
        std::max(counters.most_instructions_by_thread, counted.most_instructions_by_thread);
    counters.sector_bytes += counted.sector_bytes;
    counters.most_atomics_on_address = std::max(counters.most_atomics_on_address, counted.most_atomics_on_address);
    counters.most_accesses_by_thread = std::max(counters.most_accesses_by_thread, counted.most_accesses_by_thread);
}

void count_instructions(uint64_t executed) {
    counted.instructions += executed;
    counted.most_instructions_by_thread = std::max(counted.most_instructions_by_thread, executed);
}

#define CALLER __builtin_return_address(0)

uint64_t atomic_load(void* address, size_t size) {
    if (uintptr_t(address) - now.private_start < now.private_size) fault("an atomic operation on local memory");
    maybe_switch_lanes();
    check(CALLER, Access::atomic, uintptr_t(address), size);
    return size == 4 ? *static_cast<uint32_t*>(address) : *static_cast<uint64_t*>(address);
}

void atomic_store(void* address, size_t size, uint64_t bits) {
    if (size == 4) *static_cast<uint32_t*>(address) = bits;
    if (size == 8) *static_cast<uint64_t*>(address) = bits;
}

#define ACCESS_HOOKS(size)                                                                        \
    EXPORT void __tsan_read##size(void* at) { check(CALLER, Access::read, uintptr_t(at), size); } \
    EXPORT void __tsan_write##size(void* at) { check(CALLER, Access::write, uintptr_t(at), size); }
ACCESS_HOOKS(1)
ACCESS_HOOKS(2)
ACCESS_HOOKS(4)
ACCESS_HOOKS(8)
ACCESS_HOOKS(16)
EXPORT void __tsan_read_range(void* at, size_t size) { check_range(CALLER, Access::read, uintptr_t(at), size); }
EXPORT void __tsan_write_range(void* at, size_t size) { check_range(CALLER, Access::write, uintptr_t(at), size); }
EXPORT void __tsan_init() {}

}  // namespace standin
