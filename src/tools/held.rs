//! A copy of a map that outlives its step, for the Python package.

use crate::config::LidarConfig;
use crate::error::{Error, Result, check_range};
use crate::tools::output::labels;
use crate::tools::replay::{Data, Frame, NamedSensor, Reading, Timing};
use crate::{Layer, Layers, Pose, Window};

/// Every layer, in the order of [`HeldMap::cells`].
pub const LAYERS: &[Layer] = &Layer::ALL;

/// All of a map but its cells, as plain numbers: the window's size, corner and resolution, the time, two poses, and
/// whether the covariance is calibrated.
pub type Header = ([u16; 2], [i64; 2], f64, f64, [([f64; 3], [f64; 4]); 2], bool);

/// The owner of what [`Layers`] borrows.
pub struct HeldMap {
    /// One layer after the other.
    pub cells: Vec<f32>,
    window: Window,
    time: f64,
    world_from_vehicle: Pose,
    world_from_first: Pose,
    is_calibrated: bool,
}

impl HeldMap {
    /// Copies a map into `cells`, whose memory is used again.
    pub fn copy(layers: &Layers<'_>, mut cells: Vec<f32>) -> Result<Self> {
        let Layers { window, time, world_from_vehicle, world_from_first, is_calibrated, .. } = *layers;
        let count = LAYERS.len() * window.cells();
        cells.clear();
        cells.try_reserve_exact(count).map_err(|_| Error::OutOfMemory { bytes: 4 * count, place: "host" })?;
        for &layer in LAYERS {
            cells.extend_from_slice(layers.get(layer).to_slice().expect("layers are in plain row order"));
        }
        Ok(Self { cells, window, time, world_from_vehicle, world_from_first, is_calibrated })
    }

    /// Puts together what [`header`](Self::header) and `cells` gave.
    pub fn from_parts((size, corner, resolution, time, poses, is_calibrated): Header, cells: Vec<f32>) -> Result<Self> {
        let window = Window { columns: size[0].into(), rows: size[1].into(), resolution, corner };
        let count = LAYERS.len() * window.cells();
        check_range("the number of a map's values", cells.len(), count.max(1), count)?;
        let [vehicle, first] = poses.map(|(translation, quaternion)| Pose::new(translation, quaternion));
        Ok(Self { cells, window, time, world_from_vehicle: vehicle?, world_from_first: first?, is_calibrated })
    }

    /// All but the cells.
    pub fn header(&self) -> Header {
        let Window { columns, rows, resolution, corner } = self.window;
        let poses = [self.world_from_vehicle, self.world_from_first].map(|at| (at.translation(), at.quaternion()));
        ([columns as u16, rows as u16], corner, resolution, self.time, poses, self.is_calibrated)
    }

    /// The map.
    pub fn layers(&self) -> Layers<'_> {
        let cells = self.window.cells();
        let data = std::array::from_fn(|layer| &self.cells[layer * cells..][..cells]);
        let layers = Layers::new(self.window, self.time, self.world_from_vehicle, data);
        Layers { world_from_first: self.world_from_first, is_calibrated: self.is_calibrated, ..layers }
    }

    /// The SemanticKITTI label of each of a sensor's points, as the bytes that `--save-labels` writes.
    pub fn labels(&self, data: Data, world_from_sensor: Pose, lidar: &LidarConfig) -> Vec<u8> {
        let (time, world_from_vehicle) = (self.time, Pose::identity());
        let readings =
            vec![Reading { sensor: 0, time, world_from_vehicle, twist: None, data, timing: Timing::Instant }];
        let sensor = NamedSensor { name: String::new(), vehicle_from_sensor: world_from_sensor };
        labels::to_bytes(&Frame { time, world_from_vehicle, readings }, &[sensor], &self.layers(), lidar)
    }
}
