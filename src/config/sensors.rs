//! Parameters of the inverse sensor models.

use super::schema::{Section, section};
use crate::error::{Result, check_range};

section! {
    /// The model of 2D scans and 3D clouds.
    LidarConfig = "lidar" {
        /// Mass for occupied in a cell that holds a return.
        occupied: f64 = 0.9, 0.0..=1.0;
        /// Mass for free in a cell that rays cross.
        free: f64 = 0.8, 0.0..=1.0;
        /// Standard deviation of a range, in m. Free space ends twice this before a return.
        range_sigma: f64 = 0.04, 0.0..=10.0;
        /// Clouds: returns lower than this above the ground are ground, in m.
        min_height: f64 = 0.3, 0.01..=10.0;
        /// Clouds: returns higher than this above the ground are overhangs, in m.
        max_height: f64 = 2.5, 0.02..=100.0;
        /// Clouds: the most that the ground's slope differs from the vehicle's, as rise over run.
        max_slope: f64 = 0.15, 0.0..=1.0;
        /// Clouds: the steepest bank or verge that is ground, where returns lie close together, as rise over run.
        max_bank: f64 = 0.45, 0.0..=1.0;
        /// Also drop returns near the vehicle's outline that travel with it, as those of mirrors and sensor masts do.
        find_vehicle: bool = true;
        /// Clouds: find and remove the ground. Turn it off for clouds that hold obstacles only.
        remove_ground: bool = true;
    }
}

section! {
    /// The model of radar returns.
    RadarConfig = "radar" {
        /// Mass for occupied at the centre of a return.
        occupied: f64 = 0.6, 0.0..=1.0;
        /// Standard deviation of a range, in m.
        range_sigma: f64 = 0.2, 0.0..=10.0;
        /// Standard deviation of an azimuth, in rad.
        azimuth_sigma: f64 = 0.015, 0.0..=1.0;
        /// Standard deviation of a Doppler speed, in m/s.
        doppler_sigma: f64 = 0.25, 0.01..=100.0;
        /// Probability that a Doppler speed belongs to what is in the cell at the return's centre.
        association: f64 = 0.9, 0.0..=1.0;
    }
}

section! {
    /// The model of bird's-eye detections.
    DetectionsConfig = "detections" {
        /// Mass for occupied at the centre of a detection with confidence 1.
        occupied: f64 = 0.8, 0.0..=1.0;
        /// Probability that a detection's velocity belongs to what is in its cells.
        association: f64 = 0.9, 0.0..=1.0;
    }
}

impl LidarConfig {
    pub(crate) fn validate(&self) -> Result<()> {
        self.check_ranges()?;
        check_range("lidar.min_height", self.min_height, 0.0, self.max_height)
    }
}
