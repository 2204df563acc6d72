//! The kernels' arguments. Generated from `kernels/args.h` by `scripts/generate.sh`: do not edit.
#![allow(dead_code, non_camel_case_types)]

use super::driver::DevicePtr;
use crate::params::*;

type uint2 = [u32; 2];
type uint4 = [u32; 4];
type float2 = [f32; 2];
type float4 = [f32; 4];

/// Threads in every block.
pub const BLOCK: u32 = 256;
/// The most arrays that one launch of `dogm_scan_totals` takes.
pub const SCAN_MAX_ARRAYS: u32 = 8;
/// For `dogm_scan_totals`, with one block an array.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ScanArgs {
    /// Each becomes its exclusive prefix sum.
    pub arrays: [DevicePtr<u64>; 8usize],
    pub lengths: [u32; 8usize],
    /// Receives the sum of each array.
    pub totals: DevicePtr<u64>,
}
/// The widest digit of a sort pass, in bits.
pub const SORT_MAX_DIGIT_BITS: u32 = 12;
/// The most tiles into which a sort pass cuts the keys.
pub const SORT_MAX_TILES: u32 = 256;
/// Keys that a block ranks at a time. A tile is a multiple of this.
pub const SORT_ROUND: u32 = 2048;
/// Digit values that one block of `dogm_sort_offsets` takes: one 32-byte sector of each tile's counts.
pub const SORT_BINS_PER_BLOCK: u32 = 8;
/// For the three kernels of one radix sort pass.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SortArgs {
    pub keys: DevicePtr<u32>,
    /// What the last pass wrote, or null in the first; and what this one writes. A word holds a key's index.
    pub words: DevicePtr<u32>,
    pub sorted: DevicePtr<u32>,
    /// `[tile][bin]`: first the keys with that digit in the tile, then those in all earlier tiles.
    pub counts: DevicePtr<u32>,
    /// `[bin]`: the keys with that digit.
    pub totals: DevicePtr<u32>,
    pub length: u32,
    pub tile_length: u32,
    pub tiles: u32,
    /// The position of the digit's lowest bit.
    pub shift: u32,
    /// The number of digit values: a power of two, at least `SORT_BINS_PER_BLOCK`.
    pub bins: u32,
    /** The bits of `words` and of `sorted` that hold, above the index, what later passes need of the key. Without
    any, those look the key up.*/
    pub key_mask: u32,
    /** The bits of `words` and of `sorted` that hold, above the index, what later passes need of the key. Without
    any, those look the key up.*/
    pub sorted_key_mask: u32,
    /// How far to the left the key lies in a word.
    pub key_shift: u32,
}
/// Terms of the sums over a cell's particles.
pub const SUM_TERMS: u32 = 7;
/// Terms of the sums over sources: their number, their mass and their new-born mass.
pub const SOURCE_TERMS: u32 = 3;
/// Vectors in the record of a cell.
pub const RECORD_VECTORS: u32 = 4;
/// Particles whose weights share a vector.
pub const WEIGHT_GROUP: u32 = 8;
/// A factor from a mass to a position on the comb: the high half of `(mass << shift) * rate`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct Ratio {
    pub rate: u64,
    pub shift: u64,
}
/// For every kernel of the filter, from `dogm_predict` to `dogm_resample`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct StepArgs {
    pub p: StepParams,
    pub particle_blocks: u32,
    pub has_cues: u32,
    /// By particle: the last step's state, this step's, and the index of its predicted cell.
    pub previous_particles: DevicePtr<uint4>,
    pub particles: DevicePtr<uint4>,
    pub keys: DevicePtr<u32>,
    /// By sorted particle: its original index, and its weight as 16 bits.
    pub sorted: DevicePtr<u32>,
    pub weights: DevicePtr<uint4>,
    /// By vector of `weights`: the weight of its last particle's cell and block, up to and including that particle.
    pub cumulative: DevicePtr<u32>,
    /// `[term][block]`: the sums of each block's last cell, and then their prefix sums.
    pub block_sums: DevicePtr<u64>,
    pub particle_mass: DevicePtr<f32>,
    /// By cell: the measurement grid.
    pub measured_occupied: DevicePtr<f32>,
    /// By cell: the measurement grid.
    pub measured_free: DevicePtr<f32>,
    pub cue_words: DevicePtr<u32>,
    pub cues: DevicePtr<Cue>,
    pub observations: DevicePtr<u64>,
    pub measured_heights: DevicePtr<u32>,
    /// By cell: the last step's state, and this step's.
    pub previous_carried: DevicePtr<f32>,
    /// By cell: the last step's state, and this step's.
    pub previous_free: DevicePtr<f32>,
    /// By cell: the last step's state, and this step's.
    pub previous_height: DevicePtr<f32>,
    pub occupied: DevicePtr<f32>,
    pub free: DevicePtr<f32>,
    pub dynamic: DevicePtr<f32>,
    pub vx: DevicePtr<f32>,
    pub vy: DevicePtr<f32>,
    pub var_vx: DevicePtr<f32>,
    pub var_vy: DevicePtr<f32>,
    pub cov_vxy: DevicePtr<f32>,
    pub height: DevicePtr<f32>,
    pub carried: DevicePtr<f32>,
    /// By cell: its sorted particles; the two sums of `dogm_match_cues`; its record. `ends` and `matches` rest at 0.
    pub starts: DevicePtr<u32>,
    /// By cell: its sorted particles; the two sums of `dogm_match_cues`; its record. `ends` and `matches` rest at 0.
    pub ends: DevicePtr<u32>,
    pub matches: DevicePtr<uint4>,
    pub records: DevicePtr<uint4>,
    /// By warp of cells: see marks.cuh.
    pub marks: DevicePtr<uint4>,
    /** By warp of cells, a bit for each: is a source; may be in motion; has an occupied mass, a carried mass or a
    height that is not 0; had one in the step before.*/
    pub previous_masks: DevicePtr<uint4>,
    pub masks: DevicePtr<uint4>,
    /// `[term][block]` over blocks of cells, and the totals.
    pub source_sums: DevicePtr<u64>,
    pub totals: DevicePtr<u64>,
    /// To slots, and to births.
    pub ratios: DevicePtr<Ratio>,
    /// By source: the slot after its last, and its cell.
    pub sources: DevicePtr<uint2>,
}
/// For `dogm_forecast_particles` and `dogm_forecast_cells`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ForecastArgs {
    pub f: ForecastParams,
    pub count: u32,
    pub particles: DevicePtr<uint4>,
    pub particle_mass: DevicePtr<f32>,
    pub carried: DevicePtr<f32>,
    pub vx: DevicePtr<f32>,
    pub vy: DevicePtr<f32>,
    /// Rests at 0.
    pub counts: DevicePtr<u32>,
    pub forecast: DevicePtr<f32>,
}
/// A sweep's obstacle returns, gathered by cell. All but `records` rest at 0.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ReturnBuffers {
    /// By cell, its lowest and its highest return; and by warp of cells, a bit for each that has any.
    pub extremes: DevicePtr<u32>,
    /// By cell, its lowest and its highest return; and by warp of cells, a bit for each that has any.
    pub has_returns: DevicePtr<u32>,
    /// The squares about the vehicle that hold any, and every lidar's record of them.
    pub squares: DevicePtr<u32>,
    /// The squares about the vehicle that hold any, and every lidar's record of them.
    pub records: DevicePtr<u32>,
}
/// For `dogm_gather_returns`, which takes a scan's `returns` or else a caller's own masses.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ReturnArgs {
    pub rays: RayParams,
    pub body: BodyParams,
    pub count: u32,
    pub returns: DevicePtr<float2>,
    pub own_occupied: DevicePtr<f32>,
    pub own_free: DevicePtr<f32>,
    pub to: ReturnBuffers,
}
/// Words in what is known of a segment: its cells and its `Motion`.
pub const MOTION_WORDS: u32 = 9;
/// Warps that take the candidates of a segment's fine search.
pub const FINE_PARTS: u32 = 4;
/// The columns and rows of the range image that one block takes.
pub const IMAGE_TILE_COLUMNS: u32 = 32;
/// The columns and rows of the range image that one block takes.
pub const IMAGE_TILE_ROWS: u32 = 64;
/// For the kernels that find a sweep's motion, from `dogm_compare` to `dogm_observe`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct SweepArgs {
    pub rays: RayParams,
    pub body: BodyParams,
    pub sweep: SweepParams,
    /// Segments and runs that there can be of each: one for every 2 x 2 tiles.
    pub places: u32,
    pub returns: ReturnBuffers,
    /// The range images and likelihood fields of all slots, and the last step's layers.
    pub images: DevicePtr<u32>,
    pub fields: DevicePtr<u8>,
    pub dynamic: DevicePtr<f32>,
    pub vx: DevicePtr<f32>,
    pub vy: DevicePtr<f32>,
    /// The sweep's free space, unless it has an image.
    pub reach: DevicePtr<f32>,
    /// The sweep's free space, unless it has an image.
    pub own_occupied: DevicePtr<f32>,
    /// The sweep's free space, unless it has an image.
    pub own_free: DevicePtr<f32>,
    /// Null in a step with no cues.
    pub cue_words: DevicePtr<u32>,
    pub cues: DevicePtr<Cue>,
    /// By cell that has returns.
    pub changes: DevicePtr<uint2>,
    /// By node, which is twice a tile plus 1 for its resting cells: its parent, or all ones if it has no cells.
    pub parents: DevicePtr<u32>,
    /// By segment, and then by run: its cells and the keys of its samples, which rest at 0; and whose motion it takes.
    pub counts: DevicePtr<u32>,
    /// By segment, and then by run: its cells and the keys of its samples, which rest at 0; and whose motion it takes.
    pub keys: DevicePtr<u32>,
    /// By segment, and then by run: its cells and the keys of its samples, which rest at 0; and whose motion it takes.
    pub leaders: DevicePtr<u32>,
    /// By segment.
    pub motions: DevicePtr<u32>,
    /** Lists in no order, and their lengths: the segments; the segments and runs; the segments for the fine search,
    each with its best coarse candidate.*/
    pub segments: DevicePtr<u32>,
    /** Lists in no order, and their lengths: the segments; the segments and runs; the segments for the fine search,
    each with its best coarse candidate.*/
    pub parts: DevicePtr<u32>,
    /** Lists in no order, and their lengths: the segments; the segments and runs; the segments for the fine search,
    each with its best coarse candidate.*/
    pub lengths: DevicePtr<u32>,
    pub promising: DevicePtr<uint2>,
    /// By item of `segments`, its best rank; by item of `promising`, its candidates' scores.
    pub bests: DevicePtr<u32>,
    pub scores: DevicePtr<f32>,
    /// By cell: the bits of one sensor's mass for occupied, and its likelihood field near returns, which rest at 0.
    pub hits: DevicePtr<u32>,
    /// By cell: the bits of one sensor's mass for occupied, and its likelihood field near returns, which rest at 0.
    pub nearness: DevicePtr<u32>,
    /// By cell, for the whole step.
    pub observations: DevicePtr<u64>,
    pub heights: DevicePtr<u32>,
    pub marks: DevicePtr<uint4>,
}
/// For `dogm_paint_blobs`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct BlobArgs {
    pub columns: u32,
    pub blobs: DevicePtr<Blob>,
    pub hits: DevicePtr<u32>,
    pub cue_words: DevicePtr<u32>,
    pub marks: DevicePtr<uint4>,
}
/// For `dogm_forget`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct ForgetArgs {
    pub cells: u32,
    pub marks: DevicePtr<uint4>,
    pub observations: DevicePtr<u64>,
    pub heights: DevicePtr<u32>,
    pub cue_words: DevicePtr<u32>,
}
/// For the kernels of a cloud.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct CloudArgs {
    pub rays: RayParams,
    pub cloud: CloudParams,
    pub body: BodyParams,
    /// The stride and the offsets count floats. A stride of 0 stands for aligned vectors of x, y, z and time.
    pub count: u32,
    /// The stride and the offsets count floats. A stride of 0 stands for aligned vectors of x, y, z and time.
    pub stride: u32,
    /// The stride and the offsets count floats. A stride of 0 stands for aligned vectors of x, y, z and time.
    pub offsets: [u32; 3usize],
    /// That of each point's time, if `has_times` is not 0.
    pub time_offset: u32,
    /// That of each point's time, if `has_times` is not 0.
    pub has_times: u32,
    pub points: DevicePtr<f32>,
    /// `[ring][sector]`.
    pub depth: DevicePtr<u32>,
    /// `[ring][sector]`.
    pub top: DevicePtr<u32>,
    /// `[sector][ring]`.
    pub ground: DevicePtr<f32>,
    /// By sector: how the ground goes on from the last ring that was followed.
    pub trend: DevicePtr<f32>,
    /// `[ray][bin]`, as words and as bits; and see clearances.cuh.
    pub descent: DevicePtr<u32>,
    /// `[ray][bin]`, as words and as bits; and see clearances.cuh.
    pub blocked: DevicePtr<u32>,
    /// `[ray][bin]`, as words and as bits; and see clearances.cuh.
    pub clearances: DevicePtr<u32>,
    /// By ray: the rank of its highest return, and whether it has a ray.
    pub highest: DevicePtr<u32>,
    /// By ray: the rank of its highest return, and whether it has a ray.
    pub has_ray: DevicePtr<u32>,
    /// By pixel: the two halves of its rays' word, and the range image. Both null if none is made.
    pub pixels: DevicePtr<u32>,
    /// By pixel: the two halves of its rays' word, and the range image. Both null if none is made.
    pub image: DevicePtr<u32>,
    pub returns: ReturnBuffers,
    /// By cell: the bits of the height of its highest return.
    pub heights: DevicePtr<u32>,
}
/// Rings that one launch of `dogm_cloud_ground` follows.
pub const GROUND_RINGS: u32 = 24;
/// Words in the trend of a sector.
pub const TREND_WORDS: u32 = 6;
/// For `dogm_cloud_ground`, whose further blocks predict the particles from `first_particle` on.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct GroundArgs {
    pub cloud: CloudArgs,
    pub step: StepArgs,
    pub first_ring: u32,
    pub first_particle: u32,
}
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct CloudSweepArgs {
    pub cloud: CloudArgs,
    pub sweep: SweepArgs,
}
/// For `dogm_fuse`. Besides the hits, a pass has `reach`, `clearances`, the caller's own masses, or none of them.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct FuseArgs {
    pub rays: RayParams,
    pub cells: u32,
    pub is_first: u32,
    pub reach: DevicePtr<f32>,
    pub clearances: DevicePtr<u32>,
    pub own_occupied: DevicePtr<f32>,
    pub own_free: DevicePtr<f32>,
    pub hits: DevicePtr<u32>,
    pub occupied: DevicePtr<f32>,
    pub free: DevicePtr<f32>,
    /// See `SweepArgs`; and the likelihood field that the pass is kept as, or null.
    pub nearness: DevicePtr<u32>,
    pub field: DevicePtr<u8>,
    pub marks: DevicePtr<uint4>,
}
/// Counts in a digest: the measured cells that are clutter, and those that move; then the listed cells by rank.
pub const DIGEST_TALLIES: u32 = 35;
/// Words in a `Mover`.
pub const MOVER_WORDS: u32 = 10;
/// For the kernels of a digest, and for `dogm_percent`.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct DigestArgs {
    pub cells: u32,
    pub occupied: DevicePtr<f32>,
    pub free: DevicePtr<f32>,
    pub dynamic: DevicePtr<f32>,
    pub vx: DevicePtr<f32>,
    pub vy: DevicePtr<f32>,
    pub var_vx: DevicePtr<f32>,
    pub var_vy: DevicePtr<f32>,
    pub cov_vxy: DevicePtr<f32>,
    pub measured_occupied: DevicePtr<f32>,
    pub measured_free: DevicePtr<f32>,
    pub height: DevicePtr<f32>,
    pub carried: DevicePtr<f32>,
    /// By warp of cells, a bit for each that is listed. By block, the number that are kept, and then its prefix sum.
    pub listed: DevicePtr<u32>,
    pub block_counts: DevicePtr<u64>,
    /// The result. The tallies begin at 0.
    pub thinning: DevicePtr<u32>,
    /// The result. The tallies begin at 0.
    pub tallies: DevicePtr<u32>,
    /// The result. The tallies begin at 0.
    pub movers: DevicePtr<u32>,
    pub bytes: DevicePtr<u8>,
}
