// What the C tests share: checks, and a small scene with a square that moves along x at 1 m/s.
#ifndef SUPPORT_H
#define SUPPORT_H

#include <dogm.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition)                                                                                               \
    ((condition) ? (void)0                                                                                             \
                 : (fprintf(stderr, "%s:%d: %s\nlast error: %s\n", __FILE__, __LINE__, #condition, dogm_last_error()), \
                    exit(1)))
#define OK(call) CHECK((call) == DOGM_OK)
#define REFUSED(call, status, words) CHECK((call) == DOGM_ERROR_##status && strstr(dogm_last_error(), words))
#define NEAR(value, expected, margin) CHECK(fabs((double)(value) - (expected)) <= (margin))

// 4.8 m by 3.2 m, from -2.4, -1.6.
enum { COLUMNS = 48, ROWS = 32, CELLS = COLUMNS * ROWS, PARTICLES = 4000 };
static const dogm_pose ORIGIN = {.qw = 1};

static inline size_t cell_at(double x, double y) {
    return (size_t)((y + 1.6) / 0.1) * COLUMNS + (size_t)((x + 2.4) / 0.1);
}

static inline dogm_config* small_config(const char* filter, const char* backend) {
    dogm_config* config;
    OK(dogm_config_new(filter, "indoor", &config) || dogm_config_set(config, "backend", backend));
    OK(dogm_config_set(config, "grid.size_x", "4.8") || dogm_config_set(config, "grid.size_y", "3.2"));
    OK(dogm_config_set_number(config, "particles", PARTICLES) || dogm_config_set_number(config, "threads", 1));
    return config;
}

// Frees the config. Sensor 0 is at the vehicle's origin.
static inline dogm_mapper* mapper_of(dogm_config* config) {
    dogm_mapper* mapper;
    uint32_t sensor;
    OK(dogm_mapper_new(config, &mapper) || dogm_add_sensor(mapper, &ORIGIN, NULL, &sensor));
    dogm_config_free(config);
    return mapper;
}

static inline dogm_mapper* small_mapper(void) { return mapper_of(small_config(NULL, "cpu")); }

typedef struct {
    float occupied[CELLS], free[CELLS];
} Masses;

// The square is 0.4 m wide, and its centre is at -1.8 + 0.1 * step, 0.6.
static inline dogm_grid draw_square(Masses* masses, int step) {
    for (int cell = 0; cell < CELLS; ++cell) {
        const int column = cell % COLUMNS - step, row = cell / COLUMNS;
        const int inside = column >= 4 && column < 8 && row >= 20 && row < 24;
        masses->occupied[cell] = inside ? 0.9f : 0;
        masses->free[cell] = inside ? 0 : 0.8f;
    }
    return (dogm_grid){sizeof(dogm_grid), masses->occupied, masses->free, .columns = COLUMNS, .rows = ROWS};
}

static inline dogm_status step_with(dogm_mapper* mapper, double time, dogm_measurement measurement) {
    return dogm_step(mapper, time, &ORIGIN, &measurement, 1, sizeof measurement, NULL);
}

// Steps from `first` to before `end`.
static inline dogm_status run_square(dogm_mapper* mapper, int first, int end) {
    dogm_status status = DOGM_OK;
    for (int step = first; step < end && status == DOGM_OK; ++step) {
        Masses masses;
        const dogm_grid grid = draw_square(&masses, step);
        status = step_with(mapper, 0.1 * step, (dogm_measurement){.grid = &grid});
    }
    return status;
}

static inline const float* layer_of(dogm_mapper* mapper, uint32_t layer) {
    const float* cells;
    OK(dogm_get_layer(mapper, layer, &cells));
    return cells;
}

static inline int same_maps(dogm_mapper* a, dogm_mapper* b) {
    for (uint32_t layer = 0; layer <= DOGM_LAYER_HEIGHT; ++layer) {
        if (memcmp(layer_of(a, layer), layer_of(b, layer), CELLS * sizeof(float))) return 0;
    }
    return 1;
}

static inline dogm_points packed_points(const void* data, size_t count, size_t stride) {
    return (dogm_points){sizeof(dogm_points), data, count * stride, count, stride, .y_offset = 4, .z_offset = 8};
}

#endif
