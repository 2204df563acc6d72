//! Named sets of parameters.

use super::schema::choice;
use super::tracking::Update;
use super::{Config, Filter};

choice! {
    /// A starting point for a [`Config`].
    Preset = "preset" {
        /// Road vehicles, in town and on the highway.
        Default = "default",
        /// The filter exactly as published, with its published parameters.
        Paper = "paper",
        /// Small robots among people.
        Indoor = "indoor",
    }
}

impl Config {
    /// The settings of `preset` for `filter`.
    pub fn preset(filter: Filter, preset: Preset) -> Self {
        let mut config = Self { filter, ..Self::default() };
        config.suit_filter();
        match preset {
            Preset::Default => {}
            Preset::Paper => config.follow_paper(),
            Preset::Indoor => config.go_indoors(),
        }
        config
    }

    /// The shared sections' defaults are those of `ds-phd`; the other filters differ in a few.
    fn suit_filter(&mut self) {
        // Without a measured velocity to steady them, frequent manoeuvres scatter the particles.
        if self.filter != Filter::DsPhd {
            (self.motion.velocity_noise, self.motion.manoeuvre_rate) = (0.5, 0.6);
            self.tracking.trust_dynamic = false;
        }
        match self.filter {
            // With these two, a hidden cell settles just under a probability of one half.
            Filter::PhdMib => (self.motion.persistence, self.birth.probability) = (0.99, 0.009),
            // Nothing else thins out the particles that drift into hidden space.
            Filter::MultiModel => {
                (self.motion.persistence, self.birth.uniform_share, self.birth.traffic_share) = (0.95, 0.3, 0.1);
            }
            _ => {}
        }
        // With the Mahalanobis test alone, particles that slide along a wall pass a lower threshold too often.
        if matches!(self.filter, Filter::PhdMib | Filter::MultiModel) {
            self.mahalanobis_threshold = 12.0;
        }
    }

    /// docs/internals/papers.md lists the values that each paper leaves open.
    fn follow_paper(&mut self) {
        // Nuss et al., table I. Constant velocity and Gaussian births are common to all papers unless set below.
        self.set_grid(120.0, 120.0, 0.1);
        self.particles = 2_000_000;
        (self.tracking.update, self.tracking.trust_dynamic) = (Update::Mop, false);
        (self.motion.persistence, self.motion.position_noise, self.motion.velocity_noise) = (0.99, 0.02, 0.8);
        self.motion.manoeuvre_rate = 0.0;
        // The papers leave these open. They are set here so that the baseline does not move with the defaults.
        (self.radar.doppler_sigma, self.radar.association) = (0.3, 0.85);
        (self.birth.probability, self.birth.share, self.birth.speed_sigma) = (0.02, 0.1, 4.0);
        (self.birth.uniform_share, self.birth.traffic_share) = (0.0, 0.0);
        (self.ds_phd.static_mass, self.ds_phd.evidence, self.ds_phd.consensus) = (false, false, false);
        self.lidar.find_vehicle = false;
        match self.filter {
            Filter::DsPhd => {}
            Filter::DirectSir => {
                // Teeuwen, table 4.3: a range of 60 m, and 2,000 particles for every 300 cells.
                self.set_grid(120.0, 120.0, 0.2);
                self.particles = 2_400_000;
                let own = &mut self.direct_sir;
                (own.position_weight, own.velocity_weight, own.density_weight) = (1.0, 1.0, 1.0);
                (own.new_weight_share, own.full_cell, own.heed_free, own.births_everywhere) = (0.5, 0.0, false, true);
                (self.birth.share, self.birth.uniform_share, self.birth.max_speed) = (0.5, 1.0, 16.0);
                own.share_detections = false;
                // The thesis leaves these open. They are fitted to its scenario of constant velocity.
                (self.radar.range_sigma, self.radar.doppler_sigma) = (1.0, 0.1);
                (self.motion.position_noise, self.motion.velocity_noise) = (3.0, 0.3);
            }
            Filter::PhdMib => self.phd_mib.births_everywhere = true,
            Filter::Hsbof => {
                self.set_grid(50.0, 30.0, 0.1);
                self.particles = 262_144;
                (self.hsbof.births_everywhere, self.hsbof.displace) = (true, false);
                self.motion.position_noise = 0.0;
                (self.birth.share, self.birth.uniform_share, self.birth.max_speed) = (1.0, 1.0, 15.0);
            }
            Filter::MultiModel => {
                (self.multi_model.births_everywhere, self.multi_model.heed_doppler) = (true, false);
                // Yuan et al., section III-B: the lidar gives the occupancy, and the radar only weighs velocities.
                self.radar.occupied = 0.0;
                (self.birth.share, self.birth.uniform_share, self.birth.max_speed) = (1.0, 1.0, 10.0);
            }
            Filter::BinaryBayes => self.binary_bayes.margin = 0.0,
        }
    }

    fn go_indoors(&mut self) {
        self.set_grid(30.0, 30.0, 0.1);
        self.particles = 200_000;
        (self.vehicle.front, self.vehicle.rear, self.vehicle.width) = (0.15, 0.15, 0.3);
        (self.lidar.min_height, self.lidar.max_height) = (0.1, 2.0);
        (self.motion.acceleration_sigma, self.motion.velocity_noise) = (1.5, 0.8);
        (self.birth.speed_sigma, self.birth.max_speed, self.birth.traffic_share) = (1.0, 3.0, 0.0);
        // Wheel odometry drifts, and glass and gloss return no echo.
        (self.lidar.range_sigma, self.ds_phd.memory_retention, self.ds_phd.coherence) = (0.08, 0.15, 0.4);
        (self.ds_phd.min_speed, self.ds_phd.consensus_reach) = (0.3, 0.3);
    }

    fn set_grid(&mut self, size_x: f64, size_y: f64, resolution: f64) {
        (self.grid.size_x, self.grid.size_y, self.grid.resolution) = (size_x, size_y, resolution);
    }
}
