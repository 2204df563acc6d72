// What every driver call shares: the lock, the calling thread's settings and counters, and errors.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <string>
#include <vector>

#define EXPORT extern "C" __attribute__((visibility("default")))

namespace standin {

// The values of CUresult in cuda.h.
enum Status {
    SUCCESS = 0,
    INVALID_VALUE = 1,
    OUT_OF_MEMORY = 2,
    NOT_INITIALIZED = 3,
    NO_DEVICE = 100,
    INVALID_DEVICE = 101,
    INVALID_IMAGE = 200,
    INVALID_CONTEXT = 201,
    NO_BINARY_FOR_GPU = 209,
    JIT_COMPILER_NOT_FOUND = 221,
    UNSUPPORTED_PTX_VERSION = 222,
    INVALID_HANDLE = 400,
    NOT_FOUND = 500,
    NOT_READY = 600,
    LAUNCH_FAILED = 719,
    STREAM_CAPTURE_UNSUPPORTED = 900,
    STREAM_CAPTURE_IMPLICIT = 906,
    UNKNOWN = 999,
};

// Thrown within a call, and returned as its status. cuGetErrorString then gives the message.
struct Failure {
    Status status;
    std::string message;
};

inline void require(bool condition, Status status, const char* message) {
    if (!condition) throw Failure{status, message};
}

__attribute__((format(printf, 1, 2))) std::string format(const char* pattern, ...);

struct KernelCounters {
    uint64_t runs = 0, blocks = 0, sector_bytes = 0, most_atomics_on_address = 0, most_accesses_by_thread = 0;
    // Of translated PTX only.
    uint64_t instructions = 0, most_instructions_by_thread = 0;
};

struct Counters {
    uint64_t calls = 0, injected_failures = 0, launches = 0, allocations = 0, synchronizations = 0, readbacks = 0;
    // The waits in which the driver would keep a processor busy.
    uint64_t spins = 0;
    // Device memory touched by copies and memsets, and by copies to the host alone.
    uint64_t copy_bytes = 0, readback_bytes = 0;
    std::map<std::string, KernelCounters> kernels;
};

struct Live {
    int64_t device_bytes = 0, host_bytes = 0, streams = 0, events = 0, modules = 0, contexts = 0;
};

struct Context;

// A host thread. It is never freed, as its work and resources may outlive it.
struct Caller {
    uint64_t seed = 1;
    // Calls to go until the one that fails; 0 for none.
    uint64_t fail_call = 0;
    uint32_t planted = 0;
    std::string pretend, module;
    Counters counters;
    Live live;
    std::vector<Context*> context_stack;
    Failure last_failure{SUCCESS, ""};
    std::string report;
};

Caller& caller();

enum class Kind {
    // Allowed before cuInit.
    startup,
    plain,
    // An injected failure is OUT_OF_MEMORY.
    allocation,
    // An injected failure comes after the work, as when the driver reports the error of an earlier launch.
    release,
};

// Runs the body of a driver call.
Status call(Kind kind, const std::function<void()>& body);
void mark_initialized();

// The context on top of this thread's stack.
Context* current_context();

// Global state is never destroyed, so that the driver works from other libraries' exit handlers.
template <class T>
T& global() {
    static T& value = *new T;
    return value;
}

}  // namespace standin
