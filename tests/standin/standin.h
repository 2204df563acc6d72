/* Control of the stand-in CUDA driver. Settings and counters belong to the calling thread; work counts for the thread
 * that queued it. An unknown name aborts. docs/internals/testing.md lists the names and their variables. */
#ifndef DOGM_STANDIN_H
#define DOGM_STANDIN_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* Changes a setting. */
void standin_set(const char* name, const char* value);
/* A counter. Those of kernels are summed over all of them, or for a peak the highest is taken. */
uint64_t standin_counter(const char* name);
/* A counter of one kernel. */
uint64_t standin_kernel_counter(const char* kernel, const char* name);
/* Zeroes the counters, except those of live resources. */
void standin_reset_counters(void);
/* The counters as a table, valid until this thread's next call. */
const char* standin_report(void);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif
#endif
