// Two devices, and their contexts.
#include <cstdio>
#include <set>

#include "call.h"
#include "stream.h"

namespace standin {

struct Context {
    Caller* creator = nullptr;
    uint64_t references = 0;
    int device = 0;
};

namespace {

constexpr int DEVICES = 2;
Context primaries[DEVICES] = {{nullptr, 0, 0}, {nullptr, 0, 1}};

void check_device(int device) { require(device >= 0 && device < DEVICES, INVALID_DEVICE, "no such device"); }

Context* checked(Context* context) {
    const bool known =
        context == &primaries[0] || context == &primaries[1] || global<std::set<Context*>>().count(context);
    require(known && context->references > 0, INVALID_CONTEXT, "no live context is current or given");
    return context;
}

void release(Context* context, Caller& owner) {
    --owner.live.contexts;
    if (--context->references == 0) forget_default_stream(context);
}

Context* top() { return caller().context_stack.empty() ? nullptr : caller().context_stack.back(); }

}  // namespace

Context* current_context() { return checked(top()); }

EXPORT Status cuInit(unsigned flags) {
    return call(Kind::startup, [&] {
        require(flags == 0, INVALID_VALUE, "the flags must be 0");
        require(caller().pretend != "no-device", NO_DEVICE, "no CUDA-capable device is detected");
        mark_initialized();
    });
}

EXPORT Status cuDriverGetVersion(int* version) {
    return call(Kind::startup, [&] { *version = caller().pretend == "old-driver" ? 10020 : 99000; });
}

EXPORT Status cuDeviceGetCount(int* count) {
    return call(Kind::plain, [&] { *count = DEVICES; });
}

EXPORT Status cuDeviceGet(int* device, int ordinal) {
    return call(Kind::plain, [&] {
        check_device(ordinal);
        *device = ordinal;
    });
}

EXPORT Status cuDeviceGetName(char* name, int length, int device) {
    return call(Kind::plain, [&] {
        check_device(device);
        snprintf(name, length, "stand-in driver (emulated)%s", device == 0 ? "" : " 1");
    });
}

EXPORT Status cuDeviceGetAttribute(int* value, int attribute, int device) {
    return call(Kind::plain, [&] {
        constexpr int MAJOR = 75, MINOR = 76, MEMORY_POOLS = 115;
        check_device(device);
        const std::map<int, int> values = {{MAJOR, 8}, {MINOR, 7}, {MEMORY_POOLS, 0}};
        require(values.count(attribute), INVALID_VALUE, "the stand-in lacks this attribute");
        *value = values.at(attribute);
    });
}

EXPORT Status cuDevicePrimaryCtxRetain(Context** context, int device) {
    return call(Kind::plain, [&] {
        check_device(device);
        ++primaries[device].references;
        ++caller().live.contexts;
        *context = &primaries[device];
    });
}

EXPORT Status cuDevicePrimaryCtxRelease_v2(int device) {
    return call(Kind::release, [&] {
        check_device(device);
        release(checked(&primaries[device]), caller());
    });
}

EXPORT Status cuCtxCreate_v2(Context** context, unsigned, int device) {
    return call(Kind::plain, [&] {
        check_device(device);
        *context = new Context{&caller(), 1, device};
        global<std::set<Context*>>().insert(*context);
        ++caller().live.contexts;
        caller().context_stack.push_back(*context);
    });
}

EXPORT Status cuCtxDestroy_v2(Context* context) {
    return call(Kind::release, [&] {
        require(checked(context)->creator, INVALID_CONTEXT, "a primary context is released, not destroyed");
        release(context, *context->creator);
        if (top() == context) caller().context_stack.pop_back();
    });
}

EXPORT Status cuCtxPushCurrent_v2(Context* context) {
    return call(Kind::plain, [&] { caller().context_stack.push_back(checked(context)); });
}

EXPORT Status cuCtxPopCurrent_v2(Context** context) {
    return call(Kind::release, [&] {
        require(top(), INVALID_CONTEXT, "no context is current");
        if (context) *context = top();
        caller().context_stack.pop_back();
    });
}

EXPORT Status cuCtxSetCurrent(Context* context) {
    return call(Kind::plain, [&] {
        if (context) checked(context);
        if (top()) caller().context_stack.pop_back();
        if (context) caller().context_stack.push_back(context);
    });
}

EXPORT Status cuCtxGetCurrent(Context** context) {
    return call(Kind::plain, [&] { *context = top(); });
}

EXPORT Status cuCtxGetDevice(int* device) {
    return call(Kind::plain, [&] { *device = current_context()->device; });
}

}  // namespace standin
