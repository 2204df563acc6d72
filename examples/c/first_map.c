// A first map: one scan of a round room.  cc first_map.c $(pkg-config --cflags --libs dogm)
#include <dogm.h>
#include <stdio.h>

int main(void) {
    float ranges[360];
    for (int beam = 0; beam < 360; ++beam) ranges[beam] = 5.05f;
    dogm_scan scan = {
        .struct_size = sizeof scan, .ranges = ranges, .count = 360, .angle_increment = 0.0174533, .range_max = 30};
    dogm_measurement measurement = {.scan = &scan};
    dogm_layers map = {.struct_size = sizeof map};
    dogm_pose origin = dogm_pose_planar(0, 0, 0);
    dogm_config* config = NULL;
    dogm_mapper* mapper = NULL;

    int failed = dogm_config_new("ds-phd", "indoor", &config) || dogm_mapper_new(config, &mapper) ||
                 dogm_add_sensor(mapper, &origin, NULL, &measurement.sensor) ||
                 dogm_step(mapper, 0.0, &origin, &measurement, 1, sizeof measurement, NULL) ||
                 dogm_get_layers(mapper, &map);
    size_t middle = map.window.rows / 2 * map.window.columns + map.window.columns / 2;
    if (failed) fprintf(stderr, "%s\n", dogm_last_error());
    if (!failed)
        printf("2 m ahead: free %.1f; 5 m ahead: occupied %.1f\n", map.free[middle + 20], map.occupied[middle + 50]);
    dogm_mapper_free(mapper);
    dogm_config_free(config);
    return failed;
}
