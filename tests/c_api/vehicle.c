// The inbox, batches of paths, changes between steps, and trackers' snapshots.
#include "support.h"

static void inbox(void) {
    static const float ranges[] = {1.05f};
    const dogm_scan scan = {sizeof scan, ranges, 1, 0.05, 0.01, 0.1, 2, 0};
    const dogm_detection seen = {.x = 1, .var_x = 0.01, .var_y = 0.01, .confidence = 1};
    const dogm_detections detections = {sizeof detections, &seen, 1, sizeof seen};
    const dogm_measurement all[] = {
        {0, 1, .scan = &scan, .time = 1}, {0, 1, .detections = &detections, .time = -5}, {.scan = &scan}};
    const dogm_pose later = dogm_pose_planar(0.2, 0, 0), jump = dogm_pose_planar(0, 10, 0);
    dogm_mapper* const mapper = small_mapper();
    dogm_inbox* inbox;
    dogm_inbox_drops drops = {.struct_size = sizeof drops};
    dogm_layers layers = {.struct_size = sizeof layers};
    dogm_step_report report = {.struct_size = sizeof report, .dropped_points = 99};
    uint32_t stepped, silent;
    size_t count;

    OK(dogm_inbox_new(mapper, 0, 1 << 20, &inbox));
    OK(dogm_inbox_push(inbox, all, sizeof *all) || dogm_inbox_push(inbox, all + 1, sizeof *all));
    REFUSED(dogm_inbox_push(inbox, all + 2, sizeof *all), INVALID, "time is missing");
    OK(dogm_inbox_step(inbox, mapper, 0.001, &stepped, NULL));
    CHECK(!stepped);
    OK(dogm_inbox_push_pose(inbox, 1.1, &later) || dogm_inbox_push_pose(inbox, 0.9, &ORIGIN));
    OK(dogm_inbox_relocalize(inbox, &jump) || dogm_inbox_flush(inbox, mapper, &stepped, &report));
    OK(dogm_inbox_get_drops(inbox, 0, &drops) || dogm_get_layers(mapper, &layers) || dogm_inbox_clear(inbox));
    CHECK(stepped && report.dropped_points == 0 && drops.no_pose == 1 && layers.time == 1);
    NEAR(layers.world_from_vehicle.x + layers.world_from_vehicle.y, 10.1, 1e-9);
    NEAR(layers.occupied[cell_at(1.05, 0.05)], 0.9, 1e-6);
    OK(dogm_step(mapper, 2, &ORIGIN, NULL, 0, 0, NULL) || dogm_get_silent_sensors(mapper, &silent, 1, &count));
    CHECK(count == 1 && silent == 0);
    dogm_inbox_free(inbox);
    dogm_mapper_free(mapper);
}

static void paths_and_tracks(void) {
    dogm_mapper* const mapper = small_mapper();
    dogm_config* config;
    dogm_object_tracker *tracker, *copy;
    dogm_snapshot* saved;
    dogm_object object;
    size_t count;
    OK(dogm_get_config(mapper, &config) || dogm_object_tracker_new(config, &tracker) ||
       dogm_object_tracker_new(config, &copy));
    for (int step = 0; step < 16; ++step)
        OK(run_square(mapper, step, step + 1) || dogm_object_tracker_update(tracker, mapper));

    // The square is at -0.3, 0.6, and goes 1 m/s. One path waits in its way, and one beside it.
    const dogm_footprint footprint = {sizeof footprint, 0.4, 0.4, 0.8};
    const dogm_pose in_way = dogm_pose_planar(1, 0.6, 0), beside = dogm_pose_planar(1, -1, 0);
    const dogm_waypoint waypoints[] = {{0, in_way}, {2, in_way}, {0, beside}, {2, beside}};
    dogm_path_risk risks[2];
    OK(dogm_check_paths(mapper, &footprint, waypoints, 2, 2, sizeof *waypoints, risks, sizeof *risks));
    CHECK(risks[0].collision > 0.8f && risks[1].collision < 0.05f && risks[1].unknown == 0);

    OK(dogm_object_tracker_save(tracker, &saved));
    REFUSED(dogm_restore(mapper, dogm_snapshot_data(saved), dogm_snapshot_size(saved)), SNAPSHOT, "DOGMSNAP");
    OK(dogm_object_tracker_restore(copy, dogm_snapshot_data(saved), dogm_snapshot_size(saved)));
    const dogm_pose jump = dogm_pose_planar(5, 0, 0);
    OK(dogm_object_tracker_set_config(copy, config) || dogm_relocalize(mapper, &jump) ||
       dogm_object_tracker_update(copy, mapper));
    OK(dogm_object_tracker_get_objects(copy, &object, 1, sizeof object, &count));
    CHECK(count == 1 && object.age > 1 && !object.is_hidden && !object.is_at_rest && object.covariance[2][2] > 0);
    NEAR(object.x, 4.7, 0.2);

    OK(dogm_config_set(config, "grid.ahead", "1") || dogm_set_config(mapper, config) ||
       dogm_set_sensor(mapper, 0, &jump, config));
    OK(dogm_config_set(config, "particles", "5"));
    REFUSED(dogm_set_config(mapper, config), INVALID, "particles is 5");
    REFUSED(dogm_set_sensor(mapper, 1, &jump, NULL), INVALID, "sensor is 1");
    dogm_snapshot_free(saved);
    dogm_object_tracker_free(tracker);
    dogm_object_tracker_free(copy);
    dogm_config_free(config);
    dogm_mapper_free(mapper);
}

int main(void) {
    inbox();
    paths_and_tracks();
}
