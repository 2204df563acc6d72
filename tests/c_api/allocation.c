// Replaces glibc's allocator, to show that a step allocates nothing and that running out of memory is an error.
#include <errno.h>

#include "support.h"

void* __libc_malloc(size_t);
void* __libc_calloc(size_t, size_t);
void* __libc_realloc(void*, size_t);
void* __libc_memalign(size_t, size_t);

// At least this large is every buffer whose size depends on the cells or the particles of the large config.
enum { LARGE = 1 << 16 };
static long allocations, fail_large;

static int fails(size_t size) {
    __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED);
    return size >= LARGE && fail_large > 0 && --fail_large == 0;
}

void* malloc(size_t size) { return fails(size) ? NULL : __libc_malloc(size); }
void* calloc(size_t count, size_t size) { return fails(count * size) ? NULL : __libc_calloc(count, size); }
void* realloc(void* old, size_t size) { return fails(size) ? NULL : __libc_realloc(old, size); }
int posix_memalign(void** memory, size_t alignment, size_t size) {
    return fails(size) || !(*memory = __libc_memalign(alignment, size)) ? ENOMEM : 0;
}

static void steps_allocate_nothing(void) {
    static Masses masses;
    const float values[] = {1, 1, 0.5f, 1};
    const dogm_detection item = {1, -1, 0.01, 0.01, .confidence = 1, .velocity_sigma = 1};
    const dogm_scan scan = {sizeof scan, values, 4, .angle_increment = 0.1, .range_max = 9};
    const dogm_points points = packed_points(values, 1, sizeof values);
    const dogm_detections detections = {sizeof detections, &item, 1, sizeof item};
    const dogm_grid grid = draw_square(&masses, 0);
    const dogm_measurement all[] = {
        {.scan = &scan}, {.cloud = &points}, {.radar = &points}, {.detections = &detections}, {.grid = &grid}};
    dogm_mapper* mapper = small_mapper();
    dogm_layers map = {.struct_size = sizeof map};
    const long before = allocations;
    for (size_t step = 0; step < 12; ++step) {
        OK(dogm_step(mapper, 0.1 * step, &ORIGIN, all, step % 6, sizeof *all, NULL) || dogm_get_layers(mapper, &map));
    }
    CHECK(before > 0 && allocations == before);
    dogm_mapper_free(mapper);
}

// Fails the first large allocation of the call, then the second, and so on until it needs no more.
#define SURVIVES(call)                                         \
    do {                                                       \
        long failures = 0;                                     \
        while (fail_large = failures + 1, (call) != DOGM_OK) { \
            CHECK(strstr(dogm_last_error(), "out of memory")); \
            ++failures;                                        \
        }                                                      \
        CHECK(failures > 0 && fail_large > 0);                 \
        fail_large = 0;                                        \
    } while (0)

static void out_of_memory(void) {
    dogm_config* config = small_config(NULL, "cpu");
    dogm_mapper* mapper;
    dogm_snapshot* snapshot;
    dogm_layers map = {.struct_size = sizeof map};
    OK(dogm_config_set_number(config, "grid.resolution", 0.02) || dogm_config_set_number(config, "particles", 40000));
    fail_large = 1;
    REFUSED(dogm_mapper_new(config, &mapper), OUT_OF_MEMORY, "host");
    SURVIVES(dogm_mapper_new(config, &mapper));
    OK(dogm_step(mapper, 5, &ORIGIN, NULL, 0, 0, NULL));
    SURVIVES(dogm_save(mapper, &snapshot));
    // A reset works in place.
    fail_large = 1;
    CHECK(dogm_reset(mapper) == DOGM_OK && fail_large == 1);
    SURVIVES(dogm_restore(mapper, dogm_snapshot_data(snapshot), dogm_snapshot_size(snapshot)));
    CHECK(!dogm_get_layers(mapper, &map) && map.time == 5);
    dogm_snapshot_free(snapshot);
    dogm_mapper_free(mapper);
    dogm_config_free(config);
}

int main(void) {
    steps_allocate_nothing();
    out_of_memory();
    return 0;
}
