//! Tracks from point detections.

use super::phd::{
    Candidate, Component, Evidence, Gaussian, Phd, cardinality, gate_2d, keep_nearest, put_gaussian, read_gaussian,
    read_numbers,
};
use super::{TrackingConfig, Update};
use crate::error::{Error, Result, check_range};
use crate::stored::{Format, put};
use nalgebra::{Matrix2, Matrix4, Vector2};

/// No coordinate or speed may be farther from zero than this, in m or m/s.
const MAX_COORDINATE: f64 = 1e9;
const MIN_VARIANCE: f64 = 1e-12;
const MAX_VARIANCE: f64 = 1e12;
/// The most detections in a scan.
const MAX_DETECTIONS: usize = 100_000;
/// The most particles times outcomes in a scan.
const BUDGET: usize = 1_000_000;
const FORMAT: Format = Format { magic: "DOGMPNTS", version: 1 };

/// A place where targets appear: one Gaussian of the birth intensity.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Birth {
    probability: f64,
    state: Gaussian,
}

impl Birth {
    /// From the probability that a target appears in a scan, and the mean and covariance of its `[x, y, vx, vy]` in
    /// m and m/s. The covariance must be symmetric and positive definite.
    pub fn new(probability: f64, mean: [f64; 4], covariance: [[f64; 4]; 4]) -> Result<Self> {
        check_range("birth.probability", probability, 0.0, 1.0)?;
        mean.iter().try_for_each(|&value| check_range("birth.mean", value, -MAX_COORDINATE, MAX_COORDINATE))?;
        let matrix = Matrix4::from(covariance);
        matrix.iter().try_for_each(|&value| check_range("birth.covariance", value, -MAX_VARIANCE, MAX_VARIANCE))?;
        if (matrix - matrix.transpose()).norm() > 1e-9 * matrix.norm() || matrix.cholesky().is_none() {
            let value = format_args!("{covariance:?}");
            return Err(Error::invalid("birth.covariance", value, "symmetric and positive definite"));
        }
        Ok(Self { probability, state: Gaussian { mean: mean.into(), covariance: matrix } })
    }
}

/// One target of a [`PointTracker`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Track {
    /// Counts up from 1, and stays with the target.
    pub id: u64,
    /// Position along x, in m.
    pub x: f64,
    /// Position along y, in m.
    pub y: f64,
    /// Velocity along x, in m/s.
    pub vx: f64,
    /// Velocity along y, in m/s.
    pub vy: f64,
    /// Covariance of `[x, y, vx, vy]`.
    pub covariance: [[f64; 4]; 4],
    /// Probability that the target exists. With [`Update::GmPhd`] it is a weight, and can be above 1.
    pub existence: f64,
}

/// Tracks an unknown number of targets through scans of points with misses and clutter.
///
/// ```
/// use dogm::track::{PointTracker, TrackingConfig};
/// let mut tracker = PointTracker::new(&TrackingConfig::default())?;
/// for second in 0..5 {
///     let time = f64::from(second);
///     tracker.update(time, &[[3.0 * time, 1.0]])?;
/// }
/// let tracks = tracker.update(5.0, &[[15.0, 1.0], [-40.0, 70.0]])?;
/// assert_eq!(tracks.len(), 1);
/// assert!((tracks[0].vx - 3.0).abs() < 0.1);
/// assert!(tracker.posterior_cardinality()[1] > 0.99);
/// # Ok::<(), dogm::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct PointTracker {
    phd: Phd<()>,
    births: Vec<Birth>,
    predicted_weights: Vec<f64>,
    posterior_cardinalities: Vec<Vec<f64>>,
    tracks: Vec<Track>,
}

impl PointTracker {
    /// A tracker whose targets are born from the detections that no track explains.
    pub fn new(config: &TrackingConfig) -> Result<Self> {
        Ok(Self {
            phd: Phd::new(config)?,
            births: Vec::new(),
            predicted_weights: Vec::new(),
            posterior_cardinalities: Vec::new(),
            tracks: Vec::new(),
        })
    }

    /// Sets the places where targets appear in every later scan. Set `birth_probability` to 0 to use these alone.
    pub fn set_births(&mut self, births: &[Birth]) {
        self.births = births.to_vec();
    }

    /// Takes the scan at `time` in s, at most 100,000 points `[x, y]` in m, and returns the tracks by identity.
    ///
    /// A point that is not finite, or a time before the last, is an error and changes nothing.
    pub fn update(&mut self, time: f64, detections: &[[f64; 2]]) -> Result<&[Track]> {
        let variance = self.phd.config.position_sigma.powi(2);
        self.step(time, detections.iter().map(|&point| (point, [variance, variance, 0.0])))
    }

    /// As [`update`](Self::update), with a positive definite `[var_x, var_y, cov_xy]` in m² for each point.
    pub fn update_with_covariances(
        &mut self,
        time: f64,
        detections: &[[f64; 2]],
        covariances: &[[f64; 3]],
    ) -> Result<&[Track]> {
        if covariances.len() != detections.len() {
            let allowed = format_args!("that of the detections, {}", detections.len());
            return Err(Error::invalid("the number of covariances", covariances.len(), allowed));
        }
        self.step(time, detections.iter().copied().zip(covariances.iter().copied()))
    }

    fn step(&mut self, time: f64, scan: impl ExactSizeIterator<Item = ([f64; 2], [f64; 3])>) -> Result<&[Track]> {
        check_range("the number of detections", scan.len(), 0, MAX_DETECTIONS)?;
        let detections = &scan.enumerate().map(Point::checked).collect::<Result<Vec<_>>>()?;
        self.phd.predict(time, self.births.iter().map(|birth| Component::new(birth.probability, birth.state, ())))?;
        self.predicted_weights = self.phd.components.iter().map(|component| component.weight).collect();
        let evidence: Vec<_> = self.phd.components.iter().map(|it| self.evidence(&it.state, detections)).collect();
        let updated = self.phd.update(&evidence, detections.len(), BUDGET);
        self.posterior_cardinalities = updated.cardinalities;

        let track = |(id, component): (u64, &Component<()>)| {
            let [x, y, vx, vy] = component.state.mean.into();
            Track { id, x, y, vx, vy, covariance: component.state.covariance.into(), existence: component.weight }
        };
        self.tracks = self.phd.extract(|_| true).into_iter().map(track).collect();
        self.give_birth(detections, &updated.unexplained);
        Ok(&self.tracks)
    }

    /// The probability of 0, 1, 2, ... targets before the last scan was taken into account.
    pub fn predicted_cardinality(&self) -> Vec<f64> {
        let weights = self.predicted_weights.iter().copied();
        match self.phd.config.update {
            Update::GmPhd => cardinality::poisson(weights.sum()),
            Update::Mop | Update::MopExact => cardinality::of_existences(weights),
        }
    }

    /// The probability of 0, 1, 2, ... targets after the last scan.
    pub fn posterior_cardinality(&self) -> Vec<f64> {
        cardinality::of_sum(&self.posterior_cardinalities)
    }

    /// Forgets all targets and the time, and starts identities from 1 again. The births stay.
    pub fn reset(&mut self) {
        self.phd.reset();
        self.predicted_weights.clear();
        self.posterior_cardinalities.clear();
    }

    /// The config, the births and the targets, in a versioned format that later releases also read.
    pub fn save(&self) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.phd.put(&mut bytes, |_, ()| {});
        put(&mut bytes, &[self.births.len() as u64]);
        for Birth { probability, state } in &self.births {
            put(&mut bytes, &[*probability]);
            put_gaussian(&mut bytes, state);
        }
        FORMAT.seal([bytes.as_slice()].into_iter())
    }

    /// Continues from what [`save`](Self::save) gave, bit for bit as the saved tracker would have. Damaged bytes are
    /// refused. The cardinalities are known again after the next scan.
    pub fn restore(&mut self, snapshot: &[u8]) -> Result<()> {
        let (phd, births) = FORMAT.open(snapshot, |_, reader| {
            let phd = Phd::read(reader, |_| Ok(()))?;
            let births = (0..reader.value::<u64>()?).map(|_| {
                let ([probability], state) = (read_numbers(reader)?, read_gaussian(reader)?);
                Birth::new(probability, state.mean.into(), state.covariance.into())
            });
            Ok((phd, births.collect::<Result<_>>()?))
        })?;
        self.reset();
        (self.phd, self.births) = (phd, births);
        Ok(())
    }

    fn evidence(&self, state: &Gaussian, detections: &[Point]) -> Evidence {
        let config = &self.phd.config;
        let gate = gate_2d(config.gate_probability);
        let distances = detections.iter().map(|point| point.distance(state));
        let mut gated: Vec<_> = distances.enumerate().filter(|&(_, distance)| distance <= gate).collect();
        keep_nearest(&mut gated, |&(_, distance)| distance);
        let candidate = |(index, _): (usize, f64)| {
            let Point { position, noise } = &detections[index];
            Some(Candidate::new(index, state.correct(position, noise)?, config.clutter_density))
        };
        Evidence { visibility: 1.0, candidates: gated.into_iter().filter_map(candidate).collect() }
    }

    /// Adds a component at each detection, as far as no track explains it. The next scan confirms it or not.
    fn give_birth(&mut self, detections: &[Point], unexplained: &[f64]) {
        let Phd { config, components, .. } = &mut self.phd;
        let velocity_covariance = Matrix2::identity() * config.birth_speed_sigma.powi(2);
        components.extend(detections.iter().zip(unexplained).map(|(point, unexplained)| {
            let state = Gaussian::from_parts(point.position, point.noise, Vector2::zeros(), velocity_covariance);
            Component::new(config.birth_probability * unexplained, state, ())
        }));
    }
}

struct Point {
    position: Vector2<f64>,
    noise: Matrix2<f64>,
}

impl Point {
    fn checked((index, (position, covariance)): (usize, ([f64; 2], [f64; 3]))) -> Result<Self> {
        for (axis, value) in ["x", "y"].iter().zip(position) {
            check_range(format_args!("detections[{index}].{axis}"), value, -MAX_COORDINATE, MAX_COORDINATE)?;
        }
        let [var_x, var_y, cov_xy] = covariance;
        let is_variance = |value| (MIN_VARIANCE..=MAX_VARIANCE).contains(&value);
        if !(is_variance(var_x) && is_variance(var_y) && cov_xy * cov_xy < var_x * var_y) {
            let allowed = format_args!("positive definite, with variances from {MIN_VARIANCE:e} to {MAX_VARIANCE:e}");
            return Err(Error::invalid(format_args!("covariances[{index}]"), format_args!("{covariance:?}"), allowed));
        }
        Ok(Self { position: position.into(), noise: Matrix2::new(var_x, cov_xy, cov_xy, var_y) })
    }

    /// The squared Mahalanobis distance from a target, in closed form because every pair is tested.
    fn distance(&self, state: &Gaussian) -> f64 {
        let (offset, s) = (self.position - state.position(), state.covariance.fixed_view::<2, 2>(0, 0) + self.noise);
        let (x, y) = (offset.x, offset.y);
        (s.m22 * x * x - 2.0 * s.m12 * x * y + s.m11 * y * y) / (s.m11 * s.m22 - s.m12 * s.m12)
    }
}
