/* Breaks the driver API's rules, as the safe layer cannot, and checks that the stand-in lets it show. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../standin/standin.h"

typedef void* Handle;
int cuInit(unsigned);
int cuGetErrorString(int, const char**);
int cuCtxCreate_v2(Handle*, unsigned, int);
int cuCtxDestroy_v2(Handle);
int cuCtxPopCurrent_v2(Handle*);
int cuStreamCreate(Handle*, unsigned);
int cuStreamSynchronize(Handle);
int cuStreamWaitEvent(Handle, Handle, unsigned);
int cuStreamDestroy_v2(Handle);
int cuEventCreate(Handle*, unsigned);
int cuEventRecord(Handle, Handle);
int cuEventDestroy_v2(Handle);
int cuMemAlloc_v2(uint64_t*, size_t);
int cuMemFree_v2(uint64_t);
int cuMemHostAlloc(void**, size_t, unsigned);
int cuMemFreeHost(void*);
int cuMemsetD8Async(uint64_t, unsigned char, size_t, Handle);
int cuMemcpyHtoDAsync_v2(uint64_t, const void*, size_t, Handle);
int cuMemcpyDtoHAsync_v2(void*, uint64_t, size_t, Handle);
int cuModuleLoadData(Handle*, const void*);
int cuModuleGetFunction(Handle*, Handle, const char*);
int cuModuleUnload(Handle);
int cuLaunchKernel(Handle, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, Handle, void**,
                   void**);

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d: %s\n", __LINE__, #condition), exit(1)))
#define OK(call) CHECK((call) == 0)

enum { NON_BLOCKING = 1, BYTES = 4096 * 4 };

static int refused(int status, const char* words) {
    const char* message;
    cuGetErrorString(status, &message);
    return status != 0 && strstr(message, words);
}

static unsigned char fetch(uint64_t device, Handle stream) {
    unsigned char byte = 0xff;
    OK(cuMemcpyDtoHAsync_v2(&byte, device, 1, stream));
    CHECK(byte == 0xff); /* Not before the wait. */
    OK(cuStreamSynchronize(stream));
    return byte;
}

static void order_of_work(uint64_t device) {
    Handle a, b, blocking, event;
    unsigned char byte = 1;
    OK(cuStreamCreate(&a, NON_BLOCKING) || cuStreamCreate(&b, NON_BLOCKING) || cuStreamCreate(&blocking, 0));
    OK(cuMemcpyHtoDAsync_v2(device, &byte, 1, a));
    byte = 2; /* Reused too early. */
    CHECK(fetch(device, a) == 2);

    OK(cuMemsetD8Async(device, 3, 1, a));
    CHECK(fetch(device, b) == 2 && fetch(device, NULL) == 2);
    OK(cuEventCreate(&event, 0) || cuEventRecord(event, a) || cuStreamWaitEvent(b, event, 0));
    CHECK(fetch(device, b) == 3);
    OK(cuMemsetD8Async(device, 4, 1, blocking));
    CHECK(fetch(device, NULL) == 4);

    void* pinned;
    OK(cuMemHostAlloc(&pinned, 1, 0) || cuMemcpyHtoDAsync_v2(device, pinned, 1, a) || cuMemFreeHost(pinned));
    CHECK(refused(cuStreamSynchronize(a), "freed under a queued copy"));
    CHECK(refused(cuMemsetD8Async(device, 0, 1, a), "freed under a queued copy"));
    OK(cuMemcpyDtoHAsync_v2(&byte, device + 1, 1, b));
    CHECK(refused(cuStreamSynchronize(b), "uninitialised"));
    CHECK(cuStreamDestroy_v2(a) && cuStreamDestroy_v2(b));
    OK(cuStreamDestroy_v2(blocking) || cuEventDestroy_v2(event));
}

static void launches(uint64_t device) {
    const uint64_t fatbin = 0xba55ed50;
    Handle module, kernel, other;
    void* args[] = {&device};
    OK(cuModuleLoadData(&module, &fatbin) || cuModuleGetFunction(&kernel, module, "intrinsics"));
    CHECK(refused(cuLaunchKernel(kernel, 0, 1, 1, 256, 1, 1, 0, NULL, args, NULL), "launch size"));
    CHECK(refused(cuLaunchKernel(kernel, 1, 1, 1, 257, 1, 1, 0, NULL, args, NULL), "launch size"));
    OK(cuLaunchKernel(kernel, 2, 1, 1, 256, 1, 1, 0, NULL, args, NULL));
    CHECK(fetch(device, NULL) == 34);

    OK(cuCtxCreate_v2(&other, 0, 0));
    CHECK(refused(cuLaunchKernel(kernel, 1, 1, 1, 256, 1, 1, 0, NULL, args, NULL), "no such module here"));
    OK(cuCtxDestroy_v2(other));

    OK(cuLaunchKernel(kernel, 1, 1, 1, 256, 1, 1, 0, NULL, args, NULL) || cuMemFree_v2(device));
    CHECK(refused(cuStreamSynchronize(NULL), "intrinsics: out-of-bounds write"));
    OK(cuModuleUnload(module));
}

int main(void) {
    Handle context;
    uint64_t device;
    CHECK(refused(cuMemAlloc_v2(&device, BYTES), "cuInit"));
    OK(cuInit(0));
    CHECK(refused(cuMemAlloc_v2(&device, BYTES), "context") && refused(cuCtxPopCurrent_v2(&context), "context"));
    OK(cuCtxCreate_v2(&context, 0, 0) || cuMemAlloc_v2(&device, BYTES));
    CHECK(standin_counter("live_device_bytes") == BYTES && standin_counter("leaks") == 2);
    order_of_work(device);
    launches(device);
    OK(cuCtxDestroy_v2(context));
    CHECK(standin_counter("leaks") == 0);
    puts("done");
    return 0;
}
