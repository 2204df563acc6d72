//! Every setting of a [`Mapper`](crate::Mapper), in SI units. A field's path is also its key in TOML and in C.

pub(crate) mod file;
mod filters;
mod particles;
mod presets;
pub(crate) mod schema;
mod sensors;
mod text;
pub(crate) mod tracking;

pub use filters::{
    BinaryBayesConfig, DirectSirConfig, DsPhdConfig, HsbofConfig, MultiModelConfig, PhdMibConfig, SensorModel,
};
pub use particles::{BirthConfig, MotionConfig};
pub use presets::Preset;
pub use sensors::{DetectionsConfig, LidarConfig, RadarConfig};
pub use tracking::TrackingConfig;

use crate::error::{Result, check_range};
use crate::grid::{Pose, Window};
use schema::{Section, choice, section};

/// The most cells along one side of the grid.
const MAX_SIDE: f64 = 16_384.0;
/// The most cells in the grid.
const MAX_CELLS: f64 = 16_777_216.0;

choice! {
    /// The equations that turn measurement grids into a map.
    Filter = "filter" {
        /// DS-PHD/MIB (Nuss et al., sections VI and VII).
        DsPhd = "ds-phd",
        /// PHD/MIB (Nuss et al., sections IV and V).
        PhdMib = "phd-mib",
        /// The hybrid sampling Bayesian occupancy filter (Nègre et al.).
        Hsbof = "hsbof",
        /// The multiple-model particle filter (Yuan et al.).
        MultiModel = "multi-model",
        /// Direct mapping with a SIR filter (Teeuwen). CPU only.
        DirectSir = "direct-sir",
        /// The static binary Bayes filter (Nuss et al., section II-A).
        BinaryBayes = "binary-bayes",
    }
}

choice! {
    /// Where the filter runs.
    Backend = "backend" {
        /// CUDA if a device is there and agrees with the CPU in a short comparison, or else the CPU.
        Auto = "auto",
        /// SIMD threads.
        Cpu = "cpu",
        /// The CUDA kernels; an error if they cannot run.
        Cuda = "cuda",
    }
}

choice! {
    /// The widest vector instructions that the CPU back end may use. The map does not depend on it.
    Simd = "simd" {
        /// The best that the processor has.
        Auto = "auto",
        /// No more than AVX2, for processors that slow down under AVX-512.
        Avx2 = "avx2",
        /// What every processor of the target has: SSE2 or NEON.
        Baseline = "baseline",
    }
}

section! {
    /// The size of the map.
    GridConfig = "grid" {
        /// Extent along world x, in m.
        size_x: f64 = 120.0, 0.001..=100_000.0;
        /// Extent along world y, in m.
        size_y: f64 = 120.0, 0.001..=100_000.0;
        /// Edge of a cell, in m.
        resolution: f64 = 0.2, 0.01..=10.0;
        /// How far ahead of the vehicle, along its heading, the middle of the grid is, in m.
        ahead: f64 = 0.0, -1000.0..=1000.0;
    }
}

section! {
    /// The vehicle's outline in its own frame. Returns inside it are dropped.
    VehicleConfig = "vehicle" {
        /// From the origin to the front, in m.
        front: f64 = 2.4, 0.0..=50.0;
        /// From the origin to the rear, in m.
        rear: f64 = 1.6, 0.0..=50.0;
        /// Whole width, in m.
        width: f64 = 2.0, 0.0..=50.0;
        /// From the origin to the centre line, to the left, in m.
        centre: f64 = 0.0, -50.0..=50.0;
    }
}

section! {
    /// All settings. Start from [`Config::default`] or [`Config::preset`] and change fields.
    ///
    /// ```
    /// use dogm::{Config, Filter, Preset};
    /// let mut config = Config::preset(Filter::DsPhd, Preset::Indoor);
    /// config.particles = 100_000;
    /// config.validate()?;
    /// # Ok::<(), dogm::Error>(())
    /// ```
    Config = "" {
        /// The filter.
        filter: Filter = Filter::DsPhd;
        /// Where the filter runs.
        backend: Backend = Backend::Auto;
        /// CPU threads, the caller's included; 0 means one a core, up to 8. The map does not depend on it.
        threads: u32 = 0, 0..=256;
        /// The widest vector instructions to use. The map does not depend on it.
        simd: Simd = Simd::Auto;
        /// The CUDA device, counted from 0 among those that `CUDA_VISIBLE_DEVICES` leaves.
        cuda_device: u32 = 0, 0..=1023;
        /// Whether a thread that waits for the CUDA device sleeps. Otherwise the context decides, and mostly spins.
        blocking_waits: bool = false;
        /// Touch all memory at the start, so that no step waits for a page. The map does not depend on it.
        prefault: bool = false;
        /// A sensor is silent once it has had no measurement for this long, in s.
        sensor_timeout: f64 = 0.5, 0.0..=1e6;
        /// Seed of all random numbers.
        seed: u64 = 0;
        /// The most particles kept from step to step.
        particles: u32 = 500_000, 1..=33_554_432;
        /// Where the Mahalanobis test alone decides, the squared distance from rest at which a cell is moving.
        mahalanobis_threshold: f64 = 6.0, 0.001..=1e6;
    }
    sections {
        /// The size of the map.
        grid: GridConfig;
        /// The vehicle's outline.
        vehicle: VehicleConfig;
        /// The model of scans and clouds.
        lidar: LidarConfig;
        /// The model of radar returns.
        radar: RadarConfig;
        /// The model of bird's-eye detections.
        detections: DetectionsConfig;
        /// How particles move.
        motion: MotionConfig;
        /// Where new particles come from.
        birth: BirthConfig;
        /// The `ds-phd` filter.
        ds_phd: DsPhdConfig;
        /// The `phd-mib` filter.
        phd_mib: PhdMibConfig;
        /// The `hsbof` filter.
        hsbof: HsbofConfig;
        /// The `multi-model` filter.
        multi_model: MultiModelConfig;
        /// The `direct-sir` filter.
        direct_sir: DirectSirConfig;
        /// The `binary-bayes` filter.
        binary_bayes: BinaryBayesConfig;
        /// Grouping and tracking of moving objects.
        tracking: TrackingConfig;
    }
}

impl Config {
    /// Checks every value, and the size of the grid. [`Mapper::new`](crate::Mapper::new) does so too.
    pub fn validate(&self) -> Result<()> {
        self.check_ranges()?;
        check_range(
            "birth.uniform_share + birth.traffic_share",
            self.birth.uniform_share + self.birth.traffic_share,
            0.0,
            1.0,
        )?;
        self.lidar.validate()?;
        let [columns, rows] = self.grid.cells();
        check_range("grid.size_x / grid.resolution", columns, 1.0, MAX_SIDE)?;
        check_range("grid.size_y / grid.resolution", rows, 1.0, MAX_SIDE)?;
        check_range(
            "the number of cells (grid.size_x by grid.size_y at grid.resolution)",
            columns * rows,
            1.0,
            MAX_CELLS,
        )
    }

    /// Takes over the keys that say where a map is computed. They do not change it, so snapshots leave them out.
    pub(crate) fn take_placement_from(&mut self, other: &Self) {
        (self.backend, self.threads, self.simd) = (other.backend, other.threads, other.simd);
        (self.cuda_device, self.blocking_waits) = (other.cuda_device, other.blocking_waits);
        self.prefault = other.prefault;
    }
}

impl GridConfig {
    fn cells(&self) -> [f64; 2] {
        [self.size_x, self.size_y].map(|size| (size / self.resolution).round())
    }

    /// The window of a step at this pose.
    pub(crate) fn window_at(&self, world_from_vehicle: &Pose) -> Window {
        let [x, y, _] = world_from_vehicle.transform([self.ahead, 0.0, 0.0]);
        self.window().around([x, y])
    }

    /// The window of a checked config, around the world's origin.
    pub(crate) fn window(&self) -> Window {
        let [columns, rows] = self.cells();
        Window::new(columns as usize, rows as usize, self.resolution)
    }
}
