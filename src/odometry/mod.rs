//! The vehicle's motion from its own measurements, for when it has no poses or poor ones.

mod align;
mod doppler;
mod input;
mod surfels;

use crate::error::{Error, Result, check_range};
use crate::grid::{Layer, Pose, Twist};
use crate::mapper::{MAX_TIME, Mapper};
use crate::sensor::Measurement;
use input::Input;
use nalgebra::Vector3;
use surfels::Surfels;

/// The finest voxels of the matching have this many of the grid's cells along an edge, and this least edge in m.
const VOXEL_CELLS: f64 = 3.75;
const MIN_VOXEL: f64 = 0.2;
/// A sensor has not yet moved while it is within this share of a voxel, and this angle in rad, of where it started.
const STILL: [f64; 2] = [0.1, 0.006];
/// Until then, it keeps the surfaces of this many sweeps.
const STILL_SWEEPS: usize = 3;
/// The last motion is carried on for at most this many times as long as it took.
const MAX_EXTRAPOLATION: f64 = 10.0;

/// Where the vehicle is, and how well the data tell that.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
#[non_exhaustive]
pub struct PoseEstimate {
    /// The pose to step the mapper with.
    pub world_from_vehicle: Pose,
    /// The motion since the last estimate.
    pub twist: Twist,
    /// Whether the data leave some of the motion open, as in a corridor. That part is the guess's, or goes on as it was.
    pub is_degenerate: bool,
}

/// Estimates poses by matching lidar sweeps with the static surfaces seen so far, or from Doppler if there is only radar.
///
/// ```
/// # use dogm::{Config, Mapper, Measurement, Odometry, Points, Pose, Sensor};
/// # let mut config = Config::default();
/// # (config.grid.size_x, config.grid.size_y, config.particles) = (10.0, 10.0, 1000);
/// # let mut mapper = Mapper::new(&config)?;
/// # let (lidar, time, cloud) = (mapper.add_sensor(Sensor::new(Pose::identity()))?, 0.0, [[4.0, 1.0, 0.0]]);
/// let mut odometry = Odometry::new();
/// // For each frame:
/// let measurements = [Measurement::cloud(lidar, Points::from_xyz(&cloud))];
/// let estimate = odometry.estimate(&mut mapper, time, None, &measurements)?;
/// mapper.step(time, estimate.world_from_vehicle, &measurements)?;
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
pub struct Odometry {
    surfels: Surfels,
    last: Option<Last>,
    /// The last sweep's points in the world, and whether they are planar. They join the surfaces once the map has said
    /// which of them move.
    pending: (Vec<Vector3<f64>>, bool),
    has_moved: bool,
    sweeps: usize,
    /// The mapper's relocalisations up to the last estimate.
    world_from_first: Pose,
}

#[derive(Debug, Clone, Copy)]
struct Last {
    time: f64,
    pose: Pose,
    guess: Option<Pose>,
    /// The last change of pose that was measured, and its duration in s.
    motion: Option<(Pose, f64)>,
}

impl Odometry {
    /// The first estimate will be its guess, or the identity.
    pub fn new() -> Self {
        Self::default()
    }

    /// Forgets the surfaces and the time, as after the mapper was reset or restored.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// Moves into the frame of a mapper that was relocalised. Only the last sweep is carried along. A guess may or may not
    /// have made the same jump, so the next one does not count.
    fn follow(&mut self, world_from_first: Pose) {
        let before = std::mem::replace(&mut self.world_from_first, world_from_first);
        if let Some(last) = self.last.as_mut().filter(|_| before != world_from_first) {
            let new_from_old = world_from_first * before.inverse();
            (last.pose, last.guess, self.surfels, self.sweeps) =
                (new_from_old * last.pose, None, Surfels::default(), 0);
            self.pending.0.iter_mut().for_each(|point| *point = new_from_old.transform((*point).into()).into());
        }
    }

    /// The pose at `time`, for the measurements that the mapper is about to be stepped with. They must be in host memory.
    ///
    /// A `guess`, such as wheel odometry's, may drift: only its change since the last call counts. The mapper gives the
    /// mounts and says what moves, and its relocalisations are followed.
    /// A refused call changes nothing. Unlike a step, this allocates.
    pub fn estimate(
        &mut self,
        mapper: &mut Mapper,
        time: f64,
        guess: Option<Pose>,
        measurements: &[Measurement<'_>],
    ) -> Result<PoseEstimate> {
        check_range("time", time, -MAX_TIME, MAX_TIME)?;
        if let Some(last) = self.last.filter(|last| time < last.time) {
            return Err(Error::TimeWentBackwards { previous: last.time, time });
        }
        let edge = (VOXEL_CELLS * mapper.window().resolution()).max(MIN_VOXEL);
        let Input { points, is_planar, echoes } = Input::of(mapper, measurements, edge)?;
        self.follow(mapper.world_from_first);
        let last = self.last.unwrap_or(Last { time, pose: guess.unwrap_or_default(), guess, motion: None });
        let dt = time - last.time;
        let guessed = last.guess.zip(guess).map(|(before, now)| before.inverse() * now);
        let carried =
            |(motion, took): (Pose, f64)| Pose::identity().interpolate(&motion, (dt / took).min(MAX_EXTRAPOLATION));
        let expected = guessed.map(Ok).or(last.motion.map(carried)).transpose()?;
        let (window, dynamic) = (mapper.window(), mapper.layer(Layer::Dynamic)?);
        let rests = |point: &Vector3<f64>| window.cell_at([point.x, point.y]).is_none_or(|cell| dynamic[cell] <= 0.5);

        let (mut pending, was_planar) = std::mem::take(&mut self.pending);
        pending.retain(rests);
        self.surfels.add(&pending, edge, was_planar, last.pose.translation().into());
        let has_radar_alone = self.surfels.is_empty() && points.is_empty();
        let mut may_stand = false;
        let predicted = last.pose * expected.unwrap_or_default();
        let (mut pose, is_degenerate) = if has_radar_alone {
            let measured = doppler::motion(&echoes, dt, &expected.unwrap_or_default());
            measured.map_or((predicted, !echoes.is_empty()), |(motion, is_open)| (last.pose * motion, is_open))
        } else if self.surfels.is_empty() || points.is_empty() {
            (predicted, false)
        } else {
            let is_static = |point: &Vector3<f64>| rests(&predicted.transform((*point).into()).into());
            let source: Vec<_> = input::thinned(
                points.iter().copied().filter(is_static),
                if is_planar { 0.2 * edge } else { edge },
                is_planar,
            );
            let aligned = align::align(&self.surfels, &source, predicted, is_planar, expected.is_none().then_some(dt));
            may_stand = !self.has_moved && align::may_stand(&self.surfels, &source, &last.pose, &aligned.0);
            aligned
        };

        let change = last.pose.inverse() * pose;
        let [x, y, z] = change.translation();
        self.has_moved |=
            (x * x + y * y + z * z).sqrt() > STILL[0] * edge && !may_stand || change.yaw().abs() > STILL[1];
        // Doppler gives no position that could catch up later, and a guess knows better.
        if !self.has_moved && !has_radar_alone && guess.is_none() {
            pose = last.pose;
        }
        // Later sweeps of a sensor that seems to stand would drag the surfaces along if it crept.
        self.sweeps += usize::from(!points.is_empty());
        let is_kept = self.has_moved || guess.is_some() || self.sweeps <= STILL_SWEEPS;
        self.pending =
            (points.iter().filter(|_| is_kept).map(|&point| pose.transform(point.into()).into()).collect(), is_planar);
        let is_measured = dt > 0.0 && (has_radar_alone || !self.surfels.is_empty());
        let motion = if is_measured { Some((last.pose.inverse() * pose, dt)) } else { last.motion };
        self.last = Some(Last { time, pose, guess, motion });
        Ok(PoseEstimate { world_from_vehicle: pose, twist: Twist::between(&last.pose, &pose, dt), is_degenerate })
    }
}
