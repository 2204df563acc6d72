// Mappers on their own threads, each with its own number of workers and its own last error, give the same map.
#include <dirent.h>
#include <pthread.h>

#include "support.h"

enum { MAPPERS = 3, STEPS = 6 };

static int running_threads(void) {
    DIR* tasks = opendir("/proc/self/task");
    int count = 0;
    for (struct dirent* entry; (entry = readdir(tasks));) count += entry->d_name[0] != '.';
    closedir(tasks);
    return count;
}

static void* run(void* mapper) {
    CHECK(!strcmp(dogm_last_error(), ""));
    REFUSED(dogm_reset(NULL), NULL, "mapper");
    OK(run_square(mapper, 0, STEPS));
    return NULL;
}

int main(void) {
    dogm_mapper* mappers[MAPPERS];
    pthread_t threads[MAPPERS];
    for (int index = 0; index < MAPPERS; ++index) {
        dogm_config* config = small_config(NULL, "cpu");
        const int before = running_threads();
        OK(dogm_config_set_number(config, "threads", 1 + index));
        mappers[index] = mapper_of(config);
        CHECK(running_threads() == before + index);
    }
    REFUSED(dogm_config_validate(NULL), NULL, "config");
    for (int index = 0; index < MAPPERS; ++index) CHECK(!pthread_create(threads + index, NULL, run, mappers[index]));
    for (int index = 0; index < MAPPERS; ++index) CHECK(!pthread_join(threads[index], NULL));
    CHECK(strstr(dogm_last_error(), "config") && same_maps(mappers[0], mappers[1]) &&
          same_maps(mappers[0], mappers[2]));
    for (int index = 0; index < MAPPERS; ++index) dogm_mapper_free(mappers[index]);
    return 0;
}
