//! The parameters that each filter has of its own.

use super::schema::{choice, section};

section! {
    /// The DS-PHD/MIB filter. With `static_mass`, `evidence` and `consensus` off, it is the published one.
    DsPhdConfig = "ds_phd" {
        /// Share of the mass for free that is left after 1 s.
        free_retention: f64 = 0.1, 0.0..=1.0;
        /// Keep what is at rest in the cells, and spend the particles on what moves.
        static_mass: bool = true;
        /// Share of the static mass that is left after 1 s, with no lidar or without `remember`.
        static_retention: f64 = 0.8, 0.0..=1.0;
        /// Remember what sweeps have shown to stand, for as long as it is in the window and is not seen to be gone.
        remember: bool = true;
        /// With `remember`, the share of all other static mass that is left after 1 s. It may be where a mover was first seen.
        unsettled_retention: f64 = 0.1, 0.0..=1.0;
        /// Call a cell moving only with evidence: rays passed where it is or was and it matches its past, or Doppler says so.
        evidence: bool = true;
        /// Sweeps are kept for comparison until this share for each second has faded them. Lower it if the poses drift.
        memory_retention: f64 = 0.5, 0.0..=1.0;
        /// Share of a particle's evidence for motion that is left after 1 s.
        evidence_retention: f64 = 0.8, 0.0..=1.0;
        /// Share of the mass of a particle with no evidence that is left after 1 s.
        unconfirmed_retention: f64 = 0.05, 0.0..=1.0;
        /// Where nothing is measured, that share is also multiplied by this.
        hidden_retention: f64 = 1e-8, 0.0..=1.0;
        /// With `evidence`, how much it counts that a segment matches its past in motion, with no ray to show it.
        /// This finds people where a laser gets no echo from behind them, but at speed it takes a guardrail for traffic.
        coherence: f64 = 0.0, 0.0..=1.0;
        /// With `evidence`, let confirmed particles keep together at a constant velocity while they are hidden.
        coast: bool = true;
        /// Give the cells of a moving segment the velocity that registers it with its past, as a measurement.
        consensus: bool = true;
        /// Changed cells about this near to each other form one segment, in m.
        consensus_reach: f64 = 0.8, 0.01..=10.0;
        /// With `evidence`, the speed at which a cell starts to count as moving, in m/s.
        min_speed: f64 = 0.6, 0.01..=100.0;
        /// With `consensus` and a lidar, use this many particles for each cell's worth of mass that is not static, up to `particles`.
        particles_per_mass: u32 = 120, 0..=1_000_000;
        /// But use no fewer than this. From `particles` on, all are always used.
        min_particles: u32 = 200_000, 1..=33_554_432;
    }
}

section! {
    /// The PHD/MIB filter.
    PhdMibConfig = "phd_mib" {
        /// Probability of a detection in an occupied cell.
        true_positive: f64 = 0.95, 0.5..=0.9999;
        /// Probability of a detection in a free cell.
        false_positive: f64 = 0.01, 0.0001..=0.5;
        /// Probability of occupied in a cell that enters the window.
        prior: f64 = 0.5, 0.0..=1.0;
        /// Draw particles for births in every cell, as published. Otherwise a cell holds them until it has a detection.
        births_everywhere: bool = false;
    }
}

section! {
    /// The hybrid sampling Bayesian occupancy filter.
    HsbofConfig = "hsbof" {
        /// Probability that a cell changes between occupied and empty in a step. It takes the place of `motion.persistence`.
        epsilon: f64 = 0.003, 0.0..=0.5;
        /// Probability that a cell's antecedent is unknown. It takes the place of `birth.probability`.
        appearance: f64 = 0.02, 0.0..=1.0;
        /// Particles slower than about this hand their mass to the static part, in m/s.
        static_sigma: f64 = 0.3, 0.001..=100.0;
        /// Let moving objects appear in every cell, as published. Otherwise they are static where nothing is measured.
        births_everywhere: bool = false;
        /// Arriving particles push a cell's static and empty parts aside. As published, a hidden object fades with 1/steps.
        displace: bool = true;
    }
}

section! {
    /// The multiple-model filter.
    MultiModelConfig = "multi_model" {
        /// Share of a cell's particles that draw a new velocity in a step, from the mixture of `birth`.
        redraw_share: f64 = 0.1, 0.0..=1.0;
        /// Share of the mass for free that becomes unknown in a step. `motion.persistence` does so for occupied.
        transition: f64 = 0.2, 0.0..=1.0;
        /// Redraw at the measured speed, and more where the old particles lack it. As published the share is fixed and blind.
        heed_doppler: bool = true;
        /// Redraw in every cell that has particles, as published. Otherwise hidden objects keep their velocity.
        births_everywhere: bool = false;
    }
}

section! {
    /// Direct mapping with a SIR filter.
    DirectSirConfig = "direct_sir" {
        /// Share of a cell's log-odds that is left after a step.
        log_odds_decay: f64 = 0.5, 0.0..=1.0;
        /// The log-odds stay within this of 0.
        log_odds_limit: f64 = 5.0, 0.01..=15.0;
        /// Contribution of the weight for being at a detection. Only the ratios of the three contributions count.
        position_weight: f64 = 1.0, 0.0..=1000.0;
        /// Contribution of the weight for having the measured velocity.
        velocity_weight: f64 = 1.0, 0.0..=1000.0;
        /// Contribution of the weight for being among many particles.
        density_weight: f64 = 2.0, 0.0..=1000.0;
        /// Share of a step's new weight in a particle's weight. The rest is its weight of the last step.
        new_weight_share: f64 = 1.0, 0.0..=1.0;
        /// A cell is full at this share of the particles for each detected cell. At 0 only the fullest is, as published.
        full_cell: f64 = 0.25, 0.0..=1000.0;
        /// A detected cell's particles share one weight for position. As published each has all of it, so a fuller cell gains more.
        share_detections: bool = true;
        /// Measured free space lowers the weight for being among many particles. As published it does not.
        heed_free: bool = true;
        /// Put one new particle in each empty cell, as published. Otherwise `birth.share` goes to the detected cells.
        births_everywhere: bool = false;
    }
}

choice! {
    /// How a measurement grid becomes a likelihood.
    SensorModel = "binary_bayes.model" {
        /// The masses give the probability of occupied (Nuss et al., eqs. 1 and 59).
        Inverse = "inverse",
        /// The masses say whether the cell was detected, with `true_positive` and `false_positive` (eqs. 2 and 31).
        Forward = "forward",
    }
}

section! {
    /// The binary Bayes filter.
    BinaryBayesConfig = "binary_bayes" {
        /// The sensor model.
        model: SensorModel = SensorModel::Inverse;
        /// Forward model: probability of a detection in an occupied cell.
        true_positive: f64 = 0.9, 0.5..=0.9999;
        /// Forward model: probability of a detection in a free cell.
        false_positive: f64 = 0.05, 0.0001..=0.5;
        /// The probability stays this far from 0 and 1, so that a cell can still change.
        margin: f64 = 0.01, 0.0..=0.5;
    }
}
