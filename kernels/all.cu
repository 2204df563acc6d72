// Every kernel, as one module, in the order of a step. A file may use what those before it define.
// clang-format off
#include "segments.cu"
#include "cloud.cu"
#include "search.cu"
#include "follow.cu"
#include "sensors.cu"
#include "predict.cu"
#include "sort.cu"
#include "weigh.cu"
#include "scan.cu"
#include "update.cu"
#include "resample.cu"
#include "digest.cu"
