// The frame of a driver call, and the control functions.
#include "call.h"

#include <algorithm>
#include <cinttypes>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <list>
#include <mutex>

#include "standin.h"

namespace standin {
namespace {

// One call at a time, so at most one kernel runs.
std::recursive_mutex lock;
bool initialized = false;

using Values = std::map<std::string, uint64_t>;

[[noreturn]] void refuse(const char* what, const std::string& name) {
    fprintf(stderr, "stand-in driver: unknown %s `%s`\n", what, name.c_str());
    abort();
}

void set(Caller& who, const std::string& name, const std::string& value) {
    if (name == "seed") {
        who.seed = strtoull(value.c_str(), nullptr, 10);
    } else if (name == "fail_call") {
        who.fail_call = strtoull(value.c_str(), nullptr, 10);
    } else if (name == "planted") {
        who.planted = strtoul(value.c_str(), nullptr, 10);
    } else if (name == "module") {
        who.module = value;
    } else if (name == "pretend") {
        const auto cases = {"", "no-device", "old-driver", "no-image", "old-jit", "no-jit"};
        if (std::count(cases.begin(), cases.end(), value) == 0) refuse("case", value);
        who.pretend = value;
    } else {
        refuse("setting", name);
    }
}

Values values_of(const KernelCounters& kernel) {
    return {{"runs", kernel.runs},
            {"blocks", kernel.blocks},
            {"instructions", kernel.instructions},
            {"most_instructions_by_thread", kernel.most_instructions_by_thread},
            {"sector_bytes", kernel.sector_bytes},
            {"most_atomics_on_address", kernel.most_atomics_on_address},
            {"most_accesses_by_thread", kernel.most_accesses_by_thread}};
}

Values values_of(const Caller& who) {
    const Counters& counted = who.counters;
    const Live& live = who.live;
    Values values = values_of(KernelCounters{});
    for (const auto& [kernel, counters] : counted.kernels) {
        for (const auto& [name, value] : values_of(counters)) {
            values[name] = name.rfind("most_", 0) == 0 ? std::max(values[name], value) : values[name] + value;
        }
    }
    values.insert({{"calls", counted.calls},
                   {"injected_failures", counted.injected_failures},
                   {"launches", counted.launches},
                   {"allocations", counted.allocations},
                   {"synchronizations", counted.synchronizations},
                   {"spins", counted.spins},
                   {"readbacks", counted.readbacks},
                   {"readback_bytes", counted.readback_bytes},
                   {"copy_bytes", counted.copy_bytes},
                   {"context_depth", who.context_stack.size()},
                   {"live_device_bytes", live.device_bytes},
                   {"live_host_bytes", live.host_bytes},
                   {"live_streams", live.streams},
                   {"live_events", live.events},
                   {"live_modules", live.modules},
                   {"live_contexts", live.contexts}});
    uint64_t leaks = 0;
    for (const auto& [name, value] : values) leaks += name.rfind("live_", 0) == 0 && value != 0;
    values["leaks"] = leaks;
    return values;
}

uint64_t look_up(const Values& values, const char* name) {
    if (!values.count(name)) refuse("counter", name);
    return values.at(name);
}

std::string report_of(const Caller& who) {
    std::string text;
    for (const auto& [name, value] : values_of(who)) text += format("%s %" PRIu64 "\n", name.c_str(), value);
    for (const auto& [kernel, counters] : who.counters.kernels) {
        text += format("%-28s", kernel.c_str());
        for (const auto& [name, value] : values_of(counters)) text += format(" %s %-9" PRIu64, name.c_str(), value);
        text += "\n";
    }
    return text;
}

__attribute__((destructor)) void write_reports() {
    const char* path = getenv("DOGM_STANDIN_REPORT");
    FILE* file = path ? fopen(path, "w") : nullptr;
    if (!file) return;
    const std::lock_guard guard(lock);
    for (const Caller& who : global<std::list<Caller>>()) fprintf(file, "%s\n", report_of(who).c_str());
    fclose(file);
}

}  // namespace

std::string format(const char* pattern, ...) {
    char text[1024];
    va_list arguments;
    va_start(arguments, pattern);
    vsnprintf(text, sizeof text, pattern, arguments);
    va_end(arguments);
    return text;
}

Caller& caller() {
    thread_local Caller* who = nullptr;
    if (!who) {
        const std::lock_guard guard(lock);
        who = &global<std::list<Caller>>().emplace_back();
        for (const std::string name : {"seed", "fail_call", "module", "planted", "pretend"}) {
            std::string variable = "DOGM_STANDIN_" + name;
            std::transform(variable.begin(), variable.end(), variable.begin(), toupper);
            if (const char* value = getenv(variable.c_str())) set(*who, name, value);
        }
    }
    return *who;
}

void mark_initialized() { initialized = true; }

Status call(Kind kind, const std::function<void()>& body) {
    const std::lock_guard guard(lock);
    Caller& who = caller();
    ++who.counters.calls;
    const bool inject = who.fail_call != 0 && --who.fail_call == 0;
    who.counters.injected_failures += inject;
    try {
        require(initialized || kind == Kind::startup, NOT_INITIALIZED, "cuInit has not been called");
        if (!inject || kind == Kind::release) body();
        require(!inject, kind == Kind::allocation ? OUT_OF_MEMORY : UNKNOWN, "a failure on request");
        return SUCCESS;
    } catch (const Failure& failure) {
        who.last_failure = failure;
        return failure.status;
    }
}

EXPORT Status cuGetErrorString(Status status, const char** text) {
    const Failure& last = caller().last_failure;
    *text = status == last.status ? last.message.c_str() : "an earlier error";
    return SUCCESS;
}

}  // namespace standin

using namespace standin;

void standin_set(const char* name, const char* value) {
    const std::lock_guard guard(lock);
    set(caller(), name, value);
}

uint64_t standin_counter(const char* name) {
    const std::lock_guard guard(lock);
    return look_up(values_of(caller()), name);
}

uint64_t standin_kernel_counter(const char* kernel, const char* name) {
    const std::lock_guard guard(lock);
    const auto& kernels = caller().counters.kernels;
    if (!kernels.count(kernel)) refuse("or unused kernel", kernel);
    return look_up(values_of(kernels.at(kernel)), name);
}

void standin_reset_counters() {
    const std::lock_guard guard(lock);
    caller().counters = {};
}

const char* standin_report() {
    const std::lock_guard guard(lock);
    return (caller().report = report_of(caller())).c_str();
}
