// The few driver calls that the CUDA tests make themselves, so that they need no toolkit.
#ifndef DRIVER_H
#define DRIVER_H

#include "../standin/standin.h"
#include "support.h"

int cuInit(unsigned flags);
int cuCtxCreate_v2(void** context, unsigned flags, int device);
int cuCtxDestroy_v2(void* context);
int cuCtxGetCurrent(void** context);
int cuStreamCreate(void** stream, unsigned flags);
int cuStreamSynchronize(void* stream);
int cuStreamDestroy_v2(void* stream);
int cuMemAlloc_v2(uint64_t* address, size_t size);
int cuMemFree_v2(uint64_t address);
int cuMemHostAlloc(void** memory, size_t size, unsigned flags);
int cuMemFreeHost(void* memory);
int cuMemcpyHtoDAsync_v2(uint64_t to, const void* from, size_t size, void* stream);
int cuMemcpyDtoHAsync_v2(void* to, uint64_t from, size_t size, void* stream);

static inline void* current_context(void) {
    void* context;
    OK(cuCtxGetCurrent(&context));
    return context;
}

#endif
