// Streams. Work is only queued; it runs when the host waits for it, and no more of it than the wait needs.
#pragma once

#include "call.h"

namespace standin {

struct Stream;

// Queues `work` on the stream with this handle, which must be of the current context. Work that throws ends the
// stream: every later call on it gives the same failure.
void enqueue(Stream* handle, std::function<void()> work, bool is_launch = false);
// Runs all that is queued on the stream, and counts a synchronisation.
void synchronize(Stream* handle);
void forget_default_stream(Context* context);

}  // namespace standin
