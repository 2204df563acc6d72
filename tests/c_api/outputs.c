// What can be read from a mapper: layers, facts, forecasts, objects and snapshots.
#include "support.h"

// After these the square's centre is at 0.2, 0.6.
enum { STEPS = 21 };

static void layers(dogm_mapper* mapper) {
    dogm_layers map = {.struct_size = sizeof map};
    dogm_window window;
    OK(dogm_get_layers(mapper, &map) || dogm_get_window(mapper, &window));
    CHECK(window.columns == COLUMNS && window.rows == ROWS && !memcmp(&window, &map.window, sizeof window));
    CHECK(map.time == 2 && !memcmp(&map.world_from_vehicle, &ORIGIN, sizeof ORIGIN));
    NEAR(window.origin_y, -1.6, 1e-9);
    const float* in_order[] = {map.occupied, map.free,    map.dynamic,           map.vx,           map.vy, map.var_vx,
                               map.var_vy,   map.cov_vxy, map.measured_occupied, map.measured_free};
    for (uint32_t layer = 0; layer < 10; ++layer) CHECK(layer_of(mapper, layer) == in_order[layer]);
    const size_t square = cell_at(0.25, 0.65), floor = cell_at(0.25, -1.05);
    CHECK(map.occupied[square] > 0.5 && map.dynamic[square] > 0.5 && map.free[floor] > 0.5);
    NEAR(map.vx[square], 1, 0.25);
    NEAR(map.vy[square], 0, 0.25);

    int8_t* ros = malloc(CELLS);
    OK(dogm_fill_occupancy_grid(mapper, ros, CELLS));
    NEAR(ros[square], 50 * (1 + map.occupied[square] - map.free[square]), 0.501);
    NEAR(ros[floor], 50 * (1 + map.occupied[floor] - map.free[floor]), 0.501);
    free(ros);
}

static void facts(dogm_mapper* mapper) {
    dogm_info info = {.struct_size = sizeof info};
    dogm_timings times = {.struct_size = sizeof times};
    char words[256];
    size_t count;
    OK(dogm_get_info(mapper, &info) || dogm_get_timings(mapper, &times));
    CHECK(info.backend == DOGM_BACKEND_CPU && info.sensors == 1 && info.memory_bytes > 10 * sizeof(float) * CELLS);
    CHECK(times.sensor_ms > 0 && times.predict_ms > 0);
    NEAR(times.step_ms, times.predict_ms + times.sort_ms + times.update_ms + times.consensus_ms + times.resample_ms,
         1e-6);
    CHECK(!dogm_get_backend_description(mapper, words, sizeof words, &count) && strstr(words, "1 thread"));
}

static void look_ahead(dogm_mapper* mapper) {
    const float* soon;
    OK(dogm_forecast(mapper, 0.6, &soon));
    double mass = 0, moment = 0;
    for (int cell = 0; cell < CELLS; ++cell) {
        mass += soon[cell];
        moment += soon[cell] * (-2.35 + 0.1 * (cell % COLUMNS));
    }
    NEAR(moment / mass, 0.2 + 0.6, 0.1);

    // The square's front reaches a footprint that waits from x = 0.9 on after 0.5 s.
    const dogm_footprint footprint = {sizeof footprint, 0.1, 0.1, 0.2};
    const dogm_pose in_the_way = dogm_pose_planar(1, 0.6, 0);
    const dogm_waypoint waits[] = {{0, in_the_way}, {1.5, in_the_way}};
    const dogm_waypoint leaves[] = {{0, dogm_pose_planar(1, -1, 0)}, {1, dogm_pose_planar(3, -1, 0)}};
    dogm_path_risk risk = {.struct_size = sizeof risk};
    OK(dogm_check_path(mapper, &footprint, waits, 2, sizeof *waits, &risk));
    CHECK(risk.occupancy > 0.1 && risk.seconds > 0.4 && risk.seconds < 1.1 && !risk.leaves_window);
    CHECK(hypot(risk.x - 1, risk.y - 0.6) < 0.25);
    OK(dogm_check_path(mapper, &footprint, leaves, 2, sizeof *leaves, &risk));
    CHECK(risk.occupancy < 0.05 && risk.leaves_window);
}

static dogm_mapper* objects(void) {
    dogm_config* config = small_config(NULL, "cpu");
    dogm_object_tracker* tracker;
    dogm_object object;
    size_t count;
    OK(dogm_object_tracker_new(config, &tracker));
    dogm_mapper *mapper = mapper_of(config), *younger = small_mapper();
    for (int step = 0; step < STEPS; ++step) {
        OK(run_square(mapper, step, step + 1) || dogm_object_tracker_update(tracker, mapper));
    }
    REFUSED(dogm_object_tracker_update(tracker, younger), TIME_WENT_BACKWARDS, "from 2 s");
    OK(dogm_object_tracker_get_objects(tracker, &object, 1, sizeof object, &count));
    CHECK(count == 1 && object.id >= 1 && object.existence > 0.5);
    CHECK(hypot(object.x - 0.2, object.y - 0.6) < 0.2 && hypot(object.vx - 1, object.vy) < 0.25);
    OK(dogm_object_tracker_reset(tracker) || dogm_object_tracker_get_objects(tracker, NULL, 0, 0, &count));
    CHECK(count == 0 && dogm_object_tracker_update(tracker, younger) == DOGM_OK);
    dogm_object_tracker_free(tracker);
    dogm_mapper_free(younger);
    return mapper;
}

static void snapshots(dogm_mapper* mapper) {
    dogm_mapper* other = mapper_of(small_config("hsbof", "cpu"));
    dogm_snapshot* snapshot;
    OK(dogm_save(mapper, &snapshot));
    const size_t size = dogm_snapshot_size(snapshot);
    unsigned char* bytes = memcpy(malloc(size), dogm_snapshot_data(snapshot), size);
    dogm_snapshot_free(snapshot);

    OK(dogm_restore(other, bytes, size));
    REFUSED(dogm_restore(other, bytes, size - 1), SNAPSHOT, "bytes");
    REFUSED(dogm_restore(other, NULL, 0), SNAPSHOT, "ends");
    bytes[size / 2] ^= 1;
    REFUSED(dogm_restore(other, bytes, size), SNAPSHOT, "checksum");
    OK(run_square(mapper, STEPS, STEPS + 3) || run_square(other, STEPS, STEPS + 3));
    CHECK(same_maps(mapper, other));

    OK(dogm_reset(other) || run_square(other, 0, STEPS + 2));
    CHECK(!same_maps(mapper, other) && !run_square(other, STEPS + 2, STEPS + 3) && same_maps(mapper, other));
    free(bytes);
    dogm_mapper_free(other);
}

static void every_filter(void) {
    const char* filters[] = {"ds-phd", "phd-mib", "hsbof", "multi-model", "direct-sir", "binary-bayes"};
    for (size_t index = 0; index < sizeof filters / sizeof *filters; ++index) {
        dogm_mapper* mapper = mapper_of(small_config(filters[index], "cpu"));
        OK(run_square(mapper, 0, 3));
        const float* occupied = layer_of(mapper, DOGM_LAYER_OCCUPIED);
        CHECK(occupied[cell_at(-1.75, 0.65)] > 0.5 && occupied[cell_at(1, -1)] < 0.3);
        dogm_mapper_free(mapper);
    }
}

int main(void) {
    dogm_mapper* mapper = objects();
    layers(mapper);
    facts(mapper);
    look_ahead(mapper);
    snapshots(mapper);
    dogm_mapper_free(mapper);
    every_filter();
    return 0;
}
