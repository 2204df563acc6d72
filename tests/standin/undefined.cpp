// Operations that C++ leaves undefined, and in which host and device would differ. The sanitizer calls these.
#include "launch.h"

namespace standin {

struct SourceLocation {
    const char* file;
    uint32_t line;
};

#define HANDLER(name, problem) \
    EXPORT void __ubsan_handle_##name(const SourceLocation* at) { fault(problem " at %s:%u", at->file, at->line); }

HANDLER(out_of_bounds, "out-of-bounds array index")
HANDLER(float_cast_overflow, "a float is cast to an integer that cannot hold it (__float2int_rz and its kin saturate)")
HANDLER(divrem_overflow, "integer division by zero")
HANDLER(add_overflow, "a signed sum overflows")
HANDLER(sub_overflow, "a signed difference overflows")
HANDLER(mul_overflow, "a signed product overflows")
HANDLER(negate_overflow, "a signed negation overflows")
HANDLER(shift_out_of_bounds, "a shift by the type's width or more")

}  // namespace standin
