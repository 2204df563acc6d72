// A CUDA host's own stream and memory, through the stand-in driver.
#include "driver.h"

enum { STEPS = 6, NON_BLOCKING = 1 };

typedef struct {
    Masses masses;
    float cloud[2][3];
} Frame;

typedef struct {
    Frame frames[STEPS];
    float vx[STEPS][CELLS];
} Pinned;

// `frame` is a host or a device address.
static void step_on(dogm_mapper* mapper, int step, uintptr_t frame, uint32_t memory) {
    const dogm_grid grid = {sizeof grid, (const float*)frame, (const float*)(frame + offsetof(Masses, free)), COLUMNS,
                            ROWS,        .memory = memory};
    dogm_points cloud = packed_points((const void*)(frame + offsetof(Frame, cloud)), 2, 12);
    cloud.memory = memory;
    const dogm_measurement both[] = {{.grid = &grid}, {.cloud = &cloud}};
    OK(dogm_step(mapper, 0.1 * step, &ORIGIN, both, 2, sizeof *both, NULL));
}

// All steps are queued before the host waits once, and each gives the CPU's bits.
static void pipeline(dogm_mapper* mapper, void* stream, Pinned* host, uint64_t device) {
    dogm_mapper* cpu = small_mapper();
    standin_reset_counters();
    for (int step = 0; step < STEPS; ++step) {
        const float* vx;
        host->frames[step] = (Frame){.cloud = {{1.5f, -1, 1}, {1.5f, -1, 0}}};
        draw_square(&host->frames[step].masses, step);
        OK(cuMemcpyHtoDAsync_v2(device, host->frames + step, sizeof(Frame), stream));
        step_on(mapper, step, device, DOGM_MEMORY_DEVICE);
        OK(dogm_get_device_layer(mapper, DOGM_LAYER_VX, &vx));
        OK(cuMemcpyDtoHAsync_v2(host->vx[step], (uintptr_t)vx, sizeof *host->vx, stream));
    }
    CHECK(standin_counter("launches") > 0 && standin_counter("readbacks") == STEPS);
    CHECK(standin_counter("synchronizations") == 0 && standin_counter("allocations") == 0);
    OK(cuStreamSynchronize(stream));
    for (int step = 0; step < STEPS; ++step) {
        step_on(cpu, step, (uintptr_t)(host->frames + step), DOGM_MEMORY_HOST);
        CHECK(!memcmp(host->vx[step], layer_of(cpu, DOGM_LAYER_VX), sizeof *host->vx));
    }
    CHECK(same_maps(mapper, cpu) && host->vx[STEPS - 1][cell_at(-1.25, 0.65)] > 0);
    dogm_mapper_free(cpu);
}

static void callers_stream(void) {
    dogm_config* config = small_config(NULL, "auto");
    dogm_mapper* mapper;
    dogm_info info = {.struct_size = sizeof info};
    void *context, *stream, *used, *host, *other;
    uint64_t device;
    uint32_t sensor;
    OK(cuCtxCreate_v2(&context, 0, 0) || cuStreamCreate(&stream, NON_BLOCKING));
    OK(cuMemHostAlloc(&host, sizeof(Pinned), 0) || cuMemAlloc_v2(&device, sizeof(Frame)));
    OK(dogm_mapper_new_on_cuda_stream(config, stream, &mapper) || dogm_add_sensor(mapper, &ORIGIN, NULL, &sensor));
    OK(dogm_get_cuda_stream(mapper, &used) || dogm_get_info(mapper, &info));
    CHECK(used == stream && info.backend == DOGM_BACKEND_CUDA);
    pipeline(mapper, stream, host, device);
    CHECK(current_context() == context && standin_counter("context_depth") == 1);

    // The stream's context is used, whichever is current.
    OK(cuCtxCreate_v2(&other, 0, 0) || dogm_reset(mapper) || run_square(mapper, 0, 1));
    CHECK(layer_of(mapper, DOGM_LAYER_OCCUPIED)[cell_at(-1.75, 0.65)] > 0.5);
    dogm_mapper_free(mapper);
    CHECK(current_context() == other && standin_counter("context_depth") == 2);
    OK(cuCtxDestroy_v2(other) || cuMemFree_v2(device) || cuMemFreeHost(host));
    OK(cuStreamDestroy_v2(stream) || cuCtxDestroy_v2(context));
    dogm_config_free(config);
}

static void own_stream(void) {
    dogm_mapper* mapper = mapper_of(small_config(NULL, "cuda"));
    OK(run_square(mapper, 0, 1));
    CHECK(current_context() == NULL);
    dogm_mapper_free(mapper);
}

int main(void) {
    OK(cuInit(0) || dogm_check_cuda());
    callers_stream();
    own_stream();
    CHECK(current_context() == NULL && standin_counter("leaks") == 0);
    return 0;
}
