// Memory that kernels may touch, with the record of who touched it last.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace standin {

// When and by which thread: see access.cpp. 0 is never.
using Stamp = uint64_t;
// Earlier than every launch.
constexpr Stamp BY_HOST = 1;
constexpr unsigned char POISON = 0xcd;

struct Shadow {
    Stamp write = 0, read = 0;
};

enum class Space { global, shared, constant };

struct Region {
    Region(Space space, uintptr_t start, size_t size)
        : space(space), start(start), size(size), shadows(space == Space::constant ? 0 : (size + 3) / 4) {}

    bool holds(uintptr_t address, size_t bytes) const {
        return address - start <= size && bytes <= size - (address - start);
    }

    // The first shadow of a range. There is one for each word until part of a word is touched, then for each byte.
    Shadow* shadow(uintptr_t address, size_t bytes) {
        if (((address | bytes) & 3) && shift) split_words();
        return shadows.data() + ((address - start) >> shift);
    }

    Space space;
    uintptr_t start;
    size_t size;
    // log2 of the bytes for each shadow.
    unsigned shift = 2;
    std::vector<Shadow> shadows;
    // The atomic operations on each word in this launch; empty if there were none.
    std::vector<uint32_t> atomics;

  private:
    __attribute__((noinline)) void split_words() {
        std::vector<Shadow> bytes(size);
        for (size_t i = 0; i < size; ++i) bytes[i] = shadows[i / 4];
        shadows.swap(bytes);
        shift = 0;
    }
};

// The allocation of the current launch's or call's context that holds the whole range, or null.
struct Context;
Region* find_allocation(const Context* context, uintptr_t address, size_t bytes);

}  // namespace standin
