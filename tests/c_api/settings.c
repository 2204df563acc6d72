// The version, the config and the log.
#include "support.h"

static void version(void) {
    char expected[32];
    sprintf(expected, "%d.%d.%d", DOGM_VERSION_MAJOR, DOGM_VERSION_MINOR, DOGM_VERSION_PATCH);
    CHECK(!strcmp(dogm_version(), expected) && !strcmp(dogm_last_error(), ""));
}

static void keys(void) {
    dogm_config *config = NULL, *copy;
    double number;
    REFUSED(dogm_config_new("kalman", NULL, &config), INVALID, "ds-phd");
    REFUSED(dogm_config_new(NULL, "moon", &config), INVALID, "indoor");
    CHECK(config == NULL);
    OK(dogm_config_new("hsbof", "paper", &config) || dogm_config_get_number(config, "particles", &number));
    CHECK(number == 262144);

    OK(dogm_config_set_number(config, "particles", 2e6) || dogm_config_set_bool(config, "lidar.remove_ground", 0));
    OK(dogm_config_clone(config, &copy) || dogm_config_set_bool(config, "lidar.remove_ground", 7));
    CHECK(!dogm_config_get_number(copy, "lidar.remove_ground", &number) && number == 0);
    CHECK(!dogm_config_get_number(config, "lidar.remove_ground", &number) && number == 1);
    REFUSED(dogm_config_set_number(config, "particles", 1.5), INVALID, "whole number");
    REFUSED(dogm_config_set_number(config, "grid.resolution", NAN), INVALID, "grid.resolution");
    REFUSED(dogm_config_set(config, "grid.size", "3"), UNKNOWN_KEY, "size_x");
    REFUSED(dogm_config_set(config, "\xff", "3"), UNKNOWN_KEY, "unknown");
    REFUSED(dogm_config_get_number(config, "filter", &number), INVALID, "hsbof");
    CHECK(!dogm_config_get_number(config, "particles", &number) && number == 2e6);
    OK(dogm_config_validate(config) || dogm_config_set(config, "grid.size_x", "90000"));
    REFUSED(dogm_config_validate(config), INVALID, "grid.size_x");
    dogm_config_free(config);
    dogm_config_free(copy);
}

static void text_buffers(void) {
    dogm_config* config = small_config("hsbof", "cpu");
    char name[6] = "xxxxx";
    size_t count = 0;
    REFUSED(dogm_config_get(config, "filter", name, 5, &count), SHORT_BUFFER, "at least 6");
    CHECK(count == 6 && !strcmp(name, "xxxxx"));
    CHECK(!dogm_config_get(config, "filter", name, 6, &count) && !strcmp(name, "hsbof"));

    OK(dogm_config_to_toml(config, NULL, 0, &count));
    char* toml = malloc(count);
    OK(dogm_config_to_toml(config, toml, count, &count));
    CHECK(strlen(toml) + 1 == count && strstr(toml, "size_x = 4.8"));
    free(toml);
    dogm_config_free(config);
}

static void count_messages(uint32_t level, const char* message, void* counts) {
    if (strstr(message, level == DOGM_LOG_DEBUG ? "dropped 1 " : "runs on cpu")) ++((int*)counts)[level];
}

static void make_messages(void) {
    const float point[3] = {NAN, 0, 0};
    const dogm_points cloud = packed_points(point, 1, sizeof point);
    dogm_mapper* mapper = small_mapper();
    OK(step_with(mapper, 0, (dogm_measurement){.cloud = &cloud}));
    dogm_mapper_free(mapper);
}

static void log_callback(void) {
    int counts[DOGM_LOG_DEBUG + 1] = {0};
    REFUSED(dogm_set_log_callback(count_messages, counts, 9), INVALID, "max_level is 9");
    OK(dogm_set_log_callback(count_messages, counts, DOGM_LOG_INFO));
    make_messages();
    OK(dogm_set_log_callback(count_messages, counts, DOGM_LOG_DEBUG));
    make_messages();
    OK(dogm_set_log_callback(NULL, NULL, 0));
    make_messages();
    CHECK(counts[DOGM_LOG_INFO] == 2 && counts[DOGM_LOG_DEBUG] == 1);
}

static void fail_at_exit(void) { REFUSED(dogm_reset(NULL), NULL, "mapper"); }

int main(void) {
    version();
    keys();
    text_buffers();
    log_callback();
    return atexit(fail_at_exit);
}
