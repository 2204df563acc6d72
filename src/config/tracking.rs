//! Parameters of grouping and tracking.

use super::schema::{choice, section};

choice! {
    /// The measurement update of a tracker (Granström et al.).
    Update = "tracking.update" {
        /// Multi-object particles, weighted as published (eq. 21).
        Mop = "mop",
        /// Multi-object particles, weighted by the sum over all associations (eqs. 17 and 18).
        MopExact = "mop-exact",
        /// The standard GM-PHD update (eq. 10), a baseline that drops a track at each missed detection.
        GmPhd = "gm-phd",
    }
}

section! {
    /// Grouping and tracking of moving objects.
    TrackingConfig = "tracking" {
        /// The measurement update.
        update: Update = Update::MopExact;
        /// A track is reported once its probability of existence is above this.
        min_existence: f64 = 0.5, 0.0..=1.0;
        /// Probability that a target in plain view is detected in a scan.
        detection_probability: f64 = 0.9, 0.0..=1.0;
        /// Probability that a target still exists one second later.
        survival_probability: f64 = 0.9, 0.0..=1.0;
        /// Probability that a detection which no track explains is a new target; 0 turns such births off.
        birth_probability: f64 = 0.05, 0.0..=1.0;
        /// Probability that a target's detection falls inside its gate.
        gate_probability: f64 = 0.999, 0.5..=0.999_999;
        /// False detections in a scan, per m².
        clutter_density: f64 = 0.0001, 1e-12..=1000.0;
        /// Standard deviation of a target's acceleration along each axis, in m/s².
        acceleration_sigma: f64 = 3.0, 0.0..=1000.0;
        /// Multi-object particles for each group of tracks. A group with no more subsets than this is enumerated.
        particles: u32 = 1000, 1..=100_000;
        /// Seed of the multi-object particles.
        seed: u64 = 0;
        /// Components lighter than this are dropped.
        prune_weight: f64 = 0.00001, 1e-12..=1.0;
        /// Components nearer than this squared Mahalanobis distance are merged.
        merge_distance: f64 = 4.0, 0.0..=1000.0;
        /// The most components kept, reported or not. The lightest go first.
        max_components: u32 = 1000, 1..=10_000;
        /// Points: standard deviation of a detection along each axis, in m.
        position_sigma: f64 = 0.5, 0.001..=100_000.0;
        /// Points: standard deviation of the velocity of a target born from a detection, in m/s.
        birth_speed_sigma: f64 = 10.0, 0.001..=100_000.0;
        /// Objects: moving cells this near to each other are one object if their velocities agree, in m.
        group_distance: f64 = 0.6, 0.0..=10.0;
        /// Objects: velocities agree if they differ by less than this, plus their uncertainty, in m/s.
        group_speed: f64 = 1.0, 0.01..=100.0;
        /// Objects: believe a high `dynamic`, and report a track sooner. It needs `ds_phd.evidence`, as walls move without.
        trust_dynamic: bool = true;
        /// Objects: a track ends when it has not been seen for this long, in s.
        max_hidden_time: f64 = 2.5, 0.1..=60.0;
    }
}
