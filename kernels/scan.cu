// The upper level of a prefix sum: from the total of each tile to the sum of all tiles before it.
#include "scan.cuh"

DOGM_KERNEL(dogm_scan_totals, ScanArgs) {
    uint64_t* const values = args.arrays[blockIdx.x];
    const uint32_t length = args.lengths[blockIdx.x];
    uint64_t carry = 0;
    for (uint64_t start = 0; start < length; start += BLOCK) {
        const uint64_t i = start + threadIdx.x;
        uint64_t total;
        const uint64_t before = block_exclusive_scan<uint64_t>(i < length ? values[i] : 0, total);
        if (i < length) values[i] = carry + before;
        carry += total;
    }
    if (threadIdx.x == 0) args.totals[blockIdx.x] = carry;
}
