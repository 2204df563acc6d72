// The numbers that the host works out for a step. Both back ends read them; src/params.rs is generated from this file.
#pragma once

#include <stdint.h>

/// The filter's parameters for one step. Retentions and probabilities are for the step's own `dt`.
typedef struct StepParams {
    /// A `Model`.
    uint32_t model;
    uint32_t columns, rows;
    /// How far the window moved, in cells. With `restart`, by its whole size.
    int32_t shift_x, shift_y;
    /// 1 if nothing of the last window is left.
    uint32_t restart;
    /// The most particles, and the fewest.
    uint32_t particles, min_particles;
    /// Between those, so many for a mass of 1.
    uint32_t particles_per_mass;
    uint32_t births;
    uint32_t predict_key, birth_key;
    float comb_phase;
    float dt, cells_per_metre, offset_steps_per_metre;

    float persistence, position_sigma, velocity_sigma, manoeuvre_probability, acceleration_sigma;

    float birth_probability, birth_sigma, birth_uniform_share, birth_traffic_share;
    float birth_max_speed, heading_x, heading_y;

    float free_retention, mahalanobis_threshold;
    uint32_t exact_likelihood;
    /// 1 or 0, as a factor.
    float static_mass;
    /// Whether static mass above `LASTING_MASS` stays, once sweeps have shown it to stand.
    uint32_t remembers;
    float static_retention, slow_transfer, slow_half_precision;
    uint32_t evidence;
    float evidence_retention, evidence_gain, unconfirmed_retention, hidden_retention, min_speed_fourth;
    float coast_contraction;
    /// Whether the covariance layers of a cell with measured occupancy are `calibrated`.
    uint32_t calibrates;

    uint32_t forward_model;
    float true_positive, false_positive, probability_margin, prior, epsilon;
    /// 1 if particles are also born in cells with no measured mass for occupied.
    uint32_t births_everywhere;
    /// Whether births, and the share of `multi-model` that is redrawn, ignore a measured velocity.
    uint32_t blind_births;
    /// `velocity_sigma` if a step's velocity noise already moves the particle in that step, or else 0.
    float early_velocity_sigma;
    /// 1 if arriving particles push a cell's static and empty parts aside.
    uint32_t displace;
} StepParams;

/// How to move the particles for a forecast.
typedef struct ForecastParams {
    uint32_t columns, rows;
    /// Cells that a particle goes for each m/s.
    float cells_per_speed;
    /// A particle with less evidence for motion stays where it is.
    float min_evidence;
    /// How far a particle's velocity is drawn toward that of its cell.
    float pull;
} ForecastParams;

/// A measured velocity over ground, in m/s: one component for Doppler, two for a detection.
typedef struct Cue {
    /// The unit vector along which `speed` was measured.
    float x, y;
    float speed;
    /// To the left of it.
    float cross_speed;
    /// `sigma` over the standard deviation of `cross_speed`; 0 if that was not measured.
    float cross_weight;
    float sigma, half_precision;
    /// The likelihood's peak over the density of clutter.
    float peak;
    /// How long ago the velocity held, in s.
    float lag;
    /// How well other measurements bear it out; from about 1 on, it is no clutter.
    float support;
} Cue;

/// A box with Gaussian edges: one radar return or detection. Lengths are in cells.
typedef struct Blob {
    /// The centre, from the window's origin, and the unit vector along the box.
    float x, y, axis_x, axis_y;
    float half_length, half_width;
    /// Half the inverse covariance of the centre, in the box's axes.
    float xx, yy, xy;
    /// Mass for occupied and association probability inside the box.
    float occupied, association;
    /// Index of its `Cue`; 0 for none.
    uint32_t cue;
    /// The cells that it can touch.
    uint32_t first_column, first_row, columns, rows;
} Blob;

/// What scans and clouds share. Lengths are in m.
typedef struct RayParams {
    uint32_t columns, rows;
    float resolution, cells_per_metre;
    /// The sensor, from the window's origin.
    float sensor_x, sensor_y;
    float occupied, free;
    /// Variance of the vehicle's position and of its heading.
    float position_variance, yaw_variance;
    /// A cell is free only if the rays pass `margin` beyond it, within `half_width / range + half_angle` on each side.
    float margin, half_width, half_angle;
    /// Maps an offset along the world's axes into the plane in which the rays are numbered; row by row.
    float plane[4];
    /// The angle at which ray 0 begins, in turns; rays in a turn, negative if clockwise; and how many there are.
    float first_turn, rays_per_turn;
    uint32_t rays;
    /// Clouds: range bins, and bins in a metre. Scans have 0 bins.
    uint32_t bins;
    float bins_per_metre;
} RayParams;

/// How a sensor moves during a sweep, along its own axes.
typedef struct SweepMotion {
    /// In m/s and rad/s.
    float velocity[3], spin[3];
} SweepMotion;

/// What a cloud needs besides. Each `float[3]` maps a point in the sensor's frame to one coordinate.
typedef struct CloudParams {
    /// Along the world's axes, from the sensor.
    float to_x[3], to_y[3], to_z[3];
    /// Along the vehicle's z axis, from the sensor.
    float to_up[3];
    /// Where the vehicle's origin is along its z axis, from the sensor.
    float origin_height;
    float min_height, max_height, max_slope, max_bank;
    uint32_t remove_ground;
    /// Rings of the ground estimate, and rings in a metre.
    uint32_t rings;
    float rings_per_metre;
    SweepMotion motion;
} CloudParams;

/// Where the vehicle is, for telling its own returns. Lengths are in m.
typedef struct BodyParams {
    /// Maps an offset from the sensor along the world's axes to the vehicle's forward and left.
    float to_forward[3], to_left[3];
    /// The middle of the outline, from the sensor, and its half length and half width.
    float forward, left, half_length, half_width;
    /// Squares of the lidar's record in a metre, and which record that is.
    float squares_per_metre;
    uint32_t record;
    /// The weight of this sweep in the record.
    float gain;
} BodyParams;

/// An earlier sweep of the same sensor, as seen from the present one.
typedef struct Reference {
    /// Where its range image and its likelihood field are kept.
    uint32_t slot;
    /// In s.
    float age;
    /// Added to a cell of the present window, this gives the same cell in its own.
    int32_t shift_x, shift_y;
    /// The present sensor from where it was then, along the world's axes, in m.
    float offset[3];
    /// What errors of the poses add to the tolerance of a range, in m.
    float slack;
} Reference;

/// The most earlier sweeps that one is compared with.
#define MAX_REFERENCES 8

/// What the search for motion in a sweep needs.
typedef struct SweepParams {
    /// 1 if motion is sought at all, and 1 if the sweeps have range images.
    uint32_t enabled, has_image;
    /// Where this sweep is kept.
    uint32_t slot;
    /// The youngest first.
    uint32_t references;
    Reference past[MAX_REFERENCES];
    /// The radius of a return in the likelihood field, in cells.
    float radius;
    /// Cells in touching tiles belong to one segment.
    uint32_t tile_size, tile_columns, tile_rows;
    /// The coarse search tries `search_steps` steps of `search_stride` cells to each side.
    uint32_t search_steps, search_stride;
    /// See `ds_phd.min_speed` and `ds_phd.coherence`.
    float min_speed, coherence;
    /// 1 if a segment's velocity is passed on to the filter.
    uint32_t gives_velocity;
    /// Added to a cell of the present window, this gives the same cell in the last step's, which was `last_age`
    /// seconds before this sweep.
    int32_t shift_x, shift_y;
    float last_age;
    /// The cells that a mover has gone for each m/s, from this sweep's stamp to the step.
    float cells_per_speed;
} SweepParams;
