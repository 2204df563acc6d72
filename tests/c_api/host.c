// What a host's process asks: its floating-point environment, its pages, its threads and its config files.
#define _GNU_SOURCE
#include <fenv.h>
#include <pthread.h>
#include <sys/resource.h>

#include "support.h"

static dogm_mapper* two_threads(const char* more) {
    char toml[256];
    dogm_config* config;
    snprintf(toml, sizeof toml,
             "preset = 'indoor'\nbackend = 'cpu'\nthreads = 2\n%s\n[grid]\nsize_x = 4.8\nsize_y = 3.2", more);
    OK(dogm_config_from_toml(toml, &config));
    return mapper_of(config);
}

// The times and masses are exact, so that only the library rounds.
static void drive(dogm_mapper* mapper) {
    static const float ranges[] = {1.5f, INFINITY, NAN, 1.25f, 0};
    const dogm_scan scan = {sizeof scan, ranges, 5, 0, 0.125, 0.125, 2, 0};
    for (int step = 0; step < 8; ++step) {
        Masses masses;
        const dogm_grid grid = draw_square(&masses, step);
        const dogm_measurement both[] = {{.grid = &grid}, {.scan = &scan}};
        OK(dogm_step(mapper, 0.125 * step, &ORIGIN, both, 2, sizeof *both, NULL));
    }
}

static void floating_point(void) {
    dogm_mapper* const plain = two_threads("");
    drive(plain);
    CHECK(fesetround(FE_UPWARD) == 0 && feclearexcept(FE_ALL_EXCEPT) == 0);
    const int traps = feenableexcept(FE_ALL_EXCEPT) < 0 ? 0 : FE_ALL_EXCEPT;
    dogm_mapper* const strict = two_threads("");
    drive(strict);
    const dogm_pose turned = dogm_pose_planar(0, 0, 1);
    CHECK(fegetround() == FE_UPWARD && fegetexcept() == traps && fetestexcept(FE_ALL_EXCEPT) == 0);
    CHECK(fesetenv(FE_DFL_ENV) == 0 && same_maps(plain, strict) && turned.qz == dogm_pose_planar(0, 0, 1).qz);
    dogm_mapper_free(plain);
    dogm_mapper_free(strict);
}

static long page_faults_of_steps(const char* more) {
    struct rusage before, after;
    dogm_mapper* const mapper = two_threads(more);
    getrusage(RUSAGE_SELF, &before);
    drive(mapper);
    getrusage(RUSAGE_SELF, &after);
    dogm_mapper_free(mapper);
    return after.ru_minflt - before.ru_minflt;
}

static void rename_worker(uint32_t worker, void* threads) {
    ((pthread_t*)threads)[worker] = pthread_self();
    pthread_setname_np(pthread_self(), "renamed");
}

static void workers(void) {
    pthread_t threads[1];
    char name[16];
    dogm_mapper* const mapper = two_threads("");
    OK(dogm_on_workers(mapper, rename_worker, threads) || dogm_reset(mapper));
    CHECK(!pthread_equal(*threads, pthread_self()) && pthread_getname_np(*threads, name, sizeof name) == 0);
    CHECK(strcmp(name, "renamed") == 0);
    REFUSED(dogm_on_workers(mapper, NULL, NULL), NULL, "callback");
    dogm_mapper_free(mapper);
}

static void config_files(void) {
    dogm_config* config;
    double value;
    FILE* const file = fopen("host.toml", "w");
    CHECK(file && fputs("\xef\xbb\xbfpreset = \"indoor\"\r\n[lidar]\r\nfree = 0.5\r\n", file) >= 0 &&
          fclose(file) == 0);
    OK(dogm_config_load("host.toml", &config) || dogm_config_get_number(config, "lidar.free", &value));
    CHECK(value == 0.5);
    dogm_config_free(config);
    REFUSED(dogm_config_load("none.toml", &config), INVALID, "none.toml");
    REFUSED(dogm_config_from_toml("seed = 1\n[lidar]\nfree = 2", &config), INVALID, "line 3: lidar.free is 2");
}

int main(void) {
    floating_point();
    const long touched = page_faults_of_steps("particles = 3000000\nprefault = true");
    CHECK(touched < 20 && touched < page_faults_of_steps("particles = 3000000"));
    workers();
    config_files();
}
