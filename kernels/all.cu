// Every kernel, as one module.
#include "scan.cu"
#include "sort.cu"
