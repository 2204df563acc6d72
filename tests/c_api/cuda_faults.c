// Fails each driver call of a mapper's life in turn. Each failure is reported, leaks nothing and can be recovered from.
#include "driver.h"

// The map is tiny, because the whole life is run once for each of its driver calls.
static const float RANGES[] = {0.35f, 0.35f, 0.45f};
static const dogm_scan SCAN = {sizeof SCAN, RANGES, 3, .angle_increment = 1, .range_max = 9};
static const float POINT[] = {-0.35f, 0.25f, 1, 0.5f};
enum { TINY_CELLS = 100 };

// A cloud's range image is slow to emulate, so its step's calls are failed in a pass of their own.
static int with_cloud;
static dogm_config* config;
static dogm_snapshot* saved;
// The occupancy after one step from the start, and after one more from the snapshot of that.
static float expected[2][TINY_CELLS];

static dogm_status step(dogm_mapper* mapper, double time) {
    dogm_points points = packed_points(POINT, 1, sizeof POINT);
    points.has_doppler = 1;
    points.doppler_offset = 12;
    const dogm_measurement all[] = {{.scan = &SCAN}, {.radar = &points}, {.cloud = &points}};
    return dogm_step(mapper, time, &ORIGIN, all, 2 + with_cloud, sizeof *all, NULL);
}

static dogm_status restore(dogm_mapper* mapper) {
    return dogm_restore(mapper, dogm_snapshot_data(saved), dogm_snapshot_size(saved));
}

#define TRY(call)                                         \
    do {                                                  \
        const dogm_status status = (call);                \
        if (status != DOGM_OK) return status;             \
        CHECK(standin_counter("injected_failures") == 0); \
    } while (0)

// Every call that reaches the driver, up to the first that fails.
static dogm_status live(dogm_mapper** mapper) {
    dogm_layers map = {.struct_size = sizeof map};
    dogm_timings timings = {.struct_size = sizeof timings};
    dogm_snapshot* snapshot;
    const float* cells;
    uint32_t sensor;
    size_t count;
    TRY(dogm_mapper_new(config, mapper));
    TRY(dogm_add_sensor(*mapper, &ORIGIN, NULL, &sensor));
    TRY(step(*mapper, 0));
    TRY(dogm_get_layers(*mapper, &map));
    CHECK(!memcmp(map.occupied, expected[0], sizeof *expected));
    TRY(dogm_get_timings(*mapper, &timings));
    TRY(dogm_get_particles(*mapper, NULL, 0, 0, &count));
    TRY(dogm_forecast(*mapper, 1, &cells));
    TRY(dogm_save(*mapper, &snapshot));
    dogm_snapshot_free(snapshot);
    // This also frees the old state, and a failure while freeing has no one to go to.
    return restore(*mapper);
}

static void recover(dogm_mapper* mapper, int by_restoring) {
    OK(by_restoring ? restore(mapper) : dogm_reset(mapper));
    OK(step(mapper, 0.1 * by_restoring));
    CHECK(!memcmp(layer_of(mapper, DOGM_LAYER_OCCUPIED), expected[by_restoring], sizeof *expected));
}

static void run_on_cpu(void) {
    dogm_config* copy;
    OK(dogm_config_clone(config, &copy));
    dogm_mapper* mapper = mapper_of(copy);
    OK(step(mapper, 0) || dogm_save(mapper, &saved));
    memcpy(expected[0], layer_of(mapper, DOGM_LAYER_OCCUPIED), sizeof *expected);
    OK(step(mapper, 0.1));
    memcpy(expected[1], layer_of(mapper, DOGM_LAYER_OCCUPIED), sizeof *expected);
    CHECK(memcmp(expected[0], expected[1], sizeof *expected));
    dogm_mapper_free(mapper);
}

static void fail_each_call(void* context) {
    OK(dogm_config_set(config, "backend", "cpu"));
    run_on_cpu();
    OK(dogm_config_set(config, "backend", "cuda"));
    int call = 0, reported = 0;
    for (int injected = 1; injected;) {
        char number[16];
        dogm_mapper* mapper = NULL;
        uint32_t sensor;
        if (with_cloud) OK(dogm_mapper_new(config, &mapper) || dogm_add_sensor(mapper, &ORIGIN, NULL, &sensor));
        sprintf(number, "%d", ++call);
        standin_reset_counters();
        standin_set("fail_call", number);
        const dogm_status status = with_cloud ? step(mapper, 0) : live(&mapper);
        if (status != DOGM_OK) {
            CHECK(status == DOGM_ERROR_CUDA || status == DOGM_ERROR_OUT_OF_MEMORY || status == DOGM_ERROR_UNAVAILABLE);
            CHECK(standin_counter("injected_failures") == 1);
            ++reported;
            if (mapper) recover(mapper, call % 2);
        }
        if (with_cloud) standin_set("fail_call", "0");
        dogm_mapper_free(mapper);
        injected = standin_counter("injected_failures") > 0;
        standin_set("fail_call", "0");
        // The one leak is this program's context.
        CHECK(standin_counter("leaks") == 1 && standin_counter("live_contexts") == 1);
        CHECK(current_context() == context && standin_counter("context_depth") == 1);
    }
    printf("failed each of %d driver calls: %d reported\n", call - 1, reported);
    CHECK(reported > 10);
    dogm_snapshot_free(saved);
}

int main(void) {
    void* context;
    config = small_config(NULL, "cpu");
    OK(dogm_config_set(config, "grid.size_x", "1") || dogm_config_set(config, "grid.size_y", "1"));
    OK(dogm_config_set(config, "particles", "200") || cuInit(0) || cuCtxCreate_v2(&context, 0, 0));
    for (with_cloud = 0; with_cloud < 2; ++with_cloud) fail_each_call(context);
    dogm_config_free(config);
    return cuCtxDestroy_v2(context);
}
