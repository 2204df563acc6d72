//! Making a mapper, and asking about it.

use super::boundary::{Outcome, boundary, dogm_status, free};
use super::config::dogm_config;
use super::geometry::dogm_pose;
use super::growable::{growable, write};
use super::pointers::{Buffer, give, required};
use super::scratch::Scratch;
use crate::{Backend, Mapper, Sensor, Stage};
use bytemuck::Zeroable;
use std::ffi::{c_char, c_void};
use std::mem::MaybeUninit;

/// A dynamic occupancy grid that follows a vehicle.
pub struct dogm_mapper {
    pub(super) core: Mapper,
    pub(super) scratch: Scratch,
    scratch_bytes: usize,
}

impl dogm_mapper {
    fn around(core: Mapper) -> Outcome<Self> {
        let (scratch, scratch_bytes) = crate::memory::counted(core.config().prefault, Scratch::new)?;
        log::info!("a new mapper runs on {}", core.backend_description());
        Ok(Self { core, scratch, scratch_bytes })
    }
}

/// Checks the config, chooses the back end, starts the threads and allocates all memory. The keys "backend" and
/// "threads" say where it runs.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_mapper_new(
    config: Option<&dogm_config>,
    mapper: Option<&mut MaybeUninit<*mut dogm_mapper>>,
) -> dogm_status {
    boundary(|| give("mapper", mapper, || dogm_mapper::around(Mapper::new(&required("config", config)?.0)?)))
}

/// Like `dogm_mapper_new`, on CUDA, with all work on the caller's `CUstream` or `cudaStream_t` and in its context. Both
/// must outlive the mapper. Null is the legacy default stream of the current context.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_mapper_new_on_cuda_stream(
    config: Option<&dogm_config>,
    stream: *mut c_void,
    mapper: Option<&mut MaybeUninit<*mut dogm_mapper>>,
) -> dogm_status {
    // SAFETY: the caller vouches for the stream.
    let make = || dogm_mapper::around(unsafe { Mapper::on_cuda_stream(&required("config", config)?.0, stream) }?);
    boundary(|| give("mapper", mapper, make))
}

/// Stops the threads, waits for the mapper's CUDA stream and frees everything.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_mapper_free(mapper: Option<Box<dogm_mapper>>) {
    free(mapper);
}

pub(super) fn to_sensor(vehicle_from_sensor: Option<&dogm_pose>, model: Option<&dogm_config>) -> Outcome<Sensor> {
    Ok(Sensor {
        vehicle_from_sensor: required("vehicle_from_sensor", vehicle_from_sensor)?.checked()?,
        lidar: model.map(|model| model.0.lidar.clone()),
        radar: model.map(|model| model.0.radar.clone()),
        detections: model.map(|model| model.0.detections.clone()),
    })
}

/// Adds a sensor of any kind, and gives its number: 0 for the first, up to 1023.
///
/// `model` may be null. Otherwise its "lidar", "radar" and "detections" keys replace the mapper's for this sensor.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_add_sensor(
    mapper: Option<&mut dogm_mapper>,
    vehicle_from_sensor: Option<&dogm_pose>,
    model: Option<&dogm_config>,
    sensor: Option<&mut MaybeUninit<u32>>,
) -> dogm_status {
    boundary(|| {
        let (mapper, out) = (required("mapper", mapper)?, required("sensor", sensor)?);
        let sensor = to_sensor(vehicle_from_sensor, model)?;
        out.write(mapper.core.add_sensor(sensor)?.0);
        Ok(())
    })
}

/// Forgets the map and the time, and keeps the config and the sensors. The same steps then give the same maps again.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_reset(mapper: Option<&mut dogm_mapper>) -> dogm_status {
    boundary(|| Ok(required("mapper", mapper)?.core.reset()?))
}

/// Makes a copy of the mapper's config, for the caller to free.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_config(
    mapper: Option<&dogm_mapper>,
    config: Option<&mut MaybeUninit<*mut dogm_config>>,
) -> dogm_status {
    boundary(|| give("config", config, || Ok(dogm_config(required("mapper", mapper)?.core.config().clone()))))
}

/// Where a mapper runs.
#[repr(u32)]
pub enum dogm_backend {
    /// SIMD threads.
    DOGM_BACKEND_CPU = 1,
    /// The CUDA kernels.
    DOGM_BACKEND_CUDA = 2,
}

/// Facts about a mapper.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_info {
    /// Set it to `sizeof(dogm_info)`.
    pub struct_size: usize,
    /// A `dogm_backend`.
    pub backend: u32,
    /// The number of sensors.
    pub sensors: u32,
    /// What the mapper has allocated, on the host and the device together. That is room for the worst case: host pages
    /// that no step has needed are not resident, unless the key "prefault" is set.
    pub memory_bytes: usize,
}
growable!(dogm_info, memory_bytes);

/// Gives facts about a mapper.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_info(mapper: Option<&dogm_mapper>, info: *mut dogm_info) -> dogm_status {
    let make = |struct_size| {
        let dogm_mapper { core, scratch_bytes, .. } = required("mapper", mapper)?;
        let on_cuda = core.backend() == Backend::Cuda;
        let backend = if on_cuda { dogm_backend::DOGM_BACKEND_CUDA } else { dogm_backend::DOGM_BACKEND_CPU } as u32;
        Ok(dogm_info {
            struct_size,
            backend,
            sensors: core.sensors().len() as u32,
            memory_bytes: core.memory_bytes() + scratch_bytes,
        })
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("info", info, make) })
}

/// Copies the back end in words, and why CUDA is not used if "auto" chose the CPU.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_backend_description(
    mapper: Option<&dogm_mapper>,
    description: *mut c_char,
    capacity: usize,
    count: Option<&mut MaybeUninit<usize>>,
) -> dogm_status {
    let buffer = Buffer { name: "description", first: description, capacity, count };
    // SAFETY: the buffer has its capacity.
    boundary(|| unsafe { buffer.fill_text(required("mapper", mapper)?.core.backend_description()) })
}

/// Gives the `CUstream` that all work is queued on. `DOGM_ERROR_UNAVAILABLE` on the CPU.
/// `dogm_reset` and `dogm_restore` keep it.
#[unsafe(no_mangle)]
pub extern "C" fn dogm_get_cuda_stream(
    mapper: Option<&dogm_mapper>,
    stream: Option<&mut MaybeUninit<*mut c_void>>,
) -> dogm_status {
    boundary(|| {
        required("stream", stream)?.write(required("mapper", mapper)?.core.cuda_stream()?);
        Ok(())
    })
}

/// The times of the last step, in ms: wall time on the CPU, time between events on CUDA.
#[repr(C)]
#[derive(Clone, Copy, Zeroable)]
pub struct dogm_timings {
    /// Set it to `sizeof(dogm_timings)`.
    pub struct_size: usize,
    /// Measurements become the measurement grid.
    pub sensor_ms: f64,
    /// The filter alone: the sum of the stages below.
    pub step_ms: f64,
    /// Particles move.
    pub predict_ms: f64,
    /// Particles are assigned to cells.
    pub sort_ms: f64,
    /// Weights, masses and velocity moments.
    pub update_ms: f64,
    /// Always 0: cells agree on their motion in the stage of the sensors.
    pub consensus_ms: f64,
    /// Births and resampling.
    pub resample_ms: f64,
}
growable!(dogm_timings, step_ms);

/// Gives the times of the last step. On CUDA this waits for the step.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn dogm_get_timings(mapper: Option<&mut dogm_mapper>, timings: *mut dogm_timings) -> dogm_status {
    let make = |struct_size| {
        let timings = required("mapper", mapper)?.core.timings()?;
        Ok(dogm_timings {
            struct_size,
            sensor_ms: timings.sensor_ms(),
            step_ms: timings.step_ms(),
            predict_ms: timings.stage_ms(Stage::Predict),
            sort_ms: timings.stage_ms(Stage::Sort),
            update_ms: timings.stage_ms(Stage::Update),
            consensus_ms: timings.stage_ms(Stage::Consensus),
            resample_ms: timings.stage_ms(Stage::Resample),
        })
    };
    // SAFETY: the output is null or starts with its size.
    boundary(|| unsafe { write("timings", timings, make) })
}
