//! The numbers of a step. Generated from `kernels/params.h` by `scripts/generate.sh`: do not edit.

pub const MAX_REFERENCES: u32 = 8;
/// The filter's parameters for one step. Retentions and probabilities are for the step's own `dt`.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct StepParams {
    /// A `Model`.
    pub model: u32,
    pub columns: u32,
    pub rows: u32,
    /// How far the window moved, in cells. With `restart`, by its whole size.
    pub shift_x: i32,
    /// How far the window moved, in cells. With `restart`, by its whole size.
    pub shift_y: i32,
    /// 1 if nothing of the last window is left.
    pub restart: u32,
    /// The most particles, and the fewest.
    pub particles: u32,
    /// The most particles, and the fewest.
    pub min_particles: u32,
    /// Between those, so many for a mass of 1.
    pub particles_per_mass: u32,
    pub births: u32,
    pub predict_key: u32,
    pub birth_key: u32,
    pub comb_phase: f32,
    pub dt: f32,
    pub cells_per_metre: f32,
    pub offset_steps_per_metre: f32,
    pub persistence: f32,
    pub position_sigma: f32,
    pub velocity_sigma: f32,
    pub manoeuvre_probability: f32,
    pub acceleration_sigma: f32,
    pub birth_probability: f32,
    pub birth_sigma: f32,
    pub birth_uniform_share: f32,
    pub birth_traffic_share: f32,
    pub birth_max_speed: f32,
    pub heading_x: f32,
    pub heading_y: f32,
    pub free_retention: f32,
    pub mahalanobis_threshold: f32,
    pub exact_likelihood: u32,
    /// 1 or 0, as a factor.
    pub static_mass: f32,
    /// Whether static mass above `LASTING_MASS` stays, once sweeps have shown it to stand.
    pub remembers: u32,
    pub static_retention: f32,
    pub slow_transfer: f32,
    pub slow_half_precision: f32,
    pub evidence: u32,
    pub evidence_retention: f32,
    pub evidence_gain: f32,
    pub unconfirmed_retention: f32,
    pub hidden_retention: f32,
    pub min_speed_fourth: f32,
    pub coast_contraction: f32,
    /// Whether the covariance layers of a cell with measured occupancy are `calibrated`.
    pub calibrates: u32,
    pub forward_model: u32,
    pub true_positive: f32,
    pub false_positive: f32,
    pub probability_margin: f32,
    pub prior: f32,
    pub epsilon: f32,
    /// 1 if particles are also born in cells with no measured mass for occupied.
    pub births_everywhere: u32,
    /// Whether births, and the share of `multi-model` that is redrawn, ignore a measured velocity.
    pub blind_births: u32,
    /// `velocity_sigma` if a step's velocity noise already moves the particle in that step, or else 0.
    pub early_velocity_sigma: f32,
    /// 1 if arriving particles push a cell's static and empty parts aside.
    pub displace: u32,
}
/// How to move the particles for a forecast.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct ForecastParams {
    pub columns: u32,
    pub rows: u32,
    /// Cells that a particle goes for each m/s.
    pub cells_per_speed: f32,
    /// A particle with less evidence for motion stays where it is.
    pub min_evidence: f32,
    /// How far a particle's velocity is drawn toward that of its cell.
    pub pull: f32,
}
/// A measured velocity over ground, in m/s: one component for Doppler, two for a detection.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Cue {
    /// The unit vector along which `speed` was measured.
    pub x: f32,
    /// The unit vector along which `speed` was measured.
    pub y: f32,
    pub speed: f32,
    /// To the left of it.
    pub cross_speed: f32,
    /// `sigma` over the standard deviation of `cross_speed`; 0 if that was not measured.
    pub cross_weight: f32,
    pub sigma: f32,
    pub half_precision: f32,
    /// The likelihood's peak over the density of clutter.
    pub peak: f32,
    /// How long ago the velocity held, in s.
    pub lag: f32,
    /// How well other measurements bear it out; from about 1 on, it is no clutter.
    pub support: f32,
}
/// A box with Gaussian edges: one radar return or detection. Lengths are in cells.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Blob {
    /// The centre, from the window's origin, and the unit vector along the box.
    pub x: f32,
    /// The centre, from the window's origin, and the unit vector along the box.
    pub y: f32,
    /// The centre, from the window's origin, and the unit vector along the box.
    pub axis_x: f32,
    /// The centre, from the window's origin, and the unit vector along the box.
    pub axis_y: f32,
    pub half_length: f32,
    pub half_width: f32,
    /// Half the inverse covariance of the centre, in the box's axes.
    pub xx: f32,
    /// Half the inverse covariance of the centre, in the box's axes.
    pub yy: f32,
    /// Half the inverse covariance of the centre, in the box's axes.
    pub xy: f32,
    /// Mass for occupied and association probability inside the box.
    pub occupied: f32,
    /// Mass for occupied and association probability inside the box.
    pub association: f32,
    /// Index of its `Cue`; 0 for none.
    pub cue: u32,
    /// The cells that it can touch.
    pub first_column: u32,
    /// The cells that it can touch.
    pub first_row: u32,
    /// The cells that it can touch.
    pub columns: u32,
    /// The cells that it can touch.
    pub rows: u32,
}
/// What scans and clouds share. Lengths are in m.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct RayParams {
    pub columns: u32,
    pub rows: u32,
    pub resolution: f32,
    pub cells_per_metre: f32,
    /// The sensor, from the window's origin.
    pub sensor_x: f32,
    /// The sensor, from the window's origin.
    pub sensor_y: f32,
    pub occupied: f32,
    pub free: f32,
    /// Variance of the vehicle's position and of its heading.
    pub position_variance: f32,
    /// Variance of the vehicle's position and of its heading.
    pub yaw_variance: f32,
    /// A cell is free only if the rays pass `margin` beyond it, within `half_width / range + half_angle` on each side.
    pub margin: f32,
    /// A cell is free only if the rays pass `margin` beyond it, within `half_width / range + half_angle` on each side.
    pub half_width: f32,
    /// A cell is free only if the rays pass `margin` beyond it, within `half_width / range + half_angle` on each side.
    pub half_angle: f32,
    /// Maps an offset along the world's axes into the plane in which the rays are numbered; row by row.
    pub plane: [f32; 4usize],
    /// The angle at which ray 0 begins, in turns; rays in a turn, negative if clockwise; and how many there are.
    pub first_turn: f32,
    /// The angle at which ray 0 begins, in turns; rays in a turn, negative if clockwise; and how many there are.
    pub rays_per_turn: f32,
    pub rays: u32,
    /// Clouds: range bins, and bins in a metre. Scans have 0 bins.
    pub bins: u32,
    pub bins_per_metre: f32,
}
/// How a sensor moves during a sweep, along its own axes.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct SweepMotion {
    /// In m/s and rad/s.
    pub velocity: [f32; 3usize],
    /// In m/s and rad/s.
    pub spin: [f32; 3usize],
}
/// What a cloud needs besides. Each `float[3]` maps a point in the sensor's frame to one coordinate.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct CloudParams {
    /// Along the world's axes, from the sensor.
    pub to_x: [f32; 3usize],
    /// Along the world's axes, from the sensor.
    pub to_y: [f32; 3usize],
    /// Along the world's axes, from the sensor.
    pub to_z: [f32; 3usize],
    /// Along the vehicle's z axis, from the sensor.
    pub to_up: [f32; 3usize],
    /// Where the vehicle's origin is along its z axis, from the sensor.
    pub origin_height: f32,
    pub min_height: f32,
    pub max_height: f32,
    pub max_slope: f32,
    pub max_bank: f32,
    pub remove_ground: u32,
    /// Rings of the ground estimate, and rings in a metre.
    pub rings: u32,
    pub rings_per_metre: f32,
    pub motion: SweepMotion,
}
/// Where the vehicle is, for telling its own returns. Lengths are in m.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct BodyParams {
    /// Maps an offset from the sensor along the world's axes to the vehicle's forward and left.
    pub to_forward: [f32; 3usize],
    /// Maps an offset from the sensor along the world's axes to the vehicle's forward and left.
    pub to_left: [f32; 3usize],
    /// The middle of the outline, from the sensor, and its half length and half width.
    pub forward: f32,
    /// The middle of the outline, from the sensor, and its half length and half width.
    pub left: f32,
    /// The middle of the outline, from the sensor, and its half length and half width.
    pub half_length: f32,
    /// The middle of the outline, from the sensor, and its half length and half width.
    pub half_width: f32,
    /// Squares of the lidar's record in a metre, and which record that is.
    pub squares_per_metre: f32,
    pub record: u32,
    /// The weight of this sweep in the record.
    pub gain: f32,
}
/// An earlier sweep of the same sensor, as seen from the present one.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct Reference {
    /// Where its range image and its likelihood field are kept.
    pub slot: u32,
    /// In s.
    pub age: f32,
    /// Added to a cell of the present window, this gives the same cell in its own.
    pub shift_x: i32,
    /// Added to a cell of the present window, this gives the same cell in its own.
    pub shift_y: i32,
    /// The present sensor from where it was then, along the world's axes, in m.
    pub offset: [f32; 3usize],
    /// What errors of the poses add to the tolerance of a range, in m.
    pub slack: f32,
}
/// What the search for motion in a sweep needs.
#[repr(C)]
#[derive(Debug, Default, Copy, Clone, bytemuck::Pod, bytemuck::Zeroable)]
pub struct SweepParams {
    /// 1 if motion is sought at all, and 1 if the sweeps have range images.
    pub enabled: u32,
    /// 1 if motion is sought at all, and 1 if the sweeps have range images.
    pub has_image: u32,
    /// Where this sweep is kept.
    pub slot: u32,
    /// The youngest first.
    pub references: u32,
    pub past: [Reference; 8usize],
    /// The radius of a return in the likelihood field, in cells.
    pub radius: f32,
    /// Cells in touching tiles belong to one segment.
    pub tile_size: u32,
    /// Cells in touching tiles belong to one segment.
    pub tile_columns: u32,
    /// Cells in touching tiles belong to one segment.
    pub tile_rows: u32,
    /// The coarse search tries `search_steps` steps of `search_stride` cells to each side.
    pub search_steps: u32,
    /// The coarse search tries `search_steps` steps of `search_stride` cells to each side.
    pub search_stride: u32,
    /// See `ds_phd.min_speed` and `ds_phd.coherence`.
    pub min_speed: f32,
    /// See `ds_phd.min_speed` and `ds_phd.coherence`.
    pub coherence: f32,
    /// 1 if a segment's velocity is passed on to the filter.
    pub gives_velocity: u32,
    /** Added to a cell of the present window, this gives the same cell in the last step's, which was `last_age`
    seconds before this sweep.*/
    pub shift_x: i32,
    /** Added to a cell of the present window, this gives the same cell in the last step's, which was `last_age`
    seconds before this sweep.*/
    pub shift_y: i32,
    pub last_age: f32,
    /// The cells that a mover has gone for each m/s, from this sweep's stamp to the step.
    pub cells_per_speed: f32,
}
