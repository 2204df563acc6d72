// Streams and events.
#include "stream.h"

#include <chrono>
#include <deque>
#include <memory>
#include <optional>
#include <utility>

namespace standin {

using Clock = std::chrono::steady_clock;

// The place in a stream after its first `count` pieces of work.
struct Mark {
    std::shared_ptr<Stream> stream;
    uint64_t count = 0;
};

struct Work {
    std::function<void()> run;
    std::vector<Mark> after;
};

struct Stream {
    Context* context;
    // Null for a context's default stream.
    Caller* creator;
    // Whether it and the default stream wait for each other.
    bool blocking;
    bool capturing = false;
    std::deque<Work> queue{};
    uint64_t queued = 0, done = 0, last_launch = 0;
    std::optional<Failure> failure{};
};

struct Event {
    Context* context;
    Caller* creator;
    bool timed, blocking;
    Mark mark{};
    std::shared_ptr<Clock::time_point> time{};
    bool queried = false;
};

namespace {

auto& streams = global<std::map<Stream*, std::shared_ptr<Stream>>>();
auto& default_streams = global<std::map<Context*, std::shared_ptr<Stream>>>();
auto& events = global<std::map<Event*, std::unique_ptr<Event>>>();

std::shared_ptr<Stream> stream_of(Stream* handle) {
    constexpr uintptr_t LEGACY = 1;
    if (uintptr_t(handle) <= LEGACY) {
        auto& stream = default_streams[current_context()];
        if (!stream) stream.reset(new Stream{current_context(), nullptr, true});
        return stream;
    }
    require(streams.count(handle), INVALID_HANDLE, "no such stream");
    return streams[handle];
}

Event& event_of(Event* handle) {
    require(events.count(handle), INVALID_HANDLE, "no such event");
    return *handle;
}

Mark end_of(const std::shared_ptr<Stream>& stream) { return {stream, stream->queued}; }

bool reached(const Mark& mark) {
    if (mark.stream && mark.stream->failure) throw *mark.stream->failure;
    return !mark.stream || mark.stream->done >= mark.count;
}

void run_to(const Mark& mark) {
    while (!reached(mark)) {
        Stream& stream = *mark.stream;
        const Work work = std::move(stream.queue.front());
        stream.queue.pop_front();
        try {
            for (const Mark& earlier : work.after) run_to(earlier);
            work.run();
            ++stream.done;
        } catch (const Failure& failure) {
            stream.failure = failure;
            stream.queue.clear();
        }
    }
}

// The work of other streams that new work on this one must follow.
std::vector<Mark> implicit_order(const Stream& stream) {
    std::vector<Mark> marks;
    if (!stream.creator) {
        for (const auto& [handle, other] : streams) {
            if (other->blocking && other->context == stream.context) marks.push_back(end_of(other));
        }
    } else if (stream.blocking && default_streams.count(stream.context)) {
        marks.push_back(end_of(default_streams[stream.context]));
    }
    return marks;
}

}  // namespace

void enqueue(Stream* handle, std::function<void()> work, bool is_launch) {
    Stream& stream = *stream_of(handle);
    require(stream.context == current_context(), INVALID_HANDLE, "the stream is not of the current context");
    if (stream.failure) throw *stream.failure;
    require(!stream.capturing, STREAM_CAPTURE_UNSUPPORTED, "the stand-in records no graphs");
    stream.queue.push_back({std::move(work), implicit_order(stream)});
    ++stream.queued;
    if (is_launch) stream.last_launch = stream.queued;
}

void synchronize(Stream* handle) {
    require(!stream_of(handle)->capturing, STREAM_CAPTURE_UNSUPPORTED, "a wait on a capturing stream");
    ++caller().counters.synchronizations;
    ++caller().counters.spins;
    run_to(end_of(stream_of(handle)));
}

void forget_default_stream(Context* context) { default_streams.erase(context); }

EXPORT Status cuStreamCreate(Stream** handle, unsigned flags) {
    return call(Kind::plain, [&] {
        constexpr unsigned NON_BLOCKING = 1;
        require(flags <= NON_BLOCKING, INVALID_VALUE, "unknown stream flags");
        *handle = new Stream{current_context(), &caller(), flags != NON_BLOCKING};
        streams[*handle].reset(*handle);
        ++caller().live.streams;
    });
}

EXPORT Status cuStreamCreateWithPriority(Stream** handle, unsigned flags, int) { return cuStreamCreate(handle, flags); }

EXPORT Status cuStreamDestroy_v2(Stream* handle) {
    return call(Kind::release, [&] {
        const auto stream = stream_of(handle);
        require(stream->creator, INVALID_HANDLE, "the default stream cannot be destroyed");
        streams.erase(handle);
        --stream->creator->live.streams;
        run_to(end_of(stream));
    });
}

EXPORT Status cuStreamGetCtx(Stream* handle, Context** context) {
    return call(Kind::plain, [&] { *context = stream_of(handle)->context; });
}

EXPORT Status cuStreamSynchronize(Stream* handle) {
    return call(Kind::plain, [&] { synchronize(handle); });
}

EXPORT Status cuStreamBeginCapture_v2(Stream* handle, int) {
    return call(Kind::plain, [&] {
        require(stream_of(handle)->creator, STREAM_CAPTURE_UNSUPPORTED, "the default stream cannot capture");
        handle->capturing = true;
    });
}

// Nothing can have been queued meanwhile, so there is no graph.
EXPORT Status cuStreamEndCapture(Stream* handle, void** graph) {
    return call(Kind::plain, [&] {
        require(std::exchange(stream_of(handle)->capturing, false), INVALID_VALUE, "the stream is not capturing");
        *graph = nullptr;
    });
}

EXPORT Status cuStreamIsCapturing(Stream* handle, int* status) {
    return call(Kind::plain, [&] {
        for (const Mark& other : implicit_order(*stream_of(handle))) {
            require(!other.stream->capturing, STREAM_CAPTURE_IMPLICIT, "the default stream would join a capture");
        }
        *status = stream_of(handle)->capturing;
    });
}

EXPORT Status cuCtxSynchronize() {
    return call(Kind::plain, [&] {
        synchronize(nullptr);
        for (const auto& [handle, stream] : streams) {
            if (stream->context == current_context()) run_to(end_of(stream));
        }
    });
}

EXPORT Status cuStreamWaitEvent(Stream* stream, Event* event, unsigned) {
    return call(Kind::plain, [&] { enqueue(stream, [mark = event_of(event).mark] { run_to(mark); }); });
}

EXPORT Status cuEventCreate(Event** handle, unsigned flags) {
    return call(Kind::plain, [&] {
        constexpr unsigned BLOCKING_SYNC = 1, DISABLE_TIMING = 2;
        *handle = new Event{current_context(), &caller(), !(flags & DISABLE_TIMING), (flags & BLOCKING_SYNC) != 0};
        events[*handle].reset(*handle);
        ++caller().live.events;
    });
}

EXPORT Status cuEventDestroy_v2(Event* handle) {
    return call(Kind::release, [&] {
        --event_of(handle).creator->live.events;
        events.erase(handle);
    });
}

EXPORT Status cuEventRecord(Event* handle, Stream* stream) {
    return call(Kind::plain, [&] {
        Event& event = event_of(handle);
        require(event.context == stream_of(stream)->context, INVALID_HANDLE, "event and stream differ in context");
        const auto time = std::make_shared<Clock::time_point>();
        enqueue(stream, [time] { *time = Clock::now(); });
        event.mark = end_of(stream_of(stream));
        event.time = time;
        event.queried = false;
    });
}

// The device is taken to be one launch behind the host: it has reached an event once a kernel is queued after it.
// It also gets there while the host polls.
EXPORT Status cuEventQuery(Event* handle) {
    return call(Kind::plain, [&] {
        Event& event = event_of(handle);
        if (reached(event.mark)) return;
        const bool overtaken = event.mark.stream->last_launch > event.mark.count;
        require(std::exchange(event.queried, true) || overtaken, NOT_READY, "not ready");
        caller().counters.synchronizations += !overtaken;
        run_to(event.mark);
    });
}

EXPORT Status cuEventSynchronize(Event* handle) {
    return call(Kind::plain, [&] {
        ++caller().counters.synchronizations;
        caller().counters.spins += !event_of(handle).blocking;
        run_to(event_of(handle).mark);
    });
}

EXPORT Status cuEventElapsedTime(float* ms, Event* start, Event* end) {
    return call(Kind::plain, [&] {
        for (const Event* event : {&event_of(start), &event_of(end)}) {
            require(event->timed && event->time, INVALID_HANDLE, "the event is untimed or was never recorded");
        }
        require(reached(start->mark) && reached(end->mark), NOT_READY, "not ready");
        *ms = std::chrono::duration<float, std::milli>(*end->time - *start->time).count();
    });
}

}  // namespace standin
