// Without a CUDA device the library loads, says why it cannot use one, and "auto" takes the CPU.
#include "support.h"

int main(void) {
    dogm_config* config = small_config(NULL, "cuda");
    dogm_mapper* mapper = NULL;
    dogm_info info = {.struct_size = sizeof info};
    CHECK(dogm_check_cuda() == DOGM_ERROR_UNAVAILABLE && strlen(dogm_last_error()) > 0);
    CHECK(dogm_mapper_new(config, &mapper) == DOGM_ERROR_UNAVAILABLE);
    CHECK(dogm_mapper_new_on_cuda_stream(config, NULL, &mapper) == DOGM_ERROR_UNAVAILABLE && mapper == NULL);
    OK(dogm_config_set(config, "backend", "auto"));
    mapper = mapper_of(config);
    CHECK(!dogm_get_info(mapper, &info) && info.backend == DOGM_BACKEND_CPU);
    dogm_mapper_free(mapper);
    return 0;
}
