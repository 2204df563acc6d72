//! Maps drawn from boxes as a laser sees them, with perfect velocities, to test the object tracker without a filter.

use dogm::ndarray::Array2;
use dogm::track::{Object, ObjectTracker};
use dogm::{Config, Layer, Mapper, Pose};

/// A box along its direction of travel, or along x if it stands still.
#[derive(Clone, Copy)]
pub struct Thing {
    /// From the laser, at time 0.
    pub start: [f64; 2],
    pub velocity: [f64; 2],
    pub size: [f64; 2],
}

impl Thing {
    pub fn centre(&self, time: f64) -> [f64; 2] {
        [0, 1].map(|axis| self.start[axis] + self.velocity[axis] * time)
    }

    /// The range at which a ray from the origin enters the box.
    fn range(&self, angle: f64, time: f64) -> Option<f64> {
        let (yaw, [x, y]) = (self.velocity[1].atan2(self.velocity[0]), self.centre(time));
        let centre = [x * yaw.cos() + y * yaw.sin(), y * yaw.cos() - x * yaw.sin()];
        let direction = [(angle - yaw).cos(), (angle - yaw).sin()];
        let (mut enter, mut leave) = (0.0_f64, f64::INFINITY);
        for axis in 0..2 {
            let [a, b] = [-0.5, 0.5].map(|side| (centre[axis] + side * self.size[axis]) / direction[axis]);
            (enter, leave) = (enter.max(a.min(b)), leave.min(a.max(b)));
        }
        (enter < leave).then_some(enter)
    }
}

pub struct Canvas {
    pub tracker: ObjectTracker,
    /// Where the laser is in the world.
    pub origin: [f64; 2],
    /// The stamp of time 0.
    pub epoch: f64,
    pub beams: u32,
    /// A radar reports no free space.
    pub sees_free: bool,
    /// Lends its empty layers.
    mapper: Mapper,
}

impl Canvas {
    /// 400 by 400 cells.
    pub fn new(resolution: f64) -> Self {
        let mut config = Config::default();
        (config.grid.size_x, config.grid.size_y) = (400.0 * resolution, 400.0 * resolution);
        (config.grid.resolution, config.particles, config.threads) = (resolution, 1000, 1);
        config.backend = dogm::Backend::Cpu;
        let (tracker, mapper) = (ObjectTracker::new(&config.tracking).unwrap(), Mapper::new(&config).unwrap());
        Self { tracker, origin: [0.0; 2], epoch: 0.0, beams: 1440, sees_free: true, mapper }
    }

    /// The objects at each step of 0.1 s up to `seconds`, placed from the laser.
    pub fn play(&mut self, things: &[Thing], seconds: f64) -> Vec<Vec<Object>> {
        (0..=(10.0 * seconds) as u32).map(|step| self.show(things, f64::from(step) / 10.0).unwrap()).collect()
    }

    pub fn show(&mut self, things: &[Thing], time: f64) -> dogm::Result<Vec<Object>> {
        let (window, origin) = (self.mapper.window_at(&self.pose()), self.origin);
        let cell =
            |angle: f64, range: f64| window.cell_at([origin[0] + range * angle.cos(), origin[1] + range * angle.sin()]);
        let [mut occupied, mut free, mut dynamic, mut vx, mut vy] = [0; 5].map(|_| Array2::zeros((400, 400)));
        for angle in (0..self.beams).map(|beam| std::f64::consts::TAU * (f64::from(beam) + 0.5) / f64::from(self.beams))
        {
            let hits = things.iter().filter_map(|thing| Some((thing.range(angle, time)?, thing.velocity)));
            let (range, velocity) = hits.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((1e3, [0.0; 2]));
            if let Some(cell) = cell(angle, range) {
                (occupied[cell], vx[cell], vy[cell]) = (0.9, velocity[0] as f32, velocity[1] as f32);
                dynamic[cell] = f32::from(velocity != [0.0; 2]);
            }
            let ranges = (0..).map(|step| f64::from(step) * window.resolution());
            let cleared = ranges.take_while(|&free| self.sees_free && free < range - window.resolution());
            cleared.map_while(|range| cell(angle, range)).for_each(|cell| free[cell] = 0.8);
        }
        free.zip_mut_with(&occupied, |free, &occupied| *free *= f32::from(occupied == 0.0));
        let drawn = [Layer::MeasuredOccupied, Layer::MeasuredFree, Layer::Dynamic, Layer::Vx, Layer::Vy];
        self.show_layers(time, &drawn.into_iter().zip([occupied, free, dynamic, vx, vy]).collect::<Vec<_>>())
    }

    pub fn show_layers(&mut self, time: f64, drawn: &[(Layer, Array2<f32>)]) -> dogm::Result<Vec<Object>> {
        let pose = self.pose();
        let window = self.mapper.window_at(&pose);
        let mut layers = self.mapper.layers()?;
        (layers.window, layers.time, layers.world_from_vehicle) = (window, self.epoch + time, pose);
        for (layer, values) in drawn {
            *match layer {
                Layer::MeasuredOccupied => &mut layers.measured_occupied,
                Layer::MeasuredFree => &mut layers.measured_free,
                Layer::Dynamic => &mut layers.dynamic,
                Layer::Vx => &mut layers.vx,
                Layer::Vy => &mut layers.vy,
                other => unimplemented!("{other:?} is never drawn"),
            } = values.view();
        }
        let mut objects = self.tracker.update(&layers)?.to_vec();
        objects.iter_mut().for_each(|it| (it.x, it.y) = (it.x - self.origin[0], it.y - self.origin[1]));
        Ok(objects)
    }

    fn pose(&self) -> Pose {
        Pose::planar(self.origin[0], self.origin[1], 0.0).unwrap()
    }
}
