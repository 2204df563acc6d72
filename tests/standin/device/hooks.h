// What kernels call in the stand-in driver.
#pragma once

#include <stddef.h>
#include <stdint.h>

#pragma GCC visibility push(default)
namespace standin {

// What DOGM_KERNEL exports under the kernel's name.
struct Entry {
    void (*run)(const void* args);
    size_t args_size;
    uint32_t max_threads;
};

// Shared variables lie this far apart, which marks them in the symbol table and leaves a gap after each.
constexpr size_t SHARED_SPACING = 65536;

enum class WarpOp { sync, shuffle, ballot, match };

__attribute__((const)) uint32_t thread_index();
__attribute__((const)) uint32_t block_index();
__attribute__((const)) uint32_t block_size();
__attribute__((const)) uint32_t grid_size();

// Returns the number of threads that voted.
uint32_t barrier(bool vote, int line);
uint64_t warp_op(WarpOp op, uint32_t mask, uint64_t value, uint32_t source_lane, int line);
// The two halves of an atomic operation. Other threads may run before the first, but none between them.
uint64_t atomic_load(void* address, size_t size);
void atomic_store(void* address, size_t size, uint64_t bits);
// Translated PTX says at the end of each thread how many instructions it took.
void count_instructions(uint64_t executed);
// The setting `planted`, by which a test chooses one of the faults that it has put into the kernels.
__attribute__((const)) uint32_t planted();

}  // namespace standin
#pragma GCC visibility pop
