// dogm: dynamic occupancy grid maps. C99 and C++. Start with dogm_config_new, dogm_mapper_new, dogm_add_sensor,
// dogm_step and dogm_get_layers.
//
// Units     SI. Frames are right-handed, with x forward and z up. Velocities are over ground.
// Errors    A call that can fail returns a dogm_status, and dogm_last_error says why. It has then changed neither its
//           handles nor its outputs, except as DOGM_ERROR_CUDA and DOGM_ERROR_INTERNAL say. Nothing is ever printed.
// Pointers  Each must be valid for the call, and none is kept after it unless that is stated. Null is an error, except
//           for an empty array, in a function that frees, and where stated. Text is UTF-8 and ends with a NUL.
// Structs   Start every struct as zeros. Later releases may add fields at the end, so set struct_size, where there is
//           one, to the struct's sizeof, in outputs too. With an array, pass the sizeof of an element as the stride.
// Buffers   A call with a capacity and a count sets the count to the number of elements that there are, a text's NUL
//           included. It does so with DOGM_ERROR_SHORT_BUFFER too. Null with capacity 0 asks for the count alone.
// Threads   Handles share nothing, and can move between threads. Calls on one handle must not overlap, unless all of
//           them take it as const.
// Floats    A call runs in the default floating-point environment, and leaves the thread's own as it found it.
// CUDA      Every call leaves the thread's current context as it found it.

#ifndef DOGM_H
#define DOGM_H

// Generated from src/ffi by scripts/generate.sh: do not edit.

#include <stddef.h>
#include <stdint.h>

// Changes only with the SONAME.
#define DOGM_VERSION_MAJOR 1

// Rises when something is added.
#define DOGM_VERSION_MINOR 1

// Rises with fixes.
#define DOGM_VERSION_PATCH 0

// The result of a call. The numbers never change; later releases may add more.
enum dogm_status
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // Success.
    DOGM_OK = 0,
    // A required pointer is null.
    DOGM_ERROR_NULL = 1,
    // An argument, a field or a config value is outside what is allowed.
    DOGM_ERROR_INVALID = 2,
    // A config key does not exist.
    DOGM_ERROR_UNKNOWN_KEY = 3,
    // An output buffer is too short.
    DOGM_ERROR_SHORT_BUFFER = 4,
    // A step or an update is earlier than the one before it.
    DOGM_ERROR_TIME_WENT_BACKWARDS = 5,
    // Host or device memory ran out. Free some, or ask for a smaller map, and call again.
    DOGM_ERROR_OUT_OF_MEMORY = 6,
    // The back end cannot run here, or cannot do what was asked.
    DOGM_ERROR_UNAVAILABLE = 7,
    // A CUDA driver call failed, and the map is lost. `dogm_reset` or `dogm_restore` may bring the mapper back.
    // A sticky error, such as a fault on the device, fails those too, and lasts until the process ends: restore a
    // snapshot into a mapper whose "backend" is "cpu", or restart.
    DOGM_ERROR_CUDA = 8,
    // A snapshot is damaged, or was written by a later release.
    DOGM_ERROR_SNAPSHOT = 9,
    // A bug in the library. Reset, restore or free the handles that the call was given.
    DOGM_ERROR_INTERNAL = 10,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dogm_status dogm_status;
#else
typedef uint32_t dogm_status;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Where a mapper runs.
enum dogm_backend
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // SIMD threads.
    DOGM_BACKEND_CPU = 1,
    // The CUDA kernels.
    DOGM_BACKEND_CUDA = 2,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dogm_backend dogm_backend;
#else
typedef uint32_t dogm_backend;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Names one of the layers of `dogm_layers`.
enum dogm_layer
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    DOGM_LAYER_OCCUPIED = 0,
    DOGM_LAYER_FREE = 1,
    DOGM_LAYER_DYNAMIC = 2,
    DOGM_LAYER_VX = 3,
    DOGM_LAYER_VY = 4,
    DOGM_LAYER_VAR_VX = 5,
    DOGM_LAYER_VAR_VY = 6,
    DOGM_LAYER_COV_VXY = 7,
    DOGM_LAYER_MEASURED_OCCUPIED = 8,
    DOGM_LAYER_MEASURED_FREE = 9,
    DOGM_LAYER_HEIGHT = 10,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dogm_layer dogm_layer;
#else
typedef uint32_t dogm_layer;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// How much a log message matters.
enum dogm_log_level
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // A bug in the library, with its place in the source.
    DOGM_LOG_ERROR = 1,
    // Something that the host should look into.
    DOGM_LOG_WARN = 2,
    // Rare events, such as the choice of a back end.
    DOGM_LOG_INFO = 3,
    // What can happen in every step, such as dropped points.
    DOGM_LOG_DEBUG = 4,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dogm_log_level dogm_log_level;
#else
typedef uint32_t dogm_log_level;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// Where an input is.
enum dogm_memory
#if defined(__cplusplus) || __STDC_VERSION__ >= 202311L
  : uint32_t
#endif // defined(__cplusplus) || __STDC_VERSION__ >= 202311L
 {
    // Host memory, which is not needed after the call.
    DOGM_MEMORY_HOST = 0,
    // Device memory of the mapper's CUDA context. It must stay valid and unchanged until the mapper's stream has
    // finished the step. Addresses, strides and offsets must be multiples of 4.
    DOGM_MEMORY_DEVICE = 1,
};
#ifndef __cplusplus
#if __STDC_VERSION__ >= 202311L
typedef enum dogm_memory dogm_memory;
#else
typedef uint32_t dogm_memory;
#endif // __STDC_VERSION__ >= 202311L
#endif // __cplusplus

// All settings, under the keys of the TOML files, such as "grid.resolution". `dogm_config_to_toml` lists them.
typedef struct dogm_config dogm_config;

// Takes poses and measurements in any order and from any thread, and steps a mapper with them in the order of their stamps.
//
// A step is made for each round of the lidars, or of the radars while no lidar reports. It is due once the poses have
// reached it and every sensor has reported up to it, and at the latest once they are `max_wait` past its oldest
// measurement. What comes after its step joins the next, if it is no more than 0.3 s older than the map. While all
// sensors are silent, steps without measurements keep the map with the vehicle.
//
// Every call but `dogm_inbox_free` takes the inbox as const, as any thread may make it at any time.
typedef struct dogm_inbox dogm_inbox;

// A dynamic occupancy grid that follows a vehicle.
typedef struct dogm_mapper dogm_mapper;

// Groups the moving cells of a map into oriented boxes, and tracks them.
typedef struct dogm_object_tracker dogm_object_tracker;

// Estimates poses by matching lidar sweeps with the static surfaces seen so far, or from Doppler if there is only radar.
typedef struct dogm_odometry dogm_odometry;

// Tracks an unknown number of targets through scans of points with misses and clutter. It needs no mapper.
typedef struct dogm_point_tracker dogm_point_tracker;

// Owns the bytes of a saved mapper or tracker.
typedef struct dogm_snapshot dogm_snapshot;

// A rigid transform, named by both frames: `world_from_vehicle` maps vehicle points to world points. It has the layout
// of a ROS `geometry_msgs/Pose`. The length of the quaternion must be within 10% of 1.
typedef struct dogm_pose {
    // Translation along x, in m.
    double x;
    // Translation along y, in m.
    double y;
    // Translation along z, in m.
    double z;
    // The quaternion's x.
    double qx;
    // The quaternion's y.
    double qy;
    // The quaternion's z.
    double qz;
    // The quaternion's w; 1 for no rotation.
    double qw;
} dogm_pose;

// Takes a worker's number, from 0. It runs on several threads at once, must return normally, and must not call the library.
typedef void (*dogm_worker_callback)(uint32_t worker, void *user_data);

// A rectangle around the origin of the vehicle's frame.
typedef struct dogm_footprint {
    // Set it to `sizeof(dogm_footprint)`.
    size_t struct_size;
    // From the origin to the front, in m.
    double front;
    // From the origin to the rear, in m.
    double rear;
    // Whole width, in m.
    double width;
} dogm_footprint;

// One pose of a path.
typedef struct dogm_waypoint {
    // Time after the last step, in s: from 0 to 3, and not before the waypoint before it.
    double seconds;
    // The vehicle's pose then.
    struct dogm_pose world_from_vehicle;
} dogm_waypoint;

// What a path meets. It is safe only if both `collision` and `unknown` are low.
typedef struct dogm_path_risk {
    // Set it to `sizeof(dogm_path_risk)`.
    size_t struct_size;
    // The highest forecast occupancy of one cell under the footprint. It is no probability of a collision.
    float occupancy;
    // 1 if the footprint leaves the window, where nothing is known, or else 0.
    uint32_t leaves_window;
    // When `occupancy` is first met, in s after the last step; the path's start if it is 0.
    double seconds;
    // World x of the cell in which it is met, in m; the path's start if it is 0.
    double x;
    // World y of that cell, in m.
    double y;
    // The probability that the footprint meets anything that the map knows of, along the whole path.
    float collision;
    // The share of the swept area of which nothing is known, outside the window included.
    float unknown;
} dogm_path_risk;

// One sweep of a 2D laser, as in a ROS `LaserScan`. A step takes up to 131,072 beams.
//
// A range of +inf clears space up to `range_max`. NaN, 0 and other values outside the valid ranges say nothing.
typedef struct dogm_scan {
    // Set it to `sizeof(dogm_scan)`.
    size_t struct_size;
    // One range a beam, in m.
    const float *ranges;
    // The number of beams.
    size_t count;
    // Angle of the first beam, counter-clockwise from the sensor's x axis, in rad.
    double angle_min;
    // Angle from one beam to the next, in rad; negative for a clockwise scan.
    double angle_increment;
    // Shortest valid range, in m.
    double range_min;
    // The laser's reach, in m.
    double range_max;
    // Time from one beam to the next, in s; the first is at the measurement's stamp. Unless it is 0, the scan is
    // corrected for the vehicle's motion.
    double time_increment;
} dogm_scan;

// Points in the sensor's frame, read in place: records that hold x, y and z as `float`, in m. On the host nothing needs
// to be aligned.
typedef struct dogm_points {
    // Set it to `sizeof(dogm_points)`.
    size_t struct_size;
    // The first record.
    const void *data;
    // The bytes at `data`: at least `count * stride`.
    size_t data_size;
    // The number of records, up to 16,777,216.
    size_t count;
    // Bytes from one record to the next, from 12 to 65,536.
    size_t stride;
    // Byte offset of x in a record.
    size_t x_offset;
    // Byte offset of y in a record.
    size_t y_offset;
    // Byte offset of z in a record.
    size_t z_offset;
    // Byte offset of a radar's Doppler speed: a `float` in m/s, relative to the sensor and positive when receding.
    size_t doppler_offset;
    // Not 0 if `doppler_offset` is in use.
    uint32_t has_doppler;
    // A `dogm_memory`. Radar returns must be on the host.
    uint32_t memory;
    // Byte offset of a point's time: a `float` in s after the measurement's stamp. A cloud is then corrected for the
    // vehicle's motion during its sweep.
    size_t time_offset;
    // Not 0 if `time_offset` is in use.
    uint64_t has_times;
} dogm_points;

// An object that a camera or another detector found, in the x-y plane of the sensor's frame.
typedef struct dogm_detection {
    // The centre's x, in m.
    double x;
    // The centre's y, in m.
    double y;
    // Variance of `x`, in m^2.
    double var_x;
    // Variance of `y`, in m^2.
    double var_y;
    // Covariance of `x` and `y`, in m^2.
    double cov_xy;
    // From 0 to 1; scales the mass for occupied. Set it to 1 if the detector gives none: 0 leaves no mark.
    double confidence;
    // Extent along `yaw`, in m; 0 if unknown.
    double length;
    // Extent across `yaw`, in m; 0 if unknown.
    double width;
    // Heading of the box, in rad.
    double yaw;
    // Velocity over ground along the sensor's x axis, in m/s.
    double vx;
    // Velocity over ground along the sensor's y axis, in m/s.
    double vy;
    // Standard deviation of `vx` and of `vy`, in m/s; 0 if the velocity is unknown.
    double velocity_sigma;
} dogm_detection;

// The detections of one frame. A step takes up to 65,535.
typedef struct dogm_detections {
    // Set it to `sizeof(dogm_detections)`.
    size_t struct_size;
    // The first detection.
    const struct dogm_detection *items;
    // The number of detections.
    size_t count;
    // Set it to `sizeof(dogm_detection)`.
    size_t stride;
} dogm_detections;

// A radial speed measured in one cell of a `dogm_grid`.
typedef struct dogm_cell_doppler {
    // The cell's row.
    size_t row;
    // The cell's column.
    size_t column;
    // Direction of the measured component, counter-clockwise from world x, in rad.
    double direction;
    // Speed over ground along `direction`, in m/s.
    double speed;
    // Standard deviation of `speed`, in m/s.
    double sigma;
    // Probability that the speed belongs to what is in the cell.
    double association;
} dogm_cell_doppler;

// Masses from a caller's own sensor model, on the cells of `dogm_get_window_at`, in plain row order.
//
// In each cell both are at least 0 and sum to at most 1. A cell that breaks this is an error on the host, and counts as
// unmeasured on the device.
typedef struct dogm_grid {
    // Set it to `sizeof(dogm_grid)`.
    size_t struct_size;
    // Mass for occupied in each cell.
    const float *occupied;
    // Mass for free in each cell.
    const float *free;
    // The window's number of columns.
    size_t columns;
    // The window's number of rows.
    size_t rows;
    // Radial speeds, always on the host.
    const struct dogm_cell_doppler *doppler;
    // Their number, up to 65,535 in a step.
    size_t doppler_count;
    // Set it to `sizeof(dogm_cell_doppler)` if there are any.
    size_t doppler_stride;
    // A `dogm_memory`, for `occupied` and `free`.
    uint32_t memory;
    // Must be 0.
    uint32_t reserved;
} dogm_grid;

// How the vehicle frame's origin moves over ground, along the world's axes.
typedef struct dogm_twist {
    // Set it to `sizeof(dogm_twist)`.
    size_t struct_size;
    // Velocity along world x, in m/s.
    double vx;
    // Velocity along world y, in m/s.
    double vy;
    // Turn rate, counter-clockwise, in rad/s.
    double yaw_rate;
} dogm_twist;

// One sensor's data for a step. Exactly one of `scan`, `cloud`, `radar`, `detections` and `grid` is not null, and all
// that follows them may stay zero.
typedef struct dogm_measurement {
    // A number from `dogm_add_sensor`. A grid needs none.
    uint32_t sensor;
    // Not 0 if `time` is in use.
    uint32_t has_time;
    // A 2D laser scan.
    const struct dogm_scan *scan;
    // A 3D lidar cloud, ground included.
    const struct dogm_points *cloud;
    // Radar returns. Without Doppler they give occupancy alone.
    const struct dogm_points *radar;
    // Bird's-eye detections.
    const struct dogm_detections *detections;
    // A caller's own measurement grid.
    const struct dogm_grid *grid;
    // The measurement's own stamp, in s, within 10 s of the step's. The vehicle's pose is interpolated to it.
    double time;
    // The vehicle's pose at the stamp, in place of the interpolated one.
    const struct dogm_pose *world_from_vehicle;
    // The vehicle's motion at the stamp, for Doppler, in place of that between this step and the last.
    const struct dogm_twist *twist;
    // Standard deviation of the vehicle's position, in m. It widens the evidence.
    double position_sigma;
    // Standard deviation of the vehicle's heading, in rad. It widens the evidence.
    double yaw_sigma;
} dogm_measurement;

// What a step has to say about its input.
typedef struct dogm_step_report {
    // Set it to `sizeof(dogm_step_report)`.
    size_t struct_size;
    // Points, beams, returns and detections that were dropped because they are not finite. Those of a cloud in device
    // memory are dropped but not counted.
    size_t dropped_points;
    // How many sensors are silent; `dogm_get_silent_sensors` names them.
    size_t silent_sensor_count;
} dogm_step_report;

// The measurements of one sensor that an inbox has left out, by cause.
typedef struct dogm_inbox_drops {
    // Set it to `sizeof(dogm_inbox_drops)`.
    size_t struct_size;
    // They came when the map was more than 0.3 s past their stamp.
    uint64_t late;
    // The poses had a gap at their stamp, or had not begun.
    uint64_t no_pose;
    // They were the oldest when the inbox was full, because steps were not taken or poses did not come.
    uint64_t overflow;
    // The mapper refused them.
    uint64_t invalid;
} dogm_inbox_drops;

// Takes a `dogm_log_level` and a message that is valid during the call. It can run on any thread, and on several at
// once. It must return normally, and must not call the library.
typedef void (*dogm_log_callback)(uint32_t level, const char *message, void *user_data);

// The part of the world that a map covers: square cells along the world's axes.
//
// The cell at `row * columns + column` has its centre at `origin_x + (column + 0.5) * resolution` and
// `origin_y + (row + 0.5) * resolution`.
typedef struct dogm_window {
    // The number of cells along x.
    size_t columns;
    // The number of cells along y.
    size_t rows;
    // The edge of a cell, in m.
    double resolution;
    // World x of the low corner of the first cell, in m.
    double origin_x;
    // World y of the low corner of the first cell, in m.
    double origin_y;
} dogm_window;

// The map after a step. Each layer has one value a cell of the window, in plain row order, and never holds NaN.
typedef struct dogm_layers {
    // Set it to `sizeof(dogm_layers)`.
    size_t struct_size;
    // Where the cells are.
    struct dogm_window window;
    // Time of the step, in s.
    double time;
    // The vehicle's pose at the step.
    struct dogm_pose world_from_vehicle;
    // Mass for occupied, or its probability for a Bayesian filter.
    const float *occupied;
    // Mass for free, or its probability for a Bayesian filter.
    const float *free;
    // From 0 to 1; above 0.5 the cell is moving.
    const float *dynamic;
    // Mean velocity over ground along world x, in m/s.
    const float *vx;
    // Mean velocity over ground along world y, in m/s.
    const float *vy;
    // Variance of `vx`, in m^2/s^2.
    const float *var_vx;
    // Variance of `vy`, in m^2/s^2.
    const float *var_vy;
    // Covariance of `vx` and `vy`, in m^2/s^2.
    const float *cov_vxy;
    // Mass for occupied in the step's measurement grid.
    const float *measured_occupied;
    // Mass for free in the step's measurement grid.
    const float *measured_free;
    // Height above the ground of what is in the cell, in m, up to "lidar.max_height"; 0 where no cloud has shown any.
    const float *height;
} dogm_layers;

// One sample of what occupies the map.
typedef struct dogm_particle {
    // World x, in m.
    double x;
    // World y, in m.
    double y;
    // Velocity over ground along world x, in m/s.
    float vx;
    // Velocity over ground along world y, in m/s.
    float vy;
    // The occupied mass that it stands for.
    float weight;
    // From 0 to 1: how much has been seen that says it moves. It is 0 unless "ds_phd.evidence" is in use.
    float evidence;
} dogm_particle;

// Facts about a mapper.
typedef struct dogm_info {
    // Set it to `sizeof(dogm_info)`.
    size_t struct_size;
    // A `dogm_backend`.
    uint32_t backend;
    // The number of sensors.
    uint32_t sensors;
    // What the mapper has allocated, on the host and the device together. That is room for the worst case: host pages
    // that no step has needed are not resident, unless the key "prefault" is set.
    size_t memory_bytes;
} dogm_info;

// The times of the last step, in ms: wall time on the CPU, time between events on CUDA.
typedef struct dogm_timings {
    // Set it to `sizeof(dogm_timings)`.
    size_t struct_size;
    // Measurements become the measurement grid.
    double sensor_ms;
    // The filter alone: the sum of the stages below.
    double step_ms;
    // Particles move.
    double predict_ms;
    // Particles are assigned to cells.
    double sort_ms;
    // Weights, masses and velocity moments.
    double update_ms;
    // Always 0: cells agree on their motion in the stage of the sensors.
    double consensus_ms;
    // Births and resampling.
    double resample_ms;
} dogm_timings;

// A moving object in the world frame.
typedef struct dogm_object {
    // Counts up from 1, and stays with the object.
    uint64_t id;
    // World x of the box's centre, in m.
    double x;
    // World y of the box's centre, in m.
    double y;
    // Velocity over ground along world x, in m/s.
    double vx;
    // Velocity over ground along world y, in m/s.
    double vy;
    // Extent along `yaw`, in m: what has been seen so far, or a small car's if a vehicle has shown only one face.
    double length;
    // Extent across `yaw`, likewise, in m.
    double width;
    // Heading of the box, counter-clockwise from world x, in rad.
    double yaw;
    // Probability that the object exists.
    double existence;
    // Covariance of x, y, vx and vy.
    double covariance[4][4];
    // Time since it was first seen to move, in s.
    double age;
    // The greatest height above the ground that was seen, in m; 0 if no cloud has shown it.
    double height;
    // 1 if no sensor has seen it for 0.15 s, so that its place is predicted, or else 0.
    uint32_t is_hidden;
    // 1 if it has stopped, or else 0. It keeps its identity while it is seen there.
    uint32_t is_at_rest;
} dogm_object;

// Where the vehicle is, and how well the data tell that.
typedef struct dogm_pose_estimate {
    // Set it to `sizeof(dogm_pose_estimate)`.
    size_t struct_size;
    // The pose to step the mapper with.
    struct dogm_pose world_from_vehicle;
    // Velocity along world x since the last estimate, in m/s.
    double vx;
    // Velocity along world y since the last estimate, in m/s.
    double vy;
    // Turn rate since the last estimate, in rad/s.
    double yaw_rate;
    // 1 if the data leave some of the motion open, as in a corridor. That part is the guess's, or goes on as it was.
    uint64_t is_degenerate;
} dogm_pose_estimate;

// A place where targets appear: one Gaussian of the birth intensity.
typedef struct dogm_birth {
    // Mean x, y, vx and vy, in m and m/s.
    double mean[4];
    // Their covariance: symmetric and positive definite.
    double covariance[4][4];
    // Probability that a target appears in a scan.
    double probability;
} dogm_birth;

// One target of a point tracker.
typedef struct dogm_track {
    // Counts up from 1, and stays with the target.
    uint64_t id;
    // Position along x, in m.
    double x;
    // Position along y, in m.
    double y;
    // Velocity along x, in m/s.
    double vx;
    // Velocity along y, in m/s.
    double vy;
    // Covariance of x, y, vx and vy.
    double covariance[4][4];
    // Probability that the target exists. With the "gm-phd" update it is a weight, and can be above 1.
    double existence;
} dogm_track;

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

// Why the last call that failed on this thread did so; empty if none has. Valid until the next one fails.
const char *dogm_last_error(void);

// Replaces the mapper's config from the next step on, and keeps the map. Start from `dogm_get_config`.
//
// A change is refused for the keys that say where the mapper runs, and for "prefault", "filter", "particles", the
// grid's size and resolution, and "static_mass", "evidence", "consensus" and "consensus_reach" of "ds_phd".
dogm_status dogm_set_config(struct dogm_mapper *mapper, const struct dogm_config *config);

// Replaces a sensor's mount and model from the next step on. The arguments are those of `dogm_add_sensor`.
dogm_status dogm_set_sensor(struct dogm_mapper *mapper,
                            uint32_t sensor,
                            const struct dogm_pose *vehicle_from_sensor,
                            const struct dogm_config *model);

// Says that the localisation has jumped: from now on, poses are `new_from_old` times what they would have been.
//
// The map is carried into the new frame, and object trackers follow at their next update, so that nothing seems to move.
// Layers that were lent are no longer valid. This call allocates a second copy of the map, and on CUDA it waits.
// A correction may tilt the world by at most 0.3 rad.
dogm_status dogm_relocalize(struct dogm_mapper *mapper,
                            const struct dogm_pose *new_from_old);

// Calls `callback` once on each of the CPU back end's worker threads, and waits. There a host can name the thread, pin
// it and set its priority. The thread that calls `dogm_step` works too, and is not among them.
//
// The workers stay the same for the mapper's life. On CUDA there are none.
dogm_status dogm_on_workers(struct dogm_mapper *mapper, dogm_worker_callback callback, void *user_data);

// Makes the config of a filter and a preset; null means the first of each.
//
// Filters: "ds-phd", "phd-mib", "hsbof", "multi-model", "direct-sir", "binary-bayes".
// Presets: "default", "paper", "indoor".
dogm_status dogm_config_new(const char *filter, const char *preset, struct dogm_config **config);

// Makes the config that a TOML text gives: the keys that it has, on top of its `filter` and `preset`. An error names the line.
dogm_status dogm_config_from_toml(const char *toml,
                                  struct dogm_config **config);

// Like `dogm_config_from_toml`, for a file in UTF-8 of at most 1 MiB.
dogm_status dogm_config_load(const char *path, struct dogm_config **config);

// Makes a copy of a config.
dogm_status dogm_config_clone(const struct dogm_config *config, struct dogm_config **copy);

// Frees a config. What was made from it has its own copy.
void dogm_config_free(struct dogm_config *config);

// Sets any key from text: "0.1", "true", or a choice without quotes, such as "cuda". The locale plays no part.
dogm_status dogm_config_set(struct dogm_config *config, const char *key, const char *value);

// Sets a key that holds a number. One that holds a whole number refuses a fraction.
dogm_status dogm_config_set_number(struct dogm_config *config, const char *key, double value);

// Sets a key that holds true or false; all but 0 is true.
dogm_status dogm_config_set_bool(struct dogm_config *config, const char *key, int32_t value);

// Copies the value of a key, as `dogm_config_set` takes it.
dogm_status dogm_config_get(const struct dogm_config *config,
                            const char *key,
                            char *value,
                            size_t capacity,
                            size_t *count);

// Gives the value of a key that holds a number, or 1 or 0 for one that holds true or false.
dogm_status dogm_config_get_number(const struct dogm_config *config, const char *key, double *value);

// Checks what no single key can show, such as the number of cells. `dogm_mapper_new` does so too.
dogm_status dogm_config_validate(const struct dogm_config *config);

// Copies the whole config as TOML, with each key's meaning and range. The `dogm` command reads it with `--config`.
dogm_status dogm_config_to_toml(const struct dogm_config *config, char *toml, size_t capacity, size_t *count);

// Lends the occupancy `seconds` after the last step, from 0 to 3, on the same window. The filter is not changed.
//
// It is valid as long as the layers are, and until the next `dogm_forecast` of this mapper.
dogm_status dogm_forecast(struct dogm_mapper *mapper, double seconds, const float **cells);

// Finds what `footprint` meets along a path of 1 to 4096 waypoints. Poses between them are interpolated.
dogm_status dogm_check_path(struct dogm_mapper *mapper,
                            const struct dogm_footprint *footprint,
                            const struct dogm_waypoint *path,
                            size_t count,
                            size_t stride,
                            struct dogm_path_risk *risk);

// `dogm_check_path` for up to 1,048,576 paths of equally many waypoints, which lie one after the other. A shorter
// path repeats its last waypoint. `risks` has room for one result a path, and `risk_stride` is `sizeof(dogm_path_risk)`.
dogm_status dogm_check_paths(struct dogm_mapper *mapper,
                             const struct dogm_footprint *footprint,
                             const struct dogm_waypoint *waypoints,
                             size_t path_count,
                             size_t waypoints_per_path,
                             size_t stride,
                             struct dogm_path_risk *risks,
                             size_t risk_stride);

// The pose of a position in m and a heading in rad, counter-clockwise from +x.
struct dogm_pose dogm_pose_planar(double x, double y, double yaw);

// Makes an inbox for the sensors that `mapper` has now. `max_wait` is in s, from 0 to 2; a little more than the delay of
// the slowest sensor keeps all in order. At most `capacity_bytes` of measurements wait, and then the oldest are dropped.
// That is at least 1024, and should hold a second of all sensors.
dogm_status dogm_inbox_new(const struct dogm_mapper *mapper,
                           double max_wait,
                           size_t capacity_bytes,
                           struct dogm_inbox **inbox);

// Frees an inbox.
void dogm_inbox_free(struct dogm_inbox *inbox);

// Adds the vehicle's pose at a time in s.
dogm_status dogm_inbox_push_pose(const struct dogm_inbox *inbox,
                                 double time,
                                 const struct dogm_pose *world_from_vehicle);

// Copies a measurement, which must have its `time`, be a sensor's, and be in host memory. `size` is its `sizeof`.
dogm_status dogm_inbox_push(const struct dogm_inbox *inbox, const struct dogm_measurement *measurement, size_t size);

// Says that the poses pushed from now on are `new_from_old` times what they would have been. The next step passes that on
// to `dogm_relocalize`.
dogm_status dogm_inbox_relocalize(const struct dogm_inbox *inbox,
                                  const struct dogm_pose *new_from_old);

// Waits up to `timeout` seconds, from 0 to 3600, for a step to be due, and makes it. `stepped` becomes 1 if it did, or
// else 0. `report` may be null, and holds zeros without a step. A measurement that the mapper refuses is logged, counted
// and left out.
dogm_status dogm_inbox_step(const struct dogm_inbox *inbox,
                            struct dogm_mapper *mapper,
                            double timeout,
                            uint32_t *stepped,
                            struct dogm_step_report *report);

// Like `dogm_inbox_step`, without waiting for anything that may still come. At the end of a drive, call it until it makes
// no more steps.
dogm_status dogm_inbox_flush(const struct dogm_inbox *inbox,
                             struct dogm_mapper *mapper,
                             uint32_t *stepped,
                             struct dogm_step_report *report);

// Forgets all poses and measurements, as when the clock has been set back. Reset the mapper too.
dogm_status dogm_inbox_clear(const struct dogm_inbox *inbox);

// Gives what has been dropped of a sensor so far.
dogm_status dogm_inbox_get_drops(const struct dogm_inbox *inbox, uint32_t sensor, struct dogm_inbox_drops *drops);

// The version of the library that is loaded, such as "1.1.0". The string is static.
const char *dogm_version(void);

// Succeeds if the CUDA back end can start here; otherwise `dogm_last_error` says why not.
dogm_status dogm_check_cuda(void);

// Sends the whole process's messages up to `max_level`, a `dogm_log_level`, to `callback`; null sends none, as at the
// start. When this returns, the callback that it replaces is no longer running.
dogm_status dogm_set_log_callback(dogm_log_callback callback, void *user_data, uint32_t max_level);

// Gives the window of the last step.
dogm_status dogm_get_window(const struct dogm_mapper *mapper, struct dogm_window *window);

// Gives the window that a step at this pose will have. A `dogm_grid` is laid out on it.
dogm_status dogm_get_window_at(const struct dogm_mapper *mapper,
                               const struct dogm_pose *world_from_vehicle,
                               struct dogm_window *window);

// Lends all layers of the last step; zeros before the first. On CUDA this waits for the step and copies them back.
//
// They are valid until the next step, relocalisation, reset or restore of this mapper, or until it is freed.
dogm_status dogm_get_layers(struct dogm_mapper *mapper, struct dogm_layers *layers);

// Lends one `dogm_layer`, for as long as `dogm_get_layers` would. On CUDA only this layer is copied back.
dogm_status dogm_get_layer(struct dogm_mapper *mapper, uint32_t layer, const float **cells);

// Lends one `dogm_layer` in CUDA device memory, for as long as `dogm_get_layers` would, without waiting for the step.
// Work that is queued on the mapper's stream sees the last step's values. `DOGM_ERROR_UNAVAILABLE` on the CPU.
dogm_status dogm_get_device_layer(const struct dogm_mapper *mapper, uint32_t layer, const float **cells);

// Fills the `data` of a ROS `nav_msgs/OccupancyGrid`, one value a cell of the window: the probability of occupancy in
// per cent, or -1 where it rounds to 50.
dogm_status dogm_fill_occupancy_grid(struct dogm_mapper *mapper, int8_t *data, size_t capacity);

// Copies the particles after the last step, in cell order: at most as many as the key "particles" says.
// On CUDA this waits for the step.
dogm_status dogm_get_particles(struct dogm_mapper *mapper,
                               struct dogm_particle *particles,
                               size_t capacity,
                               size_t stride,
                               size_t *count);

// Checks the config, chooses the back end, starts the threads and allocates all memory. The keys "backend" and
// "threads" say where it runs.
dogm_status dogm_mapper_new(const struct dogm_config *config, struct dogm_mapper **mapper);

// Like `dogm_mapper_new`, on CUDA, with all work on the caller's `CUstream` or `cudaStream_t` and in its context. Both
// must outlive the mapper. Null is the legacy default stream of the current context.
dogm_status dogm_mapper_new_on_cuda_stream(const struct dogm_config *config, void *stream, struct dogm_mapper **mapper);

// Stops the threads, waits for the mapper's CUDA stream and frees everything.
void dogm_mapper_free(struct dogm_mapper *mapper);

// Adds a sensor of any kind, and gives its number: 0 for the first, up to 1023.
//
// `model` may be null. Otherwise its "lidar", "radar" and "detections" keys replace the mapper's for this sensor.
dogm_status dogm_add_sensor(struct dogm_mapper *mapper,
                            const struct dogm_pose *vehicle_from_sensor,
                            const struct dogm_config *model,
                            uint32_t *sensor);

// Forgets the map and the time, and keeps the config and the sensors. The same steps then give the same maps again.
dogm_status dogm_reset(struct dogm_mapper *mapper);

// Makes a copy of the mapper's config, for the caller to free.
dogm_status dogm_get_config(const struct dogm_mapper *mapper, struct dogm_config **config);

// Gives facts about a mapper.
dogm_status dogm_get_info(const struct dogm_mapper *mapper, struct dogm_info *info);

// Copies the back end in words, and why CUDA is not used if "auto" chose the CPU.
dogm_status dogm_get_backend_description(const struct dogm_mapper *mapper,
                                         char *description,
                                         size_t capacity,
                                         size_t *count);

// Gives the `CUstream` that all work is queued on. `DOGM_ERROR_UNAVAILABLE` on the CPU.
// `dogm_reset` and `dogm_restore` keep it.
dogm_status dogm_get_cuda_stream(const struct dogm_mapper *mapper, void **stream);

// Gives the times of the last step. On CUDA this waits for the step.
dogm_status dogm_get_timings(struct dogm_mapper *mapper, struct dogm_timings *timings);

// Makes a tracker from the "tracking" keys of a config.
dogm_status dogm_object_tracker_new(const struct dogm_config *config, struct dogm_object_tracker **tracker);

// Frees a tracker.
void dogm_object_tracker_free(struct dogm_object_tracker *tracker);

// Takes the map of the mapper's last step, which must not be older than the one before. On CUDA this waits for it.
dogm_status dogm_object_tracker_update(struct dogm_object_tracker *tracker, struct dogm_mapper *mapper);

// Copies the objects of the last update, by identity and hidden ones included.
dogm_status dogm_object_tracker_get_objects(const struct dogm_object_tracker *tracker,
                                            struct dogm_object *objects,
                                            size_t capacity,
                                            size_t stride,
                                            size_t *count);

// Forgets all objects and the time, and starts identities from 1 again.
dogm_status dogm_object_tracker_reset(struct dogm_object_tracker *tracker);

// Replaces the "tracking" keys from the next update on, and keeps the objects.
dogm_status dogm_object_tracker_set_config(struct dogm_object_tracker *tracker, const struct dogm_config *config);

// Saves the config and the tracks, in a versioned format that later releases also read.
dogm_status dogm_object_tracker_save(const struct dogm_object_tracker *tracker, struct dogm_snapshot **snapshot);

// Continues from the bytes of such a snapshot, bit for bit as the saved tracker would have. A damaged one is refused.
dogm_status dogm_object_tracker_restore(struct dogm_object_tracker *tracker, const void *data, size_t size);

// Makes an odometry. Its first estimate will be its guess, or the identity.
dogm_status dogm_odometry_new(struct dogm_odometry **odometry);

// Frees an odometry.
void dogm_odometry_free(struct dogm_odometry *odometry);

// Forgets the surfaces and the time, as after `dogm_reset` or `dogm_restore`.
dogm_status dogm_odometry_reset(struct dogm_odometry *odometry);

// The pose at `time`, for the measurements that `dogm_step` is about to get. They must be in host memory.
//
// `guess` may be null, and may drift: only its change since the last call counts. The mapper gives the mounts and says
// what moves. It follows `dogm_relocalize`. This call allocates, and on CUDA waits for the last step.
dogm_status dogm_odometry_estimate(struct dogm_odometry *odometry,
                                   struct dogm_mapper *mapper,
                                   double time,
                                   const struct dogm_pose *guess,
                                   const struct dogm_measurement *measurements,
                                   size_t count,
                                   size_t stride,
                                   struct dogm_pose_estimate *estimate);

// Makes a tracker from the "tracking" keys of a config. Targets are born from the detections that no track explains.
dogm_status dogm_point_tracker_new(const struct dogm_config *config, struct dogm_point_tracker **tracker);

// Frees a tracker.
void dogm_point_tracker_free(struct dogm_point_tracker *tracker);

// Sets the places where targets appear in every later scan. Set "tracking.birth_probability" to 0 to use these alone.
dogm_status dogm_point_tracker_set_births(struct dogm_point_tracker *tracker,
                                          const struct dogm_birth *births,
                                          size_t count,
                                          size_t stride);

// Takes the scan at `time`, in s: up to 100,000 `points`, each as x and y in m.
//
// `covariances` has var_x, var_y and cov_xy in m^2 for each point, or is null for "tracking.position_sigma".
dogm_status dogm_point_tracker_update(struct dogm_point_tracker *tracker,
                                      double time,
                                      const double *points,
                                      const double *covariances,
                                      size_t count);

// Copies the tracks of the last update, by identity.
dogm_status dogm_point_tracker_get_tracks(const struct dogm_point_tracker *tracker,
                                          struct dogm_track *tracks,
                                          size_t capacity,
                                          size_t stride,
                                          size_t *count);

// Copies the probability of 0, 1, 2, ... targets before the last scan was taken into account.
dogm_status dogm_point_tracker_get_predicted_cardinality(const struct dogm_point_tracker *tracker,
                                                         double *probabilities,
                                                         size_t capacity,
                                                         size_t *count);

// Copies the probability of 0, 1, 2, ... targets after the last scan.
dogm_status dogm_point_tracker_get_posterior_cardinality(const struct dogm_point_tracker *tracker,
                                                         double *probabilities,
                                                         size_t capacity,
                                                         size_t *count);

// Forgets all targets and the time, and starts identities from 1 again. The births stay.
dogm_status dogm_point_tracker_reset(struct dogm_point_tracker *tracker);

// Saves the config and the tracks, in a versioned format that later releases also read.
dogm_status dogm_point_tracker_save(const struct dogm_point_tracker *tracker, struct dogm_snapshot **snapshot);

// Continues from the bytes of such a snapshot, bit for bit as the saved tracker would have. A damaged one is refused.
dogm_status dogm_point_tracker_restore(struct dogm_point_tracker *tracker, const void *data, size_t size);

// Saves the config, the sensors, the map and the particles, in a versioned format that later releases also read.
dogm_status dogm_save(struct dogm_mapper *mapper, struct dogm_snapshot **snapshot);

// The bytes of a snapshot, valid until it is freed; null for null.
const void *dogm_snapshot_data(const struct dogm_snapshot *snapshot);

// The number of bytes of a snapshot; 0 for null.
size_t dogm_snapshot_size(const struct dogm_snapshot *snapshot);

// Frees a snapshot.
void dogm_snapshot_free(struct dogm_snapshot *snapshot);

// Continues from the bytes of a snapshot, bit for bit as the saved mapper would have. A damaged one is refused.
//
// Its config and sensors replace the mapper's, apart from the keys "backend", "threads", "simd",
// "cuda_device", "blocking_waits" and "prefault". Its sensors keep their numbers, so do not add them again.
dogm_status dogm_restore(struct dogm_mapper *mapper, const void *data, size_t size);

// Moves the map to `time`, in s, and to the vehicle's pose, and updates it with up to 1024 measurements, or none.
//
// `stride` is `sizeof(dogm_measurement)`, and `report` may be null. Everything is checked first, so a refused step
// leaves the mapper as it was. On the CPU a step allocates nothing. On CUDA it returns before the device has finished.
dogm_status dogm_step(struct dogm_mapper *mapper,
                      double time,
                      const struct dogm_pose *world_from_vehicle,
                      const struct dogm_measurement *measurements,
                      size_t count,
                      size_t stride,
                      struct dogm_step_report *report);

// Copies the numbers of the sensors that no step has had a measurement of for longer than the key "sensor_timeout".
dogm_status dogm_get_silent_sensors(const struct dogm_mapper *mapper,
                                    uint32_t *sensors,
                                    size_t capacity,
                                    size_t *count);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* DOGM_H */
