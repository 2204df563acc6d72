//! The numbers of one step, worked out once on the host for either back end.

use super::particle::OFFSET_STEPS;
use crate::config::{Config, Filter, SensorModel};
use crate::grid::Window;
use crate::numerics::random::{step_keys, uniform};
use crate::params::StepParams;

/// A longer gap between steps counts as this long, in s. Nothing that moves is left in the window by then.
const MAX_DT: f64 = 3600.0;
/// What is left after 1 s: of the mass of a particle at rest, and of the doubt about one that is seen to move.
const SLOW_RETENTION: f64 = 0.01;
const DOUBT_RETENTION: f64 = 0.01;
/// What is left after 1 s of the spread of a hidden cell's particles about their mean.
const HIDDEN_SPREAD_RETENTION: f64 = 1e-10;

/// Which equations run in the shared update stage, which `direct-sir` does not use.
/// The numbers are those of `kernels/filters.cuh`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "`MultiModel` is the name of a filter")]
pub(crate) enum Model {
    DsPhd = 0,
    DsPhdPlus = 1,
    PhdMib = 2,
    Hsbof = 3,
    MultiModel = 4,
    BinaryBayes = 5,
}

impl Model {
    pub fn from_number(number: u32) -> Self {
        [Self::DsPhd, Self::DsPhdPlus, Self::PhdMib, Self::Hsbof, Self::MultiModel, Self::BinaryBayes][number as usize]
    }

    pub fn of(config: &Config) -> Self {
        let ds_phd = &config.ds_phd;
        match config.filter {
            Filter::DsPhd if ds_phd.static_mass || ds_phd.evidence || ds_phd.consensus => Self::DsPhdPlus,
            Filter::DsPhd | Filter::DirectSir => Self::DsPhd,
            Filter::PhdMib => Self::PhdMib,
            Filter::Hsbof => Self::Hsbof,
            Filter::MultiModel => Self::MultiModel,
            Filter::BinaryBayes => Self::BinaryBayes,
        }
    }
}

/// The number of particles that a config needs.
pub(crate) fn particle_count(config: &Config) -> usize {
    if config.filter == Filter::BinaryBayes { 0 } else { config.particles as usize }
}

/// See `StepParams::calibrates`. Only sweeps register a velocity.
pub(crate) fn calibrates(config: &Config, has_sweeps: bool) -> bool {
    has_sweeps && config.ds_phd.consensus
}

/// What changed since the last step.
pub(crate) struct Advance {
    /// The number of steps before this one.
    pub step: u64,
    pub dt: f64,
    /// The last step's window, if there was one.
    pub from: Option<Window>,
    pub to: Window,
    /// The vehicle's heading, in rad.
    pub yaw: f64,
    /// Whether any sweep is kept, by which a surface can be seen to stand.
    pub has_sweeps: bool,
}

impl StepParams {
    pub(crate) fn new(config: &Config, advance: &Advance) -> Self {
        let (window, dt) = (&advance.to, advance.dt.min(MAX_DT));
        let shift = advance.from.map(|from| [window.corner[0] - from.corner[0], window.corner[1] - from.corner[1]]);
        let shift =
            shift.filter(|[x, y]| x.unsigned_abs() < window.columns as u64 && y.unsigned_abs() < window.rows as u64);
        let [shift_x, shift_y] = shift.unwrap_or([window.columns as i64, window.rows as i64]);
        let [predict_key, birth_key, comb_key] = step_keys(config.seed, advance.step);
        let left = |after_one_second: f64| libm::pow(after_one_second, dt) as f32;
        let (motion, birth, ds_phd) = (&config.motion, &config.birth, &config.ds_phd);
        let plus = Model::of(config) == Model::DsPhdPlus;

        let remembers = ds_phd.remember && ds_phd.evidence && advance.has_sweeps;
        // Without a registered velocity the particles must find it themselves, which takes all of them.
        let may_thin = plus && calibrates(config, advance.has_sweeps);
        let mut p = Self {
            model: Model::of(config) as u32,
            columns: window.columns as u32,
            rows: window.rows as u32,
            shift_x: shift_x as i32,
            shift_y: shift_y as i32,
            restart: shift.is_none().into(),
            particles: config.particles,
            min_particles: if may_thin { ds_phd.min_particles.min(config.particles) } else { config.particles },
            particles_per_mass: ds_phd.particles_per_mass,
            births: (f64::from(config.particles) * birth.share).round() as u32,
            predict_key,
            birth_key,
            comb_phase: uniform(comb_key),
            dt: dt as f32,
            cells_per_metre: (1.0 / window.resolution) as f32,
            offset_steps_per_metre: (f64::from(OFFSET_STEPS) / window.resolution) as f32,

            persistence: motion.persistence as f32,
            position_sigma: (motion.position_noise * dt.sqrt()) as f32,
            velocity_sigma: (motion.velocity_noise * dt.sqrt()) as f32,
            manoeuvre_probability: (1.0 - libm::exp(-motion.manoeuvre_rate * dt)) as f32,
            acceleration_sigma: motion.acceleration_sigma as f32,

            birth_probability: birth.probability as f32,
            birth_sigma: birth.speed_sigma as f32,
            birth_uniform_share: birth.uniform_share as f32,
            birth_traffic_share: birth.traffic_share as f32,
            birth_max_speed: birth.max_speed as f32,
            heading_x: libm::cos(advance.yaw) as f32,
            heading_y: libm::sin(advance.yaw) as f32,

            free_retention: left(ds_phd.free_retention),
            mahalanobis_threshold: config.mahalanobis_threshold as f32,
            exact_likelihood: matches!(config.filter, Filter::PhdMib | Filter::Hsbof).into(),
            static_mass: if ds_phd.static_mass { 1.0 } else { 0.0 },
            remembers: remembers.into(),
            static_retention: left(if remembers { ds_phd.unsettled_retention } else { ds_phd.static_retention }),
            slow_transfer: if ds_phd.static_mass { 1.0 - left(SLOW_RETENTION) } else { 0.0 },
            slow_half_precision: half_precision(0.5 * ds_phd.min_speed),
            evidence: (plus && ds_phd.evidence).into(),
            evidence_retention: left(ds_phd.evidence_retention),
            evidence_gain: if ds_phd.evidence { 1.0 - left(DOUBT_RETENTION) } else { 0.0 },
            unconfirmed_retention: if ds_phd.evidence { left(ds_phd.unconfirmed_retention) } else { 1.0 },
            hidden_retention: if ds_phd.evidence { left(ds_phd.hidden_retention) } else { 1.0 },
            min_speed_fourth: ds_phd.min_speed.powi(4) as f32,
            coast_contraction: if ds_phd.coast && ds_phd.evidence { 1.0 - left(HIDDEN_SPREAD_RETENTION) } else { 0.0 },
            calibrates: calibrates(config, advance.has_sweeps).into(),
            ..Self::default()
        };
        p.set_own_parameters(config);
        p
    }

    /// What each of the other filters sets, or sets differently.
    fn set_own_parameters(&mut self, config: &Config) {
        match config.filter {
            Filter::DsPhd => {}
            // The prediction must not change the weight that lies in the bits of the evidence.
            Filter::DirectSir => self.evidence_retention = 1.0,
            Filter::PhdMib => {
                self.true_positive = config.phd_mib.true_positive as f32;
                self.false_positive = config.phd_mib.false_positive as f32;
                self.prior = config.phd_mib.prior as f32;
                self.births_everywhere = config.phd_mib.births_everywhere.into();
            }
            Filter::Hsbof => {
                self.epsilon = config.hsbof.epsilon as f32;
                self.persistence = 1.0 - self.epsilon;
                self.birth_probability = config.hsbof.appearance as f32;
                self.slow_half_precision = half_precision(config.hsbof.static_sigma);
                self.births_everywhere = config.hsbof.births_everywhere.into();
                self.displace = config.hsbof.displace.into();
                self.early_velocity_sigma = self.velocity_sigma;
            }
            Filter::MultiModel => {
                self.birth_probability = config.multi_model.redraw_share as f32;
                self.free_retention = 1.0 - config.multi_model.transition as f32;
                self.births_everywhere = config.multi_model.births_everywhere.into();
                self.blind_births = (!config.multi_model.heed_doppler).into();
                self.exact_likelihood = 1;
            }
            Filter::BinaryBayes => {
                self.forward_model = (config.binary_bayes.model == SensorModel::Forward).into();
                self.true_positive = config.binary_bayes.true_positive as f32;
                self.false_positive = config.binary_bayes.false_positive as f32;
                self.probability_margin = config.binary_bayes.margin as f32;
            }
        }
    }
}

/// 1 / (2σ²).
pub(crate) fn half_precision(sigma: f64) -> f32 {
    (0.5 / (sigma * sigma)) as f32
}
