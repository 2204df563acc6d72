//! A jump of the localisation: the map moves into the new world frame.

use super::Mapper;
use crate::backend::{Particles, State};
use crate::config::Filter;
use crate::error::{Result, check_range};
use crate::filter::particle::*;
use crate::grid::{Layer, Pose, Window};
use crate::memory::reserved;
use crate::numerics::Symmetric;

/// The most by which a correction may tilt the world, in rad. The map is flat, and ignores that part.
const MAX_TILT: f64 = 0.3;

impl Mapper {
    /// Says that the localisation has jumped: from now on, poses are `new_from_old` times what they would have been.
    ///
    /// The map is carried into the new frame, and an [`ObjectTracker`](crate::track::ObjectTracker) follows at its next
    /// update, so that nothing seems to move. The kept sweeps are dropped, and motion is measured again from the second
    /// sweep on. This call allocates a second copy of the map, and on CUDA it waits.
    pub fn relocalize(&mut self, new_from_old: Pose) -> Result<()> {
        check_correction(&new_from_old)?;
        let Some(last) = self.trail.last() else { return Ok(()) };
        // A product of poses is not checked against the limits of a coordinate.
        let checked = |pose: Pose| Pose::new(pose.translation(), pose.quaternion());
        let pose = checked(new_from_old * last.world_from_vehicle)?;
        let world_from_first = checked(new_from_old * self.world_from_first)?;
        let [[x, y, _], [old_x, old_y, _]] = [pose, last.world_from_vehicle].map(|pose| pose.translation());
        // Without its tilt, the correction must still carry the vehicle to where it is.
        let level = Pose::planar(x, y, new_from_old.yaw())? * Pose::planar(-old_x, -old_y, 0.0)?;

        let (window, mut state) = (self.window_at(&pose), State::new(&self.config)?);
        let old = self.engine.export(&[])?;
        let is_bayesian = matches!(self.config.filter, Filter::PhdMib | Filter::Hsbof | Filter::BinaryBayes);
        carry_cells(old, &mut state, [&self.window, &window], &level, if is_bayesian { 0.5 } else { 0.0 });
        carry_particles(&old.particles, &mut state.particles, [&self.window, &window], &level)?;
        state.records.copy_from_slice(&old.records);
        self.engine.import(state, &[])?;

        let moved = |[x, y]: [f64; 2]| {
            let [x, y, _] = level.transform([x, y, 0.0]);
            [x, y]
        };
        self.kept.odometers.0.iter_mut().flatten().for_each(|odometer| odometer.position = moved(odometer.position));
        for echo in &mut self.echoes {
            (echo.position, echo.direction) = (moved(echo.position), Turn::of(&level).vector(echo.direction));
        }
        self.trail.transform(&new_from_old);
        (self.window, self.world_from_first, self.kept.history, self.outlook) =
            (window, world_from_first, Default::default(), None);
        Ok(())
    }
}

/// Refuses a correction that a flat map cannot follow.
pub(crate) fn check_correction(new_from_old: &Pose) -> Result<()> {
    check_range("the tilt of new_from_old", libm::acos(new_from_old.rotate([0.0, 0.0, 1.0])[2].min(1.0)), 0.0, MAX_TILT)
}

/// A turn in the plane, as its cosine and sine.
#[derive(Clone, Copy)]
struct Turn(f32, f32);

impl Turn {
    fn of(level: &Pose) -> Self {
        let [cos, sin, _] = level.rotate([1.0, 0.0, 0.0]);
        Self(cos as f32, sin as f32)
    }

    fn vector(self, [x, y]: [f32; 2]) -> [f32; 2] {
        [self.0 * x - self.1 * y, self.1 * x + self.0 * y]
    }

    fn covariance(self, Symmetric { xx, yy, xy }: Symmetric) -> Symmetric {
        let ([a, c], [b, d]) = (self.vector([xx, xy]), self.vector([xy, yy]));
        let ([xx, xy], [_, yy]) = (self.vector([a, b]), self.vector([c, d]));
        Symmetric { xx: xx.max(0.0), yy: yy.max(0.0), xy }
    }
}

/// Each new cell takes the values of the old one under its centre. With none, its masses are `unknown`.
fn carry_cells(old: &State, new: &mut State, [from, to]: [&Window; 2], new_from_old: &Pose, unknown: f32) {
    let (old_from_new, turn) = (new_from_old.inverse(), Turn::of(new_from_old));
    for cell in 0..to.cells() {
        let [x, y] = to.centre_of([cell / to.columns, cell % to.columns]);
        let [x, y, _] = old_from_new.transform([x, y, 0.0]);
        let Some(source) = from.cell_at([x, y]).map(|[row, column]| row * from.columns + column) else {
            [Layer::Occupied, Layer::Free].into_iter().for_each(|layer| new.layers[layer as usize][cell] = unknown);
            new.carried[cell] = unknown;
            continue;
        };
        let mut values = old.layers.each_ref().map(|layer| layer[source]);
        let [_, _, _, vx, vy, xx, yy, xy, ..] = &mut values;
        [*vx, *vy] = turn.vector([*vx, *vy]);
        Symmetric { xx: *xx, yy: *yy, xy: *xy } = turn.covariance(Symmetric { xx: *xx, yy: *yy, xy: *xy });
        new.layers.iter_mut().zip(values).for_each(|(layer, value)| layer[cell] = value);
        new.carried[cell] = old.carried[source];
        if let Some(&word) = old.log_odds.get(source) {
            new.log_odds[cell] = word;
        }
    }
}

fn carry_particles(old: &Particles, new: &mut Particles, [from, to]: [&Window; 2], new_from_old: &Pose) -> Result<()> {
    let (turn, steps, mut carried) = (Turn::of(new_from_old), f64::from(OFFSET_STEPS), reserved(old.count())?);
    for particle in (0..old.count()).map(|index| old.get(index)) {
        let metres = |axis: usize| {
            let [cell, offset] = [particle.cell, particle.offset].map(|word| f64::from(word >> (16 * axis) & 0xffff));
            from.origin()[axis] + (cell + (offset + 0.5) / steps) * from.resolution
        };
        let [x, y, _] = new_from_old.transform([metres(0), metres(1), 0.0]);
        let Some([row, column]) = to.cell_at([x, y]) else { continue };
        let [x, y] = to.local([x, y]).map(|metres| ((metres / to.resolution).fract() * steps) as u32);
        let ([vx, vy], [ax, ay]) =
            (turn.vector(unpack_velocity(particle.velocity)), turn.vector(unpack_acceleration(particle.traits)));
        let traits = particle.traits & 0xffff_0000 | pack_acceleration(ax, ay);
        carried.push([pack_cell(row as u32, column as u32), y << 16 | x, pack_velocity(vx, vy), traits]);
    }
    carried.sort_unstable();
    for (index, words) in carried.into_iter().enumerate() {
        new.words.iter_mut().zip(words).for_each(|(array, word)| array[index] = word);
    }
    new.mass = old.mass;
    Ok(())
}
