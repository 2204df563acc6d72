// Callers that were compiled against shorter and longer structs than the library's.
#include "support.h"

typedef struct {
    size_t struct_size;
    const float *occupied, *free;
    size_t columns, rows;
} ShortGrid;

typedef struct {
    uint32_t sensor, has_time;
    const void *scan, *cloud, *radar, *detections;
    const ShortGrid* grid;
} ShortMeasurement;

typedef struct {
    size_t struct_size;
    dogm_window window;
    double time;
    dogm_pose world_from_vehicle;
    const float* layers[8];
} ShortLayers;

typedef struct {
    double x, y;
    float vx, vy;
} ShortParticle;

// Each struct is followed by bytes that the library would refuse if it read them, and that it must not write.
static void shorter(dogm_mapper* old, dogm_mapper* current) {
    static Masses masses;
    struct {
        ShortGrid grid;
        size_t after_grid;
        ShortMeasurement measurements[2];
        size_t after_measurements[8];
        ShortLayers map;
        size_t after_map;
        ShortParticle particles[PARTICLES];
        size_t after_particles;
    } all;
    memset(&all, 0xff, sizeof all);
    const dogm_grid grid = draw_square(&masses, 0);
    const dogm_measurement twice[] = {{.grid = &grid}, {.grid = &grid}};
    all.grid = (ShortGrid){sizeof all.grid, grid.occupied, grid.free, COLUMNS, ROWS};
    all.measurements[0] = all.measurements[1] = (ShortMeasurement){.grid = &all.grid};
    OK(dogm_step(old, 0, &ORIGIN, (const dogm_measurement*)all.measurements, 2, sizeof(ShortMeasurement), NULL));
    OK(dogm_step(current, 0, &ORIGIN, twice, 2, sizeof *twice, NULL));
    CHECK(same_maps(old, current));

    all.map.struct_size = sizeof all.map;
    OK(dogm_get_layers(old, (dogm_layers*)&all.map));
    CHECK(all.map.struct_size == sizeof all.map && all.map.layers[7] == layer_of(old, DOGM_LAYER_COV_VXY));

    static dogm_particle whole[PARTICLES];
    size_t count;
    OK(dogm_get_particles(old, (dogm_particle*)all.particles, PARTICLES, sizeof(ShortParticle), &count));
    OK(dogm_get_particles(current, whole, PARTICLES, sizeof *whole, &count));
    CHECK(count == PARTICLES && all.after_map == SIZE_MAX && all.after_particles == SIZE_MAX);
    for (size_t index = 0; index < count; ++index) {
        CHECK(!memcmp(all.particles + index, whole + index, sizeof(ShortParticle)));
    }
}

static void longer(dogm_mapper* mapper) {
    struct {
        dogm_scan known;
        double later;
    } scan = {{.struct_size = sizeof scan}, 0};
    struct {
        dogm_info known;
        double later;
    } info = {{.struct_size = sizeof info}, 7};
    OK(step_with(mapper, 1, (dogm_measurement){.scan = &scan.known}));
    scan.later = 1;
    REFUSED(step_with(mapper, 2, (dogm_measurement){.scan = &scan.known}), INVALID, "later release");
    OK(dogm_get_info(mapper, &info.known));
    CHECK(info.known.struct_size == sizeof info && info.known.sensors == 1 && info.later == 0);
}

int main(void) {
    dogm_mapper *old = small_mapper(), *current = small_mapper();
    shorter(old, current);
    longer(current);
    dogm_mapper_free(old);
    dogm_mapper_free(current);
    return 0;
}
