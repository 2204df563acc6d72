//! Whether a path's `collision` is as likely as it says, over random encounters.

use crate::tools::replay::{Replay, Source};
use crate::tools::sim::plane::{minus, unit};
use crate::tools::sim::{self, Scene, Simulation};
use crate::{Config, Footprint, Pose};
use anyhow::Result;
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use std::fmt;

/// The mapper watches for the first time, and the paths take the second, in s.
const WATCHED: f64 = 2.0;
const HORIZON: f64 = 3.0;
const PATHS: usize = 40;
/// The truth is tested this often, in s.
const PERIOD: f64 = 0.02;
/// The upper ends of the bins.
const BINS: [f64; 7] = [0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 1.0];
/// Each kind with its least and its greatest speed, in m/s.
const KINDS: [(&str, f64, f64); 4] =
    [("pedestrian", 0.9, 1.9), ("cyclist", 3.0, 6.0), ("car", 3.0, 13.0), ("van", 3.0, 13.0)];

/// What was forecast for each path, and whether it then met anything.
#[derive(Debug, Clone, Default)]
pub struct Calibration(Vec<(f64, bool)>);

/// The paths whose `collision` lies in one range.
#[derive(Debug, Clone, Copy)]
pub struct Bin {
    /// Their number.
    pub paths: usize,
    /// Their mean `collision`.
    pub forecast: f64,
    /// The share of them that collided.
    pub happened: f64,
}

impl Calibration {
    /// Plays `encounters` random scenes. In each, something crosses or follows the vehicle's road, and from the moment
    /// of the forecast on it speeds up or slows down and turns a little.
    pub fn measure(config: &Config, encounters: u64) -> Result<Self> {
        let mut outcomes = Vec::new();
        for encounter in 0..encounters {
            let mut rng = Pcg64::seed_from_u64(config.seed.wrapping_add(encounter));
            let (scene, speed) = random_scene(&mut rng)?;
            let mut source = Simulation::new(&scene, rng.random(), false);
            let mut replay = Replay::of(config, &source)?;
            while let Some(frame) = source.next_frame()? {
                replay.step(&frame)?;
            }
            let (footprint, start) = (Footprint::new(3.5, 1.0, 1.9), WATCHED * speed);
            for _ in 0..PATHS {
                let (acceleration, drift) = (rng.random_range(-1.0..1.5), rng.random_range(-1.2..1.2));
                let place = |time: f64| [start + (speed + 0.5 * acceleration * time) * time, drift * time];
                let pose = |time: f64| Pose::planar(place(time)[0], place(time)[1], 0.0).map(|pose| (time, pose));
                let path = (0..=15).map(|n| pose(HORIZON * f64::from(n) / 15.0)).collect::<crate::Result<Vec<_>>>()?;
                let meets = |time: f64| {
                    let centre = [place(time)[0] + 1.25, place(time)[1]];
                    let own = sim::Footprint { centre, yaw: 0.0, length: 4.5, width: 1.9, round: false };
                    scene.bodies_at(WATCHED + time).iter().any(|body| overlap(&own, &body.footprint))
                };
                let happened = (0..=(HORIZON / PERIOD) as u32).any(|n| meets(PERIOD * f64::from(n)));
                outcomes.push((replay.mapper.check_path(footprint, &path)?.collision.into(), happened));
            }
        }
        Ok(Self(outcomes))
    }

    /// From the lowest forecasts to the highest.
    pub fn bins(&self) -> [Bin; BINS.len()] {
        std::array::from_fn(|bin| {
            let own = self.0.iter().filter(|(forecast, _)| BINS.partition_point(|end| end < forecast) == bin);
            let (paths, forecast, happened) = own.fold((0, 0.0, 0.0), |sums, &(forecast, happened)| {
                (sums.0 + 1, sums.1 + forecast, sums.2 + f64::from(happened))
            });
            Bin { paths, forecast: forecast / paths.max(1) as f64, happened: happened / paths.max(1) as f64 }
        })
    }

    /// The mean distance of a path's bin from the diagonal.
    pub fn error(&self) -> f64 {
        self.bins().iter().map(|bin| bin.paths as f64 * (bin.forecast - bin.happened).abs()).sum::<f64>()
            / self.0.len() as f64
    }

    /// The Brier score, and that of always forecasting the overall rate.
    pub fn brier(&self) -> [f64; 2] {
        let mean = |of: &dyn Fn(f64, f64) -> f64| {
            self.0.iter().map(|it| of(it.0, it.1.into())).sum::<f64>() / self.0.len() as f64
        };
        let rate = mean(&|_, happened| happened);
        [mean(&|forecast, happened| (forecast - happened).powi(2)), rate * (1.0 - rate)]
    }
}

/// A scene, and the speed of its vehicle, which drives along x. The object is on course to be near it within 3 s.
fn random_scene(rng: &mut Pcg64) -> Result<(Scene, f64)> {
    loop {
        let (own_speed, (kind, slowest, fastest)) =
            (rng.random_range(4.0..10.0), KINDS[rng.random_range(0..KINDS.len())]);
        let (speed, heading, meeting): (f64, f64, f64) = (
            rng.random_range(slowest..fastest),
            rng.random_range(0.0..360.0),
            WATCHED + rng.random_range(1.0..HORIZON),
        );
        let near = [own_speed * meeting + rng.random_range(-4.0..6.0), rng.random_range(-4.0..4.0)];
        let at = |time: f64| minus(near, unit(heading.to_radians()).map(|part| part * speed * (meeting - time)));
        let apart = |time: f64| (at(time)[0] - own_speed * time).hypot(at(time)[1]);
        if !(0..=8).all(|n| (6.0..40.0).contains(&apart(WATCHED * f64::from(n) / 8.0))) {
            continue;
        }
        // Accelerations of 0.1 m/s² sideways, and of 0.15 m/s² plus 3% of the speed each second along the way.
        let [along, across] = [0.15 + 0.03 * speed, 0.1].map(|sigma| sigma * rng.sample::<f64, _>(StandardNormal));
        let (last, turn, [x, y]) =
            ((speed + along * HORIZON).max(0.0), (across * HORIZON / speed).to_degrees(), at(0.0));
        let text = format!(
            "duration = {WATCHED:?}\nvehicle = {{ speed = {own_speed:?} }}\n\
             walls = [{{ points = [[-60.0, -50.0], [-60.0, 50.0], [70.0, 50.0], [70.0, -50.0], [-60.0, -50.0]] }}]\n\
             [[objects]]\nkind = '{kind}'\nposition = [{x:?}, {y:?}]\nheading_deg = {heading:?}\nspeed = {speed:?}\n\
             motion = [{{ duration = {WATCHED:?} }}, {{ duration = {HORIZON:?}, speed = {last:?}, turn_deg = {turn:?} }}]"
        );
        return Ok((Scene::parse("encounter", &text)?, own_speed));
    }
}

/// Whether a rectangle touches another footprint: no axis of either separates them.
fn overlap(own: &sim::Footprint, other: &sim::Footprint) -> bool {
    let separates = |a: &sim::Footprint, b: &sim::Footprint| {
        let corners = b.corners().map(|corner| a.local(corner));
        let is_beyond =
            |axis: usize, half: f64| [-1.0, 1.0].iter().any(|side| corners.iter().all(|it| side * it[axis] > half));
        is_beyond(0, 0.5 * a.length) || is_beyond(1, 0.5 * a.width)
    };
    if other.round {
        own.distance(other.centre) <= 0.5 * other.length
    } else {
        !separates(own, other) && !separates(other, own)
    }
}

impl fmt::Display for Calibration {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:<14}{:>8}{:>10}{:>10}", "collision", "paths", "forecast", "happened")?;
        for (Bin { paths, forecast, happened }, (from, to)) in
            self.bins().into_iter().zip([0.0].iter().chain(&BINS).zip(BINS))
        {
            writeln!(f, "{:<14}{paths:>8}{forecast:>10.3}{happened:>10.3}", format!("{from} to {to}"))?;
        }
        let [brier, constant] = self.brier();
        writeln!(
            f,
            "\ncalibration error {:.3}; Brier score {brier:.3}, against {constant:.3} for a constant",
            self.error()
        )
    }
}
