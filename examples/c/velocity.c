// A robot with a 2D laser drives past a moving drum, and estimates the drum's velocity from the map.
//
//     cc -std=c99 velocity.c $(pkg-config --cflags --libs dogm) -lm
//     ./a.out [auto|cpu|cuda]
#include <dogm.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BEAMS = 720, STEPS = 25 };
static const double TURN = 6.283185307179586, PERIOD = 0.1, ROBOT_VX = 0.5;
static const double RADIUS = 0.3, START_X = -1.0, START_Y = 3.0, VX = 1.2, VY = -0.5;

static void check(dogm_status status) {
    if (status == DOGM_OK) return;
    fprintf(stderr, "dogm: %s\n", dogm_last_error());
    exit(EXIT_FAILURE);
}

// Stands in for the laser: the range to the drum at x, y from the robot, or +inf.
static void measure(double x, double y, float* ranges) {
    for (int beam = 0; beam < BEAMS; ++beam) {
        const double angle = TURN * beam / BEAMS;
        const double along = x * cos(angle) + y * sin(angle), across = y * cos(angle) - x * sin(angle);
        const int hits = along > 0 && fabs(across) < RADIUS;
        ranges[beam] = hits ? (float)(along - sqrt(RADIUS * RADIUS - across * across)) : INFINITY;
    }
}

static dogm_mapper* make_mapper(const char* backend) {
    dogm_config* config;
    dogm_mapper* mapper;
    check(dogm_config_new("ds-phd", "indoor", &config));
    check(dogm_config_set(config, "backend", backend));
    check(dogm_config_set_number(config, "grid.size_x", 8));
    check(dogm_config_set_number(config, "grid.size_y", 8));
    check(dogm_config_set_number(config, "particles", 10000));
    check(dogm_mapper_new(config, &mapper));
    dogm_config_free(config);
    return mapper;
}

int main(int argc, char** argv) {
    dogm_mapper* mapper = make_mapper(argc > 1 ? argv[1] : "auto");
    float ranges[BEAMS];
    const dogm_scan scan = {
        .struct_size = sizeof scan, .ranges = ranges, .count = BEAMS, .angle_increment = TURN / BEAMS, .range_max = 20};
    const dogm_pose vehicle_from_laser = dogm_pose_planar(0, 0, 0);
    dogm_measurement measurement = {.scan = &scan};
    check(dogm_add_sensor(mapper, &vehicle_from_laser, NULL, &measurement.sensor));

    for (int step = 0; step < STEPS; ++step) {
        const double time = PERIOD * step;
        const dogm_pose world_from_vehicle = dogm_pose_planar(ROBOT_VX * time, 0, 0);
        measure(START_X + (VX - ROBOT_VX) * time, START_Y + VY * time, ranges);
        check(dogm_step(mapper, time, &world_from_vehicle, &measurement, 1, sizeof measurement, NULL));
    }

    dogm_layers map = {.struct_size = sizeof map};
    check(dogm_get_layers(mapper, &map));
    double mass = 0, vx = 0, vy = 0;
    for (size_t cell = 0; cell < map.window.rows * map.window.columns; ++cell) {
        const double weight = map.dynamic[cell] > 0.5f ? map.occupied[cell] : 0;
        mass += weight;
        vx += weight * map.vx[cell];
        vy += weight * map.vy[cell];
    }
    char backend[512];
    size_t length;
    check(dogm_get_backend_description(mapper, backend, sizeof backend, &length));
    printf("%s: velocity %.2f, %.2f m/s; truly %.2f, %.2f\n", backend, vx / mass, vy / mass, VX, VY);
    dogm_mapper_free(mapper);
    return hypot(vx / mass - VX, vy / mass - VY) < 0.25 ? EXIT_SUCCESS : EXIT_FAILURE;
}
