// Device and pinned memory, and copies.
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>

#include "region.h"
#include "stream.h"

namespace standin {
namespace {

constexpr size_t LARGEST_ALLOCATION = size_t(2) << 30;
// All the alignment that the driver promises, and no more.
constexpr size_t ALIGNMENT = 256;

struct Allocation {
    Context* context;
    Caller* creator;
    Region region;
};

struct Pinned {
    Caller* creator;
    size_t size;
    // Queued copies watch this, to see whether the memory is still there when they run.
    std::shared_ptr<bool> alive;
};

auto& allocations = global<std::map<uintptr_t, Allocation, std::greater<>>>();
auto& pinned = global<std::map<uintptr_t, Pinned, std::greater<>>>();

void* pointer(uintptr_t address) { return reinterpret_cast<void*>(address); }

void check_size(size_t bytes) {
    current_context();
    require(bytes > 0, INVALID_VALUE, "an allocation of 0 bytes");
    require(bytes <= LARGEST_ALLOCATION, OUT_OF_MEMORY, "out of memory");
}

// The device's side of a queued copy: checked when it is queued, and again when it runs.
struct DeviceRange {
    DeviceRange(uintptr_t address, size_t bytes) : context(current_context()), address(address), bytes(bytes) {
        require(find_allocation(context, address, bytes), INVALID_VALUE, "the range is not within a device allocation");
    }

    Region& region() const {
        Region* region = find_allocation(context, address, bytes);
        require(region, LAUNCH_FAILED, "device memory was freed under a queued copy");
        return *region;
    }

    // The shadows of the range.
    Shadow* begin() const { return region().shadow(address, bytes); }
    Shadow* end() const {
        Shadow* first = begin();
        return first + (bytes >> region().shift);
    }

    void mark_written() const { std::fill(begin(), end(), Shadow{BY_HOST, 0}); }

    Context* context;
    uintptr_t address;
    size_t bytes;
};

// The host's side of a queued copy. With pageable memory the driver may block, so that counts as a synchronisation;
// but it need not, so the copy is queued all the same.
struct HostRange {
    HostRange(const void* host, size_t bytes) {
        const auto found = pinned.lower_bound(uintptr_t(host));
        if (found != pinned.end() && uintptr_t(host) < found->first + found->second.size) {
            const size_t room = found->first + found->second.size - uintptr_t(host);
            require(bytes <= room, INVALID_VALUE, "the range runs past the end of pinned memory");
            alive = found->second.alive;
        } else {
            ++caller().counters.synchronizations;
        }
    }

    void check() const { require(!alive || *alive, LAUNCH_FAILED, "pinned memory was freed under a queued copy"); }

    std::shared_ptr<bool> alive;
};

void upload(uintptr_t target, const void* source, size_t bytes, Stream* stream) {
    enqueue(stream, [=, device = DeviceRange(target, bytes), host = HostRange(source, bytes)] {
        host.check();
        device.mark_written();
        memcpy(pointer(target), source, bytes);
    });
    caller().counters.copy_bytes += bytes;
}

void download(void* target, uintptr_t source, size_t bytes, Stream* stream) {
    enqueue(stream, [=, device = DeviceRange(source, bytes), host = HostRange(target, bytes)] {
        host.check();
        for (const Shadow& shadow : device) require(shadow.write, LAUNCH_FAILED, "uninitialised read by a download");
        memcpy(target, pointer(source), bytes);
    });
    caller().counters.copy_bytes += bytes;
    caller().counters.readback_bytes += bytes;
    ++caller().counters.readbacks;
}

// A copy on the device hands on which bytes were never written.
void copy(const DeviceRange& target, const DeviceRange& source) {
    target.begin();
    const Shadow* from = source.begin();
    const unsigned from_shift = source.region().shift;
    Shadow* to = target.region().shadow(target.address, from_shift ? target.bytes : 1);
    const unsigned to_shift = target.region().shift;
    for (size_t i = 0; i < target.bytes >> to_shift; ++i) {
        to[i] = {from[i << to_shift >> from_shift].write ? BY_HOST : 0, 0};
    }
    memcpy(pointer(target.address), pointer(source.address), target.bytes);
}

}  // namespace

Region* find_allocation(const Context* context, uintptr_t address, size_t bytes) {
    const auto found = allocations.lower_bound(address);
    if (found == allocations.end() || found->second.context != context) return nullptr;
    return found->second.region.holds(address, bytes) ? &found->second.region : nullptr;
}

EXPORT Status cuMemAlloc_v2(uintptr_t* address, size_t bytes) {
    return call(Kind::allocation, [&] {
        check_size(bytes);
        void* pages = mmap(nullptr, ALIGNMENT + bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        require(pages != MAP_FAILED, OUT_OF_MEMORY, "out of memory");
        *address = uintptr_t(pages) + ALIGNMENT;
        memset(pointer(*address), POISON, bytes);
        allocations.emplace(*address, Allocation{current_context(), &caller(), {Space::global, *address, bytes}});
        caller().live.device_bytes += bytes;
        ++caller().counters.allocations;
    });
}

// The driver may wait for queued work here but does not promise to, so this does not.
EXPORT Status cuMemFree_v2(uintptr_t address) {
    return call(Kind::release, [&] {
        current_context();
        require(allocations.count(address), INVALID_VALUE, "no such device allocation");
        const Allocation& allocation = allocations.at(address);
        allocation.creator->live.device_bytes -= allocation.region.size;
        // The addresses stay taken, so that a stale pointer never becomes valid again.
        mmap(pointer(address - ALIGNMENT), ALIGNMENT + allocation.region.size, PROT_NONE,
             MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED | MAP_NORESERVE, -1, 0);
        allocations.erase(address);
    });
}

EXPORT Status cuMemHostAlloc(void** host, size_t bytes, unsigned) {
    return call(Kind::allocation, [&] {
        check_size(bytes);
        require(posix_memalign(host, ALIGNMENT, bytes) == 0, OUT_OF_MEMORY, "out of memory");
        memset(*host, POISON, bytes);
        pinned[uintptr_t(*host)] = {&caller(), bytes, std::make_shared<bool>(true)};
        caller().live.host_bytes += bytes;
        ++caller().counters.allocations;
    });
}

EXPORT Status cuMemFreeHost(void* host) {
    return call(Kind::release, [&] {
        current_context();
        const auto entry = pinned.extract(uintptr_t(host));
        require(!entry.empty(), INVALID_VALUE, "no such pinned allocation");
        entry.mapped().creator->live.host_bytes -= entry.mapped().size;
        *entry.mapped().alive = false;
        free(host);
    });
}

EXPORT Status cuMemsetD8Async(uintptr_t target, unsigned char byte, size_t bytes, Stream* stream) {
    return call(Kind::plain, [&] {
        enqueue(stream, [=, device = DeviceRange(target, bytes)] {
            device.mark_written();
            memset(pointer(target), byte, bytes);
        });
        caller().counters.copy_bytes += bytes;
    });
}

EXPORT Status cuMemcpyDtoDAsync_v2(uintptr_t target, uintptr_t source, size_t bytes, Stream* stream) {
    return call(Kind::plain, [&] {
        require(target + bytes <= source || source + bytes <= target, INVALID_VALUE, "the ranges of a copy overlap");
        enqueue(stream, [to = DeviceRange(target, bytes), from = DeviceRange(source, bytes)] { copy(to, from); });
        caller().counters.copy_bytes += 2 * bytes;
    });
}

EXPORT Status cuMemcpyHtoDAsync_v2(uintptr_t target, const void* source, size_t bytes, Stream* stream) {
    return call(Kind::plain, [&] { upload(target, source, bytes, stream); });
}

EXPORT Status cuMemcpyDtoHAsync_v2(void* target, uintptr_t source, size_t bytes, Stream* stream) {
    return call(Kind::plain, [&] { download(target, source, bytes, stream); });
}

EXPORT Status cuMemcpyHtoD_v2(uintptr_t target, const void* source, size_t bytes) {
    return call(Kind::plain, [&] {
        upload(target, source, bytes, nullptr);
        synchronize(nullptr);
    });
}

EXPORT Status cuMemcpyDtoH_v2(void* target, uintptr_t source, size_t bytes) {
    return call(Kind::plain, [&] {
        download(target, source, bytes, nullptr);
        synchronize(nullptr);
    });
}

}  // namespace standin
