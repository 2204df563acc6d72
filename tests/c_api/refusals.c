// Bad arguments are errors that name their cause, and leave the mapper as it was.
#include "support.h"

#define NO(name, call) REFUSED(call, NULL, name " is null")
#define BAD(words, ...) REFUSED(step_with(mapper, 1, (dogm_measurement){__VA_ARGS__}), INVALID, words)

static void null_handles(void) {
    dogm_config* config;
    dogm_mapper* mapper;
    dogm_snapshot* snapshot;
    dogm_object_tracker* objects;
    dogm_point_tracker* points;
    dogm_window window;
    const dogm_waypoint waypoint = {0, ORIGIN};
    const float* cells;
    void* stream;
    double number;
    uint32_t sensor;
    size_t count;
    NO("config", dogm_config_clone(NULL, &config));
    NO("config", dogm_config_set(NULL, "seed", "1"));
    NO("config", dogm_config_set_number(NULL, "seed", 1));
    NO("config", dogm_config_set_bool(NULL, "seed", 1));
    NO("config", dogm_config_get(NULL, "seed", NULL, 0, &count));
    NO("config", dogm_config_get_number(NULL, "seed", &number));
    NO("config", dogm_config_validate(NULL));
    NO("config", dogm_config_to_toml(NULL, NULL, 0, &count));
    NO("config", dogm_mapper_new(NULL, &mapper));
    NO("config", dogm_mapper_new_on_cuda_stream(NULL, NULL, &mapper));
    NO("config", dogm_object_tracker_new(NULL, &objects));
    NO("config", dogm_point_tracker_new(NULL, &points));
    NO("mapper", dogm_add_sensor(NULL, &ORIGIN, NULL, &sensor));
    NO("mapper", dogm_step(NULL, 0, &ORIGIN, NULL, 0, 0, NULL));
    NO("mapper", dogm_reset(NULL));
    NO("mapper", dogm_save(NULL, &snapshot));
    NO("mapper", dogm_restore(NULL, "", 1));
    NO("mapper", dogm_get_config(NULL, &config));
    NO("mapper", dogm_get_info(NULL, &(dogm_info){.struct_size = sizeof(dogm_info)}));
    NO("mapper", dogm_get_timings(NULL, &(dogm_timings){.struct_size = sizeof(dogm_timings)}));
    NO("mapper", dogm_get_layers(NULL, &(dogm_layers){.struct_size = sizeof(dogm_layers)}));
    NO("mapper", dogm_get_backend_description(NULL, NULL, 0, &count));
    NO("mapper", dogm_get_cuda_stream(NULL, &stream));
    NO("mapper", dogm_get_window(NULL, &window));
    NO("mapper", dogm_get_window_at(NULL, &ORIGIN, &window));
    NO("mapper", dogm_get_layer(NULL, 0, &cells));
    NO("mapper", dogm_get_device_layer(NULL, 0, &cells));
    NO("mapper", dogm_fill_occupancy_grid(NULL, NULL, 0));
    NO("mapper", dogm_get_particles(NULL, NULL, 0, 0, &count));
    NO("mapper", dogm_forecast(NULL, 0, &cells));
    NO("mapper", dogm_check_path(NULL, &(dogm_footprint){.struct_size = sizeof(dogm_footprint)}, &waypoint, 1,
                                 sizeof waypoint, &(dogm_path_risk){.struct_size = sizeof(dogm_path_risk)}));
    NO("tracker", dogm_object_tracker_update(NULL, NULL));
    NO("tracker", dogm_object_tracker_get_objects(NULL, NULL, 0, 0, &count));
    NO("tracker", dogm_object_tracker_reset(NULL));
    NO("tracker", dogm_point_tracker_set_births(NULL, NULL, 0, 0));
    NO("tracker", dogm_point_tracker_update(NULL, 0, NULL, NULL, 0));
    NO("tracker", dogm_point_tracker_get_tracks(NULL, NULL, 0, 0, &count));
    NO("tracker", dogm_point_tracker_get_predicted_cardinality(NULL, NULL, 0, &count));
    NO("tracker", dogm_point_tracker_get_posterior_cardinality(NULL, NULL, 0, &count));
    NO("tracker", dogm_point_tracker_reset(NULL));
    CHECK(!dogm_snapshot_data(NULL) && !dogm_snapshot_size(NULL));
    dogm_config_free(NULL);
    dogm_mapper_free(NULL);
    dogm_snapshot_free(NULL);
    dogm_object_tracker_free(NULL);
    dogm_point_tracker_free(NULL);
}

static void bad_outputs(dogm_mapper* mapper) {
    dogm_particle particle = {.x = 7};
    const float* cells = NULL;
    int8_t byte = 7;
    size_t count;
    NO("config", dogm_config_new(NULL, NULL, NULL));
    NO("sensor", dogm_add_sensor(mapper, &ORIGIN, NULL, NULL));
    NO("layers", dogm_get_layers(mapper, NULL));
    NO("cells", dogm_get_layer(mapper, 0, NULL));
    NO("data", dogm_fill_occupancy_grid(mapper, NULL, CELLS));
    NO("particles", dogm_get_particles(mapper, NULL, PARTICLES, sizeof particle, &count));
    NO("count", dogm_get_particles(mapper, NULL, 0, 0, NULL));
    REFUSED(dogm_get_layers(mapper, &(dogm_layers){0}), INVALID, "struct_size of layers is 0");
    REFUSED(dogm_step(mapper, 1, &ORIGIN, NULL, 0, 0, &(dogm_step_report){0}), INVALID, "struct_size of report");
    REFUSED(dogm_get_layer(mapper, 11, &cells), INVALID, "layer is 11");
    REFUSED(dogm_get_device_layer(mapper, 0, &cells), UNAVAILABLE, "CPU");
    REFUSED(dogm_forecast(mapper, 3.5, &cells), INVALID, "seconds is 3.5");
    REFUSED(dogm_fill_occupancy_grid(mapper, &byte, 1), SHORT_BUFFER, "at least 1536");
    REFUSED(dogm_get_particles(mapper, &particle, 1, 8, &count), INVALID, "stride of particles is 8");
    REFUSED(dogm_get_particles(mapper, &particle, 1, sizeof particle, &count), SHORT_BUFFER, "particles");
    CHECK(cells == NULL && byte == 7 && particle.x == 7 && count == PARTICLES);
}

static void bad_steps(dogm_mapper* mapper) {
    const dogm_scan scan = {.struct_size = sizeof scan}, lost = {sizeof lost, .count = 1};
    const dogm_measurement good = {.scan = &scan};
    NO("world_from_vehicle", dogm_step(mapper, 1, NULL, NULL, 0, 0, NULL));
    NO("measurements", dogm_step(mapper, 1, &ORIGIN, NULL, 1, sizeof good, NULL));
    NO("scan.ranges", step_with(mapper, 1, (dogm_measurement){.scan = &lost}));
    REFUSED(dogm_step(mapper, 1, &(dogm_pose){0}, NULL, 0, 0, NULL), INVALID, "quaternion");
    REFUSED(dogm_step(mapper, 1, &ORIGIN, &good, 1, sizeof &good, NULL), INVALID, "stride of measurements");
    REFUSED(dogm_step(mapper, 1, &ORIGIN, &good, 1, sizeof good - 1, NULL), INVALID, "stride of measurements");
    REFUSED(dogm_step(mapper, 1, &ORIGIN, &good, SIZE_MAX, sizeof good, NULL), INVALID, "1024");
    REFUSED(step_with(mapper, NAN, good), INVALID, "time is NaN");
    REFUSED(step_with(mapper, -1, good), TIME_WENT_BACKWARDS, "-1 s");
    BAD("is 0, but must be 1", .sensor = 0);
    BAD("is 2, but must be 1", .scan = &scan, .grid = &(dogm_grid){0});
    BAD("sensor is 1", .scan = &scan, .sensor = 1);
    BAD("position_sigma", .scan = &scan, .position_sigma = -1);
    BAD("yaw_sigma", .scan = &scan, .yaw_sigma = -1);
    BAD("struct_size of twist", .scan = &scan, .twist = &(dogm_twist){0});
    BAD("struct_size of scan", .scan = &(dogm_scan){.struct_size = SIZE_MAX - 7});

    const dogm_detection item = {0};
    BAD("65535", .detections = &(dogm_detections){sizeof(dogm_detections), &item, SIZE_MAX, sizeof item});
    BAD("stride of detections.items", .detections = &(dogm_detections){sizeof(dogm_detections), &item, 1, 0});
}

// Changes one field of a good struct.
#define BAD_FIELD(kind, good, field, value, words) \
    do {                                           \
        changed = good;                            \
        changed.field = value;                     \
        BAD(words, .kind = &changed);              \
    } while (0)

static void bad_points(dogm_mapper* mapper) {
    const float xyz[6] = {0};
    const dogm_points good = packed_points(xyz, 2, 12);
    dogm_points changed;
    BAD_FIELD(cloud, good, data_size, 23, "points.data_size is 23");
    BAD_FIELD(cloud, good, count, SIZE_MAX, "points.data_size");
    BAD_FIELD(cloud, good, stride, 8, "points.stride is 8");
    BAD_FIELD(cloud, good, z_offset, 9, "points.z_offset is 9");
    BAD_FIELD(cloud, good, memory, 2, "points.memory is 2");
    BAD_FIELD(cloud, good, memory, DOGM_MEMORY_DEVICE, "CPU back end");
    BAD_FIELD(radar, good, memory, DOGM_MEMORY_DEVICE, "on the host");
}

static void bad_grids(dogm_mapper* mapper) {
    static Masses masses;
    const dogm_grid good = draw_square(&masses, 0);
    dogm_grid changed;
    BAD_FIELD(grid, good, rows, ROWS - 1, "shape");
    BAD_FIELD(grid, good, columns, SIZE_MAX, "grid.columns");
    BAD_FIELD(grid, good, memory, 2, "grid.memory is 2");
    BAD_FIELD(grid, good, reserved, 1, "grid.reserved");
    BAD_FIELD(grid, good, free, good.occupied, "0.9");
}

int main(void) {
    dogm_mapper *mapper = small_mapper(), *undisturbed = small_mapper();
    OK(run_square(mapper, 0, 3));
    null_handles();
    bad_outputs(mapper);
    bad_steps(mapper);
    bad_points(mapper);
    bad_grids(mapper);
    OK(run_square(mapper, 3, 5) || run_square(undisturbed, 0, 5));
    CHECK(same_maps(mapper, undisturbed));
    dogm_mapper_free(mapper);
    dogm_mapper_free(undisturbed);
    return 0;
}
