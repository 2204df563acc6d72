// The arguments of every kernel. scripts/generate.sh turns this file into src/backend/cuda/args.rs.
#pragma once

#include <stdint.h>

#include "params.h"

#ifdef DOGM_BINDGEN
template <class T>
struct DevicePtr {
    T* address;
};
// Vectors are arrays in Rust, with less alignment. Left incomplete, they can only be used behind a pointer.
struct uint2;
struct uint4;
struct float2;
struct float4;
#else
template <class T>
using DevicePtr = T*;
#endif

/// Threads in every block.
constexpr uint32_t BLOCK = 256;

/// The most arrays that one launch of `dogm_scan_totals` takes.
constexpr uint32_t SCAN_MAX_ARRAYS = 8;

/// For `dogm_scan_totals`, with one block an array.
struct ScanArgs {
    /// Each becomes its exclusive prefix sum.
    DevicePtr<uint64_t> arrays[SCAN_MAX_ARRAYS];
    uint32_t lengths[SCAN_MAX_ARRAYS];
    /// Receives the sum of each array.
    DevicePtr<uint64_t> totals;
};

/// The widest digit of a sort pass, in bits.
constexpr uint32_t SORT_MAX_DIGIT_BITS = 12;
/// The most tiles into which a sort pass cuts the keys.
constexpr uint32_t SORT_MAX_TILES = 256;
/// Keys that a block ranks at a time. A tile is a multiple of this.
constexpr uint32_t SORT_ROUND = 2048;
/// Digit values that one block of `dogm_sort_offsets` takes: one 32-byte sector of each tile's counts.
constexpr uint32_t SORT_BINS_PER_BLOCK = 8;

/// For the three kernels of one radix sort pass.
struct SortArgs {
    DevicePtr<const uint32_t> keys;
    /// What the last pass wrote, or null in the first; and what this one writes. A word holds a key's index.
    DevicePtr<const uint32_t> words;
    DevicePtr<uint32_t> sorted;
    /// `[tile][bin]`: first the keys with that digit in the tile, then those in all earlier tiles.
    DevicePtr<uint32_t> counts;
    /// `[bin]`: the keys with that digit.
    DevicePtr<uint32_t> totals;
    uint32_t length;
    uint32_t tile_length;
    uint32_t tiles;
    /// The position of the digit's lowest bit.
    uint32_t shift;
    /// The number of digit values: a power of two, at least `SORT_BINS_PER_BLOCK`.
    uint32_t bins;
    /// The bits of `words` and of `sorted` that hold, above the index, what later passes need of the key. Without
    /// any, those look the key up.
    uint32_t key_mask, sorted_key_mask;
    /// How far to the left the key lies in a word.
    uint32_t key_shift;
};

/// Terms of the sums over a cell's particles.
constexpr uint32_t SUM_TERMS = 7;
/// Terms of the sums over sources: their number, their mass and their new-born mass.
constexpr uint32_t SOURCE_TERMS = 3;
/// Vectors in the record of a cell.
constexpr uint32_t RECORD_VECTORS = 4;

/// Particles whose weights share a vector.
constexpr uint32_t WEIGHT_GROUP = 8;

/// A factor from a mass to a position on the comb: the high half of `(mass << shift) * rate`.
struct Ratio {
    uint64_t rate, shift;
};

/// For every kernel of the filter, from `dogm_predict` to `dogm_resample`.
struct StepArgs {
    StepParams p;
    uint32_t particle_blocks, has_cues;

    /// By particle: the last step's state, this step's, and the index of its predicted cell.
    DevicePtr<const uint4> previous_particles;
    DevicePtr<uint4> particles;
    DevicePtr<uint32_t> keys;
    /// By sorted particle: its original index, and its weight as 16 bits.
    DevicePtr<const uint32_t> sorted;
    DevicePtr<uint4> weights;
    /// By vector of `weights`: the weight of its last particle's cell and block, up to and including that particle.
    DevicePtr<uint32_t> cumulative;
    /// `[term][block]`: the sums of each block's last cell, and then their prefix sums.
    DevicePtr<uint64_t> block_sums;
    DevicePtr<float> particle_mass;

    /// By cell: the measurement grid.
    DevicePtr<const float> measured_occupied, measured_free;
    DevicePtr<const uint32_t> cue_words;
    DevicePtr<const Cue> cues;
    DevicePtr<const uint64_t> observations;
    DevicePtr<const uint32_t> measured_heights;
    /// By cell: the last step's state, and this step's.
    DevicePtr<const float> previous_carried, previous_free, previous_height;
    DevicePtr<float> occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy, height, carried;
    /// By cell: its sorted particles; the two sums of `dogm_match_cues`; its record. `ends` and `matches` rest at 0.
    DevicePtr<uint32_t> starts, ends;
    DevicePtr<uint4> matches, records;
    /// By warp of cells: see marks.cuh.
    DevicePtr<uint4> marks;
    /// By warp of cells, a bit for each: is a source; may be in motion; has an occupied mass, a carried mass or a
    /// height that is not 0; had one in the step before.
    DevicePtr<const uint4> previous_masks;
    DevicePtr<uint4> masks;

    /// `[term][block]` over blocks of cells, and the totals.
    DevicePtr<uint64_t> source_sums;
    DevicePtr<const uint64_t> totals;
    /// To slots, and to births.
    DevicePtr<Ratio> ratios;
    /// By source: the slot after its last, and its cell.
    DevicePtr<uint2> sources;
};

/// For `dogm_forecast_particles` and `dogm_forecast_cells`.
struct ForecastArgs {
    ForecastParams f;
    uint32_t count;
    DevicePtr<const uint4> particles;
    DevicePtr<const float> particle_mass, carried, vx, vy;
    /// Rests at 0.
    DevicePtr<uint32_t> counts;
    DevicePtr<float> forecast;
};

/// A sweep's obstacle returns, gathered by cell. All but `records` rest at 0.
struct ReturnBuffers {
    /// By cell, its lowest and its highest return; and by warp of cells, a bit for each that has any.
    DevicePtr<uint32_t> extremes, has_returns;
    /// The squares about the vehicle that hold any, and every lidar's record of them.
    DevicePtr<uint32_t> squares, records;
};

/// For `dogm_gather_returns`, which takes a scan's `returns` or else a caller's own masses.
struct ReturnArgs {
    RayParams rays;
    BodyParams body;
    uint32_t count;
    DevicePtr<const float2> returns;
    DevicePtr<const float> own_occupied, own_free;
    ReturnBuffers to;
};

/// Words in what is known of a segment: its cells and its `Motion`.
constexpr uint32_t MOTION_WORDS = 9;
/// Warps that take the candidates of a segment's fine search.
constexpr uint32_t FINE_PARTS = 4;
/// The columns and rows of the range image that one block takes.
constexpr uint32_t IMAGE_TILE_COLUMNS = 32, IMAGE_TILE_ROWS = 64;

/// For the kernels that find a sweep's motion, from `dogm_compare` to `dogm_observe`.
struct SweepArgs {
    RayParams rays;
    BodyParams body;
    SweepParams sweep;
    /// Segments and runs that there can be of each: one for every 2 x 2 tiles.
    uint32_t places;
    ReturnBuffers returns;
    /// The range images and likelihood fields of all slots, and the last step's layers.
    DevicePtr<const uint32_t> images;
    DevicePtr<const uint8_t> fields;
    DevicePtr<const float> dynamic, vx, vy;
    /// The sweep's free space, unless it has an image.
    DevicePtr<const float> reach, own_occupied, own_free;
    /// Null in a step with no cues.
    DevicePtr<const uint32_t> cue_words;
    DevicePtr<const Cue> cues;

    /// By cell that has returns.
    DevicePtr<uint2> changes;
    /// By node, which is twice a tile plus 1 for its resting cells: its parent, or all ones if it has no cells.
    DevicePtr<uint32_t> parents;
    /// By segment, and then by run: its cells and the keys of its samples, which rest at 0; and whose motion it takes.
    DevicePtr<uint32_t> counts, keys, leaders;
    /// By segment.
    DevicePtr<uint32_t> motions;
    /// Lists in no order, and their lengths: the segments; the segments and runs; the segments for the fine search,
    /// each with its best coarse candidate.
    DevicePtr<uint32_t> segments, parts, lengths;
    DevicePtr<uint2> promising;
    /// By item of `segments`, its best rank; by item of `promising`, its candidates' scores.
    DevicePtr<uint32_t> bests;
    DevicePtr<float> scores;

    /// By cell: the bits of one sensor's mass for occupied, and its likelihood field near returns, which rest at 0.
    DevicePtr<uint32_t> hits, nearness;
    /// By cell, for the whole step.
    DevicePtr<uint64_t> observations;
    DevicePtr<const uint32_t> heights;
    DevicePtr<uint4> marks;
};

/// For `dogm_paint_blobs`.
struct BlobArgs {
    uint32_t columns;
    DevicePtr<const Blob> blobs;
    DevicePtr<uint32_t> hits, cue_words;
    DevicePtr<uint4> marks;
};

/// For `dogm_forget`.
struct ForgetArgs {
    uint32_t cells;
    DevicePtr<uint4> marks;
    DevicePtr<uint64_t> observations;
    DevicePtr<uint32_t> heights, cue_words;
};

/// For the kernels of a cloud.
struct CloudArgs {
    RayParams rays;
    CloudParams cloud;
    BodyParams body;
    /// The stride and the offsets count floats. A stride of 0 stands for aligned vectors of x, y, z and time.
    uint32_t count, stride, offsets[3];
    /// That of each point's time, if `has_times` is not 0.
    uint32_t time_offset, has_times;
    DevicePtr<const float> points;
    /// `[ring][sector]`.
    DevicePtr<uint32_t> depth, top;
    /// `[sector][ring]`.
    DevicePtr<float> ground;
    /// By sector: how the ground goes on from the last ring that was followed.
    DevicePtr<float> trend;
    /// `[ray][bin]`, as words and as bits; and see clearances.cuh.
    DevicePtr<uint32_t> descent, blocked, clearances;
    /// By ray: the rank of its highest return, and whether it has a ray.
    DevicePtr<uint32_t> highest, has_ray;
    /// By pixel: the two halves of its rays' word, and the range image. Both null if none is made.
    DevicePtr<uint32_t> pixels, image;
    ReturnBuffers returns;
    /// By cell: the bits of the height of its highest return.
    DevicePtr<uint32_t> heights;
};

/// Rings that one launch of `dogm_cloud_ground` follows.
constexpr uint32_t GROUND_RINGS = 24;
/// Words in the trend of a sector.
constexpr uint32_t TREND_WORDS = 6;

/// For `dogm_cloud_ground`, whose further blocks predict the particles from `first_particle` on.
struct GroundArgs {
    CloudArgs cloud;
    StepArgs step;
    uint32_t first_ring, first_particle;
};

struct CloudSweepArgs {
    CloudArgs cloud;
    SweepArgs sweep;
};

/// For `dogm_fuse`. Besides the hits, a pass has `reach`, `clearances`, the caller's own masses, or none of them.
struct FuseArgs {
    RayParams rays;
    uint32_t cells, is_first;
    DevicePtr<const float> reach;
    DevicePtr<const uint32_t> clearances;
    DevicePtr<const float> own_occupied, own_free;
    DevicePtr<uint32_t> hits;
    DevicePtr<float> occupied, free;
    /// See `SweepArgs`; and the likelihood field that the pass is kept as, or null.
    DevicePtr<uint32_t> nearness;
    DevicePtr<uint8_t> field;
    DevicePtr<uint4> marks;
};

/// Counts in a digest: the measured cells that are clutter, and those that move; then the listed cells by rank.
constexpr uint32_t DIGEST_TALLIES = 2 + 33;
/// Words in a `Mover`.
constexpr uint32_t MOVER_WORDS = 10;

/// For the kernels of a digest, and for `dogm_percent`.
struct DigestArgs {
    uint32_t cells;
    DevicePtr<const float> occupied, free, dynamic, vx, vy, var_vx, var_vy, cov_vxy;
    DevicePtr<const float> measured_occupied, measured_free, height, carried;
    /// By warp of cells, a bit for each that is listed. By block, the number that are kept, and then its prefix sum.
    DevicePtr<uint32_t> listed;
    DevicePtr<uint64_t> block_counts;
    /// The result. The tallies begin at 0.
    DevicePtr<uint32_t> thinning, tallies, movers;
    DevicePtr<uint8_t> bytes;
};
