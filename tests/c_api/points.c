// The point tracker.
#include "support.h"

static void a_target_among_clutter(dogm_point_tracker* tracker) {
    dogm_track track;
    double probabilities[32];
    size_t count;
    for (int second = 0; second < 6; ++second) {
        const double points[] = {3.0 * second, 1, 500.0 * second + 500, -900};
        const double covariances[] = {0.04, 0.01, 0, 1, 1, 0};
        OK(dogm_point_tracker_update(tracker, second, points, second < 5 ? NULL : covariances, 2));
    }
    REFUSED(dogm_point_tracker_update(tracker, 6, (double[]){NAN, 0}, NULL, 1), INVALID, "detections[0].x");
    REFUSED(dogm_point_tracker_update(tracker, 6, (double[]){0, 0}, (double[]){1, 1, 1}, 1), INVALID, "definite");
    REFUSED(dogm_point_tracker_update(tracker, 6, NULL, NULL, 1), NULL, "points");
    REFUSED(dogm_point_tracker_update(tracker, 4, NULL, NULL, 0), TIME_WENT_BACKWARDS, "from 5 s");
    REFUSED(dogm_point_tracker_get_tracks(tracker, &track, 0, sizeof track, &count), SHORT_BUFFER, "at least 1");

    OK(dogm_point_tracker_get_tracks(tracker, &track, 1, sizeof track, &count));
    CHECK(count == 1 && track.id == 1 && track.existence > 0.99);
    CHECK(hypot(track.x - 15, track.y - 1) < 0.1 && hypot(track.vx - 3, track.vy) < 0.1);
    // Nearly the last detection's own variances, which are far below the prediction's and the default of 0.25.
    NEAR(track.covariance[0][0], 0.04, 0.005);
    NEAR(track.covariance[1][1], 0.01, 0.005);
    OK(dogm_point_tracker_get_posterior_cardinality(tracker, probabilities, 32, &count));
    CHECK(count > 1 && probabilities[1] > 0.98);
}

static void births(dogm_point_tracker* tracker) {
    dogm_birth birth = {.probability = 0.25};
    double probabilities[2];
    size_t count;
    REFUSED(dogm_point_tracker_set_births(tracker, &birth, 1, sizeof birth), INVALID, "birth.covariance");
    for (int axis = 0; axis < 4; ++axis) birth.covariance[axis][axis] = 1;
    OK(dogm_point_tracker_set_births(tracker, &birth, 1, sizeof birth) || dogm_point_tracker_reset(tracker));
    CHECK(!dogm_point_tracker_get_tracks(tracker, NULL, 0, 0, &count) && count == 0);
    OK(dogm_point_tracker_update(tracker, 0, NULL, NULL, 0));
    OK(dogm_point_tracker_get_predicted_cardinality(tracker, probabilities, 2, &count));
    CHECK(count == 2);
    NEAR(probabilities[1], 0.25, 1e-12);
}

int main(void) {
    dogm_config* config;
    dogm_point_tracker* tracker;
    OK(dogm_config_new(NULL, NULL, &config) || dogm_point_tracker_new(config, &tracker));
    dogm_config_free(config);
    a_target_among_clutter(tracker);
    births(tracker);
    dogm_point_tracker_free(tracker);
    return 0;
}
