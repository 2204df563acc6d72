// Every kind of measurement, and every field of one, reaches the map.
#include "support.h"

static float measured(dogm_mapper* mapper, double x, double y) {
    return layer_of(mapper, DOGM_LAYER_MEASURED_OCCUPIED)[cell_at(x, y)];
}

static void scan_with_own_model_and_pose(void) {
    dogm_mapper* mapper = small_mapper();
    dogm_config* model = small_config(NULL, "cpu");
    const float ranges[] = {1.0f, NAN};
    const dogm_scan scan = {sizeof scan, ranges, 2, .angle_increment = 0.1, .range_max = 9};
    const dogm_pose looking_left = dogm_pose_planar(0.55, 0.05, acos(0)), behind = dogm_pose_planar(-1, 0, 0);
    dogm_measurement both[] = {{.scan = &scan}, {.scan = &scan, .world_from_vehicle = &behind}};
    dogm_step_report report = {.struct_size = sizeof report};
    OK(dogm_config_set(model, "lidar.occupied", "0.7"));
    OK(dogm_add_sensor(mapper, &looking_left, model, &both[0].sensor));
    OK(dogm_add_sensor(mapper, &looking_left, NULL, &both[1].sensor));
    OK(dogm_step(mapper, 0, &ORIGIN, both, 2, sizeof *both, &report));
    CHECK(both[1].sensor == 2 && report.dropped_points == 2);
    double usual;
    dogm_config_free(model);
    OK(dogm_get_config(mapper, &model) || dogm_config_get_number(model, "lidar.occupied", &usual));
    NEAR(measured(mapper, 0.55, 1.05), 0.7, 0.01);
    NEAR(measured(mapper, -0.45, 1.05), usual, 0.01);

    // Half-way in time from x = 0 to x = 1, the vehicle was at 0.5.
    const dogm_pose ahead = dogm_pose_planar(1, 0, 0);
    dogm_window window;
    both[0].has_time = 1;
    both[0].time = 0.5;
    OK(dogm_get_window_at(mapper, &ahead, &window) || dogm_step(mapper, 1, &ahead, both, 1, sizeof *both, NULL));
    NEAR(window.origin_x, -1.4, 1e-9);
    NEAR(measured(mapper, 1.05 - 1, 1.05), 0.7, 0.01);
    dogm_config_free(model);
    dogm_mapper_free(mapper);
}

static void cloud_with_unaligned_fields(void) {
    dogm_config* config = small_config(NULL, "cpu");
    OK(dogm_config_set_bool(config, "lidar.remove_ground", 0));
    dogm_mapper* mapper = mapper_of(config);
    const float zxy[2][3] = {{0.5f, 1.25f, -0.75f}, {0.5f, -2.05f, 0.35f}};
    unsigned char* records = calloc(2, 15);
    for (int point = 0; point < 2; ++point) memcpy(records + 15 * point + 3, zxy[point], sizeof *zxy);
    const dogm_points cloud = {sizeof cloud, records, 30, 2, 15, .z_offset = 3, .x_offset = 7, .y_offset = 11};
    OK(step_with(mapper, 0, (dogm_measurement){.cloud = &cloud}));
    CHECK(measured(mapper, 1.25, -0.75) > 0.5 && measured(mapper, -2.05, 0.35) > 0.5);
    CHECK(measured(mapper, -0.75, 1.25) == 0);
    free(records);
    dogm_mapper_free(mapper);
}

// The mean velocity of the particles within 0.5 m of x, y after one step: those that the measurement gave birth to.
static void check_births(const dogm_measurement* measurements, size_t count, double x, double y, double vx, double vy) {
    static dogm_particle particles[PARTICLES];
    dogm_mapper* mapper = small_mapper();
    size_t found;
    double near = 0, sum_x = 0, sum_y = 0;
    OK(dogm_step(mapper, 0, &ORIGIN, measurements, count, sizeof *measurements, NULL));
    OK(dogm_get_particles(mapper, particles, PARTICLES, sizeof *particles, &found));
    for (const dogm_particle* particle = particles; particle < particles + found; ++particle) {
        if (hypot(particle->x - x, particle->y - y) > 0.5) continue;
        near += particle->weight;
        sum_x += particle->weight * particle->vx;
        sum_y += particle->weight * particle->vy;
    }
    // Births that ignore the measured velocity are around 0, so the mean is between half of it and all of it.
    CHECK(hypot(sum_x / near - 0.75 * vx, sum_y / near - 0.75 * vy) < 0.3 * hypot(vx, vy));
    dogm_mapper_free(mapper);
}

static void radar_with_twist(void) {
    const float point[4] = {1.55f, 0.05f, 0, -1};
    const dogm_twist twist = {sizeof twist, .vx = 3};
    dogm_points radar = packed_points(point, 1, sizeof point);
    radar.has_doppler = 1;
    radar.doppler_offset = 12;
    check_births(&(dogm_measurement){.radar = &radar, .twist = &twist}, 1, 1.55, 0.05, 2, 0);
}

static void two_lists_of_detections(void) {
    const dogm_detection items[] = {
        {1.5, 1, 0.01, 0.01, .confidence = 1, .vy = -2, .velocity_sigma = 0.1},
        {-1.5, -1, 0.01, 0.01, .confidence = 1, .length = 0.4, .width = 0.2, .vx = 2, .velocity_sigma = 0.1}};
    const dogm_detections first = {sizeof first, items, 1, sizeof *items};
    const dogm_detections second = {sizeof second, items + 1, 1, sizeof *items};
    const dogm_measurement both[] = {{.detections = &first}, {.detections = &second}};
    check_births(both, 2, 1.5, 1, 0, -2);
    check_births(both, 2, -1.5, -1, 2, 0);
}

static void grid_with_doppler(void) {
    static Masses masses;
    const dogm_cell_doppler doppler = {.row = 5, .column = 40, .direction = acos(0), 2, 0.1, 0.9};
    dogm_grid grid = draw_square(&masses, 0);
    masses.occupied[5 * COLUMNS + 40] = 0.9f;
    masses.free[5 * COLUMNS + 40] = 0;
    grid.doppler = &doppler;
    grid.doppler_count = 1;
    grid.doppler_stride = sizeof doppler;
    check_births(&(dogm_measurement){.grid = &grid}, 1, 1.65, -1.05, 0, 2);
}

// At 2 m/s along x, a point that was taken 0.25 s after the stamp lies 0.5 m farther along.
static void timed_sweeps(void) {
    const float xyzt[] = {1.05f, 0.55f, 0, 0.25f}, ranges[] = {NAN, 1.05f};
    const dogm_points cloud = {sizeof cloud,      xyzt,          sizeof xyzt, 1, sizeof xyzt, 0, 4, 8,
                               .time_offset = 12, .has_times = 1};
    const dogm_scan scan = {sizeof scan, ranges, 2, -0.1, 0.15, .range_max = 9, .time_increment = 0.25};
    const dogm_twist twist = {sizeof twist, .vx = 2};
    const dogm_measurement both[] = {{.cloud = &cloud, .twist = &twist}, {.scan = &scan, .twist = &twist}};
    dogm_mapper* mapper = small_mapper();
    OK(dogm_step(mapper, 0, &ORIGIN, both, 2, sizeof *both, NULL));
    CHECK(measured(mapper, 1.55, 0.55) > 0.5 && measured(mapper, 1.05, 0.55) == 0);
    CHECK(measured(mapper, 1.55, 0.05) > 0.5 && measured(mapper, 1.05, 0.05) == 0);
    dogm_mapper_free(mapper);
}

// In a round room of 2 m, the laser has moved 0.2 m along x.
static void odometry(void) {
    dogm_mapper* mapper = small_mapper();
    dogm_odometry* odometry;
    float ranges[360];
    const dogm_scan scan = {sizeof scan, ranges, 360, .angle_increment = acos(-1) / 180, .range_max = 9};
    const dogm_measurement sweep = {.scan = &scan};
    dogm_pose_estimate estimate = {.struct_size = sizeof estimate};
    OK(dogm_odometry_new(&odometry));
    for (int step = 0; step < 2; ++step) {
        for (int beam = 0; beam < 360; ++beam) {
            const double x = 0.2 * step, along = x * cos(beam * scan.angle_increment);
            ranges[beam] = (float)(sqrt(along * along + 4 - x * x) - along);
        }
        OK(dogm_odometry_estimate(odometry, mapper, 0.02 * step, NULL, &sweep, 1, sizeof sweep, &estimate));
        OK(dogm_step(mapper, 0.02 * step, &estimate.world_from_vehicle, &sweep, 1, sizeof sweep, NULL));
    }
    NEAR(estimate.world_from_vehicle.x, 0.2, 0.01);
    NEAR(estimate.vx, 10, 0.5);
    OK(dogm_odometry_reset(odometry));
    OK(dogm_odometry_estimate(odometry, mapper, 0, NULL, &sweep, 1, sizeof sweep, &estimate));
    CHECK(estimate.world_from_vehicle.x == 0);
    REFUSED(dogm_odometry_estimate(odometry, NULL, 1, NULL, &sweep, 1, sizeof sweep, &estimate), NULL, "mapper");
    dogm_odometry_free(odometry);
    dogm_mapper_free(mapper);
}

int main(void) {
    timed_sweeps();
    odometry();
    scan_with_own_model_and_pose();
    cloud_with_unaligned_fields();
    radar_with_twist();
    two_lists_of_detections();
    grid_with_doppler();
    return 0;
}
